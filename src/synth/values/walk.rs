//! A *walk*: all that the circuit and the program can do from one pair, for all data, up to some cuts.
//!
//! The circuit goes first, until it needs its surroundings or an arbiter. The program [follows](super::follow). Then
//! the [surroundings](super::surroundings) move. Where a step depends on data, the pair is split in two, and pairs that
//! meet again are merged. So a walk is linear in the branches that only the circuit has, and can be exponential in
//! those that both have.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::clocked::{Cause, Clocked, Data, Stage};
use super::pair::{Pair, Phase};
use super::witness::{Entry, Mismatch, Moment};
use super::{Doubt, Subject};
use crate::lang::program::eval::{Bits, Machine};
use crate::model::logic::{Bit, GateGraph, Sweep};
use crate::model::random::Random;

/// How many pairs that arrive together are tried for merging with a further one.
const MERGE_TRIES: usize = 64;

/// Why a pair cannot go on as it is.
pub enum Halt {
    /// What comes next depends on this bit.
    Split(Bit),
    /// No data leads here, or nothing more is asked of the circuit.
    End,
    /// The whole walk is over.
    Stop(Stop),
}

pub enum Stop {
    Doubt(Doubt),
    Mismatch(Box<Mismatch>),
}

impl From<Doubt> for Halt {
    fn from(doubt: Doubt) -> Self {
        Self::Stop(Stop::Doubt(doubt))
    }
}

/// Where a walk ends.
#[derive(Clone)]
pub enum Until {
    Cuts(usize),
    /// Once each port has had so many values compared.
    Compared(Vec<usize>),
}

/// What a walk has not been able to rule out.
#[derive(Default)]
pub struct Suspicions {
    /// The outputs whose values may differ.
    pub values: Vec<usize>,
    /// A token may be withheld, or one too many may come.
    pub tokens: bool,
    pub abort: bool,
}

impl Suspicions {
    /// Whether the circuit is cleared.
    pub fn is_none(&self) -> bool {
        self.values.is_empty() && !self.tokens
    }
}

pub struct Walk<'w, 'a, 'm> {
    pub subject: &'w Subject<'w>,
    pub clocked: &'w mut Clocked<'a, 'm>,
    pub machine: &'w Machine<'w>,
    pub data: Data,
    pub until: Until,
    /// So many of the first values of each output are not compared.
    pub skipped: usize,
    /// A walk from the start keeps this, so that it can show a fault.
    pub history: Option<Vec<Entry>>,
    pub suspicions: Suspicions,
    /// The most values of one output that any pair has had compared.
    pub most_compared: usize,
    /// The pairs at which it has ended.
    pub ends: Vec<Pair>,
    /// The pairs that have taken one step more than those at hand.
    next: Vec<Pair>,
    pub lineages: usize,
    /// Whether a bit is always true, always false or neither, given the assumptions that follow it.
    verdicts: FxHashMap<Bits, Option<bool>>,
}

impl<'w, 'a, 'm> Walk<'w, 'a, 'm> {
    pub fn new(
        subject: &'w Subject,
        clocked: &'w mut Clocked<'a, 'm>,
        machine: &'w Machine,
        until: Until,
    ) -> Self {
        Self {
            subject,
            clocked,
            machine,
            data: Data { gates: GateGraph::within(subject.budget.memory / 4), random: None },
            until,
            skipped: 0,
            history: None,
            suspicions: Suspicions::default(),
            most_compared: 0,
            ends: Vec::new(),
            next: Vec::new(),
            lineages: 0,
            verdicts: FxHashMap::default(),
        }
    }

    /// Walks from the start, and with a `seed` only for random data and by random choices.
    pub fn walk_from_start(&mut self, seed: Option<u64>) -> Result<(), Stop> {
        self.history = Some(Vec::new());
        self.data.random = seed.map(Random::new);
        self.walk_from(Pair::start(self.machine, self.clocked.ports.len()))
    }

    pub fn walk_from(&mut self, pair: Pair) -> Result<(), Stop> {
        self.next.push(pair);
        let mut moves = 0;
        while !self.next.is_empty() {
            let mut pending = self.merged();
            while let Some(mut pair) = pending.pop() {
                moves += 1;
                if moves > self.subject.bounds.moves {
                    return Err(Stop::Doubt(Doubt::Paths));
                }
                let outcome = self.advance(&mut pair);
                if self.subject.budget.spent() || self.data.gates.is_full() {
                    return Err(Stop::Doubt(Doubt::Budget));
                }
                match outcome {
                    Ok(()) | Err(Halt::End) => {}
                    Err(Halt::Stop(stop)) => return Err(stop),
                    Err(Halt::Split(bit)) => {
                        let mut other = pair.clone();
                        pair.assume(bit);
                        other.assume(!bit);
                        pending.extend([other, pair]);
                    }
                }
            }
        }
        Ok(())
    }

    /// Takes the pairs of the next step, with those that can be merged as one.
    fn merged(&mut self) -> Vec<Pair> {
        let mut merged: Vec<Pair> = Vec::new();
        for pair in std::mem::take(&mut self.next) {
            let is_new = |pair: &Pair| pair.phase == Phase::Arrived;
            let mut recent = merged.iter_mut().rev().take(MERGE_TRIES);
            match recent.find(|other| is_new(other) && is_new(&pair) && other.can_merge(&pair)) {
                Some(other) => self.merge(other, pair),
                None => merged.push(pair),
            }
        }
        merged
    }

    fn merge(&mut self, pair: &mut Pair, mut other: Pair) {
        let shared = pair.assumed.iter().zip(&other.assumed).take_while(|(one, other)| one == other).count();
        let [is_first, is_second] =
            [&mut pair.assumed, &mut other.assumed].map(|it| self.data.gates.all(it.split_off(shared)));
        pair.assume(self.data.gates.or(is_first, is_second));
        for number in 0..self.clocked.twin().registers.len() {
            let [one, two] =
                [&mut *pair, &mut other].map(|it| it.circuit.register(self.clocked, &mut self.data, number));
            pair.circuit.registers[number] = Some(self.data.gates.if_then_else(is_first, one, two));
        }
        pair.trail.turns = pair.trail.turns.max(other.trail.turns);
        self.record(pair, Moment::Merge { is_first, second: other.moment });
    }

    /// Moves a pair on by one step. After a split it is called again, so it changes nothing twice.
    fn advance(&mut self, pair: &mut Pair) -> Result<(), Halt> {
        let stage = self.stage(pair.circuit.state)?;
        if pair.phase == Phase::Arrived {
            self.give_tokens(pair, &stage)?;
            pair.phase = Phase::Entered;
            self.note_acknowledged(pair, &stage)?;
            if !pair.is_cut_due {
                self.follow(pair, true)?;
            }
        }
        let is_owed = |cause, pair: &Pair| match cause {
            Cause::Port(port) => self.clocked.ports[port].is_input() && !pair.ports[port].queue.is_empty(),
            _ => false,
        };
        let steps = 0..stage.causes.len();
        let own = steps.clone().filter(|&step| stage.causes[step] == Cause::Gates);
        let unforced: Vec<_> = own.chain(steps.filter(|&step| is_owed(stage.causes[step], pair))).collect();
        for step in unforced {
            if self.is_enabled(pair, &stage, step)? {
                self.take(pair, &stage, step);
                return self.go_on(pair);
            }
        }
        pair.is_cut_due = false;
        self.follow_to_the_end(pair)?;
        self.move_surroundings(pair, &stage)
    }

    pub fn stage(&mut self, state: usize) -> Result<Rc<Stage>, Doubt> {
        self.clocked.stage(state).ok_or(Doubt::Budget)
    }

    /// Makes the sources choose the tokens that they are to send.
    fn give_tokens(&mut self, pair: &mut Pair, stage: &Stage) -> Result<(), Halt> {
        let mut wanted = Vec::new();
        for (rail, _, choices) in &stage.rising {
            let token = pair.ports[rail.port].queue.front().ok_or(Doubt::Sources)?;
            let is_wanted =
                self.clocked.ports[rail.port].rails(&mut self.data.gates, token, rail.digit)[rail.number];
            for &choice in choices {
                let value = pair.circuit.choices.entry(choice).or_insert(Bit::FALSE);
                *value = self.data.gates.or(*value, is_wanted);
            }
            wanted.push(is_wanted);
        }
        for (&(_, when, _), is_wanted) in stage.rising.iter().zip(wanted) {
            let rises = pair.circuit.value(self.clocked, &mut self.data, when);
            let is_wrong = self.data.gates.and(rises, !is_wanted);
            if self.verdict(pair, is_wrong)? != Some(false) {
                return Err(Doubt::Sources.into());
            }
        }
        Ok(())
    }

    fn note_acknowledged(&mut self, pair: &mut Pair, stage: &Stage) -> Result<(), Halt> {
        for &(port, when) in &stage.acknowledged {
            let is_acknowledged = pair.circuit.value(self.clocked, &mut self.data, when);
            if self.verdict(pair, is_acknowledged)?.ok_or(Doubt::Sources)? {
                pair.ports[port].queue.pop_front();
            }
        }
        Ok(())
    }

    pub fn is_enabled(&mut self, pair: &mut Pair, stage: &Stage, step: usize) -> Result<bool, Halt> {
        let step = &stage.state.steps[step];
        let mut guard = pair.circuit.value(self.clocked, &mut self.data, step.guard);
        if let Some(rail) = self.clocked.rail_of(step) {
            let token = pair.ports[rail.port].queue.front().ok_or(Doubt::Sources)?;
            let is_wanted =
                self.clocked.ports[rail.port].rails(&mut self.data.gates, token, rail.digit)[rail.number];
            guard = self.data.gates.and(guard, is_wanted);
        }
        self.holds(pair, guard)
    }

    /// Has the circuit take a step that is enabled.
    pub fn take(&mut self, pair: &mut Pair, stage: &Stage, number: usize) {
        let step = &stage.state.steps[number];
        for port in step.last.iter().filter_map(|&(firing, _)| self.clocked.acknowledged_by(firing)) {
            pair.ports[port].queue.pop_front();
        }
        pair.last_step = (pair.circuit.state, number);
        pair.phase = Phase::Arrived;
        let choices = pair.circuit.take(self.clocked, &mut self.data, step);
        self.record(pair, Moment::Step { number, choices });
    }

    /// Passes on a pair whose circuit has just taken a step. It is cut if that is due, or if the step has decided a
    /// branch of the program on a loop. The program has not yet left the branch, so both sides have the same data.
    pub fn go_on(&mut self, pair: &mut Pair) -> Result<(), Halt> {
        if !pair.is_cut_due && (pair.trail.turns > 0 || !pair.turning.is_empty()) {
            pair.decided = self.settled_by_step(pair)?.filter(|_| pair.trail.turns > 0);
        }
        if std::mem::take(&mut pair.is_cut_due) || pair.decided.is_some() {
            pair.cuts += 1;
            pair.trail.turns = 0;
        }
        let has_ended = match &self.until {
            Until::Cuts(cuts) => pair.cuts >= *cuts,
            Until::Compared(counts) => {
                pair.ports.iter().zip(counts).all(|(port, &count)| port.compared >= count)
            }
        };
        if has_ended { &mut self.ends } else { &mut self.next }.push(pair.clone());
        Ok(())
    }

    /// Passes on a pair whose circuit has not moved.
    pub fn stay(&mut self, pair: Pair) {
        self.next.push(pair);
    }

    /// Whether a bit is true, where it is so for all the pair's data or for none. Otherwise the pair must be split.
    pub fn holds(&mut self, pair: &Pair, bit: Bit) -> Result<bool, Halt> {
        self.verdict(pair, bit)?.ok_or(Halt::Split(bit))
    }

    /// The value that a bit is proved to have for all the pair's data.
    pub fn verdict(&mut self, pair: &Pair, bit: Bit) -> Result<Option<bool>, Halt> {
        Ok(self.verdicts(pair, &[bit])?[0])
    }

    pub fn verdicts(&mut self, pair: &Pair, bits: &[Bit]) -> Result<Vec<Option<bool>>, Halt> {
        let is_assumed =
            |bit: Bit| pair.assumed.iter().find(|it| it.plain() == bit.plain()).map(|&it| it == bit);
        let evident = |bit: Bit| bit.constant().or_else(|| is_assumed(bit));
        let key = |bit: Bit| [&[bit], &pair.assumed[..]].concat();
        let is_new = |&bit: &Bit| evident(bit).is_none() && !self.verdicts.contains_key(&key(bit));
        let new: Bits = bits.iter().copied().filter(is_new).collect();
        if !new.is_empty() {
            let sweep = Sweep::new(&self.data.gates, &pair.assumed, &new, self.subject.budget);
            if sweep.is_impossible() {
                return Err(Halt::End);
            }
            self.verdicts.extend(new.into_iter().map(|bit| (key(bit), sweep.image(bit).constant())));
        }
        Ok(bits.iter().map(|&bit| evident(bit).or_else(|| self.verdicts[&key(bit)])).collect())
    }
}
