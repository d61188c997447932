//! The inner loop: ordinary firings, with no branch that depends on the data.
//!
//! A firing is ordinary if no node is X, nobody has asked to see it, and it only enables readers.
//! It flips one bit in each reader's word and looks the word up. Whether a reader wakes is then a
//! number to add, not a jump: the event is always written, and is kept only if it is wanted. The
//! first two readers are handled without a loop. Nothing is changed before the firing is known to be
//! ordinary, so the general step can take over with the same state and the same draws.
//!
//! Where many firings are due at once, they are all made before any that they wake is scheduled.
//! That changes no order, but it makes two short loops of one long one, and lets gates be fetched
//! ahead of their turn.

use super::logic::{CAREFUL, Gate, Logic, MORE_READERS, RECORDED, Reader};
use super::table::{LEVEL, PENDING, PIN_SHIFT, TROUBLE, WAKE};
use super::wheel::Wheel;
use super::{Causes, Engine, Queue};
use crate::engines::wave::Change;
use crate::model::circuit::{Lists, Literal, NodeId};

/// This many firings at one time are a crowd.
const CROWD: usize = 8;
/// How many firings a crowd may wake before they are scheduled.
const MOST_WOKEN: usize = 512;
/// How many events ahead gates are fetched. Their readers follow at half of that.
const LOOKAHEAD: usize = 16;

/// Room for the firings that a crowd wakes.
pub type Woken = [Literal; MOST_WOKEN];

/// Delays as the inner loop takes them.
pub trait Pace {
    /// Whether the loop must keep the causes up to date.
    const KEEPS_CAUSES: bool;

    /// The delay of `firing`. Unless it is `woken`, the result is ignored and nothing may change.
    fn delay_if(&mut self, woken: bool, firing: Literal) -> u32;

    /// Whether an ordinary firing can have no delay.
    fn can_be_instant(&self) -> bool;
}

#[inline(always)]
fn prefetch(gates: &[Gate], node: u32) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch reads nothing, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(gates.as_ptr().wrapping_add(node as usize).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    std::hint::black_box(gates.get(node as usize).map(|gate| gate.word));
}

struct Network<'s> {
    gates: &'s mut [Gate],
    table: &'s [u8],
    more_readers: &'s Lists<Reader>,
    causes: &'s mut Causes,
}

impl Network<'_> {
    /// The reader's word once its input has flipped, and the entry for that.
    #[inline(always)]
    fn flipped(&self, reader: Reader) -> (u32, u8) {
        let word = self.gates[reader.gate.index()].word ^ u32::from(reader.pin) << PIN_SHIFT;
        (word, self.table[word as usize])
    }

    /// Fires `node` if that is ordinary and it has at most `room` more readers than its gate holds.
    /// `wake` is told each reader's next firing, and whether that has become enabled.
    #[inline(always)]
    fn fire<P: Pace>(
        &mut self,
        node: NodeId,
        room: usize,
        mut wake: impl FnMut(bool, Literal),
    ) -> Option<Literal> {
        let gate = self.gates[node.index()];
        let firing = node.at(gate.word & LEVEL == 0);
        let first = self.flipped(Reader { gate: gate.readers[0], pin: gate.pins[0] });
        let second = self.flipped(Reader { gate: gate.readers[1], pin: gate.pins[1] });
        // 1 for a fall and 2 for a rise, as in the marks.
        let direction = 2 - (gate.word & LEVEL) as u8;
        if gate.marks & (RECORDED | (CAREFUL * direction)) | (first.1 | second.1) & TROUBLE != 0 {
            return None;
        }
        let mut commit = |this: &mut Self, reader: NodeId, (word, entry): (u32, u8)| {
            let woken = entry & WAKE != 0;
            let next = reader.at(word & LEVEL == 0);
            this.gates[reader.index()].word = word | u32::from(entry & WAKE);
            if P::KEEPS_CAUSES {
                this.causes.set_if(woken, next, firing);
            }
            wake(woken, next);
        };
        if gate.marks & MORE_READERS == 0 {
            commit(self, gate.readers[0], first);
            commit(self, gate.readers[1], second);
        } else {
            let rest = &self.more_readers[node.index()];
            if rest.len() > room
                || rest.iter().fold(0, |all, &reader| all | self.flipped(reader).1) & TROUBLE != 0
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
        // Last, as a reader that is not needed stands for the gate itself.
        let own = &mut self.gates[node.index()];
        own.word = gate.word ^ (LEVEL | PENDING);
        own.fired = gate.fired | direction;
        Some(firing)
    }

    /// Fires nodes from the end of `due`, and lists what they wake. Returns the counts of both.
    #[inline(never)]
    fn fire_crowd<P: Pace>(
        &mut self,
        due: &[u32],
        time: u64,
        log: &mut [Change],
        woken: &mut Woken,
    ) -> (usize, usize) {
        let mut this = Network { gates: self.gates, causes: self.causes, ..*self };
        let mut made = 0;
        let mut count = 0;
        for ((position, &node), change) in due.iter().enumerate().rev().zip(log) {
            if let Some(far) = position.checked_sub(LOOKAHEAD) {
                prefetch(this.gates, due[far]);
                let near = &this.gates[due[far + LOOKAHEAD / 2] as usize];
                for reader in &near.readers {
                    prefetch(this.gates, reader.0);
                }
            }
            let Some(room) = (MOST_WOKEN - 2).checked_sub(count) else { break };
            let wake = |wanted, firing| {
                woken[count % MOST_WOKEN] = firing;
                count += usize::from(wanted);
            };
            let Some(firing) = this.fire::<P>(NodeId(node), room, wake) else { break };
            *change = Change { time, node: NodeId(node), value: firing.level().into() };
            made += 1;
        }
        (made, count)
    }
}

#[inline(always)]
fn schedule_if(woken: bool, firing: Literal, now: u64, wheel: &mut Wheel, pace: &mut impl Pace) {
    wheel.push_if(woken, now + u64::from(pace.delay_if(woken, firing)), firing.node().0);
}

/// Makes some of the many firings that are due at `time`, and returns their number.
#[inline(never)]
fn crowd<P: Pace>(
    network: &mut Network,
    (wheel, woken): (&mut Wheel, &mut Woken),
    pace: &mut P,
    time: u64,
    log: &mut [Change],
) -> usize {
    let bucket = wheel.bucket(time);
    let (made, count) = network.fire_crowd::<P>(&bucket.items[..bucket.length], time, log, woken);
    bucket.length -= made;
    for &firing in &woken[..count] {
        schedule_if(true, firing, time, wheel, pace);
    }
    made
}

impl<D> Engine<'_, D> {
    /// Makes ordinary firings up to the time `until`, and writes them to `log` until that is full.
    /// Returns their number. `pace` picks out of the delays what the loop needs.
    #[inline(never)]
    pub fn sprint<P: Pace>(
        &mut self,
        log: &mut [Change],
        until: u64,
        pace: impl FnOnce(&mut D) -> Option<&mut P>,
    ) -> usize {
        let (Queue::Wheel(wheel), Some(pace)) = (&mut self.queue, pace(&mut self.delays)) else { return 0 };
        let Logic { gates, table, more_readers, unknown_nodes: 0, .. } = &mut self.logic else { return 0 };
        let mut network = Network { gates, table, more_readers, causes: &mut self.causes };
        // A firing with no delay would come ahead of the rest of its crowd.
        let least_crowd = if pace.can_be_instant() { usize::MAX } else { CROWD };
        let mut now = self.now;
        let mut made = 0;
        while made < log.len()
            && let Some(time) = wheel.next_time(now).filter(|&time| time <= until)
        {
            if wheel.bucket(time).length >= least_crowd {
                // A copy goes out of line, so that this one can stay in registers.
                let mut network = Network { gates: network.gates, causes: network.causes, ..network };
                if let count @ 1.. =
                    crowd(&mut network, (wheel, &mut self.woken), pace, time, &mut log[made..])
                {
                    now = time;
                    made += count;
                    continue;
                }
            }
            let node = NodeId(wheel.pop(time));
            let wake = |woken, firing| schedule_if(woken, firing, time, wheel, pace);
            let Some(firing) = network.fire::<P>(node, usize::MAX, wake) else {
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
