//! The Rust types that a field can have.

use super::sys::Plain;
use super::{Field, Integer, Number, Type, Value};
use std::ffi::CStr;

/// A type that a tracepoint's field can have.
///
/// | Rust | In the trace |
/// |---|---|
/// | Integers of up to 64 bits, `bool`, `f32`, `f64` | The same; `bool` is 0 or 1 |
/// | `&str`, `&CStr` | A string, up to its first zero byte |
/// | `[T; N]`, `&[T; N]` | An array of numbers |
/// | `&[T]` | A sequence of numbers |
/// | [`Hex<T>`], [`Network<T>`] | `T` in base 16, or in network byte order |
/// | [`Text<T>`] | An array or a sequence of bytes, as text |
/// | An enum, after [`tracepoint_enum!`](crate::tracepoint_enum) | An enumeration |
/// | [`FilterOnly<T>`] | Nothing |
pub trait Recordable {
    /// Its type in the trace.
    fn ty() -> Type;

    /// Its value. This runs in the tracepoint.
    fn value(&self) -> Value<'_>;

    /// A field of this type.
    fn field(name: &str) -> Field {
        Field::new(name, Self::ty())
    }
}

/// A number, of which there can be arrays and sequences.
pub trait Element: Plain {
    /// Its type in the trace.
    const NUMBER: Number;
}

/// Shows an integer, or the integers of an array or a sequence, in base 16.
#[derive(Clone, Copy, Debug)]
pub struct Hex<T>(pub T);

/// Marks an integer, or the integers of an array or a sequence, as being in network byte order.
#[derive(Clone, Copy, Debug)]
pub struct Network<T>(pub T);

/// Shows bytes as text.
#[derive(Clone, Copy, Debug)]
pub struct Text<T>(pub T);

/// A field that filters see and the trace does not.
#[derive(Clone, Copy, Debug)]
pub struct FilterOnly<T>(pub T);

macro_rules! numbers {
    ($($ty:ty: $number:expr, $bits:expr;)*) => {$(
        impl Element for $ty {
            const NUMBER: Number = $number;
        }

        impl Recordable for $ty {
            fn ty() -> Type {
                Type::Number(Self::NUMBER)
            }

            #[inline]
            fn value(&self) -> Value<'_> {
                Value::from_bits($bits(*self) as u64)
            }
        }
    )*};
    ($($ty:ty)*) => {
        numbers!($(
            $ty: Number::Integer(Integer::new(size_of::<$ty>() as u8, <$ty>::MIN != 0)), <$ty>::to_le;
        )*);
    };
}

numbers!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);
numbers! {
    bool: u8::NUMBER, u8::from;
    f32: Number::F32, f32::to_bits;
    f64: Number::F64, f64::to_bits;
}

/// Implements [`Recordable`] from a type in the trace and a way to get the value. A type that is
/// `around` another is written only if that one is.
macro_rules! recordable {
    ($([$($generics:tt)*] $rust:ty: $ty:expr, |$it:ident| $value:expr $(, around $inner:ty)?;)*) => {$(
        impl<$($generics)*> Recordable for $rust {
            fn ty() -> Type {
                $ty
            }

            #[inline]
            fn value(&self) -> Value<'_> {
                let $it = self;
                $value
            }

            $(fn field(name: &str) -> Field {
                let mut field = <$inner>::field(name);
                field.ty = Self::ty();
                field
            })?
        }
    )*};
}

recordable! {
    [] str: Type::String, |text| Value::from_slice(text.as_bytes());
    [] CStr: Type::String, |text| Value::from_slice(text.to_bytes());
    [T: Element] [T]: Type::Sequence(T::NUMBER), |slice| Value::from_slice(slice);
    [T: Element, const N: usize] [T; N]: Type::Array(T::NUMBER, N as u32), |array| Value::from_slice(array);
    [T: Recordable + ?Sized] &T: T::ty(), |reference| T::value(reference), around T;
    [T: Recordable] Hex<T>: with_integers(T::ty(), Integer::in_hex), |hex| hex.0.value(), around T;
    [T: Recordable] Network<T>: with_integers(T::ty(), Integer::in_network_order), |it| it.0.value(), around T;
    [] Text<&[u8]>: Type::TextSequence, |text| text.0.value();
    [const N: usize] Text<[u8; N]>: Type::TextArray(N as u32), |text| text.0.value();
    [const N: usize] Text<&[u8; N]>: Type::TextArray(N as u32), |text| text.0.value();
}

impl<T: Recordable> Recordable for FilterOnly<T> {
    fn ty() -> Type {
        T::ty()
    }

    #[inline]
    fn value(&self) -> Value<'_> {
        self.0.value()
    }

    fn field(name: &str) -> Field {
        T::field(name).unwritten()
    }
}

fn with_integers(mut ty: Type, change: fn(Integer) -> Integer) -> Type {
    if let Type::Number(Number::Integer(integer))
    | Type::Array(Number::Integer(integer), _)
    | Type::Sequence(Number::Integer(integer))
    | Type::Enum(integer, _) = &mut ty
    {
        *integer = change(*integer);
    }
    ty
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_for_filters_stays_out_of_the_trace_within_any_wrapper() {
        let integer = Integer::new(2, false).in_hex().in_network_order();
        let field = Field::new("key", Type::Number(Number::Integer(integer)));
        assert_eq!(<&Hex<Network<u16>>>::field("key"), field);
        assert_eq!(
            <&Hex<Network<FilterOnly<u16>>>>::field("key"),
            field.unwritten()
        );
    }
}
