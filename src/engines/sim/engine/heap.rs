//! A binary heap of queue entries, for delays of any length (Williams, "Algorithm 232: Heapsort", 1964).
//! Adding and taking an entry cost O(log n).
//!
//! It is not the standard library's heap because the order of entries with equal times shows: a script that
//! sets several nodes at once sees it in its causes and warnings. This one compares times alone, and breaks
//! ties as prsim does.

/// Times and entries. No time is earlier than that of its parent, at `(position - 1) / 2`.
#[derive(Clone, Default)]
pub struct Heap(Vec<(u64, u32)>);

impl Heap {
    /// The times and entries, in an order that builds this heap again.
    pub fn entries(&self) -> &[(u64, u32)] {
        &self.0
    }

    pub fn push(&mut self, time: u64, entry: u32) {
        let mut position = self.0.len();
        self.0.push((time, entry));
        while position > 0 && time < self.0[(position - 1) / 2].0 {
            self.0.swap(position, (position - 1) / 2);
            position = (position - 1) / 2;
        }
    }

    pub fn next_time(&self) -> Option<u64> {
        self.0.first().map(|&(time, _)| time)
    }

    /// Takes the earliest entry, of which there must be one.
    pub fn pop(&mut self) -> u32 {
        let (time, entry) = self.0.swap_remove(0);
        let mut position = 0;
        while let Some(&(left, _)) = self.0.get(2 * position + 1) {
            // Of two children with equal times, prsim takes the right one.
            let right_first = self.0.get(2 * position + 2).is_some_and(|&(right, _)| right <= left);
            let child = 2 * position + 1 + usize::from(right_first);
            if self.0[child].0 >= self.0[position].0 {
                break;
            }
            self.0.swap(position, child);
            position = child;
        }
        debug_assert!(self.next_time().is_none_or(|next| next >= time), "entries come in the order of time");
        entry
    }
}
