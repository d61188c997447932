//! Building one gate as a *chain*: a part that computes its next level, and a few small parts behind it.
//!
//! Each later part reads only the one before it, and perhaps a reset. So it merely makes the gate slower, which is
//! always safe. State is held by feeding some part's output back to the first. The gate's own output is that of the
//! last part, so no reader sees a change before the loop has closed on it. The reset lies within the loop or before
//! it, so that it breaks the loop.
//!
//! An input never gets an inverter here, as nothing would wait for it. All chains are tried, once for each function.

use std::sync::Arc;

use super::draft::{Gate, GateStyle};
use super::parts::{Part, Target};
use super::table::{MAX_INPUTS, Table, bit};
use crate::model::circuit::{Expr, NodeId};

/// A majority gate, a NOR for its reset, an inverter to close the loop, and one for the polarity of the output.
const LONGEST_CHAIN: usize = 4;

/// A table needs no inverter.
const LONGEST_CHAIN_OF_TABLES: usize = 2;

/// Between chains of one size, the one that needs no inverter on its reset wins.
const INVERTED_RESET_COST: f64 = 1e-3;

/// The guards of a gate as truth tables, in which variable 0 is the gate's own level and the inputs follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GateFunction {
    inputs: usize,
    guards: [u128; 2],
    /// The level at which its reset is active, and the level that the gate then has.
    reset: Option<(bool, bool)>,
    style: GateStyle,
}

/// What a pin of a part is wired to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tap {
    Input(usize),
    /// The output of a link of the chain.
    Link(usize),
    Reset {
        is_inverted: bool,
    },
}

#[derive(Debug)]
pub struct Link {
    pub part: Arc<Part>,
    /// One for each input of the part's table.
    pub taps: Vec<Tap>,
}

pub type Chain = Vec<Link>;

/// One way to lay out a chain.
#[derive(Clone, Copy)]
struct Layout {
    length: usize,
    /// Bit `i` says that link `i` gives the complement of the gate.
    inverted: usize,
    /// The link that reads the reset, and the one that is fed back.
    reset: usize,
    feedback: usize,
    is_reset_inverted: bool,
    /// The level that wins where both guards hold, which they never do in a sound circuit.
    dominant: bool,
}

/// The rows of seven variables in which the one at `place` is true.
fn rows_with(place: usize) -> u128 {
    let run = 1 << place;
    (u128::MAX / ((1 << run) + 1)) << run
}

/// The truth table of `guard`, whose nodes take the places that they have or get in `nodes`.
fn rows_of(guard: &Expr, nodes: &mut Vec<NodeId>) -> Option<u128> {
    match guard {
        Expr::Constant(value) => Some(if *value { u128::MAX } else { 0 }),
        Expr::Literal(literal) => {
            if !nodes.contains(&literal.node()) {
                nodes.push(literal.node());
            }
            let place = nodes.iter().position(|&node| node == literal.node())?;
            let rows = (place <= MAX_INPUTS).then(|| rows_with(place))?;
            Some(if literal.level() { rows } else { !rows })
        }
        Expr::Not(inner) => Some(!rows_of(inner, nodes)?),
        Expr::And(all) => all.iter().try_fold(u128::MAX, |rows, one| Some(rows & rows_of(one, nodes)?)),
        Expr::Or(all) => all.iter().try_fold(0, |rows, one| Some(rows | rows_of(one, nodes)?)),
    }
}

impl GateFunction {
    fn next_level(self, row: usize, dominant: bool) -> bool {
        match self.guards.map(|rows| rows >> row & 1 == 1) {
            [false, false] => bit(row, 0),
            [true, true] => dominant,
            [_, up] => up,
        }
    }

    fn layouts(self, longest: usize) -> Vec<Layout> {
        let longest = if self.style == GateStyle::OnePart { 1 } else { longest };
        let mut layouts = Vec::new();
        for length in 1..=longest {
            let resets = (0..length).flat_map(|link| [(link, false), (link, true)]);
            for (reset, is_reset_inverted) in resets.take(if self.reset.is_some() { 2 * length } else { 1 }) {
                for inverted in 0..1 << (length - 1) {
                    for (feedback, dominant) in (reset..length).flat_map(|link| [(link, false), (link, true)])
                    {
                        layouts.push(Layout {
                            length,
                            inverted,
                            reset,
                            feedback,
                            is_reset_inverted,
                            dominant,
                        });
                    }
                }
            }
        }
        layouts
    }
}

impl Target {
    /// Whether a gate with these guards can be built without a split.
    pub fn fits(&self, set: &Expr, clear: &Expr) -> bool {
        self.chain(NodeId(u32::MAX), &Gate::new(true, set.clone(), clear.clone())).is_some()
    }

    /// The smallest chain for the gate of `node`, and the node of each of its inputs.
    pub(super) fn chain(&self, node: NodeId, gate: &Gate) -> Option<(Arc<Chain>, Vec<NodeId>)> {
        let mut nodes = vec![node];
        let set = rows_of(&gate.guards[1], &mut nodes)?;
        let clear = rows_of(&gate.guards[0], &mut nodes)?;
        nodes.remove(0);
        let reset = gate.held.map(|held| (held.reset.level(), held.level));
        let function = GateFunction { inputs: nodes.len(), guards: [clear, set], reset, style: gate.style };
        let mut chains = self.chains.lock().expect("no search for a chain panics");
        let chain = chains.entry(function).or_insert_with(|| self.smallest_chain(function).map(Arc::new));
        Some((chain.clone()?, nodes))
    }

    fn smallest_chain(&self, function: GateFunction) -> Option<Chain> {
        if function.style == GateStyle::Filter {
            let (part, wiring) = self.filter()?;
            return Some(vec![Link { part, taps: wiring.into_iter().map(Tap::Input).collect() }]);
        }
        let build = |layout: Layout| {
            let links = (0..layout.length).map(|place| self.link(function, layout, place));
            let chain: Chain = links.collect::<Option<_>>()?;
            let extra = if layout.is_reset_inverted { INVERTED_RESET_COST } else { 0.0 };
            Some((chain.iter().map(|link| link.part.cost()).sum::<f64>() + extra, chain))
        };
        let longest = if self.is_cells() { LONGEST_CHAIN } else { LONGEST_CHAIN_OF_TABLES };
        let chains = function.layouts(longest).into_iter().filter_map(build);
        chains.min_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, chain)| chain)
    }

    /// The link at `place` in a chain with this layout.
    fn link(&self, function: GateFunction, layout: Layout, place: usize) -> Option<Link> {
        let source = if place == 0 { layout.feedback } else { place - 1 };
        let mut taps = vec![Tap::Link(source)];
        if place == 0 {
            taps.extend((0..function.inputs).map(Tap::Input));
        }
        let data = taps.len();
        let reset = function.reset.filter(|_| place == layout.reset);
        taps.extend(reset.map(|_| Tap::Reset { is_inverted: layout.is_reset_inverted }));
        let value = |row: usize| {
            let plain = (row ^ usize::from(bit(layout.inverted, source))) % (1 << data);
            let level = match reset {
                Some((active, level)) if (bit(row, data) != layout.is_reset_inverted) == active => level,
                _ if place == 0 => function.next_level(plain, layout.dominant),
                _ => plain == 1,
            };
            level != bit(layout.inverted, place)
        };
        let (table, kept) = Table::narrowed(taps.len(), value)?;
        let closes_loop = place == 0 && kept.first() == Some(&0);
        // A multiplexer or an exclusive or may glitch within, and a loop would keep the glitch.
        if closes_loop && self.is_cells() && !table.is_unate() {
            return None;
        }
        let (part, wiring) = self.part(table, (closes_loop && source == 0).then_some(0))?;
        Some(Link { part, taps: wiring.into_iter().map(|input| taps[kept[input]]).collect() })
    }
}
