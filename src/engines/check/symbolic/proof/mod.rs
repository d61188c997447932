//! The main loop: run rounds from the states reached so far, until they reach no new one.

mod faults;
mod liveness;
mod reached;
mod round;

use std::sync::atomic::Ordering::Relaxed;

use self::round::Round;
use super::bdd::{Bdd, Manager};
use super::commute::Test;
use super::plan::Plan;
use super::variables::Variables;
use super::vector::Vector;
use super::witness::Record;
use crate::engines::check::discovery::{self, Discovery, Gravity};
use crate::engines::check::meter::Meter;
use crate::model::circuit::{Literal, NodeId, Role};

/// The proof cannot go on: it has a fault, or its meter is spent.
struct Stop;

#[derive(Clone, Copy)]
pub enum Mode<'a> {
    /// These groups of nodes may flip between rounds, so a fault may be an artefact.
    Forgetful(&'a [Vec<NodeId>]),
    /// A fault is real, but has no trace.
    Exact,
    /// Keeps the records that a trace needs, which is dear, until it meets a fault this grave.
    Seeking(Gravity),
}

pub struct Proof<'a, 'm> {
    plan: &'a Plan<'a>,
    manager: Manager<'m>,
    variables: Variables,
    vector: Vector<'a>,
    round: Round,
    test: Test,
    /// The firings made, each for a set of data.
    steps: u64,
    reached: Bdd,
    /// The states reached that no round has started from yet.
    unexplored: Bdd,
    /// The data for which the surroundings have advanced in this round.
    advanced: Bdd,
    is_port: Vec<bool>,
    mode: Mode<'a>,
    records: Vec<Record>,
    discovery: Discovery,
}

impl<'a, 'm> Proof<'a, 'm> {
    pub fn new(plan: &'a Plan<'a>, meter: &'m mut Meter, mode: Mode<'a>) -> Self {
        let model = plan.model;
        let mut manager = Manager::new(meter);
        let inputs = &model.circuit.facts().settled_inputs;
        let mut is_port = vec![false; model.node_count()];
        let ports = if inputs.is_empty() { discovery::ports(model.circuit) } else { inputs.clone() };
        for port in &ports {
            is_port[port.index()] = true;
        }
        Self {
            plan,
            variables: Variables::new(&mut manager, &plan.permits, &plan.order, inputs.len()),
            manager,
            vector: Vector::new(model),
            round: Round::default(),
            test: Test::new(model.node_count()),
            steps: 0,
            reached: Bdd::TRUE,
            unexplored: Bdd::FALSE,
            advanced: Bdd::FALSE,
            is_port,
            mode,
            records: Vec::new(),
            discovery: Discovery { fired: vec![false; model.node_count()], ..Discovery::default() },
        }
    }

    pub fn run(mut self) -> Discovery {
        let mut from = Bdd::TRUE;
        while from != Bdd::FALSE {
            match self.run_round(from) {
                Ok(()) => from = self.extend_reached(),
                Err(Stop) => break,
            }
        }
        // Settled inputs that may never get to move would make it an empty proof.
        let has_inputs = !self.variables.movers.is_empty();
        let is_empty = has_inputs && self.discovery.undecided.is_some();
        self.discovery.complete = from == Bdd::FALSE && !self.manager.is_spent() && !is_empty;
        self.discovery.states = self.steps + 1;
        self.discovery
    }

    fn run_round(&mut self, from: Bdd) -> Result<(), Stop> {
        let model = self.plan.model;
        self.manager.meter.progress.rounds.fetch_add(1, Relaxed);
        self.manager.meter.spend(20 * model.node_count() as u64);
        self.vector.values = self.variables.vector_of(&mut self.manager, from, model.start);
        for node in model.circuit.nodes() {
            self.vector.refresh(&mut self.manager, node);
        }
        if let Mode::Seeking(_) = self.mode {
            let first = self.vector.values.clone();
            self.records.push(Record { first, firings: Vec::new(), last: Vec::new(), reached: Bdd::FALSE });
        }
        self.advanced = Bdd::FALSE;
        self.move_inputs()?;
        self.begin_round();
        self.make_safe_firings()?;
        self.look_for_deadlock()?;
        self.probe()?;
        self.fall_back()?;
        self.judge_progress();
        if self.manager.is_spent() { Err(Stop) } else { Ok(()) }
    }

    fn roots(&self) -> Vec<Bdd> {
        let vector = &self.vector;
        let round = &self.round;
        let variables = &self.variables;
        let lists = [&vector.values, &vector.enabled, &round.permitted, &round.owed, &variables.movers];
        let held = lists.into_iter().chain(&variables.winners).flatten().copied().chain([
            self.reached,
            self.unexplored,
            self.advanced,
        ]);
        held.chain(self.records.iter().flat_map(Record::roots)).filter(|root| !root.is_constant()).collect()
    }

    /// The caller may hold no function that the proof does not.
    fn tidy(&mut self) {
        if self.manager.is_cluttered() {
            let roots = self.roots();
            self.manager.tidy(&roots);
        }
    }

    /// Makes a firing for `data`, for which it must be possible.
    fn fire(&mut self, firing: Literal, data: Bdd) -> Result<(), Stop> {
        if self.manager.is_spent() {
            return Err(Stop);
        }
        if data == Bdd::FALSE {
            return Ok(());
        }
        self.steps += 1;
        self.discovery.fired[firing.node().index()] = true;
        if let Some(record) = self.records.last_mut() {
            record.firings.push((firing, data));
        }
        // An environment that only polls makes hidden steps for ever.
        if self.is_port[firing.node().index()]
            && self.plan.model.circuit.node(firing.node()).role != Role::Hidden
        {
            self.advanced = self.manager.or(self.advanced, data);
        }
        match self.vector.fire(&mut self.manager, firing, data) {
            Some(breach) => self.found_for(breach.gravity, breach.data, breach.then),
            None => Ok(()),
        }
    }
}
