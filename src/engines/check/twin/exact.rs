//! Judging progress where all the points of a twin can be [listed](super::explore).
//!
//! A terminal component of those points lies within one of the circuit, and the same nodes fire in both. So a party
//! that does not step in it never does again. A rest might hold only in the midst of a run, so such a party is at
//! fault only if the nodes that stand still rule its rest out. The cost is linear in the transitions and their firings.

use petgraph::graph::DiGraph;

use super::UNDECIDED;
use super::explore::{Ending, Exploration, Transition};
use super::machine::{Choices, Evaluator, Machine, Move};
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::{FaultSeverity, SearchResult};
use crate::model::circuit::{Literal, NodeId, Value};
use crate::model::components::terminal_components;
use crate::model::semantics::progress::{EndlessRun, ProgressRule, Ternary};
use crate::model::semantics::{Semantics, satisfies};

const WORK_PER_NODE: u64 = 10;

struct Judge<'a> {
    semantics: &'a Semantics<'a>,
    rule: ProgressRule<'a>,
    machine: &'a Machine<'a>,
    evaluator: Evaluator<'a>,
    /// The moves from the start to the first point of the exploration.
    prefix: &'a [Move],
    exploration: &'a Exploration,
    result: SearchResult,
}

/// All that can follow the moves `prefix`; nothing if that is too much to list.
pub fn judge(
    machine: &Machine,
    semantics: &Semantics,
    prefix: &[Move],
    meter: &mut WorkMeter,
) -> Option<SearchResult> {
    let mut result = SearchResult::new(semantics.circuit.node_count());
    let mut evaluator = Evaluator::new(machine);
    for firing in evaluator.replay(prefix, &[]) {
        result.note_firing(firing);
    }
    let (exploration, ending) = Exploration::from(machine, evaluator.point.clone(), meter, |at| {
        let state = machine.states[at.point.state];
        let lasts = at.enabled().into_iter().flat_map(|place| &state.steps[place].last);
        for firing in at.made(state.run.iter().chain(lasts).copied()) {
            result.note_firing(firing);
        }
        false
    });
    let Ending::Complete = ending else { return None };
    let rule = ProgressRule::new(semantics.circuit);
    let mut judge = Judge { semantics, rule, machine, evaluator, prefix, exploration: &exploration, result };
    for transition in exploration.transitions.iter().filter(|it| it.onward.is_none()) {
        judge.judge_standstill(transition, meter)?;
    }
    for transitions in endless_components(&exploration) {
        judge.judge_component(&transitions, meter)?;
    }
    Some(judge.result)
}

/// The transitions of each terminal component that has no standstill.
fn endless_components(exploration: &Exploration) -> Vec<Vec<&Transition>> {
    let standstill = exploration.points.len() as u32;
    let end = |transition: &Transition| transition.onward.map_or(standstill, |(_, to)| to as u32);
    let graph =
        DiGraph::<(), ()>::from_edges(exploration.transitions.iter().map(|it| (it.from as u32, end(it))));
    let endless = terminal_components(&graph).filter(|points| points[0] != standstill);
    endless
        .map(|points| points.iter().flat_map(|&point| exploration.transitions_from(point as usize)).collect())
        .collect()
}

impl Judge<'_> {
    fn load(&mut self, transition: &Transition, meter: &mut WorkMeter) -> Option<()> {
        self.evaluator
            .load(&self.exploration.points[transition.from], Choices::Given(transition.choices.clone()));
        meter.spend(self.evaluator.take_work()).then_some(())
    }

    /// The levels after the run of `transition`.
    fn levels(&mut self, transition: &Transition, meter: &mut WorkMeter) -> Option<Vec<bool>> {
        self.load(transition, meter)?;
        let twin = self.machine.twin;
        let state = &twin.states[self.evaluator.point.state];
        meter.spend(WORK_PER_NODE * twin.levels.len() as u64);
        Some(
            self.semantics
                .circuit
                .nodes()
                .map(|node| self.evaluator.value(twin.level(state, node)))
                .collect(),
        )
    }

    /// The firings up to the end of the run of `transition`.
    fn trace(&mut self, transition: &Transition) -> Vec<Literal> {
        let moves = [self.prefix, &self.exploration.moves_to(transition.from)].concat();
        [self.evaluator.replay(&moves, &transition.choices), self.evaluator.firings(None)].concat()
    }

    fn record(&mut self, severity: FaultSeverity, transition: &Transition) {
        if self.result.wants(severity) {
            let trace = self.trace(transition);
            self.result.record(severity, || trace);
        }
    }

    fn record_stuck(&mut self, party: usize, transition: &Transition) {
        if self.result.wants_stuck(&self.rule, party) {
            let trace = self.trace(transition);
            self.result.record_stuck(&self.rule, party, trace);
        }
    }

    fn judge_standstill(&mut self, transition: &Transition, meter: &mut WorkMeter) -> Option<()> {
        if !self.result.wants(FaultSeverity::Deadlock) {
            return Some(());
        }
        let levels = self.levels(transition, meter)?;
        if !self.semantics.is_finished(&levels) {
            self.record(FaultSeverity::Deadlock, transition);
            return Some(());
        }
        let rests = self.rule.at_rest_in([&levels[..]]);
        for party in self.result.judge_parties((0..rests.len()).collect(), &rests) {
            self.record_stuck(party, transition);
        }
        Some(())
    }

    fn judge_component(&mut self, transitions: &[&Transition], meter: &mut WorkMeter) -> Option<()> {
        if self.result.fault.is_some() {
            return Some(());
        }
        let mut running = vec![false; self.semantics.circuit.node_count()];
        for transition in transitions {
            self.load(transition, meter)?;
            for firing in self.evaluator.firings(transition.onward.map(|(step, _)| step)) {
                running[firing.node().index()] = true;
            }
        }
        let silent = self.rule.silent_parties(|node| running[node.index()]);
        let waiver = self.rule.livelock_waiver();
        let first = self.levels(transitions[0], meter)?;
        let lasting =
            |node: NodeId| if running[node.index()] { Value::X } else { first[node.index()].into() };
        let possible = self.rule.at_rest(&mut Ternary(lasting));
        let may_be_waived = waiver.evaluate(&lasting) != Value::Low;

        let mut is_live = self.result.judge_component(&self.rule, &running, |_| false) == EndlessRun::Live;
        let mut rests = self.rule.at_rest_in([]);
        for transition in transitions {
            let is_known =
                |&party: &usize| rests[party].by_itself == Value::High || possible[party] == rests[party];
            if (is_live || !may_be_waived) && silent.iter().all(is_known) {
                break;
            }
            let levels = self.levels(transition, meter)?;
            self.rule.add_rests(&mut rests, &levels);
            is_live |= satisfies(&waiver, &levels);
        }
        for party in self.result.judge_parties(silent, &rests) {
            match possible[party].either() {
                Value::Low => self.record_stuck(party, transitions[0]),
                _ => self.result.undecided = Some(UNDECIDED),
            }
        }
        if !is_live && may_be_waived {
            self.result.undecided = Some(UNDECIDED);
        } else if !is_live {
            self.record(FaultSeverity::Livelock, transitions[0]);
        }
        Some(())
    }
}
