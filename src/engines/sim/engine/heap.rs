//! A binary heap of events, for delays of any length.
//!
//! It is keyed on time alone and breaks ties as prsim does, because scripts that set several nodes
//! at once see that order in their causes and warnings.

#[derive(Clone, Default)]
pub struct Heap(Vec<(u64, u32)>);

impl Heap {
    /// The events, in an order that builds this heap again.
    pub fn entries(&self) -> &[(u64, u32)] {
        &self.0
    }

    pub fn push(&mut self, time: u64, item: u32) {
        let mut at = self.0.len();
        self.0.push((time, item));
        while at > 0 && time < self.0[(at - 1) / 2].0 {
            self.0.swap(at, (at - 1) / 2);
            at = (at - 1) / 2;
        }
    }

    pub fn next_time(&self) -> Option<u64> {
        self.0.first().map(|&(time, _)| time)
    }

    /// Takes the earliest event, of which there must be one.
    pub fn pop(&mut self) -> u32 {
        let (_, item) = self.0.swap_remove(0);
        let mut at = 0;
        while let Some(&(left, _)) = self.0.get(2 * at + 1) {
            let right_first = self.0.get(2 * at + 2).is_some_and(|&(right, _)| right <= left);
            let child = 2 * at + 1 + usize::from(right_first);
            if self.0[child].0 >= self.0[at].0 {
                break;
            }
            self.0.swap(at, child);
            at = child;
        }
        item
    }
}
