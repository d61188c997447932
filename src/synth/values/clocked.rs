//! The circuit's side of the comparison: its twin, with the steps told apart, and visits to its states.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::lockstep::Tests;
use super::ports::Port;
use crate::engines::check::LazyTwin;
use crate::engines::check::twin::{State, Step, Twin};
use crate::lang::program::eval::Bits;
use crate::model::circuit::{Literal, NodeId};
use crate::model::logic::{self, Answer, Bit, Gate, GateGraph};
use crate::model::random::Random;

/// The conflicts that it may take to find the choices by which a source raises a rail.
const CHOICE_CONFLICTS: u64 = 1000;

/// What a step of the twin is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// The circuit goes on by itself, and has no choice.
    Gates,
    Grant,
    /// The surroundings move at this port.
    Port(usize),
}

/// A rail of an input port.
#[derive(Clone, Copy)]
pub struct Rail {
    pub port: usize,
    pub digit: usize,
    pub number: usize,
}

/// A state of the twin, with what the sources do in its run.
pub struct Stage {
    pub state: State,
    pub causes: Vec<Cause>,
    /// The rails that rise, each with its condition and the choices that must be true for it.
    pub rising: Vec<(Rail, Bit, Vec<usize>)>,
    /// The ports whose token is acknowledged, each with the condition.
    pub acknowledged: Vec<(usize, Bit)>,
}

pub struct Clocked<'a, 'm> {
    lazy: &'a mut LazyTwin<'m>,
    pub ports: &'a [Port],
    pub tests: Tests,
    rails: FxHashMap<Literal, Rail>,
    stages: FxHashMap<usize, Rc<Stage>>,
    /// The number of each register, by its node in the twin's logic.
    numbers: FxHashMap<usize, usize>,
}

impl<'a, 'm> Clocked<'a, 'm> {
    pub fn new(lazy: &'a mut LazyTwin<'m>, ports: &'a [Port]) -> Self {
        let mut rails = FxHashMap::default();
        for (port, Port { channel, .. }) in ports.iter().enumerate().filter(|(_, port)| port.is_input()) {
            for (digit, nodes) in channel.word.digits.iter().enumerate() {
                rails.extend(
                    nodes
                        .iter()
                        .enumerate()
                        .map(|(number, node)| (node.high(), Rail { port, digit, number })),
                );
            }
        }
        let mut clocked = Self {
            lazy,
            ports,
            tests: Tests::default(),
            rails,
            stages: FxHashMap::default(),
            numbers: FxHashMap::default(),
        };
        clocked.number_registers();
        clocked
    }

    pub fn twin(&self) -> &Twin {
        self.lazy.twin()
    }

    /// Builds the twin anew if that would bring its first turns of a loop in line with the later ones.
    pub fn renew(&mut self) -> bool {
        let is_new = self.lazy.renew();
        if is_new {
            self.stages.clear();
            self.number_registers();
        }
        is_new
    }

    fn number_registers(&mut self) {
        let new = self.lazy.twin().registers.iter().enumerate().skip(self.numbers.len());
        self.numbers.extend(new.map(|(number, (register, _))| (register.node(), number)));
    }

    pub fn register_number(&self, bit: Bit) -> Option<usize> {
        self.numbers.get(&bit.node()).copied()
    }

    /// The rail of a source that a step raises, if the twin has made a step of that choice.
    pub fn rail_of(&self, step: &Step) -> Option<Rail> {
        step.last.iter().find_map(|(firing, _)| self.rails.get(firing).copied())
    }

    /// The port whose token a firing shows to be acknowledged.
    pub fn acknowledged_by(&self, firing: Literal) -> Option<usize> {
        self.ports.iter().position(|port| port.go.map(NodeId::low) == Some(firing))
    }

    /// There is nothing if time or memory has run out.
    pub fn stage(&mut self, number: usize) -> Option<Rc<Stage>> {
        if let Some(known) = self.stages.get(&number) {
            return Some(known.clone());
        }
        let state = self.lazy.expand(number)?;
        self.number_registers();
        let mut rising = Vec::new();
        let mut acknowledged = Vec::new();
        for &(firing, when) in &state.run {
            rising.extend(self.rails.get(&firing).map(|&rail| (rail, when, self.choices_for(when))));
            acknowledged.extend(self.acknowledged_by(firing).map(|port| (port, when)));
        }
        let causes = state.steps.iter().map(|step| self.cause(step)).collect();
        let stage = Rc::new(Stage { state, causes, rising, acknowledged });
        self.stages.insert(number, stage.clone());
        Some(stage)
    }

    fn cause(&self, step: &Step) -> Cause {
        assert!(step.part.is_none(), "each step of a quiet twin makes the whole run");
        let makes = |wanted| step.last.iter().any(|&(firing, _)| firing == wanted);
        match self.ports.iter().position(|port| makes(port.held())) {
            Some(port) => Cause::Port(port),
            None if step.last.iter().any(|&(firing, _)| self.lazy.is_grant(firing)) => Cause::Grant,
            None => Cause::Gates,
        }
    }

    /// Choices which make `condition` hold, if they are true and the others false.
    fn choices_for(&self, condition: Bit) -> Vec<usize> {
        let logic = &self.twin().logic;
        let is_choice =
            |node: &usize| matches!(logic.gate(*node), Gate::Input(_)) && !self.numbers.contains_key(node);
        if is_choice(&condition.node()) {
            return if condition.is_negated() { Vec::new() } else { vec![condition.node()] };
        }
        let mut conflicts = CHOICE_CONFLICTS;
        let Answer::Satisfiable(high) = logic::solve(logic, &[condition], &mut conflicts, None) else {
            return Vec::new();
        };
        high.into_iter().filter(is_choice).collect()
    }
}

/// The gates that stand for the data of both sides, and where their unknowns come from.
pub struct Data {
    pub gates: GateGraph,
    /// With this every unknown is a random constant, so that all gates fold and a walk is a simulation.
    pub random: Option<Random>,
}

impl Data {
    pub fn unknown(&mut self) -> Bit {
        match &mut self.random {
            Some(random) => random.flip().into(),
            None => self.gates.input(),
        }
    }

    /// Random words are often small, or nearly all ones, since faults hide at the corners.
    pub fn unknown_word(&mut self, width: usize) -> Bits {
        let (free, rest) = match &mut self.random {
            Some(random) => (random.below(2 * width + 1), random.below(4) == 0),
            None => (width, false),
        };
        (0..width).map(|place| if place < free { self.unknown() } else { rest.into() }).collect()
    }
}

/// The circuit in a state of its twin.
#[derive(Clone, Default)]
pub struct Visit {
    pub state: usize,
    /// By their numbers. One that has no value yet is as it starts, unless the start is forgotten.
    pub registers: Vec<Option<Bit>>,
    pub is_start_forgotten: bool,
    /// The choices of this state that have values, by their nodes.
    pub choices: FxHashMap<usize, Bit>,
    /// The value in this state of each node of the twin's logic that has been asked for.
    values: FxHashMap<usize, Bit>,
}

impl Visit {
    pub fn register(&mut self, clocked: &Clocked, data: &mut Data, number: usize) -> Bit {
        if self.registers.len() <= number {
            self.registers.resize(number + 1, None);
        }
        let twin = clocked.twin();
        *self.registers[number].get_or_insert_with(|| match self.is_start_forgotten {
            true => data.unknown(),
            false => twin.start.contains(&twin.registers[number].0).into(),
        })
    }

    /// The value here of a bit of the twin's logic.
    pub fn value(&mut self, clocked: &Clocked, data: &mut Data, bit: Bit) -> Bit {
        let logic = &clocked.twin().logic;
        if !self.values.contains_key(&bit.node()) {
            for part in logic.cone_until(&[bit], |part| self.values.contains_key(&part.node())) {
                let value = match (logic.gate(part.node()), clocked.register_number(part)) {
                    _ if self.values.contains_key(&part.node()) => continue,
                    (_, Some(number)) => self.register(clocked, data, number),
                    (Gate::Input(_), None) => {
                        *self.choices.entry(part.node()).or_insert_with(|| data.unknown())
                    }
                    (gate, None) => data.gates.copy(gate, |node| self.values[&node]),
                };
                self.values.insert(part.node(), value);
            }
        }
        self.values[&bit.node()].negated_if(bit.is_negated())
    }

    /// Takes a step, and returns the choices of the state that it leaves.
    pub fn take(&mut self, clocked: &Clocked, data: &mut Data, step: &Step) -> FxHashMap<usize, Bit> {
        let values: Vec<_> =
            step.updates.iter().map(|&(_, value)| self.value(clocked, data, value)).collect();
        self.registers.resize(clocked.twin().registers.len(), None);
        for (&(register, _), value) in step.updates.iter().zip(values) {
            self.registers[clocked.register_number(register).expect("an update is of a register")] =
                Some(value);
        }
        self.state = step.to;
        self.values = FxHashMap::default();
        std::mem::take(&mut self.choices)
    }
}
