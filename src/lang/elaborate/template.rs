//! A cell with its parameters, checked and resolved once, however many instances it has.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::shape::WireView;
use super::size::CircuitSize;
use crate::lang::program::Program;
use crate::lang::syntax::cells::{CellDefinition, Directive, RuleRun};
use crate::lang::syntax::program::Name;
use crate::model::circuit::{Direction, Expr, Origin, Port, RuleList};
use crate::model::layout::Layout;
use crate::model::source::Source;

/// The wires that every cell has without declaring them. They come first.
pub const GLOBALS: [&str; 4] = ["Reset", "_Reset", "Vdd", "GND"];

/// A cell for one set of arguments. Its wires are numbered as in [`CellScope`](super::scope::CellScope).
pub struct CellTemplate<'l> {
    /// Templates are numbered as they are finished.
    pub number: usize,
    /// Such as `chain<16>`.
    pub name: String,
    pub source: &'l Arc<Source>,
    pub cell: &'l CellDefinition,
    pub is_built_in: bool,
    /// The wires of each port of the cell.
    pub port_views: Vec<WireView>,
    /// Each single wire of those ports. They are the wires that follow the globals.
    pub ports: Vec<Port>,
    /// For each of those, whether the cell drives it.
    pub driven: Vec<bool>,
    /// For each wire, the lowest that it is connected to.
    pub roots: Vec<u32>,
    /// The names of the roots that the parent does not name, in order, each ended by a line break.
    pub names: String,
    /// In the top cell, the declared wires that are no roots, with their names.
    pub aliases: Vec<(u32, String)>,
    /// For each global, whether this cell or one below it names it.
    pub globals_used: [bool; GLOBALS.len()],
    pub channels: Vec<LocalChannel>,
    pub children: Vec<ChildInstance<'l>>,
    pub contents: TemplateContents<'l>,
    pub size: CircuitSize,
}

/// What a cell does itself, in terms of its wires.
#[derive(Default)]
pub struct TemplateContents<'l> {
    /// Each run of rules, with the index in `operands` where the wires of its paths start.
    pub rules: Vec<(&'l RuleRun, usize)>,
    /// The rules that had quantifiers, with wires in place of nodes.
    pub quantified: RuleList,
    /// The wires that those drive with the prefix `unstab`.
    pub unstable: Vec<u32>,
    /// Each directive, with the range of its wires in `operands`.
    pub directives: Vec<(&'l Directive, Range<usize>)>,
    /// The wires that the rules and directives name.
    pub operands: Vec<u32>,
    /// Wires with their start levels.
    pub starts: Vec<(u32, bool)>,
    /// The guard of each `ends`, with wires in place of nodes.
    pub ends: Vec<Expr>,
    pub processes: Vec<ProcessBody>,
    /// Only the top cell has any.
    pub envs: Vec<ProcessBody>,
}

/// A port, or one name of a `wire` line.
#[derive(Clone)]
pub struct DeclaredWires<'l> {
    pub name: &'l Name,
    pub view: WireView,
    /// For channels, what their values stand for.
    pub layout: Layout,
    pub port: Option<Direction>,
}

impl DeclaredWires<'_> {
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

/// An instance within a cell.
pub struct ChildInstance<'l> {
    pub name: String,
    pub template: Rc<CellTemplate<'l>>,
    /// The parent's wire for the child's first port wire. The others follow it.
    pub first_pin: u32,
    /// Only its line and columns are set.
    pub origin: Origin,
}

impl ChildInstance<'_> {
    /// The parent's wire for a global or a port of the child.
    pub fn pin(&self, wire: u32) -> u32 {
        wire.checked_sub(GLOBALS.len() as u32).map_or(wire, |port| self.first_pin + port)
    }

    /// The same for a whole port.
    pub fn pins(&self, port: &WireView) -> WireView {
        let mut pins = port.clone();
        pins.start = self.pin(port.start);
        pins
    }
}

/// A channel of a cell, on the cell's wires.
pub struct LocalChannel {
    pub name: String,
    /// The number of rails in each digit.
    pub radix: u32,
    pub wires: Range<usize>,
    pub layout: Layout,
    /// Set for a port of the cell.
    pub port: Option<Direction>,
    /// It is a port of the top cell, and no `env` drives its far end.
    pub played: bool,
    /// Only its line and columns are set.
    pub origin: Origin,
}

/// A `process` or an `env`. In its program, the handle of a wire is its root, and that of a channel its first
/// wire.
pub struct ProcessBody {
    pub program: Arc<Program>,
    /// The start level of each of the program's wires.
    pub starts: Vec<bool>,
    /// Only its line and columns are set.
    pub origin: Origin,
}
