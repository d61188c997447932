//! The [claims of assertions](crate::synth::compile::assertions), on the signals and latches that were built.

use super::ProcessWiring;
use crate::model::circuit::{Claim, ClaimKind, Expr, Literal, Origin, Reading};
use crate::model::logic::Bit;
use crate::synth::compile::assertions::{Anchor, AnchoredClaim, VariableFormula};
use crate::synth::compile::flow::Flow;
use crate::synth::compile::logic::LogicNode;

impl ProcessWiring<'_, '_> {
    /// Notes that `signal` comes on at the anchor of `flow`, or of one of its arms. Where a pass has put a statement
    /// beside another, both have its site, and the outer one is noted last.
    pub fn add_anchor(&mut self, flow: &Flow, arm: usize, signal: Option<Literal>) {
        if let (site @ 1.., Some(signal)) = (flow.position.site, signal) {
            self.anchors.insert(Anchor { site, arm }, signal);
        }
    }

    /// Adds a claim of the process at `origin`, once all its statements are built.
    pub fn add_claim(&mut self, claim: &AnchoredClaim, origin: Origin) {
        // Control never comes to an anchor that has no signal.
        let Some(&signal) = self.anchors.get(&claim.anchor) else { return };
        // The end of reset is no firing of a run. But the registers are known then, so the claim is a constant.
        let is_start = self.is_start(signal);
        let signal = if is_start { self.gates.start() } else { signal };
        let fails = self.on_latches(&claim.fails, is_start);
        if fails == Expr::Constant(false) {
            return;
        }
        let origin = claim.position.within(origin);
        for VariableFormula { name, signed, layout, bits } in &claim.variables {
            let bits = bits.iter().map(|bit| self.on_latches(bit, is_start)).collect();
            let control = signal.node();
            self.gates.readings.push(Reading {
                name: name.clone(),
                bits,
                signed: *signed,
                layout: layout.clone(),
                control,
                origin,
            });
        }
        self.gates.claims.push(Claim {
            kind: ClaimKind::Assertion,
            node: signal.node(),
            never: if is_start { signal.into() } else { fails },
            firing: (!is_start).then_some(signal),
            message: claim.message.clone(),
            origin,
        });
    }

    /// Whether `signal` is the start of the process, or follows it through inverters only.
    fn is_start(&self, signal: Literal) -> bool {
        let source = |signal: &Literal| self.gates.wires[signal.node().index()].driver.as_ref()?.as_signal();
        std::iter::successors(Some(signal), source).any(|signal| signal == self.gates.start())
    }

    /// A formula over stored bits. They have their start values `at_start`, and always if they have no latch.
    fn on_latches(&self, formula: &Expr, at_start: bool) -> Expr {
        formula.substitute(&mut |literal| {
            let bit = Bit::from_literal(literal);
            match self.datapath.logic.node(bit) {
                LogicNode::Stored(register, place)
                    if at_start || !self.operands.storage.contains_key(&register) =>
                {
                    let start = self.datapath.registers[register].start.bit(place as u64);
                    Expr::Constant(start != bit.is_negated())
                }
                _ => self.operands.stored(bit, true),
            }
        })
    }
}
