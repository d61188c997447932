//! The pieces of SVG that one block of a schematic is drawn with.

use std::fmt::Write;

use super::layout::{Block, GRID, Side};
use crate::model::circuit::Direction;
use crate::synth::export::names::visible;

/// The width of a character of the monospaced text, rounded up.
pub const CHARACTER: i32 = 7;
pub const PIN_PITCH: i32 = 2 * GRID;
pub const LINE: i32 = 14;
/// A symbol's body starts this far into its block, to leave room for bubbles, and is `BODY` wide.
pub const STUB: i32 = 10;
pub const BODY: i32 = 40;
/// Longer text is cut; a tooltip has all of it.
const LONGEST_TEXT: usize = 44;

pub fn escape(text: &str) -> String {
    visible(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// The width of a text as it is drawn, on the grid.
pub fn width(text: &str) -> i32 {
    let characters = visible(text).chars().count().min(LONGEST_TEXT + 1) as i32;
    (characters * CHARACTER + GRID - 1) / GRID * GRID
}

/// A block with its drawing, whose origin is the block's corner.
pub struct Figure {
    pub block: Block,
    pub drawing: String,
}

impl Figure {
    pub fn new(side: Side) -> Self {
        Self {
            block: Block { side, width: 0, height: 0, inputs: Vec::new(), outputs: Vec::new() },
            drawing: String::new(),
        }
    }

    pub fn text(&mut self, (x, y): (i32, i32), attributes: &str, text: &str) {
        let shown = visible(text);
        let cut = shown
            .char_indices()
            .nth(LONGEST_TEXT)
            .map(|(end, _)| format!("{}…<title>{}</title>", escape(&shown[..end]), escape(text)));
        _ = write!(
            self.drawing,
            r#"<text x="{x}" y="{y}"{attributes}>{}</text>"#,
            cut.unwrap_or_else(|| escape(text))
        );
    }

    pub fn line(&mut self, from: i32, to: i32, y: i32) {
        _ = write!(self.drawing, r#"<path d="M{from} {y}H{to}"/>"#);
    }

    pub fn bubble(&mut self, x: i32, y: i32) {
        _ = write!(self.drawing, r##"<circle cx="{x}" cy="{y}" r="4" fill="#fff"/>"##);
    }

    /// An output pin at `x`, with its wire's name above it if it needs one.
    pub fn output(&mut self, net: usize, (x, y): (i32, i32), name: Option<&str>) {
        self.block.outputs.push((net, y));
        self.block.width = self.block.width.max(x + STUB + name.map_or(0, width));
        if let Some(name) = name {
            self.text((x + STUB, y - 4), "", name);
        }
    }

    /// Lines of grey text below the body, and the output wires out to the block's edge.
    pub fn finish(mut self, edge: i32, captions: &[String]) -> Self {
        for (row, caption) in (1..).zip(captions) {
            self.text((STUB, self.block.height + row * LINE - 2), r#" class="note""#, caption);
            self.block.width = self.block.width.max(STUB + width(caption));
        }
        self.block.height += (captions.len() as i32 * LINE + 2 * GRID - 1) / GRID * GRID;
        let lines = self
            .block
            .outputs
            .iter()
            .map(|(_, y)| format!(r#"<path d="M{edge} {y}H{}"/>"#, self.block.width));
        self.drawing.insert_str(0, &lines.collect::<String>());
        self
    }

    pub fn port(net: usize, name: &str, direction: Direction) -> Self {
        let mut figure = Self::new(if direction == Direction::In { Side::Left } else { Side::Right });
        let end = width(name) + GRID;
        _ = write!(figure.drawing, r##"<path d="M0 2H{end}l{GRID} 8l-{GRID} 8H0z" fill="#eef2f6"/>"##);
        figure.text((5, GRID + 4), "", name);
        figure.block.width = end + GRID;
        figure.block.height = GRID;
        let pins =
            if direction == Direction::In { &mut figure.block.outputs } else { &mut figure.block.inputs };
        pins.push((net, GRID));
        figure
    }
}
