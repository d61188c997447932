//! Statements that wait: `[G]` and `[G → S ▯ …]`.
//!
//! They are built in one of two ways. Where each guard stays true once it is, a gate *watches* it. Otherwise
//! the inputs are *sampled* through mutexes and the samples decide; if no guard holds, the process sleeps
//! until an input changes, and samples again. Only the process itself can make a probe false, so the samples
//! of several probes are always a state that the program could have seen.

use std::collections::BTreeSet;

use super::FlowBuilder;
use crate::lang::lower::{Arm, Choice, CoreKind, CoreProgram, CoreStatement, Overlap, Primitive};
use crate::lang::program::{self, Channel, ChannelId, ExprKind};
use crate::model::circuit::{ClaimKind, Expr};
use crate::model::logic::Bit;
use crate::model::source::Diagnostic;
use crate::synth::compile::datapath::{InputSource, TemporaryRole};
use crate::synth::compile::flow::{Flow, FlowKind, OVERLAP, TALLEST_GUARD, Writes, atoms};
use crate::synth::compile::logic::{InputId, LogicNode, RegisterId};

/// The most literals and operators in the guards of one statement that gates watch.
const LARGEST_GUARD: usize = 4096;

/// Guards in the form that gates can watch, once `saved` is written.
struct WatchedGuards {
    guards: Vec<Expr>,
    /// The parts that read no input but take logic, each computed into a temporary.
    saved: Writes,
}

/// An input's going to a level.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct InputChange {
    input: InputId,
    level: bool,
}

/// The channel of a statement that ends what a probe of that channel sees.
fn served_channel(statement: &CoreStatement, channels: &[Channel]) -> Option<ChannelId> {
    match statement.kind {
        CoreKind::Primitive(Primitive::Receive(channel, _)) => Some(channel),
        CoreKind::Primitive(Primitive::Send(channel, _)) if channels[channel].probes_receiver() => {
            Some(channel)
        }
        _ => None,
    }
}

/// How many probes name each channel, those in unchecked assertions included, and how many statements serve it.
pub fn channel_uses(core: &CoreProgram, channels: &[Channel]) -> Vec<usize> {
    let mut counts = vec![0; channels.len()];
    let mut expressions = core.unchecked.clone();
    core.body.walk(&mut |statement| {
        expressions.extend(statement.expressions());
        if let Some(channel) = served_channel(statement, channels) {
            counts[channel] += 1;
        }
    });
    for expr in expressions {
        expr.walk(&mut |part| {
            if let ExprKind::Probe(channel) = part.kind {
                counts[channel] += 1;
            }
        });
    }
    counts
}

/// Whether `statement` cannot end without having served `channel`. It may err towards `false`.
fn always_serves(statement: &CoreStatement, channel: ChannelId, channels: &[Channel]) -> bool {
    match &statement.kind {
        CoreKind::Sequence(parts) | CoreKind::Parallel(parts) => {
            parts.iter().any(|part| always_serves(part, channel, channels))
        }
        _ => served_channel(statement, channels) == Some(channel),
    }
}

impl FlowBuilder<'_> {
    pub fn wait(&mut self, guard: &program::Expr) -> Result<Flow, Diagnostic> {
        let guard = self.truth(guard)?;
        Ok(self.wait_for_one(vec![guard], vec![self.sequence([])], false))
    }

    /// A choice that waits until a guard holds.
    pub fn selection(&mut self, choice: &Choice) -> Result<Flow, Diagnostic> {
        let bodies = self.bodies(&choice.arms)?;
        let guards = choice.arms.iter().map(|arm| self.truth(arm.guard)).collect::<Result<Vec<_>, _>>()?;
        let mut arbitrated = choice.overlap != Overlap::Forbidden && guards.len() > 1;
        if arbitrated
            && self.is_merge(&choice.arms)
            && let [one, other] = self.datapath.logic.inputs(&guards)[..]
        {
            self.datapath.rivals.push([one, other]);
            arbitrated = false;
        }
        Ok(self.wait_for_one(guards, bodies, arbitrated))
    }

    /// `[probe(A) → A?… : probe(B) → B?…]`, with no other use of A and B. One mutex between the two probes
    /// makes the guards exclusive, and serves the partners in the order in which they come. Either may be a receiver.
    fn is_merge(&self, arms: &[Arm]) -> bool {
        let takes_what_it_probes = |arm: &Arm| match arm.guard.kind {
            ExprKind::Probe(channel) => {
                self.channel_uses[channel] == 2 && always_serves(&arm.body, channel, &self.program.channels)
            }
            _ => false,
        };
        arms.len() == 2 && arms.iter().all(takes_what_it_probes)
    }

    /// Waits for one of `guards`, and runs its body. Unless `arbitrated`, two guards at once are a fault.
    // Inlining this would enlarge every frame of the recursion.
    #[inline(never)]
    fn wait_for_one(&mut self, guards: Vec<Bit>, bodies: Vec<Flow>, arbitrated: bool) -> Flow {
        let preconditions: Vec<_> = self.preconditions.iter().map(|condition| condition.holds).collect();
        let preconditions_hold_still = self.datapath.logic.inputs(&preconditions).is_empty();
        if let Some(watched) = self.watched_guards(&guards)
            && preconditions_hold_still
        {
            let literals = watched.guards.iter().flat_map(atoms);
            let changes: Vec<_> = literals.filter_map(|bit| self.awaited_change(bit)).collect();
            if !arbitrated && self.can_watch(&watched.guards, &changes) {
                return self.watch(watched, bodies);
            }
            return self.sample(guards, bodies, arbitrated, changes);
        }
        let mut changes = Vec::new();
        for input in self.datapath.logic.inputs(&[&guards[..], &preconditions].concat()) {
            changes.extend([true, false].map(|level| InputChange { input, level }));
        }
        self.sample(guards, bodies, arbitrated, changes)
    }

    /// The change that makes a literal of a guard true, if the literal is an input.
    fn awaited_change(&self, bit: Bit) -> Option<InputChange> {
        let LogicNode::Input(input) = self.datapath.logic.node(bit) else { return None };
        Some(InputChange { input, level: !bit.is_negated() })
    }

    pub fn is_probe(&self, input: InputId) -> bool {
        matches!(self.datapath.inputs[input].source, InputSource::Probe(_))
    }

    /// Whether the change can happen while the process waits. A probe falls only when the process acts, and a
    /// peeked value comes with its probe.
    fn can_happen(&self, change: InputChange) -> bool {
        !self.is_peeked(change.input) && (change.level || !self.is_probe(change.input))
    }

    /// Whether gates should watch these guards. A negated probe can turn false at any moment, and so cannot
    /// be watched. A guard that is too tall for one gate is sampled if it has only probes; but wires are the
    /// user's to keep stable, and are watched all the same.
    fn can_watch(&self, guards: &[Expr], changes: &[InputChange]) -> bool {
        let has_wires = changes.iter().any(|change| !self.is_probe(change.input));
        !changes.is_empty()
            && changes.iter().all(|&change| self.can_happen(change))
            && (has_wires || guards.iter().all(|guard| guard.height() <= TALLEST_GUARD))
    }

    /// `guards` as formulas, unless those are too large.
    fn watched_guards(&mut self, guards: &[Bit]) -> Option<WatchedGuards> {
        let mut watched = WatchedGuards { guards: Vec::new(), saved: Writes::new() };
        let mut size_left = LARGEST_GUARD;
        for &guard in guards {
            watched.guards.push(self.formula(guard, &mut watched.saved, &mut size_left)?);
        }
        Some(watched)
    }

    /// A bit as a formula over inputs and stored bits, if that fits in `size_left`.
    fn formula(&mut self, bit: Bit, saved: &mut Writes, size_left: &mut usize) -> Option<Expr> {
        *size_left = size_left.checked_sub(1)?;
        let LogicNode::Gate(function) = self.datapath.logic.node(bit) else {
            return Some(bit.constant().map_or(bit.literal().into(), Expr::Constant));
        };
        if self.datapath.logic.inputs(&[bit]).is_empty() {
            let register = match saved.iter().find(|(_, bits)| bits[0] == bit.plain()) {
                Some((&register, _)) => register,
                None => self.datapath.temporary(self.thread, TemporaryRole::Operand(saved.len()), 1),
            };
            saved.insert(register, vec![bit.plain()]);
            return Some(self.datapath.bits(register)[0].is(!bit.is_negated()).literal().into());
        }
        // The gate's own guard has a node for each operand. An operand fails only when no size is left.
        let formula = function.table.is(!bit.is_negated()).guard(&[]).substitute(&mut |literal| {
            let operand = function.inputs()[literal.node().index()].is(literal.level());
            self.formula(operand, saved, size_left).unwrap_or(Expr::Constant(false))
        });
        (*size_left > 0).then_some(formula)
    }

    /// Waits with a gate for each guard.
    fn watch(&mut self, WatchedGuards { guards, saved }: WatchedGuards, mut bodies: Vec<Flow>) -> Flow {
        let prelude = self.take_prelude(&mut []);
        let waiting = if let [only] = &guards[..] {
            let wait = self.sited(FlowKind::Wait(only.clone()));
            self.sequence([wait, bodies.swap_remove(0)])
        } else {
            let arms = guards.into_iter().zip(bodies).filter(|(guard, _)| *guard != Expr::Constant(false));
            self.sited(FlowKind::Select(arms.collect()))
        };
        let steps = self.sequence([self.flow(FlowKind::Assign(saved)), waiting]);
        self.after_prelude(prelude, steps)
    }

    /// Decides on samples of the inputs. `changes` are those that may make a guard true.
    fn sample(
        &mut self,
        mut guards: Vec<Bit>,
        mut bodies: Vec<Flow>,
        arbitrated: bool,
        changes: Vec<InputChange>,
    ) -> Flow {
        if arbitrated {
            for change in &changes {
                self.datapath.inputs[change.input].request.get_or_insert(change.level);
            }
        }
        let mut prelude = self.take_prelude(&mut guards);
        let changed = self.changed_since_sampling(changes);
        let retries = changed != Expr::Constant(false);
        if retries {
            bodies =
                bodies.into_iter().map(|body| self.sequence([body, self.flow(FlowKind::Exit)])).collect();
        }
        if arbitrated {
            prelude.samples.extend(self.break_ties(&mut guards));
        } else {
            let overlap = self.at_least_two(&guards);
            guards.insert(0, overlap);
            bodies.insert(0, self.flow(FlowKind::Fail(ClaimKind::Exclusion, OVERLAP)));
        }
        let sleep = self.sleep(changed);
        let decision = self.first_true(&guards, bodies, sleep);
        let attempt = self.after_prelude(prelude, decision);
        if retries { self.sited(FlowKind::Loop(Box::new(attempt))) } else { attempt }
    }

    /// Waits until `changed`. To wake is no step of the process, as its guards may all be false again.
    fn sleep(&mut self, changed: Expr) -> Flow {
        let sleep = self.sited(FlowKind::Wait(changed));
        if let Some(pause) = self.pauses.get_mut(&sleep.position.site) {
            pause.is_step = false;
        }
        sleep
    }

    /// Holds once one of `changes` has happened since the samples were taken.
    fn changed_since_sampling(&mut self, mut changes: Vec<InputChange>) -> Expr {
        changes.retain(|&change| self.can_happen(change));
        changes.sort_unstable();
        changes.dedup();
        Expr::any(changes.into_iter().map(|InputChange { input, level }| {
            let sample = self.datapath.temporary(self.thread, TemporaryRole::Sample(input), 1);
            let now = self.datapath.logic.add(LogicNode::Input(input));
            let before = self.datapath.bits(sample)[0];
            Expr::all([now.is(level), before.is(!level)].map(Bit::literal))
        }))
    }

    /// Makes guards yield to later true ones on the toss of coins, so that any true guard can be the first.
    /// Returns the tosses.
    fn break_ties(&mut self, guards: &mut [Bit]) -> Vec<Flow> {
        let mut coins = BTreeSet::new();
        self.tournament(guards, 0, &mut coins);
        coins.into_iter().map(|coin| self.sited(FlowKind::Toss(coin))).collect()
    }

    /// Lets the earlier half of `guards` play the later half, and so on within each, which gives all about the same
    /// chance. Only one match at each depth decides anything, so they share their coins, from `first_coin` on.
    /// Returns whether any of the guards holds.
    fn tournament(&mut self, guards: &mut [Bit], first_coin: usize, coins: &mut BTreeSet<RegisterId>) -> Bit {
        if let [only] = *guards {
            return only;
        }
        // Of three or five guards the earlier half is much the smaller, so it wins three times in eight.
        let coin_count = if matches!(guards.len(), 3 | 5) { 3 } else { 1 };
        let next_coin = first_coin + coin_count;
        let (earlier, later) = guards.split_at_mut(guards.len() / 2);
        let any_later = self.tournament(later, next_coin, coins);
        let any_earlier = self.tournament(earlier, next_coin, coins);
        let any = self.datapath.logic.or(any_later, any_earlier);
        if self.datapath.logic.and(any_later, any_earlier) == Bit::FALSE {
            return any;
        }
        let mut heads = Vec::new();
        for number in first_coin..next_coin {
            let coin = self.datapath.temporary(self.thread, TemporaryRole::Coin(number), 1);
            coins.insert(coin);
            heads.push(self.datapath.bits(coin)[0]);
        }
        let logic = &mut self.datapath.logic;
        let wins = match heads[..] {
            [only] => only,
            _ => logic.gate(&heads, |[first, second, third]| first && (second || third)),
        };
        for guard in earlier {
            *guard = logic.gate(&[*guard, wins, any_later], |[guard, wins, later]| guard && (wins || !later));
        }
        any
    }

    /// Whether at least two of `guards` hold.
    fn at_least_two(&mut self, guards: &[Bit]) -> Bit {
        let logic = &mut self.datapath.logic;
        let mut one = Bit::FALSE;
        let mut two = Bit::FALSE;
        for &guard in guards {
            let operands = [two, one, guard];
            one = logic.or(one, guard);
            two = logic.gate(&operands, |[two, one, guard]| two || (one && guard));
        }
        two
    }
}
