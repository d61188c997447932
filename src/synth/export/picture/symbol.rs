//! Which symbol a gate is drawn with, judged by its guards and not by its name.

use crate::model::circuit::{Expr, Literal, NodeId};
use crate::synth::netlist::cell::{Logic, Pulls};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outline {
    Buffer,
    And,
    Or,
    CElement,
}

/// What is drawn at one input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Input {
    pub bubble: bool,
    /// For an asymmetric C-element: the one level at which the input is awaited, behind its bubble.
    pub only: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub outline: Outline,
    pub inverting: bool,
    /// By the number of the cell's node.
    pub inputs: Vec<Input>,
}

/// The literals of a guard that is a conjunction of them.
fn cube(guard: &Expr) -> Option<Vec<Literal>> {
    let literal = |factor: &Expr| if let Expr::Literal(literal) = factor { Some(*literal) } else { None };
    match guard {
        Expr::And(factors) => factors.iter().map(literal).collect(),
        single => literal(single).map(|literal| vec![literal]),
    }
}

/// The guards of a one-gate cell once reset is over. `idle` gives the level of the pins that are resets.
pub fn running(cell: &Logic, idle: &impl Fn(NodeId) -> Option<bool>) -> Option<Pulls> {
    let [pulls] = &cell.pulls[..] else { return None };
    Some(pulls.restricted(idle))
}

/// The classic symbol for a gate with `nodes` nodes, if it has one.
pub fn classify(pulls: &Pulls, nodes: usize) -> Option<Symbol> {
    if pulls.guards().any(|(_, _, weak)| weak) {
        return None;
    }
    let mut plain = 0;
    let mut negated = 0;
    pulls.for_each_literal(|read, level| {
        *(if read.level() == level { &mut plain } else { &mut negated }) += 1
    });
    let inverting = negated > plain;
    let [release, set] = [inverting, !inverting].map(|level| cube(pulls.toward(level)));
    let outline = match (&set, &release, pulls.is_combinational()) {
        (Some(_), Some(_), true) => Outline::Buffer,
        (Some(_), None, true) => Outline::And,
        (None, Some(_), true) => Outline::Or,
        (Some(_), Some(_), false) => Outline::CElement,
        _ => return None,
    };
    // For each node, its level in the guard that sets the gate, and its complement's in the other.
    let mut levels = vec![[None; 2]; nodes];
    for read in set.into_iter().flatten() {
        levels[read.node().index()][0] = Some(read.level());
    }
    for read in release.into_iter().flatten() {
        levels[read.node().index()][1] = Some(!read.level());
    }
    let input = |levels: &[Option<bool>; 2]| match *levels {
        [Some(one), Some(other)] => (one == other).then_some(Input { bubble: !one, only: None }),
        [set, release] => {
            let only = set.or(release).filter(|_| outline == Outline::CElement).map(|_| set.is_some());
            Some(Input { bubble: set.or(release) == Some(false), only })
        }
    };
    let inputs = levels.iter().map(input).collect::<Option<_>>().filter(|_| levels[0] == [None; 2])?;
    Some(Symbol { outline, inverting, inputs })
}
