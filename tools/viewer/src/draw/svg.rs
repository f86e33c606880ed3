//! Writes a page as SVG.

use std::io::{self, Write};

use super::figure::{Colour, Figure, Page, Path, Text};
use super::font;
use crate::markup::Escaped;

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

pub fn write(page: &Page, out: &mut impl Write) -> io::Result<()> {
    let (width, height, family) = (page.width, page.height, font::FAMILY);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}" font-family="{family}, Helvetica, Arial, sans-serif" stroke-linejoin="round">"#
    )?;
    writeln!(
        out,
        r#"<rect width="{width}" height="{height}" fill="white"/>"#
    )?;
    for figure in &page.figures {
        match figure {
            Figure::Path(path) => write_path(path, out)?,
            Figure::Text(text) => write_text(text, out)?,
        }
    }
    writeln!(out, "</svg>")
}

fn write_path(path: &Path, out: &mut impl Write) -> io::Result<()> {
    let points = path.points.iter().map(|(x, y)| format!("{x:.2},{y:.2}"));
    writeln!(
        out,
        r#"<{} points="{}" fill="{}" stroke="{}" stroke-width="{:.2}"/>"#,
        path.fill.map_or("polyline", |_| "polygon"),
        points.collect::<Vec<_>>().join(" "),
        path.fill.map_or("none".to_owned(), hex),
        hex(path.stroke),
        path.thickness,
    )
}

fn write_text(text: &Text, out: &mut impl Write) -> io::Result<()> {
    let ((x, y), size) = (text.at, text.size);
    writeln!(
        out,
        r#"<text x="{x:.2}" y="{y:.2}" font-size="{size:.2}" text-anchor="{}" fill="{}">{}</text>"#,
        ["start", "middle", "end"][(text.anchor * 2.0) as usize],
        hex(text.colour),
        Escaped(&text.words),
    )
}
