//! The main loop: run rounds from the states reached so far, until they reach no new one.

use std::sync::atomic::Ordering::Relaxed;

use super::Plan;
use super::bdd::{Bdd, Manager, Point};
use super::commute::Test;
use super::permits::Permit;
use super::round::Round;
use super::variables::{Free, Variables};
use super::vector::Vector;
use super::witness::{self, Record};
use crate::check::condition::Condition;
use crate::check::explicit;
use crate::check::meter::Meter;
use crate::check::outcome::{self, Gravity, Outcome};
use crate::circuit::{Expr, Literal, NodeId, Role};
use crate::random::Random;

const UNDECIDED: &str =
    "the symbolic engine rules out a full stop, but not that gates run on for ever while no port advances";

/// The proof cannot go on: it has a fault, or its meter is spent.
pub struct Stop;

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
    pub plan: &'a Plan<'a>,
    pub manager: Manager<'m>,
    pub variables: Variables,
    pub vector: Vector<'a>,
    pub round: Round,
    pub test: Test,
    /// The firings made, each for a set of data.
    pub steps: u64,
    reached: Bdd,
    /// The states reached that no round has started from yet.
    unexplored: Bdd,
    /// The data for which the surroundings have advanced in this round.
    advanced: Bdd,
    is_port: Vec<bool>,
    mode: Mode<'a>,
    records: Vec<Record>,
    outcome: Outcome,
}

impl<'a, 'm> Proof<'a, 'm> {
    pub fn new(plan: &'a Plan<'a>, meter: &'m mut Meter, mode: Mode<'a>) -> Self {
        let (model, mut manager) = (plan.model, Manager::new(meter));
        let inputs = &model.circuit.facts().settled_inputs;
        let mut is_port = vec![false; model.node_count()];
        let ports = if inputs.is_empty() { outcome::ports(model.circuit) } else { inputs.clone() };
        ports.iter().for_each(|port| is_port[port.index()] = true);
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
            outcome: Outcome { fired: vec![false; model.node_count()], ..Outcome::default() },
        }
    }

    pub fn run(mut self) -> Outcome {
        let mut from = Bdd::TRUE;
        while from != Bdd::FALSE {
            match self.run_round(from) {
                Ok(()) => from = self.extend_reached(),
                Err(Stop) => break,
            }
        }
        // Settled inputs that may never get to move would make it an empty proof.
        let has_inputs = !self.variables.movers.is_empty();
        let is_empty = has_inputs && self.outcome.undecided.is_some();
        self.outcome.complete = from == Bdd::FALSE && !self.manager.is_spent() && !is_empty;
        self.outcome.states = self.steps + 1;
        self.outcome
    }

    fn run_round(&mut self, from: Bdd) -> Result<(), Stop> {
        let model = self.plan.model;
        self.manager.meter.progress.rounds.fetch_add(1, Relaxed);
        self.manager.meter.spend(20 * model.node_count() as u64);
        self.vector.values = self.variables.vector_of(&mut self.manager, from, model.start);
        model.circuit.nodes().for_each(|node| self.vector.refresh(&mut self.manager, node));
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

    /// Adds the vector's states to those reached. Returns a small set that holds all the new ones.
    fn extend_reached(&mut self) -> Bdd {
        self.round = Round::default();
        self.vector.enabled.fill(Bdd::FALSE);
        if let Mode::Forgetful(bits) = self.mode {
            bits.iter().for_each(|bit| self.forget(bit));
        }
        let as_before = self.variables.admit(&mut self.manager, &self.vector.values, self.plan.model.start);
        for reached in self
            .records
            .iter_mut()
            .map(|record| &mut record.reached)
            .chain([&mut self.reached, &mut self.unexplored])
        {
            *reached = self.manager.and(*reached, as_before);
        }
        let roots = self.roots();
        let image = self.variables.image(&mut self.manager, &self.vector.values, &roots);
        let new = self.manager.and(image, !self.reached);
        self.reached = self.manager.or(self.reached, image);
        if let Some(record) = self.records.last_mut() {
            (record.last, record.reached) = (self.vector.values.clone(), self.reached);
        }
        self.unexplored = self.manager.or(self.unexplored, new);
        let looping = self.looping();
        for part in [looping, !looping] {
            let [due, recent, all] =
                [self.unexplored, image, self.reached].map(|set| self.manager.and(set, part));
            if due != Bdd::FALSE {
                self.unexplored = self.manager.and(self.unexplored, !part);
                let sets = [due, self.manager.or(due, recent), all];
                return sets.into_iter().min_by_key(|&set| self.manager.size(set, usize::MAX)).unwrap_or(due);
            }
        }
        Bdd::FALSE
    }

    /// Lets the first node of `bit` take either level, and the others keep their relation to it.
    fn forget(&mut self, bit: &[NodeId]) {
        let (old, new) = (
            self.vector.values[bit[0].index()],
            self.variables.free(&mut self.manager, Free::Stored(bit[0])),
        );
        for node in bit {
            let agrees = self.manager.equal(self.vector.values[node.index()], old);
            self.vector.values[node.index()] = self.manager.equal(new, agrees);
        }
    }

    /// The states in which a cut node is enabled. They get rounds of their own, as a vector that
    /// mixes running loops with states at rest has much larger functions than either.
    fn looping(&mut self) -> Bdd {
        let model = self.plan.model;
        self.vector.values = self.variables.vector_of(&mut self.manager, Bdd::TRUE, model.start);
        self.plan.permits.cuts.iter().fold(Bdd::FALSE, |looping, &cut| {
            let enabled = self.vector.has(
                &mut self.manager,
                model.guard(cut.high()),
                true,
                !self.vector.holds(cut.high()),
            );
            let enabled = self.manager.and(enabled, self.reached);
            self.manager.or(looping, enabled)
        })
    }

    fn roots(&self) -> Vec<Bdd> {
        let (vector, round, variables) = (&self.vector, &self.round, &self.variables);
        let lists = [&vector.values, &vector.enabled, &round.permitted, &round.owed, &variables.movers];
        let held = lists.into_iter().chain(&variables.winners).flatten().copied().chain([
            self.reached,
            self.unexplored,
            self.advanced,
        ]);
        held.chain(self.records.iter().flat_map(Record::roots)).filter(|root| !root.is_constant()).collect()
    }

    /// The caller may hold no function that the proof does not.
    pub fn tidy(&mut self) {
        if self.manager.is_cluttered() {
            let roots = self.roots();
            self.manager.tidy(&roots);
        }
    }

    /// Makes a firing for `data`, for which it must be possible.
    pub fn fire(&mut self, firing: Literal, data: Bdd) -> Result<(), Stop> {
        if self.manager.is_spent() || data == Bdd::FALSE {
            return if self.manager.is_spent() { Err(Stop) } else { Ok(()) };
        }
        self.steps += 1;
        self.outcome.fired[firing.node().index()] = true;
        self.records.last_mut().into_iter().for_each(|record| record.firings.push((firing, data)));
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

    fn found_for(&mut self, gravity: Gravity, data: Bdd, then: Option<Literal>) -> Result<(), Stop> {
        if data == Bdd::FALSE {
            return Ok(());
        }
        let point = self.manager.pick(data, &mut Random::new(0));
        self.found(gravity, point, then.into_iter().collect())
    }

    /// Notes a fault that `rest` leads to from `point`. The proof goes on past a deadlock.
    fn found(&mut self, gravity: Gravity, point: Point, rest: Vec<Literal>) -> Result<(), Stop> {
        if self.manager.is_spent() {
            return Err(Stop);
        }
        match self.mode {
            Mode::Forgetful(_) => {
                self.outcome.record(gravity, Vec::new);
                return Err(Stop);
            }
            Mode::Exact => self.outcome.record(gravity, Vec::new),
            Mode::Seeking(sought) if gravity <= sought.max(Gravity::Hazard) => {
                let trace = witness::trace(
                    &mut self.manager,
                    &self.variables,
                    &self.records,
                    self.plan.model.start,
                    point,
                );
                trace
                    .filter(|_| !self.manager.is_spent())
                    .into_iter()
                    .for_each(|trace| self.outcome.record(gravity, || [trace, rest.clone()].concat()));
                return Err(Stop);
            }
            Mode::Seeking(_) => return Ok(()),
        }
        if gravity < Gravity::Deadlock {
            return Err(Stop);
        }
        self.manager.meter.note(&self.outcome);
        Ok(())
    }

    fn satisfying(&mut self, expr: &Expr) -> Bdd {
        let (and, operands) = match expr {
            Expr::Constant(value) => return (*value).into(),
            Expr::Literal(literal) => return self.vector.holds(*literal),
            Expr::Not(inner) => return !self.satisfying(inner),
            Expr::And(operands) => (true, operands),
            Expr::Or(operands) => (false, operands),
        };
        let all = operands.iter().fold(Bdd::TRUE, |all, operand| {
            let operand = self.satisfying(operand).is(and);
            self.manager.and(all, operand)
        });
        all.is(and)
    }

    fn finished(&mut self) -> Bdd {
        self.plan.model.circuit.facts().finished.as_ref().map_or(Bdd::FALSE, |end| self.satisfying(end))
    }

    /// The data for which no arbiter keeps a settled input from making `firing`.
    fn may_move(&mut self, firing: Literal) -> Bdd {
        let unopposed = Expr::all(self.plan.model.mates[firing.index()].iter().map(|&mate| !mate));
        self.satisfying(&(unopposed & !firing))
    }

    /// Where all is quiet, moves the settled input that the parameters name.
    fn move_inputs(&mut self) -> Result<(), Stop> {
        let facts = self.plan.model.circuit.facts();
        if facts.settled_inputs.is_empty() {
            return Ok(());
        }
        let quiet = self.vector.quiet(&mut self.manager);
        for (position, input) in facts.settled_inputs.iter().enumerate() {
            let chosen = self.manager.and(quiet, self.variables.movers[position]);
            for (firing, may) in [input.low(), input.high()].map(|firing| (firing, self.may_move(firing))) {
                let data = self.manager.and(chosen, may);
                for claim in facts.claims.iter().filter(|claim| claim.firing == Some(firing)) {
                    let never = self.satisfying(&claim.never);
                    let broken = self.manager.and(data, never);
                    self.found_for(Gravity::Protocol, broken, Some(firing))?;
                }
                self.fire(firing, data)?;
            }
        }
        Ok(())
    }

    fn look_for_deadlock(&mut self) -> Result<(), Stop> {
        let (quiet, finished) = (self.vector.quiet(&mut self.manager), self.finished());
        let mut stuck = self.manager.and(quiet, !finished);
        let inputs = &self.plan.model.circuit.facts().settled_inputs;
        for firing in inputs.iter().flat_map(|input| [input.low(), input.high()]) {
            let may = self.may_move(firing);
            stuck = self.manager.and(stuck, !may);
        }
        // An input can move next, and a finished process need not.
        self.advanced = self.manager.or(self.advanced, quiet);
        self.advanced = self.manager.or(self.advanced, if inputs.is_empty() { finished } else { Bdd::FALSE });
        self.found_for(Gravity::Deadlock, stuck, None)
    }

    /// A gate that fails the test to the end is usually about to fail in earnest. A short explicit
    /// search from one such state finds that sooner than more rounds would.
    fn probe(&mut self) -> Result<(), Stop> {
        let (plan, mut random) = (self.plan, Random::new(self.steps));
        let gates = (0..self.vector.enabled.len() as u32)
            .map(Literal)
            .filter(|&f| plan.permits.of(f) == Permit::Unlimited);
        let stuck: Vec<_> = gates
            .map(|firing| self.vector.enabled[firing.index()])
            .filter(|&data| data != Bdd::FALSE)
            .collect();
        if stuck.is_empty() || Condition::Probe.is_dropped() {
            return Ok(());
        }
        let point = self.manager.pick(*random.pick(&stuck), &mut random);
        let state = self.vector.state_at(&self.manager, &point);
        match explicit::sample::probe(plan.semantics, plan.model, &state, self.manager.meter) {
            Some(fault) if fault.gravity < Gravity::Deadlock => self.found(fault.gravity, point, fault.trace),
            _ => Ok(()),
        }
    }

    /// Every reachable state leads to one that starts a round. So the ports cannot starve if each
    /// of those has some way to advance them.
    fn judge_progress(&mut self) {
        if self.outcome.undecided.is_none() && self.is_port.contains(&true) {
            let parameters = self.manager.cube(self.variables.parameters.clone());
            if self.manager.and_exists(self.advanced, Bdd::TRUE, parameters) != Bdd::TRUE {
                self.outcome.undecided = Some(UNDECIDED);
            }
        }
    }
}
