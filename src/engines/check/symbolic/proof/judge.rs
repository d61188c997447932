//! From the [traps](crate::engines::check::symbolic::traps) of the goals to a result.
//!
//! The rounds can stand for the whole state graph here, by the argument for hazards. Any run from a state that
//! starts a round can be extended to one that, reordered, is made of whole rounds. So every reachable state
//! leads to a vertex, and a goal without a trap can always be met. Conversely, any firing that can follow a
//! vertex is made in some round after it, so a party never steps again once the circuit is in its trap.
//!
//! A rest is no firing, and might hold only in states that the rounds skip. So a trap is a fault only if the
//! nodes that stand still in it rule the rest out. Otherwise its goal is left undecided.

use super::goals::{Aim, Goal};
use super::{ProofMode, SymbolicProof};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::result::{Counterexample, FaultSeverity, SearchResult};
use crate::engines::check::symbolic::bdd::Bdd;
use crate::engines::check::symbolic::traps::{OutOfWork, RoundGraph, TrapSearch};
use crate::model::circuit::{Literal, NodeId, Value};
use crate::model::semantics::progress::{ProgressRule, Ternary};

const UNDECIDED: &str = "the symbolic engine rules out a full stop, but has not decided whether every part can \
    always go on (try a longer `--timeout`, or narrower data)";

/// With bits forgotten, traps get this many times the work of the rounds, and a fixed part. A loop that only
/// seems long for what was forgotten is then left to the exact run.
const ABSTRACT_WORK_FACTOR: u64 = 8;
const ABSTRACT_WORK: u64 = 2_000_000_000;

/// Where the user has waived progress, traps get as much work as the rounds had, and this.
const WAIVED_WORK: u64 = 50_000_000;

/// How often a trap may shed the states that only lead into it, so that fewer nodes run in it.
const MAX_NARROWINGS: usize = 64;

/// Takes back a fault of progress that is not confirmed, and leaves progress open in its place.
pub fn leave_undecided(result: SearchResult) -> SearchResult {
    SearchResult { fault: None, undecided: Some(UNDECIDED), ..result }
}

impl SymbolicProof<'_, '_> {
    /// Decides every goal, once all states have been reached. Unless the firings were kept, a fault has no trace
    /// and is not confirmed.
    pub(super) fn decide_goals(&mut self) {
        let model = self.plan.model;
        let levels: Vec<_> = self.variables.state_nodes().map(|node| model.start[node.index()]).collect();
        let start = self.variables.singleton(&mut self.manager, &levels);
        let graph = RoundGraph {
            roots: [self.roots(), vec![start]].concat(),
            work_limit: self.work_limit(),
            manager: &mut self.manager,
            variables: &self.variables,
            rounds: &self.edges,
            vertices: self.reached,
        };
        let mut search = TrapSearch::new(graph, model.circuit);
        search.recurrent.extend(self.deferral.is_settled.then_some(!self.deferral.states));
        let mut judge = Judge {
            search,
            model,
            rule: &self.progress_rule,
            start,
            has_firings: self.kept_firings.is_some(),
            result: &mut self.result,
        };
        if judge.decide_all(&self.goals.all).is_err() {
            self.result.undecided = Some(UNDECIDED);
        }
    }

    /// The work at which the search for traps gives up.
    pub(super) fn work_limit(&self) -> u64 {
        let meter = &self.manager.meter;
        let fault = Some(Counterexample::new(FaultSeverity::Livelock, Vec::new()));
        if !meter.concludes(&SearchResult { fault, ..SearchResult::default() }) {
            2 * meter.work + WAIVED_WORK
        } else if let ProofMode::Abstract(_) = self.mode {
            ABSTRACT_WORK_FACTOR * meter.work + ABSTRACT_WORK
        } else {
            u64::MAX
        }
    }
}

struct Judge<'j, 'm> {
    search: TrapSearch<'j, 'm>,
    model: &'j CompiledModel<'j>,
    rule: &'j ProgressRule<'j>,
    /// The set of the start state alone.
    start: Bdd,
    has_firings: bool,
    result: &'j mut SearchResult,
}

impl Judge<'_, '_> {
    fn decide_all(&mut self, goals: &[Goal]) -> Result<(), OutOfWork> {
        for &goal in goals {
            let is_repeat = matches!(goal.aim, Aim::Unexcused(party) if goal.met == goals[party].met);
            // Whether the inputs get to move also tells whether a party that waits for one is at fault.
            let bears_on_fault =
                goal.aim == Aim::Ports && !self.model.circuit.facts().settled_inputs.is_empty();
            if (self.result.fault.is_none() || bears_on_fault) && !is_repeat {
                self.decide(goal)?;
            }
        }
        Ok(())
    }

    fn decide(&mut self, goal: Goal) -> Result<(), OutOfWork> {
        let Some(mut trap) = self.search.find(goal.met)? else { return Ok(()) };
        for _ in 0..MAX_NARROWINGS {
            let Some(trace) = self.search.graph.trace(self.start, trap)? else { return Ok(()) };
            if !self.has_firings || !self.may_rest(goal.aim, trap, &trace)? {
                self.record(goal.aim, trace);
                return Ok(());
            }
            let narrower = self.search.narrow(trap)?;
            if narrower == trap {
                break;
            }
            trap = narrower;
        }
        self.result.undecided = Some(UNDECIDED);
        Ok(())
    }

    /// Whether a rest that meets `aim` may hold in some state after `trace`, which leads into `trap`.
    fn may_rest(&mut self, aim: Aim, trap: Bdd, trace: &[Literal]) -> Result<bool, OutOfWork> {
        let running = self.search.graph.running(trap, self.model.node_count());
        self.search.graph.check_work()?;
        let mut state = self.model.start.to_vec();
        for firing in trace {
            state[firing.node().index()] = firing.level();
        }
        let value = |node: NodeId| if running[node.index()] { Value::X } else { state[node.index()].into() };
        let rest = match aim {
            Aim::Party(party) => self.rule.at_rest(&mut Ternary(value))[party].either(),
            // At worst an excuse is listed that the proof does not need.
            Aim::Unexcused(_) => Value::Low,
            Aim::Ports => self.rule.livelock_waiver().evaluate(&value),
        };
        Ok(rest != Value::Low)
    }

    /// Notes that `aim` can never be met after `trace`.
    fn record(&mut self, aim: Aim, trace: Vec<Literal>) {
        let watches_inputs = !self.model.circuit.facts().settled_inputs.is_empty();
        match aim {
            Aim::Party(party) => self.result.record_stuck(self.rule, party, trace),
            Aim::Unexcused(party) => _ = self.result.excused.insert(party),
            Aim::Ports if watches_inputs => self.result.never_quiet = true,
            Aim::Ports => self.result.record(FaultSeverity::Livelock, || trace),
        }
    }
}
