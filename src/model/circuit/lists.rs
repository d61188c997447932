//! Many short lists in two flat vectors (compressed sparse rows).

use std::ops::Index;

/// A sequence of lists. Indexing gives one of them as a slice.
#[derive(Clone, Debug)]
pub struct Lists<T> {
    /// Where each list starts in `items`, and last where they all end.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    /// Appends one list.
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
    }

    /// The number of lists.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }
}

impl<T: Copy> Lists<T> {
    /// Sorts `(list, item)` pairs into `count` lists, keeping their order.
    ///
    /// This is a counting sort, so it calls `pairs` twice, and must get the same pairs both times.
    pub fn grouped<I: Iterator<Item = (usize, T)>>(count: usize, pairs: impl Fn() -> I) -> Self {
        // Lengths are counted two places up, so that summing leaves the start of each list one place up.
        let mut starts = vec![0_u32; count + 2];
        let mut filler = None;
        // Callers pass nested `flat_map`s, which `for_each` runs much faster than a loop does.
        pairs().for_each(|(list, item)| {
            starts[list + 2] += 1;
            filler = Some(item);
        });
        for list in 2..starts.len() {
            starts[list] += starts[list - 1];
        }
        // Filling a list moves that entry on to its end, which is the start of the next.
        let mut items = filler.map_or(Vec::new(), |item| vec![item; starts[count + 1] as usize]);
        pairs().for_each(|(list, item)| {
            items[starts[list + 1] as usize] = item;
            starts[list + 1] += 1;
        });
        assert_eq!(starts[count] as usize, items.len(), "both passes see the same pairs");
        starts.pop();
        Self { starts, items }
    }
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    fn index(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}
