//! `litmus export --format parquet`
//!
//! It is a program of its own because `litmus` also records runs, with all of its code locked in
//! memory beside the real-time tasks.

#![forbid(unsafe_code)]

use std::collections::HashMap;
use std::io;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use litmus_tools::export::{Args, Cell, Column, Encoding, Type};
use litmus_tools::messages::{is_closed_pipe, note};
use litmus_tools::output::Output;
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type as Schema;

/// The rows that are held in memory, and that readers hand to one thread.
const ROW_GROUP: usize = 1 << 17;

fn main() -> ExitCode {
    match Args::parse().write_tables::<Parquet>() {
        Err(error) if !is_closed_pipe(&error) => {
            note(format_args!("error: {error:#}"));
            ExitCode::from(2)
        }
        _ => ExitCode::SUCCESS,
    }
}

struct Parquet;

impl Encoding for Parquet {
    const EXTENSION: &'static str = "parquet";

    fn write(
        columns: &[Column],
        out: &mut Output,
        rows: impl FnOnce(&mut dyn FnMut(&[Cell<'_>]) -> anyhow::Result<()>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
        let file = SerializedFileWriter::new(out, schema(columns)?, properties.build().into());
        let mut file = file.map_err(plainly)?;
        let mut group: Vec<_> = columns.iter().map(|_| Values::default()).collect();
        rows(&mut |row| {
            group
                .iter_mut()
                .zip(row)
                .for_each(|(it, &cell)| it.push(cell));
            match group[0].present.len() {
                ROW_GROUP => write_group(&mut file, &mut group).map_err(plainly),
                _ => Ok(()),
            }
        })?;
        if !group[0].present.is_empty() {
            write_group(&mut file, &mut group).map_err(plainly)?;
        }
        file.close().map(drop).map_err(plainly)
    }
}

fn schema(columns: &[Column]) -> Result<Arc<Schema>> {
    let field = |&(name, kind): &Column| {
        let physical = match kind {
            Type::Integer => Physical::INT64,
            Type::Real => Physical::DOUBLE,
            Type::Flag => Physical::BOOLEAN,
            Type::Text => Physical::BYTE_ARRAY,
        };
        let field = Schema::primitive_type_builder(name, physical)
            .with_repetition(Repetition::OPTIONAL)
            .with_logical_type((kind == Type::Text).then_some(LogicalType::String));
        field.build().map(Arc::new)
    };
    let fields = columns.iter().map(field).collect::<Result<_>>()?;
    let table = Schema::group_type_builder("schema").with_fields(fields);
    table.build().map(Arc::new)
}

/// One column of a row group. Only the list of its own type is used.
#[derive(Default)]
struct Values {
    /// For each row, 1 if it has a value.
    present: Vec<i16>,
    integers: Vec<i64>,
    reals: Vec<f64>,
    flags: Vec<bool>,
    texts: Vec<ByteArray>,
    /// Names repeat, and so share their bytes.
    known: HashMap<String, ByteArray>,
}

impl Values {
    fn push(&mut self, cell: Cell<'_>) {
        self.present.push((!matches!(cell, Cell::Null)).into());
        match cell {
            Cell::Null => {}
            Cell::Integer(value) => self.integers.push(value),
            Cell::Real(value) => self.reals.push(value),
            Cell::Flag(value) => self.flags.push(value),
            Cell::Text(text) => self.texts.push(match self.known.get(text) {
                Some(bytes) => bytes.clone(),
                None => self.known.entry(text.into()).or_insert(text.into()).clone(),
            }),
        }
    }
}

fn write_group(file: &mut SerializedFileWriter<&mut Output>, group: &mut [Values]) -> Result<()> {
    let mut writer = file.next_row_group()?;
    for values in group.iter_mut().map(std::mem::take) {
        let mut column = writer.next_column()?.expect("the schema has each column");
        let present = Some(&values.present[..]);
        match column.untyped() {
            ColumnWriter::Int64ColumnWriter(it) => it.write_batch(&values.integers, present, None),
            ColumnWriter::DoubleColumnWriter(it) => it.write_batch(&values.reals, present, None),
            ColumnWriter::BoolColumnWriter(it) => it.write_batch(&values.flags, present, None),
            ColumnWriter::ByteArrayColumnWriter(it) => it.write_batch(&values.texts, present, None),
            _ => unreachable!("the schema has no other type"),
        }?;
        column.close()?;
    }
    writer.close().map(drop)
}

/// Unwraps what the system said, so that a closed pipe is known for one.
fn plainly(error: ParquetError) -> anyhow::Error {
    match error {
        ParquetError::External(cause) => match cause.downcast::<io::Error>() {
            Ok(cause) => (*cause).into(),
            Err(cause) => anyhow::anyhow!(cause),
        },
        error => error.into(),
    }
}
