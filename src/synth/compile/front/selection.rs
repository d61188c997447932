//! Statements that wait: `[G]` and `[G → S ▯ …]`.
//!
//! Where each guard stays true once it is, a gate watches it. Otherwise the inputs are sampled
//! through mutexes and the samples decide; if no guard holds, the process sleeps until an input
//! changes, and samples again. A probe only ever turns true behind the process's back, so the
//! samples of several are always a state that the program could have seen.

use super::Lowering;
use crate::lang::program::{self, Alternative, ChannelId, ExprKind, Program, Statement, StatementKind};
use crate::model::circuit::{ClaimKind, Expr};
use crate::model::source::Diagnostic;
use crate::synth::compile::bit::Bit;
use crate::synth::compile::flow::{Flow, Kind, OVERLAP, TALLEST_GUARD, Writes, atoms};
use crate::synth::compile::logic::{InputId, Node};
use crate::synth::compile::machine::{Slot, Source};

/// The most literals and operators in a guard that one gate watches.
const LARGEST_GUARD: usize = 4096;

/// Guards in the form that gates can watch, once `saved` is written.
struct Watched {
    guards: Vec<Expr>,
    /// The parts that read no input, but take logic.
    saved: Writes,
}

/// How often each channel is probed or received from.
pub fn mentions(program: &Program) -> Vec<usize> {
    let mut counts = vec![0; program.channels.len()];
    program.body.walk(&mut |statement| {
        if let StatementKind::Receive(channel, _) = statement.kind {
            counts[channel] += 1;
        }
        for expr in statement.expressions() {
            expr.walk(&mut |part| {
                if let ExprKind::Probe(channel) = part.kind {
                    counts[channel] += 1;
                }
            });
        }
    });
    counts
}

fn always_receives(statement: &Statement, channel: ChannelId) -> bool {
    match &statement.kind {
        StatementKind::Sequence(parts) | StatementKind::Parallel(parts) => {
            parts.iter().any(|part| always_receives(part, channel))
        }
        StatementKind::Receive(from, _) => *from == channel,
        _ => false,
    }
}

impl Lowering<'_> {
    pub fn wait(&mut self, guard: &program::Expr) -> Result<Flow, Diagnostic> {
        let guard = self.truth(guard)?;
        Ok(self.choice(vec![guard], vec![self.sequence([])], false))
    }

    pub fn selection(&mut self, alternatives: &[Alternative], arbitrated: bool) -> Result<Flow, Diagnostic> {
        let bodies = self.bodies(alternatives)?;
        let guards = alternatives.iter().map(|alternative| self.truth(&alternative.guard));
        let guards = guards.collect::<Result<Vec<_>, _>>()?;
        let rivals = self.machine.logic.inputs(&guards).try_into().ok();
        let rivals = rivals.filter(|_| arbitrated && self.is_merge(alternatives));
        self.machine.rivals.extend(rivals.iter());
        Ok(self.choice(guards, bodies, arbitrated && rivals.is_none() && alternatives.len() > 1))
    }

    /// `[probe(A) → A?… : probe(B) → B?…]`, with no other use of A and B. One mutex between the two
    /// probes makes the guards exclusive, and serves the senders in the order of their coming.
    fn is_merge(&self, alternatives: &[Alternative]) -> bool {
        let serves = |alternative: &Alternative| match alternative.guard.kind {
            ExprKind::Probe(channel) => {
                self.mentions[channel] == 2 && always_receives(&alternative.body, channel)
            }
            _ => false,
        };
        alternatives.len() == 2 && alternatives.iter().all(serves)
    }

    fn choice(&mut self, guards: Vec<Bit>, mut bodies: Vec<Flow>, arbitrated: bool) -> Flow {
        let demanded: Vec<_> = self.demands.iter().map(|demand| demand.holds).collect();
        let is_steady = self.machine.logic.inputs(&demanded).is_empty();
        let watched = self.watched(&guards).filter(|_| is_steady);
        let changes = match &watched {
            Some(watched) => {
                watched.guards.iter().flat_map(atoms).filter_map(|bit| self.change(bit)).collect()
            }
            None => {
                let inputs = self.machine.logic.inputs(&[&guards[..], &demanded].concat());
                inputs.into_iter().flat_map(|input| [(input, true), (input, false)]).collect::<Vec<_>>()
            }
        };
        let Some(Watched { guards: watched, saved }) =
            watched.filter(|watched| !arbitrated && self.can_watch(&watched.guards, &changes))
        else {
            return self.sampled(guards, bodies, arbitrated, changes);
        };
        let checks = self.checks(&mut []);
        let waiting = match &watched[..] {
            [only] => self.sequence([self.flow(Kind::Wait(only.clone())), bodies.swap_remove(0)]),
            _ => {
                let arms =
                    watched.into_iter().zip(bodies).filter(|(guard, _)| *guard != Expr::Constant(false));
                self.flow(Kind::Select(arms.collect()))
            }
        };
        self.checked(checks, self.sequence([self.flow(Kind::Assign(saved)), waiting]))
    }

    /// The input that a literal of a guard waits for, and the level.
    fn change(&self, bit: Bit) -> Option<(InputId, bool)> {
        if let Node::Input(input) = self.machine.logic.node(bit) {
            Some((input, !bit.is_negated()))
        } else {
            None
        }
    }

    fn is_probe(&self, input: InputId) -> bool {
        matches!(self.machine.inputs[input].source, Source::Probe(_))
    }

    /// Wires are the user's to keep stable, and are best not sampled; but probes can be.
    fn can_watch(&self, guards: &[Expr], changes: &[(InputId, bool)]) -> bool {
        let has_wires = changes.iter().any(|&(input, _)| !self.is_probe(input));
        !changes.is_empty()
            && changes.iter().all(|&(input, level)| level || !self.is_probe(input))
            && (has_wires || guards.iter().all(|guard| guard.height() <= TALLEST_GUARD))
    }

    fn watched(&mut self, guards: &[Bit]) -> Option<Watched> {
        let mut saved = Writes::new();
        let mut room = LARGEST_GUARD;
        let guards =
            guards.iter().map(|&guard| self.formula(guard, &mut saved, &mut room)).collect::<Option<_>>()?;
        Some(Watched { guards, saved })
    }

    /// A bit as a formula over inputs and stored bits, if that fits in `room`.
    fn formula(&mut self, bit: Bit, saved: &mut Writes, room: &mut usize) -> Option<Expr> {
        *room = room.checked_sub(1)?;
        let Node::Gate(function) = self.machine.logic.node(bit) else {
            return Some(bit.constant().map_or(bit.literal().into(), Expr::Constant));
        };
        if self.machine.logic.inputs(&[bit]).is_empty() {
            let known = saved.iter().find(|(_, bits)| bits[0] == bit.plain()).map(|(&register, _)| register);
            let register =
                known.unwrap_or_else(|| self.machine.temporary(self.thread, Slot::Operand(saved.len()), 1));
            saved.insert(register, vec![bit.plain()]);
            return Some(self.machine.bits(register)[0].is(!bit.is_negated()).literal().into());
        }
        let formula = function.table.is(!bit.is_negated()).guard(&[]).substitute(&mut |literal| {
            let operand = function.inputs()[literal.node().index()].is(literal.level());
            self.formula(operand, saved, room).unwrap_or(Expr::Constant(false))
        });
        (*room > 0).then_some(formula)
    }

    /// Decides on samples. `changes` are those of the inputs that may make a guard true.
    fn sampled(
        &mut self,
        mut guards: Vec<Bit>,
        bodies: Vec<Flow>,
        arbitrated: bool,
        changes: Vec<(InputId, bool)>,
    ) -> Flow {
        for &(input, level) in changes.iter().filter(|_| arbitrated) {
            self.machine.inputs[input].request.get_or_insert(level);
        }
        let mut checks = self.checks(&mut guards);
        let wake = self.wake(changes);
        let repeats = wake != Expr::Constant(false);
        let leave = |body| if repeats { self.sequence([body, self.flow(Kind::Exit)]) } else { body };
        let mut bodies: Vec<_> = bodies.into_iter().map(leave).collect();
        if arbitrated {
            checks.samples.extend(self.toss_between(&mut guards));
        } else {
            let overlap = self.several(&guards);
            guards.insert(0, overlap);
            bodies.insert(0, self.flow(Kind::Fail(ClaimKind::Exclusion, OVERLAP)));
        }
        let attempt = self.checked(checks, self.chain(&guards, bodies, self.flow(Kind::Wait(wake))));
        if repeats { self.flow(Kind::Loop(Box::new(attempt))) } else { attempt }
    }

    /// Holds once one of `changes` has happened since the samples were taken.
    fn wake(&mut self, mut changes: Vec<(InputId, bool)>) -> Expr {
        changes.retain(|&(input, level)| level || !self.is_probe(input));
        changes.sort_unstable();
        changes.dedup();
        Expr::any(changes.into_iter().map(|(input, level)| {
            let sample = self.machine.temporary(self.thread, Slot::Sample(input), 1);
            let now = self.machine.logic.add(Node::Input(input));
            let before = self.machine.bits(sample)[0];
            Expr::all([now.is(level), before.is(!level)].map(Bit::literal))
        }))
    }

    /// Lets each guard but the last yield to the later ones, on the toss of a coin.
    fn toss_between(&mut self, guards: &mut [Bit]) -> Vec<Flow> {
        let mut later = Bit::FALSE;
        let mut tosses = Vec::new();
        for (number, guard) in guards.iter_mut().enumerate().rev() {
            let rivals = later;
            later = self.machine.logic.or(rivals, *guard);
            if self.machine.logic.and(rivals, *guard) != Bit::FALSE {
                let coin = self.machine.temporary(self.thread, Slot::Coin(number), 1);
                let operands = [*guard, self.machine.bits(coin)[0], rivals];
                *guard =
                    self.machine.logic.gate(&operands, |[guard, coin, rivals]| guard && (coin || !rivals));
                tosses.push(self.flow(Kind::Toss(coin)));
            }
        }
        tosses
    }

    /// Whether more than one of `guards` holds.
    fn several(&mut self, guards: &[Bit]) -> Bit {
        let logic = &mut self.machine.logic;
        let count = |(one, two), &guard| {
            (logic.or(one, guard), logic.gate(&[two, one, guard], |[two, one, guard]| two || (one && guard)))
        };
        guards.iter().fold((Bit::FALSE, Bit::FALSE), count).1
    }
}
