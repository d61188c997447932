//! The inner loop: ordinary firings, with no branch that depends on the data.
//!
//! A firing is ordinary if no node is X, nobody has asked to see it, and it only enables readers.
//! It flips one bit in each reader's word and looks the word up. Whether a reader wakes is then a
//! number to add, not a jump: the event is always written to the wheel, and is kept only if it is
//! wanted. The first two readers are handled without a loop. Nothing is changed before the firing is
//! known to be ordinary, so the general step can take over with the same state and the same draws.

use super::logic::{CAREFUL, Gate, Logic, MORE_READERS, RECORDED, Reader};
use super::table::{LEVEL, PENDING, PIN_SHIFT, TROUBLE, WAKE};
use super::wheel::{Bucket, Wheel};
use super::{Causes, Engine, Queue};
use crate::circuit::{Literal, NodeId};
use crate::wave::Change;

/// How many events ahead gates are fetched. Their readers follow at half of that.
const LOOKAHEAD: usize = 16;

/// Delays as the inner loop takes them.
pub trait Pace {
    /// The delay of `firing`. Unless it is `woken`, the result is ignored and nothing may change.
    fn delay_if(&mut self, woken: bool, firing: Literal, cause: Literal, causes: &mut Causes) -> u32;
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

#[inline(always)]
fn look_ahead(bucket: &Bucket, gates: &[Gate]) {
    if let Some(far) = bucket.length.checked_sub(LOOKAHEAD) {
        prefetch(gates, bucket.items[far]);
        let near = &gates[bucket.items[far + LOOKAHEAD / 2] as usize];
        near.readers.iter().for_each(|reader| prefetch(gates, reader.0));
    }
}

struct Sprinter<'s, P> {
    gates: &'s mut [Gate],
    table: &'s [u8],
    wheel: &'s mut Wheel,
    pace: &'s mut P,
    causes: &'s mut Causes,
    now: u64,
}

impl<P: Pace> Sprinter<'_, P> {
    /// The reader's word once its input has flipped, and the entry for that.
    #[inline(always)]
    fn flipped(&self, reader: Reader) -> (u32, u8) {
        let word = self.gates[reader.gate.index()].word ^ u32::from(reader.pin) << PIN_SHIFT;
        (word, self.table[word as usize])
    }

    #[inline(always)]
    fn commit(&mut self, reader: NodeId, (word, entry): (u32, u8), cause: Literal) {
        let woken = entry & WAKE != 0;
        self.gates[reader.index()].word = word | u32::from(entry & WAKE);
        let delay = self.pace.delay_if(woken, reader.at(word & LEVEL == 0), cause, self.causes);
        self.wheel.push_if(woken, self.now + u64::from(delay), reader.0);
    }

    /// Makes the next firing, which is due at `time`, if it is ordinary.
    #[inline(always)]
    fn fire<'m>(&mut self, time: u64, more_readers: impl Fn(NodeId) -> &'m [Reader]) -> Option<Literal> {
        let bucket = self.wheel.bucket(time);
        look_ahead(bucket, self.gates);
        let node = NodeId(bucket.items[bucket.length - 1]);
        let gate = self.gates[node.index()];
        let firing = node.at(gate.word & LEVEL == 0);
        let first = self.flipped(Reader { gate: gate.readers[0], pin: gate.pins[0] });
        let second = self.flipped(Reader { gate: gate.readers[1], pin: gate.pins[1] });
        let marked = gate.marks & (RECORDED | CAREFUL << u8::from(firing.level()));
        if marked | (first.1 | second.1) & TROUBLE != 0 {
            return None;
        }
        let mut rest: &[Reader] = &[];
        if gate.marks & MORE_READERS != 0 {
            rest = more_readers(node);
            if rest.iter().fold(0, |entries, &reader| entries | self.flipped(reader).1) & TROUBLE != 0 {
                return None;
            }
        }

        self.now = time;
        self.wheel.bucket(time).length -= 1;
        self.commit(gate.readers[0], first, firing);
        self.commit(gate.readers[1], second, firing);
        for &reader in rest {
            self.commit(reader.gate, self.flipped(reader), firing);
        }
        // Last, as a reader that is not needed stands for the gate itself.
        let own = &mut self.gates[node.index()];
        own.word = gate.word ^ (LEVEL | PENDING);
        own.fired = gate.fired | 1 << u8::from(firing.level());
        Some(firing)
    }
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
        let more_readers = &*more_readers;
        let mut sprinter = Sprinter { gates, table, wheel, pace, causes: &mut self.causes, now: self.now };
        let mut made = 0;
        while let Some(change) = log.get_mut(made)
            && let Some(time) = sprinter.wheel.next_time(sprinter.now)
            && time <= until
            && let Some(firing) = sprinter.fire(time, |node| &more_readers[node.index()])
        {
            *change = Change { time, node: firing.node(), value: firing.level().into() };
            made += 1;
        }
        self.now = sprinter.now;
        made
    }
}
