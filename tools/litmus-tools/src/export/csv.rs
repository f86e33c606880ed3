//! Tables as comma-separated values.

use std::borrow::Cow;
use std::io::Write;

use super::{Cell, Column, Encoding};
use crate::output::Output;

/// A line of headings, and then one for each row. A missing value is an empty cell.
pub struct Csv;

impl Encoding for Csv {
    const EXTENSION: &'static str = "csv";

    fn write(
        columns: &[Column],
        out: &mut Output,
        rows: impl FnOnce(&mut dyn FnMut(&[Cell<'_>]) -> anyhow::Result<()>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let headings: Vec<_> = columns.iter().map(|column| column.0).collect();
        writeln!(out, "{}", headings.join(","))?;
        let (mut line, mut digits) = (Vec::new(), itoa::Buffer::new());
        rows(&mut |row| {
            line.clear();
            for cell in row {
                match *cell {
                    Cell::Null => {}
                    Cell::Integer(value) => line.extend(digits.format(value).as_bytes()),
                    Cell::Real(value) => write!(line, "{value:.3}")?,
                    Cell::Flag(true) => line.extend(b"true"),
                    Cell::Flag(false) => line.extend(b"false"),
                    Cell::Text(value) => line.extend(text(value).as_bytes()),
                }
                line.push(b',');
            }
            line.pop();
            line.push(b'\n');
            Ok(out.write_all(&line)?)
        })
    }
}

/// A cell that a spreadsheet takes for text, never for a formula.
pub(crate) fn text(cell: &str) -> Cow<'_, str> {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']);
    let guard = if is_formula { "'" } else { "" };
    match cell.bytes().any(|byte| b",;\"\t\n\r".contains(&byte)) {
        true => format!("\"{guard}{}\"", cell.replace('"', "\"\"")).into(),
        false if is_formula => format!("{guard}{cell}").into(),
        false => cell.into(),
    }
}
