//! The main loop: run rounds from the states reached so far, until they reach no new one.

mod deferral;
mod faults;
mod forgetting;
mod goals;
mod judge;
mod quiet;
mod reached;
mod round;

use std::sync::atomic::Ordering::Relaxed;

pub use judge::leave_undecided;

use self::deferral::Deferral;
use self::goals::Goals;
use self::round::RoundState;
use super::bdd::{Bdd, Manager};
use super::plan::ProofPlan;
use super::stored::StoredBits;
use super::stubborn::SymbolicTest;
use super::traps::Edges;
use super::variables::Variables;
use super::vector::StateVector;
use super::witness::RoundRecord;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::{FaultSeverity, SearchResult};
use crate::model::circuit::Literal;
use crate::model::semantics::progress::ProgressRule;

/// The work of a round for each node, beside that of its firings and diagrams.
const ROUND_WORK_PER_NODE: u64 = 20;

/// The proof cannot go on: it has a fault, or its meter is spent.
struct ProofStop;

/// What one run of the proof is for.
#[derive(Clone, Copy)]
pub enum ProofMode<'a> {
    /// These bits may flip between rounds, so a hazard or a standstill may be spurious.
    Abstract(&'a StoredBits),
    /// A fault is real, but has no trace.
    Exact,
    /// Keeps the records that a trace needs, which is dear, until it meets a fault this severe.
    Tracing(FaultSeverity),
}

/// One run of the proof. Each diagram that it holds must be listed in `roots`.
pub struct SymbolicProof<'a, 'm> {
    plan: &'a ProofPlan<'a>,
    manager: Manager<'m>,
    variables: Variables,
    vector: StateVector<'a>,
    round: RoundState,
    test: SymbolicTest,
    /// The firings made, each for a set of data.
    steps: u64,
    /// The start, and the states in which rounds have ended.
    reached: Bdd,
    /// The states reached that no round has started from yet.
    unexplored: Bdd,
    /// Those that one has.
    explored: Bdd,
    deferral: Deferral,
    progress_rule: ProgressRule<'a>,
    goals: Goals,
    /// The graph of the rounds so far, less those that a later one has repeated.
    edges: Vec<Edges>,
    /// This round's firings, if they are kept for the trace into a trap.
    kept_firings: Option<Vec<(Literal, Bdd)>>,
    mode: ProofMode<'a>,
    /// One for each round, but only while tracing.
    records: Vec<RoundRecord>,
    result: SearchResult,
}

impl<'a, 'm> SymbolicProof<'a, 'm> {
    pub fn new(plan: &'a ProofPlan<'a>, meter: &'m mut WorkMeter, mode: ProofMode<'a>) -> Self {
        let model = plan.model;
        let mut manager = Manager::new(meter);
        let inputs = &model.circuit.facts().settled_inputs;
        let progress_rule = ProgressRule::new(model.circuit);
        Self {
            plan,
            variables: Variables::new(&mut manager, &plan.quotas, &plan.order, inputs.len()),
            manager,
            vector: StateVector::new(model),
            round: RoundState::default(),
            test: SymbolicTest::new(model.node_count()),
            steps: 0,
            // No node has variables yet, so the set of all states is just the start.
            reached: Bdd::TRUE,
            unexplored: Bdd::FALSE,
            explored: Bdd::FALSE,
            deferral: Deferral::new(plan, mode),
            goals: Goals::new(model.circuit, &progress_rule),
            progress_rule,
            edges: Vec::new(),
            kept_firings: None,
            mode,
            records: Vec::new(),
            result: SearchResult::new(model.node_count()),
        }
    }

    /// Has the run keep what the trace into a trap needs, which is dear.
    pub fn tracing_traps(self) -> Self {
        Self { kept_firings: Some(Vec::new()), ..self }
    }

    pub fn run(mut self) -> SearchResult {
        let mut from = Bdd::TRUE;
        while from != Bdd::FALSE {
            match self.run_round(from) {
                Ok(()) => from = self.extend_reached(),
                Err(ProofStop) => break,
            }
        }
        self.result.complete = from == Bdd::FALSE && !self.manager.is_spent();
        assert!(
            !self.result.complete || self.unexplored == Bdd::FALSE,
            "a complete proof has started a round from every state that it reached"
        );
        if self.result.complete && self.result.fault.is_none() && self.decides_goals() {
            self.decide_goals();
        }
        self.result.states = self.steps + 1;
        self.result
    }

    /// A run that is only after the trace of a known fault has no use for goals.
    fn decides_goals(&self) -> bool {
        !matches!(self.mode, ProofMode::Tracing(_))
    }

    /// Runs one round from the states `from`, and leaves its end in the vector.
    fn run_round(&mut self, from: Bdd) -> Result<(), ProofStop> {
        let model = self.plan.model;
        self.manager.meter.progress.rounds.fetch_add(1, Relaxed);
        self.manager.meter.spend(ROUND_WORK_PER_NODE * model.node_count() as u64);
        self.vector.values = self.variables.vector_of(&mut self.manager, from, model.start);
        for node in model.circuit.nodes() {
            self.vector.refresh(&mut self.manager, node);
        }
        if let ProofMode::Tracing(_) = self.mode {
            let first = self.vector.values.clone();
            self.records.push(RoundRecord {
                first,
                firings: Vec::new(),
                last: Vec::new(),
                reached: Bdd::FALSE,
            });
        }
        if self.decides_goals() {
            self.begin_edges(from);
        }
        self.move_inputs()?;
        self.begin_round();
        self.make_safe_firings()?;
        let quiet = self.vector.quiet(&mut self.manager);
        if self.decides_goals() {
            self.note_rest(quiet);
        }
        self.look_for_deadlock(quiet)?;
        self.probe()?;
        self.defer_fallback();
        self.fall_back()?;
        if self.manager.is_spent() { Err(ProofStop) } else { Ok(()) }
    }

    /// Every firing of the circuit.
    fn firings(&self) -> impl Iterator<Item = Literal> + use<> {
        (0..self.vector.enabled.len() as u32).map(Literal)
    }

    /// All the functions that the proof holds, which garbage collection must keep.
    fn roots(&self) -> Vec<Bdd> {
        let lists = [
            &self.vector.values,
            &self.vector.enabled,
            &self.round.permitted,
            &self.round.owed,
            &self.variables.input_choices,
        ];
        let listed = lists.into_iter().chain(&self.variables.winners).flatten().copied();
        let own =
            [self.reached, self.unexplored, self.explored, self.deferral.states, self.round.between_loops];
        let sets = own.into_iter().chain(self.goals.roots());
        let kept = self.kept_firings.iter().flatten().map(|&(_, data)| data);
        let edges = self.edges.iter().flat_map(Edges::roots).chain(kept);
        let recorded = self.records.iter().flat_map(RoundRecord::roots);
        listed.chain(sets).chain(edges).chain(recorded).filter(|root| !root.is_constant()).collect()
    }

    /// Collects garbage if that is due. The caller may hold no function that the proof does not.
    fn collect_garbage(&mut self) {
        if self.manager.should_collect() {
            let roots = self.roots();
            self.manager.collect_garbage(&roots);
        }
    }

    /// Makes a firing for `data`, for which it must be possible.
    fn fire(&mut self, firing: Literal, data: Bdd) -> Result<(), ProofStop> {
        if self.manager.is_spent() {
            return Err(ProofStop);
        }
        if data == Bdd::FALSE {
            return Ok(());
        }
        self.steps += 1;
        self.result.note_firing(firing);
        if let Some(record) = self.records.last_mut() {
            record.firings.push((firing, data));
        }
        if let Some(kept) = &mut self.kept_firings {
            kept.push((firing, data));
        }
        if self.decides_goals() {
            self.note_step(firing.node(), data);
        }
        match self.vector.fire(&mut self.manager, firing, data) {
            Some(fault) => self.report_fault_for(fault.severity, fault.data, fault.final_firing),
            None => Ok(()),
        }
    }
}
