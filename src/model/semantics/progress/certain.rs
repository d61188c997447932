//! Deadlocks that one state shows.
//!
//! An *outlook* has X for every node that might yet change, and for each other the level that it keeps. It is
//! found by ternary simulation (Eichelberger, "Hazard detection in combinational and sequential switching
//! circuits", 1965): a node might change if its guard for that is not false and no rival is sure to hold, until
//! there are no more. Every later state fits the outlook, so what it rules out is ruled out in each terminal
//! component ahead. The cost is linear in the rules, and quadratic in the size of an arbiter. It misses a
//! deadlock that rests on the order in which the running gates must fire.

use super::{EndlessRun, ProgressRule, Ternary};
use crate::model::circuit::{Expr, Literal, NodeId, Value};
use crate::model::semantics::step::effective;
use crate::model::semantics::{Semantics, Violation};

/// What can never go on.
#[derive(Clone, Debug, Default)]
pub struct Stall {
    /// The parties that can neither step nor come to rest.
    pub parties: Vec<usize>,
    /// No port can advance either.
    pub is_livelock: bool,
}

/// A state, and what may become of it.
pub struct Prospect {
    pub state: Vec<Value>,
    pub outlook: Vec<Value>,
    /// Whether anything can happen in the state.
    pub is_running: bool,
}

impl Prospect {
    pub fn new(semantics: &Semantics, levels: &[bool]) -> Self {
        let circuit = semantics.circuit;
        let state: Vec<Value> = levels.iter().map(|&level| level.into()).collect();
        let mut outlook = state.clone();
        for input in &circuit.facts().settled_inputs {
            outlook[input.index()] = Value::X;
        }
        let mut suspects: Vec<_> = circuit.nodes().collect();
        while let Some(node) = suspects.pop() {
            let Some(level) = outlook[node.index()].known() else { continue };
            let firing = node.at(!level);
            let value = |read: NodeId| outlook[read.index()];
            let is_opposed =
                semantics.rivals(firing).any(|rival| value(rival.node()) == rival.level().into());
            if !is_opposed && effective(circuit, firing, &value) != Value::Low {
                outlook[node.index()] = Value::X;
                suspects.extend(&semantics.readers[node.index()]);
                suspects.extend(semantics.rivals(!firing).map(Literal::node));
            }
        }
        Self { state, outlook, is_running: !semantics.moves(levels).is_empty() }
    }
}

impl ProgressRule<'_> {
    /// What the outlook shows to be stalled, if anything. Only the parties that are owed progress count.
    pub fn certain_stall(&self, prospect: &Prospect, is_owed: impl Fn(usize) -> bool) -> Option<Stall> {
        let outlook = |node: NodeId| prospect.outlook[node.index()];
        let may_fire = |node| outlook(node) == Value::X;
        let rests = self.at_rest(&mut Ternary(outlook));
        let mut parties = self.silent_parties(may_fire);
        parties.retain(|&party| rests[party].either() == Value::Low && is_owed(party));
        let may_hold = |expr: &Expr| expr.evaluate(&outlook) != Value::Low;
        let is_livelock = prospect.is_running && self.judge(may_fire, may_hold) == EndlessRun::Livelock;
        (is_livelock || !parties.is_empty()).then_some(Stall { parties, is_livelock })
    }

    /// A stall after `trace` as a violation. A livelock in which no process has a part is told in gates.
    pub fn violation(&self, stall: &Stall, prospect: &Prospect, trace: &[Literal]) -> Violation {
        let Prospect { state, outlook, is_running: running } = prospect;
        let lasting = if *running { outlook } else { state };
        let holdups = self.holdups(&stall.parties, &|node| lasting[node.index()], *running);
        if holdups.is_empty() || (stall.is_livelock && !self.involve_a_process(&holdups)) {
            return Violation::deadlock(self.circuit, trace, &|node| state[node.index()], *running);
        }
        Violation::Stuck { holdups, running: *running }
    }
}
