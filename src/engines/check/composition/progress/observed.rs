//! The twin of a part whose neighbours move only when they choose to, and the few bits of it that bear on progress.

use rustc_hash::{FxHashMap, FxHashSet};

use super::support;
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::composition::closed::ClosedPart;
use crate::engines::check::composition::part::{Content, Part};
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::twin::{Firing, Twin};
use crate::engines::check::unfolding;
use crate::model::circuit::{Circuit, Expr, Literal, NodeId};
use crate::model::logic::{Bit, GateGraph};
use crate::model::semantics::Semantics;

/// A digit of a port, by the numbers of both.
pub type Digit = (usize, usize);

/// Something that can be seen of a part, in a state or on a step.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sign {
    /// The neighbour on this port takes its turn.
    Moves(usize),
    /// The word on this port is not valid, or not neutral.
    NotValid(usize),
    NotNeutral(usize),
    /// The port's receiver is ready, or is not.
    Ready(usize, bool),
    /// The tracked digits of the port's latest word have this value.
    Latest(usize, usize),
    /// The party with this duty steps, or is at rest.
    Steps(usize),
    Rests(usize),
    /// One of the part's witnesses fires.
    Advances,
}

/// Signs, each with the data for which it shows.
pub type Signs = Vec<(Sign, Bit)>;

pub struct ObservedState {
    /// Those after the state's run.
    pub signs: Signs,
    /// Those of each step, with its run.
    pub steps: Vec<Signs>,
    /// The choices that give each digit of an input its value here.
    pub arrivals: Vec<(Digit, Vec<Bit>)>,
}

pub struct Observed {
    pub twin: Twin,
    pub states: Vec<ObservedState>,
}

/// For each state, the registers and choices on which something of interest depends, there or later.
pub struct Relevant {
    pub registers: Vec<Vec<Bit>>,
    /// The gates to evaluate in each state, inputs first.
    pub cones: Vec<Vec<Bit>>,
}

impl Observed {
    pub fn new(whole: &Circuit, part: &Part, meter: &mut WorkMeter) -> Option<Self> {
        let (closed, turns) = ClosedPart::with_turns(whole, part);
        let semantics = Semantics::new(&closed.circuit);
        let model = CompiledModel::new(&semantics, &closed.start, &meter.budget)?;
        let held: Vec<_> = turns.iter().flat_map(|turn| [turn.low(), turn.high()]).collect();
        let twin = unfolding::twin(&model, &held, meter)?;
        // A step of its own for a neighbour's data would pass for the part's choice.
        let rails: FxHashSet<_> =
            part.content.ports.iter().filter(|it| !it.sends).flat_map(|it| it.cut.rails()).collect();
        let mut lasts = twin.states.iter().flat_map(|state| &state.steps).flat_map(|step| &step.last);
        if lasts.any(|(firing, _)| firing.level() && rails.contains(&firing.node())) {
            return None;
        }
        let mut observer = Observer { twin, content: &part.content, turns, reduced: FxHashMap::default() };
        let mut states = Vec::new();
        for state in 0..observer.twin.states.len() {
            states.push(observer.observe(state));
            if !meter.spend(100 * closed.start.len() as u64) {
                return None;
            }
        }
        (!observer.twin.logic.is_full()).then_some(Self { twin: observer.twin, states })
    }

    /// The bits that decide what the part does in a state, and what can be seen of that.
    pub fn control(&self, state: usize) -> Vec<Bit> {
        let ObservedState { signs, steps, .. } = &self.states[state];
        let guards = self.twin.states[state].steps.iter().map(|step| step.guard);
        steps.iter().chain([signs]).flatten().map(|&(_, bit)| bit).chain(guards).collect()
    }

    /// The levels of `rails` after the run of a state.
    pub fn levels(&self, state: usize, rails: &[NodeId]) -> Vec<Bit> {
        rails.iter().map(|&rail| self.twin.level(&self.twin.states[state], rail)).collect()
    }

    /// What the bits that `roots` gives for each state depend on. This is liveness analysis, as for variables.
    pub fn relevant(&self, roots: impl Fn(usize) -> Vec<Bit>) -> Relevant {
        let Twin { logic, states, registers, .. } = &self.twin;
        let is_register: FxHashSet<_> = registers.iter().map(|&(register, _)| register).collect();
        let mut before = vec![Vec::new(); states.len()];
        for (from, state) in states.iter().enumerate() {
            state.steps.iter().for_each(|step| before[step.to].push(from));
        }
        let mut found =
            Relevant { registers: vec![Vec::new(); states.len()], cones: vec![Vec::new(); states.len()] };
        let mut pending: std::collections::BTreeSet<_> = (0..states.len()).collect();
        while let Some(state) = pending.pop_last() {
            let mut bits = roots(state);
            for step in &states[state].steps {
                bits.extend(
                    found.registers[step.to].iter().map(|&register| next_value(&step.updates, register)),
                );
            }
            found.cones[state] = logic.cone(&bits);
            let live: Vec<_> =
                found.cones[state].iter().copied().filter(|bit| is_register.contains(bit)).collect();
            if live != found.registers[state] {
                found.registers[state] = live;
                pending.extend(&before[state]);
            }
        }
        found
    }

    /// The digits of the inputs that are among what is `relevant`, sorted.
    pub fn digits_in(&self, relevant: &Relevant) -> Vec<Digit> {
        let mut digits = Vec::new();
        for (state, cone) in self.states.iter().zip(&relevant.cones) {
            let is_read = |choice| cone.binary_search(choice).is_ok();
            digits.extend(
                state.arrivals.iter().filter(|(_, choices)| choices.iter().any(is_read)).map(|it| it.0),
            );
        }
        digits.sort_unstable();
        digits.dedup();
        digits
    }
}

pub fn next_value(updates: &[(Bit, Bit)], register: Bit) -> Bit {
    updates.iter().find(|&&(updated, _)| updated == register).map_or(register, |&(_, value)| value)
}

fn any(logic: &mut GateGraph, bits: impl IntoIterator<Item = Bit>) -> Bit {
    !logic.all(bits.into_iter().map(|bit| !bit))
}

struct Observer<'a> {
    twin: Twin,
    content: &'a Content,
    /// For each port, the node that fires when the neighbour takes its turn.
    turns: Vec<NodeId>,
    /// Bits, each with an equal one that reads only the inputs that matter.
    reduced: FxHashMap<Bit, Bit>,
}

impl Observer<'_> {
    fn observe(&mut self, state: usize) -> ObservedState {
        let content = self.content;
        let mut signs = Signs::new();
        let now = FxHashMap::default();
        for (number, port) in content.ports.iter().enumerate() {
            let ready = self.value(state, &port.cut.ready.into(), &now);
            signs.push((Sign::NotValid(number), !self.value(state, &port.cut.valid(), &now)));
            signs.push((Sign::NotNeutral(number), !self.value(state, &port.cut.neutral(), &now)));
            signs.extend([(Sign::Ready(number, true), ready), (Sign::Ready(number, false), !ready)]);
        }
        let run = self.twin.states[state].run.clone();
        let mut on_the_way = self.firing_signs(&run);
        for (number, duty) in content.duties.iter().enumerate() {
            signs.push((Sign::Rests(number), self.value(state, &duty.rest, &now)));
            on_the_way.push((Sign::Rests(number), self.holds_during(state, &run, &duty.rest)));
        }
        let mut steps = Vec::new();
        let mut firings = run;
        for step in 0..self.twin.states[state].steps.len() {
            assert!(self.twin.states[state].steps[step].part.is_none(), "each step makes the whole run");
            self.twin.states[state].steps[step].guard =
                self.reduced(self.twin.states[state].steps[step].guard);
            let last = self.twin.states[state].steps[step].last.clone();
            let mut signs = [self.firing_signs(&last), on_the_way.clone()].concat();
            let turn = |(firing, _): &Firing| self.turns.iter().position(|&turn| turn == firing.node());
            signs.extend(last.iter().filter_map(turn).map(|port| (Sign::Moves(port), Bit::TRUE)));
            steps.push(self.simplified(signs));
            firings.extend(last);
        }
        ObservedState { signs: self.simplified(signs), steps, arrivals: self.arrivals(&firings) }
    }

    /// The value of `expr` after the run of `state`, but for the levels that are `earlier`.
    fn value(&mut self, state: usize, expr: &Expr, earlier: &FxHashMap<NodeId, Bit>) -> Bit {
        match expr {
            Expr::Constant(value) => (*value).into(),
            Expr::Literal(literal) => self.level(state, literal.node(), earlier).is(literal.level()),
            Expr::Not(inner) => !self.value(state, inner, earlier),
            Expr::And(operands) | Expr::Or(operands) => {
                let bits: Vec<_> =
                    operands.iter().map(|operand| self.value(state, operand, earlier)).collect();
                if matches!(expr, Expr::And(_)) {
                    self.twin.logic.all(bits)
                } else {
                    any(&mut self.twin.logic, bits)
                }
            }
        }
    }

    fn level(&self, state: usize, node: NodeId, earlier: &FxHashMap<NodeId, Bit>) -> Bit {
        earlier.get(&node).copied().unwrap_or_else(|| self.twin.level(&self.twin.states[state], node))
    }

    /// Whether `expr` holds before some firing of the run. A process that polls is at rest only in passing.
    fn holds_during(&mut self, state: usize, run: &[Firing], expr: &Expr) -> Bit {
        let mut read = FxHashSet::default();
        expr.for_each_literal(&mut |literal| _ = read.insert(literal.node()));
        let mut earlier = FxHashMap::default();
        let mut holds = Bit::FALSE;
        for &(firing, is_made) in run.iter().rev().filter(|(firing, _)| read.contains(&firing.node())) {
            let after = self.level(state, firing.node(), &earlier);
            earlier.insert(
                firing.node(),
                self.twin.logic.if_then_else(is_made, (!firing.level()).into(), after),
            );
            let here = self.value(state, expr, &earlier);
            holds = self.twin.logic.or(holds, here);
        }
        holds
    }

    fn firing_signs(&mut self, firings: &[Firing]) -> Signs {
        let duties =
            self.content.duties.iter().enumerate().map(|(number, duty)| (Sign::Steps(number), &duty.steps));
        let fires = |(sign, nodes): (Sign, &Vec<NodeId>)| {
            let made = firings.iter().filter(|(firing, _)| nodes.contains(&firing.node()));
            (sign, any(&mut self.twin.logic, made.map(|&(_, is_made)| is_made)))
        };
        duties.chain([(Sign::Advances, &self.content.witnesses)]).map(fires).collect()
    }

    fn reduced(&mut self, bit: Bit) -> Bit {
        *self.reduced.entry(bit).or_insert_with(|| support::reduced(&mut self.twin.logic, bit))
    }

    fn simplified(&mut self, mut signs: Signs) -> Signs {
        signs.iter_mut().for_each(|(_, bit)| *bit = self.reduced(*bit));
        signs.retain(|&(_, bit)| bit != Bit::FALSE);
        signs
    }

    fn arrivals(&self, firings: &[Firing]) -> Vec<(Digit, Vec<Bit>)> {
        let mut conditions: FxHashMap<Literal, Vec<Bit>> = FxHashMap::default();
        for &(firing, is_made) in firings {
            conditions.entry(firing).or_default().push(is_made);
        }
        let mut arrivals = Vec::new();
        for (number, port) in self.content.ports.iter().enumerate().filter(|(_, port)| !port.sends) {
            for (digit, rails) in port.cut.digits.iter().enumerate() {
                let rises = rails.iter().filter_map(|rail| conditions.get(&rail.high()));
                let mut choices = self.twin.logic.cone(&rises.flatten().copied().collect::<Vec<_>>());
                choices.retain(|bit| self.twin.choices.contains(bit));
                if !choices.is_empty() {
                    arrivals.push(((number, digit), choices));
                }
            }
        }
        arrivals
    }
}
