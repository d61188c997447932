//! The simulator's inner loop: ordinary firings, made with almost no branch that depends on the data.
//!
//! A firing is *ordinary* if no node is X, nobody has asked for it to take the slow path, and all that it
//! does to its readers is to enable some of them, none of which is a slow node. Nearly all firings of a sound
//! circuit are. To make one, we flip one bit in the state word of each reader and look the word up in the
//! [truth tables](super::table). A reader that has become enabled *wakes*: its firing is scheduled.
//!
//! Whether a reader wakes is as good as random, so a branch on it would often be mispredicted. Instead its
//! firing is always written to the end of the queue, and the queue's length grows by 0 or 1. For the same
//! reason every node has two places for readers, which are handled with no loop, used or not.
//!
//! Nothing is changed before a firing is known to be ordinary. So the slow path can take over at any point,
//! with the same state and the same random draws, and the run does not depend on which path made a firing.
//!
//! Where many firings are due at one time, they are made as a *batch*: first all of them, and then all that
//! they wake is scheduled. That changes no order, but it makes two short loops of one long one, and lets
//! gates be fetched into the cache ahead of their turn.
//!
//! A firing costs a constant for each reader. The speed of this file is measured in docs/benchmarks.md, and
//! depends on what is inlined and what stays in registers, so measure after any change.

use super::logic::{LogicState, MORE_READERS, PackedGate, RECORDED, ReaderPin, SLOW_FIRING};
use super::table::{LEVEL, PENDING, PIN_SHIFT, SLOW_STATE, WAKE};
use super::wheel::Wheel;
use super::{Causes, EventEngine, Queue};
use crate::engines::wave::Change;
use crate::model::circuit::{Lists, Literal, NodeId};

/// Firings are made as a batch if at least this many are due at one time.
const SMALLEST_BATCH: usize = 8;
/// How many firings a batch may wake before they are scheduled.
const MAX_WOKEN: usize = 512;
/// How many firings ahead of its turn a gate is fetched. Its readers are fetched at half of that.
const LOOKAHEAD: usize = 16;

/// The firings that a batch has woken.
pub type WokenBuffer = [Literal; MAX_WOKEN];

/// Delays as the fast path takes them: with no branch, and with no look at the circuit's state.
pub trait FastDelays {
    /// Whether the fast path must keep the causes of firings up to date.
    const KEEPS_CAUSES: bool;

    /// The delay of `firing`. Unless it is `woken`, the result is ignored and no random draw may be used up.
    fn delay_if(&mut self, woken: bool, firing: Literal) -> u32;

    /// Whether an ordinary firing can have a delay of zero.
    fn can_be_zero(&self) -> bool;
}

/// Asks the processor to fetch the gate of `node` into its cache.
#[inline(always)]
fn prefetch(gates: &[PackedGate], node: u32) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch reads nothing, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(gates.as_ptr().wrapping_add(node as usize).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    std::hint::black_box(gates.get(node as usize).map(|gate| gate.word));
}

/// The parts of the engine that a firing reads and writes, as slices that can stay in registers.
struct FastState<'s> {
    gates: &'s mut [PackedGate],
    table: &'s [u8],
    more_readers: &'s Lists<ReaderPin>,
    causes: &'s mut Causes,
}

impl FastState<'_> {
    /// The word that the reader will have once its input has flipped, and the table's entry for that word.
    #[inline(always)]
    fn flipped(&self, reader: ReaderPin) -> (u32, u8) {
        let word = self.gates[reader.gate.index()].word ^ u32::from(reader.pin) << PIN_SHIFT;
        (word, self.table[word as usize])
    }

    /// Makes the pending firing of `node` and returns it, if it is ordinary and the node has at most
    /// `most_extra_readers` beyond its first two. Otherwise nothing changes.
    ///
    /// `wake` is called for every reader, with whether it wakes and with its next firing.
    #[inline(always)]
    fn fire<F: FastDelays>(
        &mut self,
        node: NodeId,
        most_extra_readers: usize,
        mut wake: impl FnMut(bool, Literal),
    ) -> Option<Literal> {
        let gate = self.gates[node.index()];
        let firing = node.at(gate.word & LEVEL == 0);
        let first = self.flipped(ReaderPin { gate: gate.readers[0], pin: gate.pins[0] });
        let second = self.flipped(ReaderPin { gate: gate.readers[1], pin: gate.pins[1] });
        // This is 1 for a fall and 2 for a rise: the firing's bit both in `flags` and in `fired`.
        let direction = 2 - (gate.word & LEVEL) as u8;
        // One branch tests the node's own flags and the entries of both readers.
        if gate.flags & (RECORDED | (SLOW_FIRING * direction)) | (first.1 | second.1) & SLOW_STATE != 0 {
            return None;
        }
        debug_assert!(gate.word & PENDING != 0, "an ordinary firing in the queue has not been cancelled");
        let mut commit = |this: &mut Self, reader: NodeId, (word, entry): (u32, u8)| {
            let woken = entry & WAKE != 0;
            let next = reader.at(word & LEVEL == 0);
            // `WAKE` in an entry is the same bit as `PENDING` in a word.
            this.gates[reader.index()].word = word | u32::from(entry & WAKE);
            if F::KEEPS_CAUSES {
                this.causes.set_if(woken, next, firing);
            }
            wake(woken, next);
        };
        if gate.flags & MORE_READERS == 0 {
            commit(self, gate.readers[0], first);
            commit(self, gate.readers[1], second);
        } else {
            let rest = &self.more_readers[node.index()];
            if rest.len() > most_extra_readers
                || rest.iter().fold(0, |all, &reader| all | self.flipped(reader).1) & SLOW_STATE != 0
            {
                return None;
            }
            commit(self, gate.readers[0], first);
            commit(self, gate.readers[1], second);
            for &reader in rest {
                let flipped = self.flipped(reader);
                commit(self, reader.gate, flipped);
            }
        }
        // This comes last, as an unused place for a reader names the gate itself, and writes its old word
        // back.
        let own = &mut self.gates[node.index()];
        own.word = gate.word ^ (LEVEL | PENDING);
        own.fired = gate.fired | direction;
        Some(firing)
    }

    /// Fires nodes from the end of `due`, which is the order in which the wheel gives them, until one is not
    /// ordinary or `log` or `woken` is full. Returns how many it has fired, and how many firings they have
    /// woken.
    #[inline(never)]
    fn fire_batch<F: FastDelays>(
        &mut self,
        due: &[u32],
        time: u64,
        log: &mut [Change],
        woken: &mut WokenBuffer,
    ) -> (usize, usize) {
        // A local copy can stay in registers.
        let mut this = FastState { gates: self.gates, causes: self.causes, ..*self };
        let mut made = 0;
        let mut woken_count = 0;
        for ((position, &node), change) in due.iter().enumerate().rev().zip(log) {
            if let Some(far) = position.checked_sub(LOOKAHEAD) {
                prefetch(this.gates, due[far]);
                let near = &this.gates[due[far + LOOKAHEAD / 2] as usize];
                for reader in &near.readers {
                    prefetch(this.gates, reader.0);
                }
            }
            // The first two readers always need a place each.
            let Some(spare_places) = (MAX_WOKEN - 2).checked_sub(woken_count) else { break };
            let wake = |wanted, firing| {
                debug_assert!(woken_count < MAX_WOKEN, "the buffer has a place for every reader");
                // The remainder only spares a bounds check.
                woken[woken_count % MAX_WOKEN] = firing;
                woken_count += usize::from(wanted);
            };
            let Some(firing) = this.fire::<F>(NodeId(node), spare_places, wake) else { break };
            *change = Change { time, node: NodeId(node), value: firing.level().into() };
            made += 1;
        }
        (made, woken_count)
    }
}

/// Schedules `firing` one delay from `now` if it is `woken`, with no branch on that.
#[inline(always)]
fn schedule_if(woken: bool, firing: Literal, now: u64, wheel: &mut Wheel, delays: &mut impl FastDelays) {
    let delay = u64::from(delays.delay_if(woken, firing));
    debug_assert!(wheel.can_hold(delay), "no delay exceeds `Delays::longest`");
    wheel.push_if(woken, now + delay, firing.node().0);
}

/// Makes a batch of the firings that are due at `time`, schedules what they wake, and returns their number.
#[inline(never)]
fn run_batch<F: FastDelays>(
    state: &mut FastState,
    (wheel, woken): (&mut Wheel, &mut WokenBuffer),
    delays: &mut F,
    time: u64,
    log: &mut [Change],
) -> usize {
    let bucket = wheel.bucket(time);
    let (made, woken_count) = state.fire_batch::<F>(&bucket.entries[..bucket.length], time, log, woken);
    bucket.length -= made;
    for &firing in &woken[..woken_count] {
        schedule_if(true, firing, time, wheel, delays);
    }
    made
}

impl<D> EventEngine<'_, D> {
    /// Makes ordinary firings up to the time `until`, and writes them to `log` until that is full. Returns
    /// their number, which is 0 if a node is X, an instant gate is due, or the queue is no wheel. No alarm may
    /// be set.
    ///
    /// `select` picks the kind of delays out of the engine's, so that the loop is compiled once for each
    /// kind.
    #[inline(never)]
    pub fn run_fast_path<F: FastDelays>(
        &mut self,
        log: &mut [Change],
        until: u64,
        select: impl FnOnce(&mut D) -> Option<&mut F>,
    ) -> usize {
        if !self.due_instants.is_empty() {
            return 0;
        }
        let Queue::Wheel(wheel) = &mut self.queue else { return 0 };
        let Some(delays) = select(&mut self.delays) else { return 0 };
        let LogicState { gates, table, more_readers, unknown_nodes: 0, .. } = &mut self.logic else {
            return 0;
        };
        let mut state = FastState { gates, table, more_readers, causes: &mut self.causes };
        // A firing that is woken with no delay must come ahead of the rest of its bucket, which rules batches
        // out.
        let smallest_batch = if delays.can_be_zero() { usize::MAX } else { SMALLEST_BATCH };
        let mut now = self.now;
        let mut made = 0;
        while made < log.len()
            && let Some(time) = wheel.next_time(now).filter(|&time| time <= until)
        {
            if wheel.bucket(time).length >= smallest_batch {
                // The call gets a copy, so that the address of `state` is never taken and it can stay in
                // registers.
                let mut state = FastState { gates: state.gates, causes: state.causes, ..state };
                if let count @ 1.. =
                    run_batch(&mut state, (wheel, &mut self.woken), delays, time, &mut log[made..])
                {
                    now = time;
                    made += count;
                    continue;
                }
            }
            let node = NodeId(wheel.pop(time));
            let wake = |woken, firing| schedule_if(woken, firing, time, wheel, delays);
            let Some(firing) = state.fire::<F>(node, usize::MAX, wake) else {
                // Nothing has been written over the entry, so this puts it back for the slow path.
                wheel.bucket(time).length += 1;
                break;
            };
            log[made] = Change { time, node, value: firing.level().into() };
            now = time;
            made += 1;
        }
        self.now = now;
        made
    }
}
