//! What must happen before a statement can use the values of its expressions.
//!
//! Logic may read only what holds still. So the wires and probes that an expression reads are first sampled
//! into registers. Then the elements that it reads from large arrays are loaded, and the values that it peeks at are
//! copied. Last, the process aborts if the expression is undefined. Evaluation collects the loads and the preconditions in the builder, and each
//! statement takes them before the next is translated.

use rustc_hash::FxHashMap;

use super::FlowBuilder;
use super::array::Load;
use super::peek::PeekedCopy;
use crate::model::circuit::ClaimKind;
use crate::model::logic::Bit;
use crate::model::source::Span;
use crate::synth::compile::datapath::TemporaryRole;
use crate::synth::compile::flow::{Flow, FlowKind, Position};
use crate::synth::compile::logic::LogicNode;

/// Something that must hold, or the process aborts.
pub struct Precondition {
    pub holds: Bit,
    message: &'static str,
    span: Span,
}

pub struct Prelude {
    /// These run in parallel.
    pub samples: Vec<Flow>,
    loads: Vec<Load>,
    pub peeks: Vec<PeekedCopy>,
    preconditions: Vec<Precondition>,
}

impl FlowBuilder<'_> {
    /// Makes the current statement abort if the current expression is evaluated and `holds` is false.
    pub fn require(&mut self, holds: Bit, message: &'static str, span: Span) {
        let holds = self.datapath.logic.or(!self.is_evaluated, holds);
        // The indices of one element, or the steps of one call, abort in one place.
        match self.preconditions.last_mut().filter(|last| (last.message, last.span) == (message, span)) {
            Some(last) => last.holds = self.datapath.logic.and(last.holds, holds),
            None if holds != Bit::TRUE => self.preconditions.push(Precondition { holds, message, span }),
            None => {}
        }
    }

    /// The prelude of the expressions so far, whose values are `bits`. It changes `bits` to read the samples
    /// in place of the inputs.
    pub fn take_prelude(&mut self, bits: &mut [Bit]) -> Prelude {
        let mut preconditions = std::mem::take(&mut self.preconditions);
        let mut roots = bits.to_vec();
        roots.extend(preconditions.iter().map(|precondition| precondition.holds));
        let mut samples = Vec::new();
        let mut sampled = FxHashMap::default();
        let mut peeks = self.take_peeks(&roots, &mut sampled);
        roots.extend(peeks.iter().map(|copy| copy.condition));
        for input in self.datapath.logic.inputs(&roots) {
            if self.is_peeked(input) {
                continue;
            }
            // The other end may come at any moment, so a probe is always sampled through a mutex.
            if self.is_probe(input) {
                self.datapath.inputs[input].request = Some(true);
            }
            let register = self.datapath.temporary(self.thread, TemporaryRole::Sample(input), 1);
            sampled.insert(LogicNode::Input(input), self.datapath.bits(register)[0]);
            samples.push(self.sited(FlowKind::Sample(input, register)));
        }
        if !sampled.is_empty() {
            let roots = self.datapath.logic.substitute(&roots, |node| sampled.get(&node).copied());
            let (values, conditions) = roots.split_at(bits.len());
            bits.copy_from_slice(values);
            let holds = preconditions.iter_mut().map(|precondition| &mut precondition.holds);
            for (old, &new) in holds.chain(peeks.iter_mut().map(|copy| &mut copy.condition)).zip(conditions) {
                *old = new;
            }
        }
        Prelude { samples, loads: std::mem::take(&mut self.loads), peeks, preconditions }
    }

    /// Runs `prelude`, and then `flow` if all the preconditions hold.
    pub fn after_prelude(&mut self, mut prelude: Prelude, mut flow: Flow) -> Flow {
        for Precondition { holds, message, span } in prelude.preconditions.drain(..).rev() {
            let position = Position::at(&self.program.source, span);
            let abort = Flow::new(FlowKind::Fail(ClaimKind::Abort, message), position, &self.datapath);
            flow = self.flow(FlowKind::branch(holds, flow, abort));
        }
        let reads = self.take_reads(&mut prelude);
        self.sequence([reads, flow])
    }

    /// The steps of `prelude` that read, which are taken out of it.
    pub fn take_reads(&mut self, prelude: &mut Prelude) -> Flow {
        let loads = self.sequence(prelude.loads.drain(..).map(|load| load.flow));
        let samples = self.sited(FlowKind::Parallel(std::mem::take(&mut prelude.samples)));
        let copy =
            |PeekedCopy { condition, flow }| self.flow(FlowKind::branch(condition, flow, self.sequence([])));
        let peeks = self.sequence(prelude.peeks.drain(..).map(copy));
        self.sequence([samples, loads, peeks])
    }
}
