//! A set of states that agree on their control, and the events that have led there from the last stored state.

use smallvec::SmallVec;

use super::functions::Functions;
use super::latches::Latches;
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::{Literal, NodeId};

/// The work of evaluating a guard, and of setting a node's level.
const WORK_PER_GUARD: u64 = 12;
const WORK_PER_LEVEL: u64 = 4;

/// A function of the data in two forms, which differ only at a [cut](super::cuts).
///
/// For real data both are the same, so either may be used in any argument about all data.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Forms {
    /// In terms of the gate's inputs. The gate itself is judged by this one.
    pub own: Bdd,
    /// As its readers see it.
    pub seen: Bdd,
}

impl From<Bdd> for Forms {
    fn from(f: Bdd) -> Self {
        Self { own: f, seen: f }
    }
}

impl Forms {
    pub fn map(self, mut change: impl FnMut(Bdd) -> Bdd) -> Self {
        let own = change(self.own);
        Self { own, seen: if self.seen == self.own { own } else { change(self.seen) } }
    }
}

/// One firing, for a set of data.
#[derive(Clone, Copy)]
pub struct Event {
    pub firing: Literal,
    /// The data for which it occurs.
    pub occurs: Forms,
    /// The node's level before it, and after.
    pub before: Forms,
    pub after: Forms,
    /// Through how many gates in a row its condition has come without being part of a complete digit.
    pub depth: u32,
}

/// A time after all events.
pub const NOW: u32 = u32::MAX;

/// The levels of those nodes that differ from the machine's base, sorted.
pub type Marking = Vec<(NodeId, Forms)>;

pub struct Machine<'a, 'm> {
    pub model: &'a CompiledModel<'a>,
    pub functions: Functions<'m>,
    pub latches: Latches,
    /// The start state, with each stored bit as its own register.
    base: Vec<Forms>,
    pub levels: Vec<Forms>,
    /// The nodes that may differ from the base, each once.
    touched: Vec<NodeId>,
    is_touched: Vec<bool>,
    /// The nodes that are enabled in the base.
    enabled_in_base: Vec<NodeId>,
    pub events: Vec<Event>,
    /// The places in `events` of each node's events.
    pub history: Vec<SmallVec<[u32; 4]>>,
}

impl<'a, 'm> Machine<'a, 'm> {
    pub fn new(model: &'a CompiledModel<'a>, meter: &'m mut WorkMeter) -> Self {
        let count = model.node_count();
        let mut functions = Functions::new(count, meter);
        let latches = Latches::find(model, &mut functions);
        let mut base: Vec<Forms> = model.start.iter().map(|&level| Bdd::from(level).into()).collect();
        for [first, second] in latches.all() {
            let register = functions.variable(first.0);
            base[first.index()] = register.into();
            base[second.index()] = (!register).into();
        }
        functions.twin.levels = base.iter().map(|level| functions.bit(level.own)).collect();
        let mut machine = Self {
            model,
            functions,
            latches,
            levels: base.clone(),
            base,
            touched: Vec::new(),
            is_touched: vec![false; count],
            enabled_in_base: Vec::new(),
            events: Vec::new(),
            history: vec![SmallVec::new(); count],
        };
        let is_enabled = |&node: &NodeId| machine.enabled_either_way(node) != [Bdd::FALSE; 2];
        machine.enabled_in_base = model.circuit.nodes().filter(is_enabled).collect();
        machine
    }

    /// Goes to a stored state, and drops the events and the fresh variables.
    pub fn begin(&mut self, marking: &[(NodeId, Forms)]) {
        for event in self.events.drain(..) {
            self.history[event.firing.node().index()].clear();
        }
        self.functions.begin_state();
        self.load(marking);
    }

    /// Sets the levels alone.
    pub fn load(&mut self, marking: &[(NodeId, Forms)]) {
        self.functions.bdd.meter.spend(WORK_PER_LEVEL * (self.touched.len() + marking.len()) as u64);
        for node in self.touched.drain(..) {
            self.levels[node.index()] = self.base[node.index()];
            self.is_touched[node.index()] = false;
        }
        for &(node, level) in marking {
            self.set(node, level);
        }
    }

    pub fn set(&mut self, node: NodeId, level: Forms) {
        self.levels[node.index()] = level;
        if !std::mem::replace(&mut self.is_touched[node.index()], true) {
            self.touched.push(node);
        }
    }

    pub fn is_at_base(&self, node: NodeId) -> bool {
        self.levels[node.index()] == self.base[node.index()]
    }

    pub fn marking(&self) -> Marking {
        let changed = self.touched.iter().filter(|&&node| !self.is_at_base(node));
        let mut marking: Marking = changed.map(|&node| (node, self.levels[node.index()])).collect();
        marking.sort_unstable_by_key(|&(node, _)| node);
        marking
    }

    /// All the nodes that may be enabled, some of them more than once.
    pub fn candidates(&self) -> impl Iterator<Item = NodeId> {
        let near = |node: &NodeId| self.model.readers[node.index()].iter().copied().chain([*node]);
        self.enabled_in_base.iter().copied().chain(self.touched.iter().flat_map(near))
    }

    /// Where the node of `firing` is at the other level.
    pub fn is_due(&self, firing: Literal) -> Bdd {
        self.levels[firing.node().index()].own.is(!firing.level())
    }

    /// The data for which `firing` is enabled.
    pub fn enabled(&mut self, firing: Literal) -> Bdd {
        let due = self.is_due(firing);
        if due == Bdd::FALSE {
            return due;
        }
        self.functions.bdd.meter.spend(WORK_PER_GUARD);
        let levels = &self.levels;
        self.functions.evaluate(self.model.guard(firing), due, &|_, literal| {
            let level = levels[literal.node().index()];
            if literal.node() == firing.node() { level.own } else { level.seen }.is(literal.level())
        })
    }

    pub fn enabled_either_way(&mut self, node: NodeId) -> [Bdd; 2] {
        [self.enabled(node.low()), self.enabled(node.high())]
    }

    /// Makes `firing` for `data`, for which it must be enabled, and returns the number of the event.
    pub fn fire(&mut self, firing: Literal, data: Bdd, depth: u32) -> u32 {
        let before = self.levels[firing.node().index()];
        let is_total = data == self.is_due(firing);
        let seen = if is_total { before.seen.is(!firing.level()) } else { data };
        let after = self.level_after(firing, data);
        let number = self.events.len() as u32;
        self.events.push(Event { firing, occurs: Forms { own: data, seen }, before, after, depth });
        self.history[firing.node().index()].push(number);
        self.set(firing.node(), after);
        number
    }

    /// The level that making `firing` for `data` leaves its node at.
    pub fn level_after(&mut self, firing: Literal, data: Bdd) -> Forms {
        let holds = !self.is_due(firing);
        self.functions.bdd.or(holds, data).is(firing.level()).into()
    }

    pub fn last_event(&self, node: NodeId) -> Option<u32> {
        self.history[node.index()].last().copied()
    }

    /// The events that had left the rails in the guard of `firing` depending on the data, just before the event `time`.
    pub fn data_inputs(&self, firing: Literal, time: u32) -> SmallVec<[u32; 8]> {
        let mut inputs = SmallVec::new();
        self.model.guard(firing).for_each_literal(&mut |literal| {
            let node = literal.node();
            if let Some(&last) = self.history[node.index()].iter().rfind(|&&number| number < time)
                && !self.events[last as usize].after.seen.is_constant()
                && self.latches.of(node).is_none()
            {
                inputs.push(last);
            }
        });
        inputs
    }
}
