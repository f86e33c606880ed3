//! Writes a page as PDF.

use std::collections::BTreeMap;
use std::io::{self, Write};

use flate2::write::ZlibEncoder;
use flate2::Compression;
use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Filter, Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use ttf_parser::GlyphId;

use super::figure::{Colour, Figure, Page, Path, Text};
use super::font::{self, FACE};

/// The six letters mark a subset.
const FONT_NAME: Name<'_> = Name(b"LITMUS+DejaVuSansCondensed");
const IDENTITY: SystemInfo<'_> = SystemInfo {
    registry: Str(b"Adobe"),
    ordering: Str(b"Identity"),
    supplement: 0,
};

/// The glyphs in use, under their numbers in the subset.
#[derive(Default)]
struct Glyphs {
    numbers: GlyphRemapper,
    characters: BTreeMap<u16, char>,
}

pub fn document(page: &Page) -> io::Result<Vec<u8>> {
    let [catalog, tree, leaf, content, font] = [1, 2, 3, 4, 5].map(Ref::new);
    let (mut pdf, mut glyphs) = (Pdf::new(), Glyphs::default());
    pdf.set_version(1, 4);
    pdf.catalog(catalog).pages(tree);
    pdf.pages(tree).kids([leaf]).count(1);
    let mut writer = pdf.page(leaf);
    let bounds = Rect::new(0.0, 0.0, page.width as f32, page.height as f32);
    writer.parent(tree).media_box(bounds).contents(content);
    writer.resources().fonts().pair(Name(b"F"), font);
    writer.finish();

    let operators = compressed(|out| write_content(page, &mut glyphs, out))?;
    pdf.stream(content, &operators).filter(Filter::FlateDecode);
    embed_font(&mut pdf, font, &glyphs)?;
    Ok(pdf.finish())
}

fn compressed(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Vec<u8>> {
    let mut out = io::BufWriter::new(ZlibEncoder::new(Vec::new(), Compression::default()));
    write(&mut out)?;
    out.into_inner()?.finish()
}

fn shares(colour: Colour) -> String {
    let [red, green, blue] = colour.map(|it| f64::from(it) / 255.0);
    format!("{red:.3} {green:.3} {blue:.3}")
}

/// The operators are written here, since the writer's single precision would blur a wide page.
fn write_content(page: &Page, glyphs: &mut Glyphs, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "1 j")?;
    for figure in &page.figures {
        match figure {
            Figure::Path(path) => write_path(path, page.height, out)?,
            Figure::Text(text) => write_text(text, page.height, glyphs, out)?,
        }
    }
    Ok(())
}

/// PDF counts from the bottom of the page, whose `height` this therefore needs.
fn write_path(path: &Path, height: f64, out: &mut dyn Write) -> io::Result<()> {
    if let Some(fill) = path.fill {
        write!(out, "{} rg ", shares(fill))?;
    }
    write!(out, "{} RG {:.2} w ", shares(path.stroke), path.thickness)?;
    for (number, (x, y)) in path.points.iter().enumerate() {
        let operator = if number == 0 { 'm' } else { 'l' };
        write!(out, "{x:.2} {:.2} {operator} ", height - y)?;
    }
    writeln!(out, "{}", if path.fill.is_some() { 'b' } else { 'S' })
}

fn write_text(
    text: &Text,
    height: f64,
    glyphs: &mut Glyphs,
    out: &mut dyn Write,
) -> io::Result<()> {
    let x = text.at.0 - text.anchor * font::width(&text.words, text.size);
    let (y, colour, size) = (height - text.at.1, shares(text.colour), text.size);
    write!(out, "{colour} rg BT /F {size:.2} Tf {x:.2} {y:.2} Td <")?;
    for character in text.words.chars() {
        let number = glyphs.numbers.remap(font::glyph(character).0);
        glyphs.characters.insert(number, character);
        write!(out, "{number:04x}")?;
    }
    writeln!(out, "> Tj ET")
}

/// Writes the font as object `id`, and its parts as the next four.
fn embed_font(pdf: &mut Pdf, id: Ref, glyphs: &Glyphs) -> io::Result<()> {
    let [descendant, descriptor, file, to_unicode] = [1, 2, 3, 4].map(|it| Ref::new(id.get() + it));
    let thousandths = |share: f64| (share * 1000.0) as f32;
    let measure = |units: i16| thousandths(font::scaled(units));
    pdf.type0_font(id)
        .base_font(FONT_NAME)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(descendant)
        .to_unicode(to_unicode);

    let advances = glyphs
        .numbers
        .remapped_gids()
        .map(GlyphId)
        .map(font::advance);
    pdf.cid_font(descendant)
        .subtype(CidFontType::Type2)
        .base_font(FONT_NAME)
        .system_info(IDENTITY)
        .font_descriptor(descriptor)
        .cid_to_gid_map_predefined(Name(b"Identity"))
        .widths()
        .consecutive(0, advances.map(thousandths));

    let it = FACE.global_bounding_box();
    let [left, bottom, right, top] = [it.x_min, it.y_min, it.x_max, it.y_max].map(measure);
    pdf.font_descriptor(descriptor)
        .name(FONT_NAME)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(left, bottom, right, top))
        .italic_angle(0.0)
        .ascent(measure(FACE.ascender()))
        .descent(measure(FACE.descender()))
        .cap_height(measure(FACE.capital_height().unwrap_or(FACE.ascender())))
        .stem_v(80.0)
        .font_file2(file);

    let subset = subsetter::subset(font::file(), 0, &glyphs.numbers).map_err(io::Error::other)?;
    pdf.stream(file, &compressed(|out| out.write_all(&subset))?)
        .filter(Filter::FlateDecode)
        .pair(Name(b"Length1"), subset.len() as i32);

    let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
    for (&number, &character) in glyphs.characters.range(1..) {
        map.pair(number, character);
    }
    pdf.cmap(to_unicode, &map.finish());
    Ok(())
}
