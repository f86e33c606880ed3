//! What a page is made of, whatever its format. Lengths are in points, from the top left.

/// Red, green and blue.
pub type Colour = [u8; 3];
pub type Point = (f64, f64);

pub const BLACK: Colour = [0; 3];
pub const WHITE: Colour = [255; 3];

pub struct Page {
    pub width: f64,
    pub height: f64,
    /// Later ones cover earlier ones.
    pub figures: Vec<Figure>,
}

pub enum Figure {
    Path(Path),
    Text(Text),
}

/// Straight lines, which are closed if there is a fill.
pub struct Path {
    pub points: Vec<Point>,
    pub fill: Option<Colour>,
    pub stroke: Colour,
    pub thickness: f64,
}

pub struct Text {
    pub words: String,
    /// On the base line.
    pub at: Point,
    /// The share of the width that lies left of `at`: 0, a half or 1.
    pub anchor: f64,
    pub size: f64,
    pub colour: Colour,
}

impl Text {
    /// In black.
    pub fn new(words: String, at: Point, anchor: f64, size: f64) -> Self {
        Self {
            words,
            at,
            anchor,
            size,
            colour: BLACK,
        }
    }
}

impl Page {
    pub fn line(&mut self, from: Point, to: Point, stroke: Colour, thickness: f64) {
        self.figures.push(Figure::Path(Path {
            points: vec![from, to],
            fill: None,
            stroke,
            thickness,
        }));
    }

    /// With a black outline.
    pub fn polygon(&mut self, points: &[Point], fill: Colour, thickness: f64) {
        self.figures.push(Figure::Path(Path {
            points: points.to_vec(),
            fill: Some(fill),
            stroke: BLACK,
            thickness,
        }));
    }

    pub fn rectangle(
        &mut self,
        (left, top): Point,
        (right, bottom): Point,
        fill: Colour,
        thickness: f64,
    ) {
        let corners = [(left, top), (right, top), (right, bottom), (left, bottom)];
        self.polygon(&corners, fill, thickness);
    }

    pub fn text(&mut self, text: Text) {
        self.figures.push(Figure::Text(text));
    }
}
