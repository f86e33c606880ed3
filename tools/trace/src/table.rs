//! Tables for a terminal.

use std::fmt;

use unicode_width::UnicodeWidthStr;

/// A wider cell sticks out of its column, so that one long name does not swell every row.
const WIDEST: usize = 256;

/// Rows in aligned columns.
pub struct Table {
    is_left: Vec<bool>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with these headings, which commas part. One that begins with `<` has its column
    /// flush left, and the others flush right. If all are blank, they get no row.
    pub fn new(headings: &str) -> Self {
        let headings = headings.split(',').map(str::trim);
        let names: Vec<_> = headings.clone().map(|it| it.replace('<', "")).collect();
        Self {
            is_left: headings.map(|it| it.starts_with('<')).collect(),
            rows: Vec::from_iter(names.iter().any(|it| !it.is_empty()).then_some(names)),
        }
    }

    /// Adds a row, with at most a cell for each heading.
    pub fn push(&mut self, cells: impl IntoIterator<Item = String>) {
        (self.rows).push(cells.into_iter().map(|it| tame(&it)).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut widths = vec![0; self.is_left.len()];
        for row in &self.rows {
            for (width, cell) in widths.iter_mut().zip(row) {
                *width = cell.width().min(WIDEST).max(*width);
            }
        }
        for row in &self.rows {
            let columns = row.iter().zip(&widths).zip(&self.is_left);
            let cells = columns.map(|((cell, width), is_left)| {
                let padding = " ".repeat(width.saturating_sub(cell.width()));
                match is_left {
                    true => format!("{cell}{padding}"),
                    false => format!("{padding}{cell}"),
                }
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

/// A user's text, unable to steer the terminal.
pub fn tame(text: &str) -> String {
    text.replace(char::is_control, "?")
}

/// The cell of a value that may be missing.
pub(crate) fn cell(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_by_the_room_that_a_terminal_gives_their_text() {
        let mut table = Table::new("<task, all jobs");
        for name in ["制御系", "cafe\u{301}", "\x1b[2J"] {
            table.push([name.into(), "7".into()]);
        }
        let expected = [
            "task    all jobs",
            "制御系         7",
            "cafe\u{301}           7",
            "?[2J           7",
        ];
        assert_eq!(table.to_string().lines().collect::<Vec<_>>(), expected);
    }
}
