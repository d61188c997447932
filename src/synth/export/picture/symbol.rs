//! Which symbol a gate is drawn with, judged by its guards and not by its name.
//!
//! We take the gate's output bubble off, if it has one, and look at the guard that *sets* what is left and
//! the guard that *clears* it. Which of the two are plain conjunctions of literals decides the outline:
//!
//! | set | clear | combinational | outline |
//! |---|---|---|---|
//! | conjunction | conjunction | yes | buffer |
//! | conjunction | other | yes | AND |
//! | other | conjunction | yes | OR |
//! | conjunction | conjunction | no | C-element |
//!
//! Any other gate has no classic symbol, and is drawn as a box.

use crate::model::circuit::{Expr, Literal};
use crate::synth::netlist::cell::Pulls;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outline {
    Buffer,
    And,
    Or,
    CElement,
}

/// What is drawn at one input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SymbolInput {
    pub bubble: bool,
    /// For an input of an asymmetric C-element: true if only setting waits for it, and false if only clearing
    /// does.
    pub only_for: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GateSymbol {
    pub outline: Outline,
    /// It has a bubble on its output.
    pub inverting: bool,
    /// By the number of the cell's node.
    pub inputs: Vec<SymbolInput>,
}

/// The level at which each guard takes one node to be active: it helps to set the gate at that level, and to
/// clear it at the other.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct ActiveLevels {
    in_set: Option<bool>,
    in_clear: Option<bool>,
}

impl ActiveLevels {
    /// None if the guards disagree, which no bubble can show.
    fn symbol_input(self, outline: Outline) -> Option<SymbolInput> {
        let (active_level, only_for) = match (self.in_set, self.in_clear) {
            (None, None) => return Some(SymbolInput::default()),
            (Some(one), Some(other)) if one != other => return None,
            (Some(level), Some(_)) => (level, None),
            (Some(level), None) => (level, Some(true)),
            (None, Some(level)) => (level, Some(false)),
        };
        let only_for = if outline == Outline::CElement { only_for } else { None };
        Some(SymbolInput { bubble: !active_level, only_for })
    }
}

/// The literals of a guard that is a conjunction of them.
fn conjuncts(guard: &Expr) -> Option<Vec<Literal>> {
    let literal = |factor: &Expr| if let Expr::Literal(literal) = factor { Some(*literal) } else { None };
    match guard {
        Expr::And(factors) => factors.iter().map(literal).collect(),
        single => Some(vec![literal(single)?]),
    }
}

/// Whether most literals pull the output away from their own level. One bubble on the output then saves more
/// on the inputs.
fn is_inverting(pulls: &Pulls) -> bool {
    let mut following = 0;
    let mut opposing = 0;
    pulls.for_each_literal(|read, level| {
        if read.level() == level {
            following += 1;
        } else {
            opposing += 1;
        }
    });
    opposing > following
}

/// The classic symbol for a cell of `node_count` nodes whose one output, node 0, has these `pulls`.
pub fn classify(pulls: &Pulls, node_count: usize) -> Option<GateSymbol> {
    if pulls.weak.iter().any(|guard| *guard != Expr::Constant(false)) {
        return None;
    }
    let inverting = is_inverting(pulls);
    let set = conjuncts(pulls.toward(!inverting));
    let clear = conjuncts(pulls.toward(inverting));
    let outline = match (&set, &clear, pulls.is_combinational()) {
        (Some(_), Some(_), true) => Outline::Buffer,
        (Some(_), None, true) => Outline::And,
        (None, Some(_), true) => Outline::Or,
        (Some(_), Some(_), false) => Outline::CElement,
        _ => return None,
    };
    let mut levels = vec![ActiveLevels::default(); node_count];
    for read in set.unwrap_or_default() {
        levels[read.node().index()].in_set = Some(read.level());
    }
    for read in clear.unwrap_or_default() {
        levels[read.node().index()].in_clear = Some(!read.level());
    }
    // No symbol shows a gate that reads its own output.
    if levels[0] != ActiveLevels::default() {
        return None;
    }
    let inputs = levels.iter().map(|levels| levels.symbol_input(outline)).collect::<Option<_>>()?;
    Some(GateSymbol { outline, inverting, inputs })
}
