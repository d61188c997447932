//! Running a twin on given values.
//!
//! Gates are evaluated on demand, and an operand that cannot matter is not looked at. So a step costs only the logic
//! that it uses, and the choices that were read are all that it depends on.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::{Firing, State, Step, Twin};
use crate::model::circuit::Literal;
use crate::model::logic::{Bit, Gate, GateGraph};
use crate::model::random::Random;

/// The work of one visit to a gate, and of starting on a point.
const WORK_PER_GATE: u64 = 3;
const WORK_PER_POINT: u64 = 40;

/// A state, and a condition on its registers and choices.
pub type Target = (usize, Bit);

/// A step, by the state that it leaves and its place there.
pub type Edge = (usize, usize);

/// A twin, with room for more gates.
pub struct Machine<'a> {
    pub twin: &'a Twin,
    /// Those of the twin, and a dead end for each that a twin in the making only has steps to.
    pub states: Vec<&'a State>,
    /// It begins with the gates of the twin.
    pub logic: Cow<'a, GateGraph>,
    /// For each state, the steps that lead to it.
    pub entries: Vec<Vec<Edge>>,
    register_numbers: FxHashMap<Bit, usize>,
}

/// A state with a value for each register.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Point {
    pub state: usize,
    pub registers: Vec<u64>,
}

/// The choices that are high in a state, sorted, and the place of the step that is then taken.
#[derive(Clone, Default)]
pub struct Move {
    pub choices: Vec<Bit>,
    pub step: usize,
}

/// The moves from the start to a target, and the choices that are high there.
pub struct Arrival {
    pub target: usize,
    pub moves: Vec<Move>,
    pub choices: Vec<Bit>,
}

impl Point {
    pub fn get(&self, register: usize) -> bool {
        self.registers[register / 64] >> (register % 64) & 1 == 1
    }

    fn set(&mut self, register: usize, value: bool) {
        let word = &mut self.registers[register / 64];
        *word = *word & !(1 << (register % 64)) | u64::from(value) << (register % 64);
    }
}

impl<'a> Machine<'a> {
    pub fn new(twin: &'a Twin) -> Self {
        assert!(twin.registers.iter().all(|(bit, _)| !bit.is_negated()), "a register is a plain input");
        static UNBUILT: State = State { run: Vec::new(), levels: Vec::new(), steps: Vec::new() };
        let last = twin.states.iter().flat_map(|state| &state.steps).map(|step| step.to).max().unwrap_or(0);
        let mut states: Vec<_> = twin.states.iter().collect();
        states.resize(states.len().max(last + 1), &UNBUILT);
        let mut entries = vec![Vec::new(); states.len()];
        for (from, state) in twin.states.iter().enumerate() {
            for (place, step) in state.steps.iter().enumerate() {
                entries[step.to].push((from, place));
            }
        }
        let register_numbers = twin.registers.iter().map(|&(bit, _)| bit).zip(0..).collect();
        Self { twin, states, logic: Cow::Borrowed(&twin.logic), entries, register_numbers }
    }

    /// The place of a plain input among the registers; nothing for a choice.
    pub fn register_number(&self, input: Bit) -> Option<usize> {
        self.register_numbers.get(&input).copied()
    }

    pub fn step(&self, (state, place): Edge) -> &'a Step {
        &self.twin.states[state].steps[place]
    }

    pub fn start(&self) -> Point {
        let mut point = Point { state: 0, registers: vec![0; self.twin.registers.len().div_ceil(64)] };
        for register in &self.twin.start {
            point.set(self.register_numbers[register], true);
        }
        point
    }

    /// For each state, the places in `targets` of those that are in it.
    pub fn targets_by_state(&self, targets: &[Target]) -> Vec<Vec<usize>> {
        let mut lists = vec![Vec::new(); self.states.len()];
        for (number, &(state, _)) in targets.iter().enumerate() {
            lists[state].push(number);
        }
        lists
    }
}

/// Where the choices get their values.
pub enum Choices {
    /// These are high. They are sorted.
    Given(Vec<Bit>),
    /// These are the values in the order of reading. Further ones are low.
    InOrder(Vec<bool>),
    /// Each is high in so many of 16 cases.
    Drawn(Random, usize),
}

/// The values of the gates at one point.
pub struct Evaluator<'a> {
    machine: &'a Machine<'a>,
    pub point: Point,
    choices: Choices,
    /// The choices that have been read here, in order, each negated if it is low.
    pub read: Vec<Bit>,
    /// For each gate that is known, `mark` plus its value.
    marks: Vec<u64>,
    mark: u64,
    pending: Vec<usize>,
    work: u64,
}

impl<'a> Evaluator<'a> {
    pub fn new(machine: &'a Machine<'a>) -> Self {
        Self {
            machine,
            point: machine.start(),
            choices: Choices::Given(Vec::new()),
            read: Vec::new(),
            marks: vec![0; machine.logic.count()],
            mark: 2,
            pending: Vec::new(),
            work: 0,
        }
    }

    pub fn load(&mut self, point: &Point, choices: Choices) {
        self.point.state = point.state;
        self.point.registers.copy_from_slice(&point.registers);
        self.choices = choices;
        self.read.clear();
        self.mark += 2;
        self.work += WORK_PER_POINT + point.registers.len() as u64;
    }

    /// The work since the last call.
    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.work)
    }

    /// The choices that were read as high, sorted.
    pub fn high_choices(&self) -> Vec<Bit> {
        let mut high: Vec<_> = self.read.iter().copied().filter(|choice| !choice.is_negated()).collect();
        high.sort_unstable();
        high
    }

    pub fn value(&mut self, bit: Bit) -> bool {
        self.work += 1;
        loop {
            let missing = match self.known(bit) {
                Ok(value) => return value,
                Err(missing) => missing,
            };
            self.pending.push(missing);
            while let Some(&gate) = self.pending.last() {
                self.work += WORK_PER_GATE;
                match self.compute(gate) {
                    Ok(value) => {
                        self.marks[gate] = self.mark + u64::from(value);
                        self.pending.pop();
                    }
                    Err(missing) => self.pending.push(missing),
                }
            }
        }
    }

    /// The value of `bit`, or else the gate that it waits for.
    fn known(&self, bit: Bit) -> Result<bool, usize> {
        let mark = self.marks[bit.node()];
        if mark >= self.mark { Ok((mark > self.mark) != bit.is_negated()) } else { Err(bit.node()) }
    }

    fn compute(&mut self, gate: usize) -> Result<bool, usize> {
        Ok(match self.machine.logic.gate(gate) {
            Gate::False => false,
            Gate::Input(_) => self.input(Bit::of_node(gate)),
            Gate::And([one, other]) => self.known(one)? && self.known(other)?,
            Gate::Xor([one, other]) => self.known(one)? != self.known(other)?,
            Gate::IfThenElse([condition, then, otherwise]) => {
                self.known(if self.known(condition)? { then } else { otherwise })?
            }
            Gate::Majority([first, second, third]) => {
                self.known(if self.known(first)? == self.known(second)? { first } else { third })?
            }
        })
    }

    fn input(&mut self, input: Bit) -> bool {
        if let Some(register) = self.machine.register_number(input) {
            return self.point.get(register);
        }
        let value = match &mut self.choices {
            Choices::Given(high) => high.binary_search(&input).is_ok(),
            Choices::InOrder(values) => values.get(self.read.len()) == Some(&true),
            Choices::Drawn(random, density) => random.below(16) < *density,
        };
        self.read.push(input.is(value));
        value
    }

    /// The places of the steps whose guards hold.
    pub fn enabled(&mut self) -> Vec<usize> {
        let steps = &self.machine.states[self.point.state].steps;
        (0..steps.len()).filter(|&place| self.value(steps[place].guard)).collect()
    }

    /// The point that the step at `place` leads to.
    pub fn after(&mut self, place: usize) -> Point {
        let step = self.machine.step((self.point.state, place));
        let mut next = Point { state: step.to, registers: self.point.registers.clone() };
        for &(register, value) in &step.updates {
            next.set(self.machine.register_numbers[&register], self.value(value));
        }
        self.work += WORK_PER_GATE * step.updates.len() as u64;
        next
    }

    /// Those of `firings` that are made.
    pub fn made(&mut self, firings: impl Iterator<Item = Firing>) -> Vec<Literal> {
        firings.filter(|&(_, data)| self.value(data)).map(|(firing, _)| firing).collect()
    }

    /// The firings of the step at `place`, or else of the state's run.
    pub fn firings(&mut self, place: Option<usize>) -> Vec<Literal> {
        let state = self.machine.states[self.point.state];
        match place {
            Some(place) => self.made(state.steps[place].firings(state)),
            None => self.made(state.run.iter().copied()),
        }
    }

    /// Makes `moves` from the start, and returns their firings. It is then at their end, with these `choices` high.
    pub fn replay(&mut self, moves: &[Move], choices: &[Bit]) -> Vec<Literal> {
        let mut trace = Vec::new();
        let mut point = self.machine.start();
        for Move { choices, step } in moves {
            self.load(&point, Choices::Given(choices.clone()));
            assert!(
                self.value(self.machine.step((point.state, *step)).guard),
                "a move takes an enabled step"
            );
            trace.extend(self.firings(Some(*step)));
            point = self.after(*step);
        }
        self.load(&point, Choices::Given(choices.to_vec()));
        trace
    }
}
