//! The pieces of SVG that one block of a schematic is drawn with. Lengths are in pixels, and y grows
//! downward.

use std::fmt::Write;

use super::layout::{BlockPin, GRID, LayoutBlock, Position, Side};
use crate::model::circuit::Direction;
use crate::synth::export::escape::visible;

/// The width of a character of the monospaced text, rounded up.
pub const CHARACTER_WIDTH: i32 = 7;
pub const LINE_HEIGHT: i32 = 14;
/// The distance from one pin to the next.
pub const PIN_PITCH: i32 = 2 * GRID;
/// The length of the wire between a body and the edge of its block. A bubble fits on it.
pub const STUB: i32 = 10;
/// The width of the body of a classic symbol.
pub const BODY_WIDTH: i32 = 40;
/// Longer text is cut, and a tooltip has all of it.
const LONGEST_TEXT: usize = 44;

/// `text` as the content of an XML element.
pub fn xml_text(text: &str) -> String {
    visible(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn round_up_to_grid(length: i32) -> i32 {
    (length + GRID - 1) / GRID * GRID
}

/// The width of a text as it is drawn, on the grid.
pub fn text_width(text: &str) -> i32 {
    // A text that is cut ends in an ellipsis.
    let characters = visible(text).chars().count().min(LONGEST_TEXT + 1);
    round_up_to_grid(characters as i32 * CHARACTER_WIDTH)
}

/// A block with its drawing, whose origin is the block's top left corner.
pub struct Figure {
    pub block: LayoutBlock,
    pub drawing: String,
}

impl Figure {
    pub fn new(side: Side) -> Self {
        let block = LayoutBlock { side, width: 0, height: 0, inputs: Vec::new(), outputs: Vec::new() };
        Self { block, drawing: String::new() }
    }

    /// A port of the sheet, as a tag that points to the right. An input of the sheet drives its net.
    pub fn port(net: usize, name: &str, direction: Direction) -> Self {
        let mut figure = Self::new(if direction == Direction::In { Side::Left } else { Side::Right });
        let end = text_width(name) + GRID;
        _ = write!(figure.drawing, r##"<path d="M0 2H{end}l{GRID} 8l-{GRID} 8H0z" fill="#eef2f6"/>"##);
        figure.text((5, GRID + 4), "", name);
        figure.block.width = end + GRID;
        figure.block.height = GRID;
        let pin = BlockPin { net, offset: GRID };
        match direction {
            Direction::In => figure.block.outputs.push(pin),
            Direction::Out => figure.block.inputs.push(pin),
        }
        figure
    }

    /// Each of the `attributes` must start with a space.
    pub fn text(&mut self, (x, y): Position, attributes: &str, text: &str) {
        let shown = visible(text);
        let content = match shown.char_indices().nth(LONGEST_TEXT) {
            Some((cut, _)) => format!("{}…<title>{}</title>", xml_text(&shown[..cut]), xml_text(text)),
            None => xml_text(text),
        };
        _ = write!(self.drawing, r#"<text x="{x}" y="{y}"{attributes}>{content}</text>"#);
    }

    pub fn horizontal_line(&mut self, from: i32, to: i32, y: i32) {
        self.drawing += &horizontal_line(from, to, y);
    }

    /// The small circle that stands for an inversion.
    pub fn bubble(&mut self, x: i32, y: i32) {
        _ = write!(self.drawing, r##"<circle cx="{x}" cy="{y}" r="4" fill="#fff"/>"##);
    }

    pub fn add_input(&mut self, net: usize, y: i32) {
        self.block.inputs.push(BlockPin { net, offset: y });
    }

    /// An output that leaves the body at this position, with its wire's name above it if it needs one.
    pub fn add_output(&mut self, net: usize, (x, y): Position, name: Option<&str>) {
        self.block.outputs.push(BlockPin { net, offset: y });
        self.block.width = self.block.width.max(x + STUB + name.map_or(0, text_width));
        if let Some(name) = name {
            self.text((x + STUB, y - 4), "", name);
        }
    }

    /// Adds lines of grey text below the body. That settles the block's width, so the output wires can then
    /// be drawn from the body's right edge, at `body_end`, to that of the block.
    pub fn finish(mut self, body_end: i32, captions: &[String]) -> Self {
        for (row, caption) in (1..).zip(captions) {
            self.text((STUB, self.block.height + row * LINE_HEIGHT - 2), r#" class="note""#, caption);
            self.block.width = self.block.width.max(STUB + text_width(caption));
        }
        self.block.height += round_up_to_grid(captions.len() as i32 * LINE_HEIGHT) + GRID;
        let wire = |pin: &BlockPin| horizontal_line(body_end, self.block.width, pin.offset);
        let wires: String = self.block.outputs.iter().map(wire).collect();
        // They go first, so that a bubble covers them.
        self.drawing.insert_str(0, &wires);
        self
    }
}

fn horizontal_line(from: i32, to: i32, y: i32) -> String {
    format!(r#"<path d="M{from} {y}H{to}"/>"#)
}
