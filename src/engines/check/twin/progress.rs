//! Deciding [progress](crate::model::semantics::progress) on the twin of a circuit that has no hazards.
//!
//! **Idea.** A twin with few points is judged [exactly](super::exact). Otherwise progress falls into
//! [goals](super::goals). Whether a standstill misses one is a question of [reachability](super::reach), and whether
//! one can always be met again is a [game](super::game) on an abstraction. A lost game shows which registers to keep
//! next, and where to look for a fault. What is left open gets another turn, with four times the work.
//!
//! **Soundness.** Each state of the circuit leads to a point of the twin or to one of its standstills, so a goal that
//! all those can meet holds for the circuit. A fault needs a real trace, into a state from which it is certain. A source
//! is taken to be owed progress unless it is shown never to be acknowledged, but is blamed only once it has been.

use super::abstraction::{self, Abstraction};
use super::game::{Game, Loss};
use super::goals::{Aim, Goal, Goals};
use super::machine::{Arrival, Evaluator, Machine, Move, Target};
use super::ranking::{self, Measure};
use super::reach::{Way, find_way};
use super::selection::Selection;
use super::{Twin, UNDECIDED, exact, leads, within};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::condition::Condition;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::{Counterexample, FaultSeverity, SearchResult};
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::Literal;
use crate::model::logic::Bit;
use crate::model::semantics::progress::{ProgressRule, Prospect};
use crate::model::semantics::{self, Semantics};

/// The work that each method gets in the first turn for each gate and firing of the twin, and the limit of that.
const FIRST_TURN_PER_ITEM: u64 = 400;
const FIRST_TURN: u64 = 400_000;
const LAST_TURN_PER_ITEM: u64 = 2_000_000;
const LAST_TURN: u64 = 8_000_000_000;

/// A search for a fault gets this share of a turn.
const HUNT_SHARE: u64 = 8;

const WORK_PER_NODE: u64 = 50;

/// Decides progress for a circuit with no hazards and no settled inputs. The result is complete. It has a fault of
/// progress, or says that progress is undecided, or else progress holds.
pub fn decide_progress(
    twin: &Twin,
    semantics: &Semantics,
    model: &CompiledModel,
    meter: &mut WorkMeter,
) -> SearchResult {
    assert!(semantics.circuit.facts().settled_inputs.is_empty(), "a twin has no settled inputs");
    let mut decision = Decision::new(twin, semantics, model);
    let size = (twin.logic.count() + twin.states.iter().map(|state| state.run.len()).sum::<usize>()) as u64;
    let last_turn = LAST_TURN.min(LAST_TURN_PER_ITEM * size);
    let mut turn = (FIRST_TURN + FIRST_TURN_PER_ITEM * size).min(LAST_TURN / 64);
    let mut result = loop {
        if let Some(result) = decision.take_turn(turn, meter) {
            break result;
        }
        turn *= 4;
        if turn > last_turn || !meter.spend(1) {
            break SearchResult { undecided: Some(UNDECIDED), ..decision.finish() };
        }
    };
    if result.fault.is_some() {
        result.undecided = None;
    }
    SearchResult { complete: true, states: twin.states.len() as u64, ..result }
}

struct Decision<'a> {
    machine: Machine<'a>,
    semantics: &'a Semantics<'a>,
    model: &'a CompiledModel<'a>,
    rule: ProgressRule<'a>,
    measures: Vec<Measure>,
    selection: Selection,
    /// What is still open, once it has been worked out.
    open: Option<Goals>,
    /// The standstills that would miss each aim, and are still open.
    endings: Vec<(Aim, Vec<Target>)>,
    /// The firings that acknowledge a port, of which it is open whether they are ever made.
    acknowledges: Vec<Literal>,
    /// For each firing, whether it has not been ruled out.
    may_be_made: Vec<bool>,
    /// Its firings are those that are known to be made.
    result: SearchResult,
}

impl<'a> Decision<'a> {
    fn new(twin: &'a Twin, semantics: &'a Semantics<'a>, model: &'a CompiledModel<'a>) -> Self {
        let machine = Machine::new(twin);
        let circuit = semantics.circuit;
        let ports = circuit.facts().channels.iter().filter(|channel| channel.played);
        Self {
            selection: Selection::new(&machine),
            machine,
            semantics,
            model,
            rule: ProgressRule::new(circuit),
            measures: ranking::measures(twin, model),
            open: None,
            endings: Vec::new(),
            acknowledges: ports.map(|channel| !channel.ready).collect(),
            may_be_made: vec![true; 2 * circuit.node_count()],
            result: SearchResult::new(circuit.node_count()),
        }
    }

    /// Gives each method about `turn` in work. Returns the result if that settles it.
    fn take_turn(&mut self, turn: u64, meter: &mut WorkMeter) -> Option<SearchResult> {
        if !Condition::Probe.is_dropped()
            && let Some(result) =
                within(meter, turn, |meter| exact::judge(&self.machine, self.semantics, &[], meter))
        {
            return Some(result);
        }
        let mut open = match self.open.take() {
            Some(open) => open,
            None => self.first_goals(meter)?,
        };
        self.judge_deadlocks(&mut open.deadlocks, turn, meter);
        if self.result.fault.is_none() {
            self.judge_acknowledges(turn, meter);
            self.judge_endings(turn, meter);
        }
        // A ranking that lacked work in the last turn may need none of the registers that were then added.
        self.selection.restart();
        let mut allowance = turn;
        while self.result.fault.is_none() && allowance > 0 {
            let before = meter.work;
            if !self.play(&mut open.all, turn, meter) {
                break;
            }
            allowance = allowance.saturating_sub((meter.work - before) / 4);
        }
        log::debug!(
            "twin: {} goals open with {} inputs kept, after {} work",
            open.all.len() + self.endings.len() + open.deadlocks.len().min(1),
            self.selection.kept.len(),
            meter.work
        );
        let aims = || open.all.iter().map(|goal| goal.aim).chain(self.endings.iter().map(|&(aim, _)| aim));
        let is_settled = open.deadlocks.is_empty() && aims().all(|aim| self.is_optional(aim));
        self.open = Some(open);
        (is_settled || self.result.fault.is_some()).then(|| self.finish())
    }

    fn first_goals(&mut self, meter: &mut WorkMeter) -> Option<Goals> {
        let mut goals = Goals::new(&mut self.machine, self.semantics.circuit, meter)?;
        self.endings.extend(goals.all.iter_mut().map(|goal| (goal.aim, std::mem::take(&mut goal.missed))));
        if Condition::Standstills.is_dropped() {
            self.endings.clear();
        }
        Some(goals)
    }

    /// Whether a proof can do without `aim`. At worst it then lists an excuse that it does not need.
    fn is_optional(&self, aim: Aim) -> bool {
        match aim {
            Aim::Unexcused(_) => true,
            // From another start, a stuck source is at fault if a run from reset serves it.
            Aim::Party(party) => {
                !self.may_be_owed(party)
                    && (self.result.unserved.contains_key(&party)
                        || semantics::start(self.semantics.circuit)
                            .is_ok_and(|reset| reset == self.model.start))
            }
            Aim::Ports => false,
        }
    }

    fn may_be_owed(&self, party: usize) -> bool {
        self.rule.is_owed(party, |firing| self.may_be_made[firing.index()])
    }

    /// The result, with every firing that has not been ruled out.
    fn finish(&mut self) -> SearchResult {
        self.result.record_unserved(&self.rule);
        let goals = self.open.iter().flat_map(|open| &open.all).map(|goal| goal.aim);
        for aim in goals.chain(self.endings.iter().map(|&(aim, _)| aim)) {
            if let Aim::Unexcused(party) = aim {
                self.result.excused.insert(party);
            }
        }
        let mut result = std::mem::take(&mut self.result);
        for firing in self.semantics.circuit.nodes().flat_map(|node| [node.low(), node.high()]) {
            if self.may_be_made[firing.index()] {
                result.note_firing(firing);
            }
        }
        result
    }

    /// The firings up to the end of the run that follows `moves`, with these `choices` high. They are noted as made.
    fn trace(&mut self, moves: &[Move], choices: &[Bit]) -> Vec<Literal> {
        let mut evaluator = Evaluator::new(&self.machine);
        let trace = [evaluator.replay(moves, choices), evaluator.firings(None)].concat();
        for &firing in &trace {
            self.result.note_firing(firing);
        }
        trace
    }

    fn levels_after(&self, trace: &[Literal]) -> Vec<bool> {
        let mut levels = self.model.start.to_vec();
        for firing in trace {
            levels[firing.node().index()] = firing.level();
        }
        levels
    }

    fn judge_deadlocks(&mut self, deadlocks: &mut Vec<Target>, turn: u64, meter: &mut WorkMeter) {
        match find_way(&self.machine, deadlocks, turn, meter) {
            Way::Never => deadlocks.clear(),
            Way::Found(Arrival { moves, choices, .. }) => {
                let trace = self.trace(&moves, &choices);
                if self.semantics.is_deadlocked(&self.levels_after(&trace)) {
                    self.result.record(FaultSeverity::Deadlock, || trace);
                }
            }
            Way::Unknown => {}
        }
    }

    /// Finds out which ports are ever acknowledged.
    fn judge_acknowledges(&mut self, turn: u64, meter: &mut WorkMeter) {
        for firing in std::mem::take(&mut self.acknowledges) {
            if self.result.is_made(firing) {
                continue;
            }
            let targets = self.making(firing);
            match find_way(&self.machine, &targets, turn, meter) {
                Way::Never => self.may_be_made[firing.index()] = false,
                Way::Found(Arrival { moves, choices, .. }) => {
                    self.trace(&moves, &choices);
                    self.result.note_firing(firing);
                }
                Way::Unknown => self.acknowledges.push(firing),
            }
        }
        self.result.record_unserved(&self.rule);
    }

    /// Where `firing` is made.
    fn making(&mut self, firing: Literal) -> Vec<Target> {
        let mut targets = Vec::new();
        for (number, state) in self.machine.twin.states.iter().enumerate() {
            let lasts = state.steps.iter().map(|step| (step.guard, &step.last));
            for (guard, firings) in lasts.chain([(Bit::TRUE, &state.run)]) {
                for &(_, data) in firings.iter().filter(|&&(made, _)| made == firing) {
                    targets.push((number, self.machine.logic.to_mut().and(guard, data)));
                }
            }
        }
        targets
    }

    /// Judges the standstills after an end, in which a party may not be at rest.
    fn judge_endings(&mut self, turn: u64, meter: &mut WorkMeter) {
        for (aim, targets) in std::mem::take(&mut self.endings) {
            match (find_way(&self.machine, &targets, turn, meter), aim) {
                (Way::Never, _) => continue,
                (Way::Found(_), Aim::Unexcused(party)) => {
                    self.result.excused.insert(party);
                    continue;
                }
                (Way::Found(Arrival { moves, choices, .. }), Aim::Party(_)) => {
                    let trace = self.trace(&moves, &choices);
                    self.blame(trace, meter);
                }
                _ => {}
            }
            self.endings.push((aim, targets));
        }
    }

    /// Records what is certain to be stalled after `trace`.
    fn blame(&mut self, trace: Vec<Literal>, meter: &mut WorkMeter) {
        let levels = self.levels_after(&trace);
        meter.spend(WORK_PER_NODE * levels.len() as u64 + 4 * trace.len() as u64);
        let Some(stall) = self.rule.certain_stall(&Prospect::new(self.semantics, &levels), |_| true) else {
            return;
        };
        for party in stall.parties {
            if self.result.wants_stuck(&self.rule, party) {
                self.result.record_stuck(&self.rule, party, trace.clone());
            }
        }
        if stall.is_livelock {
            self.result.adopt(Some(Counterexample::new(FaultSeverity::Livelock, trace)));
        }
    }

    /// Plays for `goals` on the present abstraction, and keeps those that are not won. Returns whether there is a finer
    /// one to try.
    fn play(&mut self, goals: &mut Vec<Goal>, turn: u64, meter: &mut WorkMeter) -> bool {
        goals.retain(
            |goal| !matches!(goal.aim, Aim::Unexcused(party) if self.result.excused.contains(&party)),
        );
        let Some((losses, has_cuts)) =
            abstraction::with_meter(meter, 2 * turn, |meter| self.play_all(goals, turn, meter))
        else {
            return false;
        };
        log::trace!(
            "twin: {} goals lost with {} inputs kept, at {} work",
            losses.len(),
            self.selection.kept.len(),
            meter.work
        );
        let needed: Vec<_> = losses.iter().filter(|&&(aim, _)| !self.is_optional(aim)).collect();
        if let Some((_, loss)) = needed.first() {
            self.hunt(&loss.suspects, turn / HUNT_SHARE, meter);
        }
        let chosen = if needed.is_empty() { losses.iter().collect() } else { needed };
        let obstacles: Vec<_> = chosen.iter().flat_map(|(_, loss)| &loss.obstacles).copied().collect();
        !chosen.is_empty() && self.selection.refine(&self.machine, &obstacles, has_cuts, meter)
    }

    /// Returns the losses, and whether the abstraction has cut a gate; nothing if the meter is spent.
    fn play_all(
        &mut self,
        goals: &mut Vec<Goal>,
        turn: u64,
        meter: &mut WorkMeter,
    ) -> Option<(Vec<(Aim, Loss)>, bool)> {
        let conditions: Vec<_> = goals.iter().flat_map(Goal::conditions).collect();
        let abstraction = Abstraction::new(&self.machine, &mut self.selection, &conditions, meter)?;
        self.rule_out_firings(&abstraction.reached);
        let mut game = Game::new(&mut self.machine, abstraction, &self.measures, turn);
        let mut losses = Vec::new();
        goals.retain(|goal| {
            let loss = game.play(goal).err();
            let is_open = loss.is_some() || game.abstraction.manager.is_spent();
            losses.extend(loss.map(|loss| (goal.aim, loss)));
            is_open
        });
        (!game.abstraction.manager.is_spent()).then_some((losses, game.abstraction.has_cuts))
    }

    /// Rules out the firings that no state with `reached` values has.
    fn rule_out_firings(&mut self, reached: &[Bdd]) {
        let mut is_listed = vec![false; self.may_be_made.len()];
        for (state, _) in self.machine.states.iter().zip(reached).filter(|(_, set)| **set != Bdd::FALSE) {
            for &(firing, data) in state.run.iter().chain(state.steps.iter().flat_map(|step| &step.last)) {
                is_listed[firing.index()] |= data != Bit::FALSE;
            }
        }
        for (may_be_made, is_listed) in self.may_be_made.iter_mut().zip(is_listed) {
            *may_be_made &= is_listed;
        }
    }

    /// Looks for a way into `suspects`, and for a certain fault on from there.
    fn hunt(&mut self, suspects: &[Target], effort: u64, meter: &mut WorkMeter) {
        for moves in within(meter, effort, |meter| leads::find(&self.machine, suspects, effort, meter)) {
            if self.result.fault.is_some() || meter.is_spent() {
                return;
            }
            let trace = self.trace(&moves, &[]);
            self.blame(trace, meter);
            if self.result.fault.is_none()
                && let Some(ahead) = within(meter, effort / 4, |meter| {
                    exact::judge(&self.machine, self.semantics, &moves, meter)
                })
            {
                self.result.adopt(ahead.fault);
                self.result.unserved.extend(ahead.unserved);
                self.result.record_unserved(&self.rule);
            }
        }
    }
}
