//! How the program keeps up with the circuit.
//!
//! At a branch it waits until the circuit's own branches have settled which guard holds. That keeps their loops in step,
//! and where several guards hold it picks the one that the circuit did. Where it arbitrates, it waits for the circuit's
//! output, and then makes the fewest choices that explain it. Any way of choosing gives a run of the program, so a poor
//! one can lose a proof but never make a false one.

use std::collections::VecDeque;

use super::Doubt;
use super::pair::Pair;
use super::walk::{Halt, Walk};
use crate::lang::program::eval::{Bits, Preference};
use crate::model::logic::Sweep;

/// How many ways of arbitrating are tried to explain one thing that the circuit has done.
const MOST_EXPLANATIONS: usize = 200;

impl Walk<'_, '_, '_> {
    /// Lets the program do all that is settled, and compares its outputs with those that have come. If it
    /// `keeps_step`, it begins no turn of a loop before the circuit.
    pub fn follow(&mut self, pair: &mut Pair, keeps_step: bool) -> Result<(), Halt> {
        if let Some((thread, way)) = pair.decided.take() {
            let guard = self.guards(pair, thread)?[way];
            pair.assume(guard);
            self.leave_branch(pair, thread, way);
        }
        loop {
            self.run_program(pair, keeps_step)?;
            if !self.compare_outputs(pair)? && !self.explain_outputs(pair)? && !self.explain_inputs(pair)? {
                return Ok(());
            }
        }
    }

    /// The same where the circuit will settle nothing more, so that the pair is split at each branch.
    pub fn follow_to_the_end(&mut self, pair: &mut Pair) -> Result<(), Halt> {
        self.follow(pair, false)?;
        for thread in self.machine.branching(&pair.program, false) {
            for guard in self.guards(pair, thread)? {
                self.holds(pair, guard)?;
            }
        }
        Ok(())
    }

    fn run_program(&mut self, pair: &mut Pair, keeps_step: bool) -> Result<(), Halt> {
        let most_turns = self.subject.bounds.turns;
        loop {
            self.machine.run(&mut self.data.gates, &mut pair.program, &mut pair.trail, most_turns);
            self.assume_defined(pair)?;
            if pair.trail.turns >= most_turns {
                return Err(Doubt::Turns.into());
            }
            let Some((thread, way)) = self.settled_branch(pair, keeps_step)? else { return Ok(()) };
            self.leave_branch(pair, thread, way);
        }
    }

    /// Leaves out the data for which the program has aborted.
    fn assume_defined(&mut self, pair: &mut Pair) -> Result<(), Halt> {
        let defined = self.data.gates.all(pair.trail.defined.drain(..));
        let verdict = self.verdict(pair, defined)?;
        if verdict != Some(true) {
            self.suspicions.abort = true;
            pair.assume(defined);
        }
        if verdict == Some(false) { Err(Halt::End) } else { Ok(()) }
    }

    fn guards(&mut self, pair: &mut Pair, thread: usize) -> Result<Bits, Halt> {
        let guards = self.machine.guards(&mut self.data.gates, &mut pair.program, &mut pair.trail, thread);
        self.assume_defined(pair)?;
        Ok(guards)
    }

    /// The ways on from a branch whose guards hold for all the pair's data, the preferred one first.
    /// If it is `ranked`, there are none until it is known that no way before them is open.
    fn open_ways(&mut self, pair: &mut Pair, thread: usize, ranked: bool) -> Result<Vec<usize>, Halt> {
        let guards = self.guards(pair, thread)?;
        let verdicts = self.verdicts(pair, &guards)?;
        let leads_on = |way| self.machine.leads_on(&pair.program, thread, way);
        let mut ways: Vec<_> =
            (0..guards.len()).filter(|&way| verdicts[way] != Some(false) && leads_on(way)).collect();
        if self.machine.preference == Preference::Last {
            ways.reverse();
        }
        if ranked {
            ways.truncate(1);
        }
        ways.retain(|&way| verdicts[way] == Some(true));
        Ok(ways)
    }

    /// A thread that can leave its branch, and its way on.
    pub fn settled_branch(
        &mut self,
        pair: &mut Pair,
        keeps_step: bool,
    ) -> Result<Option<(usize, usize)>, Halt> {
        for thread in self.machine.branching(&pair.program, false) {
            if !(keeps_step && self.is_early(pair, thread))
                && let Some(&way) =
                    self.open_ways(pair, thread, self.machine.preference != Preference::Any)?.first()
            {
                return Ok(Some((thread, way)));
            }
        }
        Ok(None)
    }

    /// Whether the program waits to send on a port.
    pub fn is_due(&self, pair: &Pair, port: usize) -> bool {
        self.machine.sender(&pair.program, self.clocked.ports[port].link).is_some()
    }

    /// The outputs at which the circuit is ahead.
    pub fn ahead(&self, pair: &Pair) -> Vec<usize> {
        let is_ahead =
            |&port: &usize| !self.clocked.ports[port].is_input() && !pair.ports[port].queue.is_empty();
        (0..pair.ports.len()).filter(is_ahead).collect()
    }

    /// The value that the program waits to send on a port at which the circuit is ahead.
    fn due_value(&mut self, pair: &mut Pair, port: usize) -> Result<Option<Bits>, Halt> {
        let link = self.clocked.ports[port].link;
        let Some(thread) = self.machine.sender(&pair.program, link) else { return Ok(None) };
        if self.machine.sends_any(&pair.program, thread) {
            return Ok(pair.ports[port].queue.front().cloned());
        }
        let value = self.machine.offer(&mut self.data.gates, &mut pair.program, &mut pair.trail, link);
        self.assume_defined(pair)?;
        Ok(value)
    }

    /// Compares each value that both sides have sent, and returns whether there was one.
    pub fn compare_outputs(&mut self, pair: &mut Pair) -> Result<bool, Halt> {
        let mut has_compared = false;
        for port in self.ahead(pair) {
            let Some(due) = self.due_value(pair, port)? else { continue };
            let came = pair.ports[port].queue.pop_front().expect("the circuit is ahead");
            if pair.ports[port].compared >= self.skipped {
                self.require_equal(pair, port, &due, &came)?;
            }
            pair.ports[port].compared += 1;
            self.most_compared = self.most_compared.max(pair.ports[port].compared);
            pair.ports[port].lag = 0;
            self.machine.acknowledge(&mut pair.program, &mut pair.trail, self.clocked.ports[port].link);
            has_compared = true;
        }
        Ok(has_compared)
    }

    /// Arbitrates so that the program sends a value that the circuit has sent, or failing that, any on that port.
    fn explain_outputs(&mut self, pair: &mut Pair) -> Result<bool, Halt> {
        for port in self.ahead(pair) {
            let is_same = |walk: &mut Self, pair: &mut Pair| {
                let Some(due) = walk.due_value(pair, port)? else { return Ok(false) };
                let came = &pair.ports[port].queue[0];
                let sweep = Sweep::new(
                    &walk.data.gates,
                    &pair.assumed,
                    &[&due[..], came].concat(),
                    walk.subject.budget,
                );
                Ok(due.iter().zip(came).all(|(&due, &came)| sweep.image(due) == sweep.image(came)))
            };
            if self.arbitrate(pair, is_same)?
                || self.arbitrate(pair, |walk, pair| Ok(walk.is_due(pair, port)))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Arbitrates so that the program takes a token that the circuit has acknowledged, if it is to go by those.
    fn explain_inputs(&mut self, pair: &mut Pair) -> Result<bool, Halt> {
        let ports = self.clocked.ports;
        for port in (0..ports.len()).filter(|&port| self.subject.follows_inputs && ports[port].is_input()) {
            let waiting = |pair: &Pair| pair.program.given[ports[port].link].len();
            let before = waiting(pair);
            if before > pair.ports[port].queue.len()
                && self.arbitrate(pair, |_, pair| Ok(waiting(pair) < before))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Arbitrates until the program has no choice left and nothing to send; or failing that, until it has no choice.
    pub fn bring_to_rest(&mut self, pair: &mut Pair) -> Result<(), Halt> {
        let has_none = |walk: &mut Self, pair: &mut Pair| Ok(walk.choices(pair)?.is_empty());
        let rests = |walk: &mut Self, pair: &mut Pair| {
            Ok(has_none(walk, pair)? && !(0..pair.ports.len()).any(|port| walk.is_due(pair, port)))
        };
        if !has_none(self, pair)? && !self.arbitrate(pair, rests)? && !self.arbitrate(pair, has_none)? {
            return Err(Doubt::Arbitration.into());
        }
        self.follow_to_the_end(pair)?;
        // An arbitrated guard that depends on data must be settled too.
        for thread in self.machine.branching(&pair.program, true) {
            for guard in self.guards(pair, thread)? {
                self.holds(pair, guard)?;
            }
        }
        if has_none(self, pair)? { Ok(()) } else { Err(Doubt::Arbitration.into()) }
    }

    /// The ways in which the program can arbitrate.
    pub fn choices(&mut self, pair: &mut Pair) -> Result<Vec<(usize, usize)>, Halt> {
        let mut choices = Vec::new();
        for thread in self.machine.branching(&pair.program, true) {
            choices.extend(self.open_ways(pair, thread, false)?.into_iter().map(|way| (thread, way)));
        }
        Ok(choices)
    }

    /// Makes the fewest choices, and at least one, after which the program `is_wanted`. Returns whether there are any.
    fn arbitrate(
        &mut self,
        pair: &mut Pair,
        is_wanted: impl Fn(&mut Self, &mut Pair) -> Result<bool, Halt>,
    ) -> Result<bool, Halt> {
        if self.machine.branching(&pair.program, true).is_empty() {
            return Ok(false);
        }
        let mut pending = VecDeque::from([pair.clone()]);
        let mut tries = 0;
        while let Some(mut before) = pending.pop_front().filter(|_| tries < MOST_EXPLANATIONS) {
            for (thread, way) in self.choices(&mut before)? {
                tries += 1;
                let mut after = before.clone();
                self.machine.take(&mut after.program, &mut after.trail, thread, way);
                match self.run_program(&mut after, false).and_then(|()| is_wanted(self, &mut after)) {
                    Ok(true) => {
                        *pair = after;
                        return Ok(true);
                    }
                    Ok(false) => pending.push_back(after),
                    // A choice after which the program aborts explains nothing.
                    Err(Halt::End) => {}
                    Err(other) => return Err(other),
                }
            }
        }
        Ok(false)
    }
}
