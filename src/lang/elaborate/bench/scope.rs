//! The names of a flat circuit, as a program sees them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::lang::elaborate::Checked;
use crate::lang::program::{Definitions, OuterScope, PathStep, WireOrChannel, path_name};
use crate::model::circuit::{Channel, Circuit, Direction, Origin};
use crate::model::closing;
use crate::model::encoding::Encoding;
use crate::model::layout::Layout;
use crate::model::source::{Code, Diagnostic, Source, Span};

/// The handle of a wire is its node, and that of a channel its index in `channels`.
pub(super) struct CircuitScope<'c> {
    circuit: &'c Circuit,
    source: &'c Arc<Source>,
    definitions: &'c Definitions,
    /// The circuit's own, and then those that have been found by the names of their wires.
    pub channels: Vec<Channel>,
    by_name: FxHashMap<String, usize>,
}

impl<'c> CircuitScope<'c> {
    pub fn new(circuit: &'c Circuit, source: &'c Arc<Source>, definitions: &'c Definitions) -> Self {
        let channels = circuit.facts().channels.clone();
        let by_name = channels.iter().map(|channel| channel.word.name.clone()).zip(0..).collect();
        Self { circuit, source, definitions, channels, by_name }
    }

    /// The index of the channel at `path`. Two names for the same wires give one channel.
    fn channel(&mut self, path: &str) -> Option<usize> {
        if let Some(&known) = self.by_name.get(path) {
            return Some(known);
        }
        let found = closing::named_channel(self.circuit, path)?;
        let same = self.channels.iter().position(|known| known.wires().eq(found.wires()));
        let index = same.unwrap_or(self.channels.len());
        if same.is_none() {
            self.channels.push(found);
        }
        self.by_name.insert(path.into(), index);
        Some(index)
    }

    fn describe(&self, index: usize, span: Span) -> Checked<WireOrChannel> {
        let Channel { word, ready, port, .. } = &self.channels[index];
        let encoding = Encoding::of(word);
        if word.digits.iter().any(|rails| rails.len() != encoding.radix() as usize) {
            let error =
                Diagnostic::error(Code::Channel, format!("the digits of `{}` differ in size", word.name));
            return Err(error.at(self.source, span).hint("drive its wires one by one"));
        }
        // The bench takes the end that the design leaves open.
        let sends = port.map_or_else(|| self.circuit.is_driven(ready.node()), |port| port == Direction::In);
        Ok(WireOrChannel::Channel {
            handle: index as u32,
            width: encoding.width(),
            encoding,
            may_send: sends,
            may_receive: !sends,
        })
    }

    fn has_names_within(&self, path: &str) -> bool {
        let is_within = |name: &str| name.strip_prefix(path).is_some_and(|rest| rest.starts_with(['.', '[']));
        self.circuit.names().any(|(name, _)| is_within(name))
    }
}

impl OuterScope for CircuitScope<'_> {
    fn constant(&self, _: &str) -> Option<i64> {
        None
    }

    fn resolve(&mut self, name: &str, steps: &[PathStep], span: Span) -> Checked<Option<WireOrChannel>> {
        let path = path_name(name, steps);
        if let Some(node) = self.circuit.find(&path) {
            return Ok(Some(WireOrChannel::Wire { handle: node.0, drivable: true }));
        }
        if let Some(index) = self.channel(&path) {
            return self.describe(index, span).map(Some);
        }
        if !self.has_names_within(name) {
            return Ok(None);
        }
        let file = self.circuit.file(Origin::default());
        let error = Diagnostic::error(Code::UnknownName, format!("{file} has no node or channel `{path}`"));
        let error =
            error.at(self.source, span).hint("a channel's wires are named like `L.t`, `L.f` and `L.e`");
        Err(error.suggest(&path, self.names().iter().map(String::as_str)))
    }

    fn length(&mut self, name: &str, steps: &[PathStep], _: Span) -> Checked<Option<usize>> {
        let array = path_name(name, steps);
        let exists = |path: &String| {
            self.by_name.contains_key(path)
                || self.circuit.find(path).is_some()
                || closing::named_channel(self.circuit, path).is_some()
                || self.has_names_within(path)
        };
        let length = (0..).map(|index| format!("{array}[{index}]")).take_while(exists).count();
        Ok((length > 0).then_some(length))
    }

    /// A type that the bench has defined in another way is only bits to it.
    fn layout(&self, channel: u32) -> Layout {
        let layout = &self.channels[channel as usize].word.layout;
        if self.definitions.has_type(layout) { layout.clone() } else { Layout::Plain }
    }

    fn names(&self) -> Vec<String> {
        let undeclared = closing::named_channels(self.circuit);
        let channels = self.channels.iter().chain(&undeclared).map(|channel| channel.word.name.clone());
        channels.chain(self.circuit.names().map(|(name, _)| name.into())).collect()
    }
}
