//! Reading the value that waits on a channel.
//!
//! Each of its bits is an input of the logic. A statement copies those that it needs to a register first, so the
//! other bits take no gates. The type checker has seen to it that a sender waits wherever a peek is evaluated. Where
//! it is not, the copy is left out, as it would wait.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::FlowBuilder;
use super::word::Word;
use crate::lang::program::ChannelId;
use crate::model::logic::Bit;
use crate::model::source::{Diagnostic, Span};
use crate::synth::compile::datapath::{InputSource, TemporaryRole};
use crate::synth::compile::flow::{Flow, FlowKind};
use crate::synth::compile::logic::{InputId, LogicNode};

/// A copy of some bits of the value on a channel.
pub struct PeekedCopy {
    /// When it is made.
    pub condition: Bit,
    pub flow: Flow,
}

impl FlowBuilder<'_> {
    pub fn peek(&mut self, channel: ChannelId, span: Span) -> Result<Word, Diagnostic> {
        if self.program.channels[channel].width == 0 {
            return Ok(Bit::FALSE.into());
        }
        let is_evaluated = self.peeks.entry(channel).or_insert(Bit::FALSE);
        *is_evaluated = self.datapath.logic.or(*is_evaluated, self.is_evaluated);
        let encoding = self.program.channels[channel].encoding;
        let places = 0..(encoding.digit_width() * encoding.digits()) as usize;
        let bits: Vec<_> = places.map(|place| self.input(InputSource::Peek(channel, place))).collect();
        self.value_of_digits(&bits, encoding, span)
    }

    pub fn is_peeked(&self, input: InputId) -> bool {
        matches!(self.datapath.inputs[input].source, InputSource::Peek(..))
    }

    /// The copies of the peeked bits that `roots` read. Each such bit's copy is added to `copied`.
    pub fn take_peeks(&mut self, roots: &[Bit], copied: &mut FxHashMap<LogicNode, Bit>) -> Vec<PeekedCopy> {
        let conditions = std::mem::take(&mut self.peeks);
        let mut by_channel = BTreeMap::<_, BTreeMap<_, _>>::new();
        for input in self.datapath.logic.inputs(if conditions.is_empty() { &[] } else { roots }) {
            if let InputSource::Peek(channel, place) = self.datapath.inputs[input].source {
                by_channel.entry(channel).or_default().insert(place, input);
            }
        }
        let mut copies = Vec::new();
        for (channel, inputs) in by_channel {
            let register = self.datapath.temporary(self.thread, TemporaryRole::Peeked(channel), inputs.len());
            copied.extend(
                inputs.values().map(|&input| LogicNode::Input(input)).zip(self.datapath.bits(register)),
            );
            let mut condition = conditions[&channel];
            // Such a condition could read the copy itself. The probe holds wherever the condition does.
            if !self.datapath.logic.inputs(&[condition]).is_empty() {
                condition = self.input(InputSource::Probe(channel));
            }
            let flow = self.sited(FlowKind::Peek(channel, inputs.into_keys().collect(), register));
            copies.push(PeekedCopy { condition, flow });
        }
        copies
    }
}
