//! A path of steps as one formula, for the SAT solver.
//!
//! Each state on the path is a *frame* with its own copy of the choices. A register in a frame is what the steps
//! before have made it (Biere, Cimatti, Clarke and Zhu, "Symbolic model checking without BDDs", 1999). Gates are
//! copied on demand, so a question costs only the logic that it depends on.

use rustc_hash::{FxHashMap, FxHashSet};

use super::machine::{Edge, Machine, Point};
use crate::engines::check::meter::WorkMeter;
use crate::model::logic::{Answer, Bit, Gate, GateGraph, solve};

/// The work of copying a gate, of giving it to the solver, and of a conflict.
const WORK_PER_COPY: u64 = 20;
const WORK_PER_CLAUSE: u64 = 100;
const WORK_PER_QUESTION: u64 = 2000;
pub const WORK_PER_CONFLICT: u64 = 10_000;

/// A gate of the machine in a frame.
type Place = (usize, usize);

pub struct Unrolling<'a> {
    machine: &'a Machine<'a>,
    /// The registers of the first frame; nothing if they are free.
    start: Option<&'a Point>,
    pub gates: GateGraph,
    /// For each step, the registers that it changes.
    updates: Vec<FxHashMap<Bit, Bit>>,
    copies: FxHashMap<Place, Bit>,
    /// The choices that have been copied, each with its frame and its copy.
    choices: Vec<(usize, Bit, Bit)>,
    /// What must hold for the path to be taken.
    pub conditions: Vec<Bit>,
    work: u64,
}

impl<'a> Unrolling<'a> {
    pub fn new(machine: &'a Machine<'a>, start: Option<&'a Point>) -> Self {
        Self {
            machine,
            start,
            gates: GateGraph::default(),
            updates: Vec::new(),
            copies: FxHashMap::default(),
            choices: Vec::new(),
            conditions: Vec::new(),
            work: 0,
        }
    }

    pub fn last_frame(&self) -> usize {
        self.updates.len()
    }

    /// Adds the condition that `bit` holds in the last frame.
    pub fn require(&mut self, bit: Bit) {
        let copy = self.copy(self.last_frame(), bit);
        self.conditions.push(copy);
    }

    /// Takes a step from the last frame.
    pub fn take(&mut self, edge: Edge) {
        let step = self.machine.step(edge);
        self.require(step.guard);
        self.updates.push(step.updates.iter().copied().collect());
        self.work += WORK_PER_COPY + 4 * step.updates.len() as u64;
    }

    /// Whether some step has an update for `register`.
    pub fn writes(&self, register: Bit) -> bool {
        self.updates.iter().any(|updates| updates.contains_key(&register.plain()))
    }

    /// Whether anything so far depends on the value that `register` had at first.
    pub fn reads(&self, register: Bit) -> bool {
        self.known(0, register).is_ok()
    }

    /// What a bit of the machine is in a frame.
    pub fn copy(&mut self, frame: usize, bit: Bit) -> Bit {
        let mut pending = Vec::new();
        loop {
            let Some(&place) = pending.last() else {
                match self.known(frame, bit) {
                    Ok(copy) => return copy,
                    Err(missing) => pending.push(missing),
                }
                continue;
            };
            self.work += WORK_PER_COPY;
            match self.compute(place) {
                Ok(copy) => {
                    self.copies.insert(place, copy);
                    pending.pop();
                }
                Err(missing) => pending.push(missing),
            }
        }
    }

    /// The copy of `bit`, or else the gate that it waits for.
    fn known(&self, frame: usize, bit: Bit) -> Result<Bit, Place> {
        let place = (frame, bit.node());
        self.copies.get(&place).map(|copy| copy.negated_if(bit.is_negated())).ok_or(place)
    }

    fn compute(&mut self, (frame, gate): Place) -> Result<Bit, Place> {
        let known = |bit| self.known(frame, bit);
        Ok(match self.machine.logic.gate(gate) {
            Gate::False => Bit::FALSE,
            Gate::Input(_) => self.input(frame, Bit::of_node(gate))?,
            Gate::And([one, _]) if known(one)? == Bit::FALSE => Bit::FALSE,
            Gate::And([one, other]) => {
                let (one, other) = (known(one)?, known(other)?);
                self.gates.and(one, other)
            }
            Gate::Xor([one, other]) => {
                let (one, other) = (known(one)?, known(other)?);
                self.gates.xor(one, other)
            }
            Gate::IfThenElse([condition, then, otherwise]) => match known(condition)? {
                Bit::TRUE => known(then)?,
                Bit::FALSE => known(otherwise)?,
                condition => {
                    let (then, otherwise) = (known(then)?, known(otherwise)?);
                    self.gates.if_then_else(condition, then, otherwise)
                }
            },
            Gate::Majority([first, second, third]) => {
                let inputs = [known(first)?, known(second)?, known(third)?];
                self.gates.majority(inputs)
            }
        })
    }

    fn input(&mut self, frame: usize, input: Bit) -> Result<Bit, Place> {
        let Some(register) = self.machine.register_number(input) else {
            let copy = self.gates.input();
            self.choices.push((frame, input, copy));
            return Ok(copy);
        };
        match (frame.checked_sub(1), self.start) {
            (Some(before), _) => {
                self.known(before, self.updates[before].get(&input).copied().unwrap_or(input))
            }
            (None, Some(start)) => Ok(start.get(register).into()),
            (None, None) => Ok(self.gates.input()),
        }
    }

    /// Spends the work of copying so far, and returns whether the search may go on.
    pub fn charge(&mut self, meter: &mut WorkMeter) -> bool {
        meter.spend(std::mem::take(&mut self.work))
    }

    /// Whether the path can be taken with `goal`, one of its own gates, true. The solver gets so many `conflicts`.
    pub fn ask(&mut self, goal: Bit, conflicts: u64, meter: &mut WorkMeter) -> Answer<FxHashSet<usize>> {
        if !self.charge(meter) {
            return Answer::Unknown;
        }
        let goals: Vec<_> = self.conditions.iter().copied().chain([goal]).collect();
        let mut left = conflicts;
        let answer = solve(&self.gates, &goals, &mut left, Some(&meter.budget));
        if !goals.contains(&Bit::FALSE) {
            let clauses = WORK_PER_CLAUSE * self.gates.count() as u64;
            meter.spend(WORK_PER_QUESTION + clauses + WORK_PER_CONFLICT * (conflicts - left));
        }
        answer
    }

    /// For each frame, the choices that are high in a solution, sorted.
    pub fn high_choices(&self, solution: &FxHashSet<usize>) -> Vec<Vec<Bit>> {
        let mut frames = vec![Vec::new(); self.last_frame() + 1];
        for &(frame, choice, copy) in &self.choices {
            if solution.contains(&copy.node()) {
                frames[frame].push(choice);
            }
        }
        for choices in &mut frames {
            choices.sort_unstable();
        }
        frames
    }
}
