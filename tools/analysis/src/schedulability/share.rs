//! Compares sums of fractions with a whole number. Floating point would misjudge a full CPU.

use std::cmp::Ordering;

use crate::time::gcd;

/// Whether the sum is certainly above `limit`. Each fraction is a numerator and a denominator.
pub(super) fn exceeds(fractions: impl Iterator<Item = (u64, u64)> + Clone, limit: u64) -> bool {
    compare(fractions, limit) == Some(Ordering::Greater)
}

/// Whether it is certainly not.
pub(super) fn fits(fractions: impl Iterator<Item = (u64, u64)> + Clone, limit: u64) -> bool {
    compare(fractions, limit).is_some_and(Ordering::is_le)
}

/// There is no answer only for a sum within 2^-48 of the limit, with a huge common denominator.
fn compare(
    mut fractions: impl Iterator<Item = (u64, u64)> + Clone,
    limit: u64,
) -> Option<Ordering> {
    let (mut low, mut high) = (0u128, 0u128);
    for (above, below) in fractions.clone() {
        let scaled = u128::from(above) << 64;
        low = low.saturating_add(scaled / u128::from(below));
        high = high.saturating_add(scaled.div_ceil(below.into()));
    }
    let [low, high] = [low, high].map(|sum| sum.cmp(&(u128::from(limit) << 64)));
    if low == high {
        return Some(low);
    }
    let (above, below) = fractions.try_fold((0u128, 1u128), |sum, (above, below)| {
        let above =
            (sum.0.checked_mul(below.into())?).checked_add(sum.1.checked_mul(above.into())?)?;
        let below = sum.1.checked_mul(below.into())?;
        let common = gcd(above, below);
        Some((above / common, below / common))
    })?;
    Some(above.cmp(&below.checked_mul(limit.into())?))
}
