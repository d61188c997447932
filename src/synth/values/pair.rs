//! A state of the product: the circuit, the program, and the tokens by which one is ahead of the other.

use std::collections::VecDeque;
use std::rc::Rc;

use super::clocked::Visit;
use crate::lang::program::eval::{Bits, Machine, MachineState, Trail};
use crate::model::logic::Bit;

#[derive(Clone, Default)]
pub struct PortState {
    /// At an input, the tokens that the circuit has not acknowledged. At an output, the values that it has sent and
    /// the program has not.
    pub queue: VecDeque<Bits>,
    /// The output has been acknowledged in this round.
    pub is_served: bool,
    /// For how many rounds one side has had an output that the other lacks.
    pub lag: u8,
    /// How many values of the output this walk has compared.
    pub compared: usize,
}

#[derive(Clone)]
pub struct Pair {
    pub circuit: Visit,
    pub program: MachineState,
    pub ports: Vec<PortState>,
    /// The state of the twin that the circuit has just left, and the step that it took.
    pub last_step: (usize, usize),
    /// The thread of the program that is about to leave a branch, and its way on.
    pub decided: Option<(usize, usize)>,
    /// The heads of the loops in which the program has begun a turn, and the circuit has not tested for the next.
    pub turning: Vec<usize>,
    /// The rounds since the last input in which arbitration has kept one side from coming to rest.
    pub restless: u8,

    /// The data for which the two get here. This and the rest are about one walk, and no part of the control.
    pub assumed: Vec<Bit>,
    /// What the program has done since the last cut.
    pub trail: Trail,
    pub phase: Phase,
    pub cuts: usize,
    /// Pairs with the same number differ only by their data, and no data leads to both.
    pub lineage: usize,
    /// Its last moment in the history.
    pub moment: Option<usize>,
    /// The program waits for the circuit's next step, after which comes a cut.
    pub is_cut_due: bool,
}

/// How far the pair has come in the circuit's state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Arrived,
    /// The run of the state has been made.
    Entered,
}

/// All of a pair that is not data.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Control {
    state: usize,
    points: Vec<usize>,
    given: Vec<usize>,
    ports: Vec<(usize, bool, u8)>,
    decided: Option<(usize, usize)>,
    turning: Vec<usize>,
    restless: u8,
}

impl Pair {
    pub fn start(machine: &Machine, ports: usize) -> Self {
        Self {
            circuit: Visit::default(),
            program: machine.start(),
            ports: vec![PortState::default(); ports],
            last_step: (0, 0),
            decided: None,
            turning: Vec::new(),
            restless: 0,
            assumed: Vec::new(),
            trail: Trail::default(),
            phase: Phase::Arrived,
            cuts: 0,
            lineage: 0,
            moment: None,
            is_cut_due: false,
        }
    }

    pub fn control(&self) -> Control {
        Control {
            state: self.circuit.state,
            points: self.program.points.clone(),
            given: self.program.given.iter().map(VecDeque::len).collect(),
            ports: self.ports.iter().map(|port| (port.queue.len(), port.is_served, port.lag)).collect(),
            decided: self.decided,
            turning: self.turning.clone(),
            restless: self.restless,
        }
    }

    /// Whether the two differ only in the circuit's registers, and in the data that leads to them.
    pub fn can_merge(&self, other: &Self) -> bool {
        let is_same_port = |(one, other): (&PortState, &PortState)| {
            one.queue == other.queue && one.compared == other.compared
        };
        (self.lineage, self.cuts, self.is_cut_due) == (other.lineage, other.cuts, other.is_cut_due)
            && self.circuit.state == other.circuit.state
            && self.control() == other.control()
            && (&self.program.values, &self.program.given) == (&other.program.values, &other.program.given)
            && self.ports.iter().zip(&other.ports).all(is_same_port)
    }

    /// Each bit of its data: first the registers, which must all have values, and then the variables and the queues.
    pub fn slots(&mut self, machine: &Machine) -> Vec<&mut Bit> {
        let registers = self.circuit.registers.iter_mut().map(|bit| bit.as_mut().expect("it has a value"));
        let variables = self.program.values.iter_mut().zip(machine.variables());
        let variables =
            variables.filter(|(_, it)| it.used && !it.constant).flat_map(|(bits, _)| Rc::make_mut(bits));
        let queues = self.program.given.iter_mut().chain(self.ports.iter_mut().map(|port| &mut port.queue));
        registers.chain(variables).chain(queues.flatten().flatten()).collect()
    }

    pub fn assume(&mut self, condition: Bit) {
        if condition != Bit::TRUE && !self.assumed.contains(&condition) {
            self.assumed.push(condition);
        }
    }
}
