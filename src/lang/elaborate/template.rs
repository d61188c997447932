//! A cell with its parameters, checked and resolved once, however many instances it has.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::shape::View;
use super::size::Size;
use crate::lang::program::Program;
use crate::lang::syntax::cells::{Cell, Directive, Rules};
use crate::lang::syntax::program::Name;
use crate::model::circuit::{Direction, Port};
use crate::model::source::Source;

/// The wires that every cell has without declaring them. They come first.
pub const GLOBALS: [&str; 4] = ["Reset", "_Reset", "Vdd", "GND"];

pub struct Template<'l> {
    /// Templates are numbered as they are finished.
    pub number: usize,
    /// Such as `chain<16>`.
    pub name: String,
    pub source: &'l Arc<Source>,
    pub cell: &'l Cell,
    /// The wires of each port of the cell.
    pub port_views: Vec<View>,
    /// The wires that follow the globals.
    pub ports: Vec<Port>,
    /// For each of those, whether the cell drives it.
    pub driven: Vec<bool>,
    /// For each wire, the lowest that it is connected to.
    pub roots: Vec<u32>,
    /// The names of the roots that the parent does not name, each ended by a line break.
    pub names: String,
    /// In the top cell, the declared wires that are no roots.
    pub aliases: Vec<(u32, String)>,
    pub globals_used: [bool; GLOBALS.len()],
    pub channels: Vec<LocalChannel>,
    pub children: Vec<Child<'l>>,
    pub contents: Contents<'l>,
    pub size: Size,
}

/// What a cell does itself, in terms of its wires.
#[derive(Default)]
pub struct Contents<'l> {
    /// Each with the place in `operands` where the wires that it mentions start.
    pub rules: Vec<(&'l Rules, usize)>,
    /// Each with the place of its wires in `operands`.
    pub directives: Vec<(&'l Directive, Range<usize>)>,
    pub operands: Vec<u32>,
    pub starts: Vec<(u32, bool)>,
    pub processes: Vec<Body>,
    /// Only the top cell has any.
    pub envs: Vec<Body>,
}

/// A port, or one name of a `wire` line.
#[derive(Clone)]
pub struct Declared<'l> {
    pub name: &'l Name,
    pub view: View,
    pub port: Option<Direction>,
}

impl Declared<'_> {
    /// For a port, its wires and which way each points.
    pub fn port_wires(&self) -> impl Iterator<Item = (u32, Direction)> {
        self.port.into_iter().flat_map(move |port| {
            self.view.wires().map(move |wire| {
                let is_input = (port == Direction::In) != self.view.element.is_enable(wire - self.view.start);
                (wire, if is_input { Direction::In } else { Direction::Out })
            })
        })
    }
}

pub struct Child<'l> {
    pub name: String,
    pub template: Rc<Template<'l>>,
    pub first_pin: u32,
}

impl Child<'_> {
    /// The parent's wire for a global or a port of the child.
    pub fn pin(&self, wire: u32) -> u32 {
        wire.checked_sub(GLOBALS.len() as u32).map_or(wire, |port| self.first_pin + port)
    }

    /// The same for a whole port.
    pub fn pins(&self, port: &View) -> View {
        let mut pins = port.clone();
        pins.start = self.pin(port.start);
        pins
    }
}

pub struct LocalChannel {
    pub name: String,
    pub wires: Range<usize>,
    /// Set for a port of the top cell.
    pub port: Option<Direction>,
    /// It is such a port, and no `env` drives its far end.
    pub played: bool,
    pub line: u32,
}

/// A `process` or an `env`. The handle of a wire is its root, and that of a channel its first wire.
pub struct Body {
    pub program: Arc<Program>,
    /// The start level of each of the program's wires.
    pub starts: Vec<bool>,
    pub line: u32,
}
