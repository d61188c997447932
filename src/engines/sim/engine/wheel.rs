//! A timing wheel: one bucket of events for each time up to the longest delay ahead.
//!
//! Adding and taking cost a few instructions, whatever the number of events. A bit for each bucket
//! finds the next time that has any. Within a bucket the newest event comes first, as its gate is
//! the likeliest to be in the cache.

/// Every delay on a wheel is shorter than this.
pub const SLOTS: usize = 4096;

#[derive(Clone, Default)]
pub struct Bucket {
    /// Room for events, of which the first `length` are in use.
    pub items: Box<[u32]>,
    pub length: usize,
}

impl Bucket {
    #[cold]
    #[inline(never)]
    fn grow_with(&mut self, item: u32) {
        let mut items = std::mem::take(&mut self.items).into_vec();
        items.resize((2 * items.len()).max(8), item);
        self.items = items.into();
    }
}

#[derive(Clone)]
pub struct Wheel {
    buckets: Box<[Bucket; SLOTS]>,
    /// The bit of the present bucket stays set until time moves on.
    occupied: [u64; SLOTS / 64],
    /// One less than the number of buckets in use, which are as few as the delays allow.
    mask: usize,
}

impl Wheel {
    /// A wheel for delays up to `longest`, if one can hold them.
    pub fn new(longest: u32) -> Option<Self> {
        let slots = (longest as usize + 1).next_power_of_two().max(64);
        let buckets = vec![Bucket::default(); SLOTS].into_boxed_slice().try_into().ok()?;
        (slots <= SLOTS).then_some(Self { buckets, occupied: [0; _], mask: slots - 1 })
    }

    #[inline(always)]
    fn slot(&self, time: u64) -> usize {
        (time as usize & self.mask) % SLOTS
    }

    #[inline(always)]
    pub fn bucket(&mut self, time: u64) -> &mut Bucket {
        let slot = self.slot(time);
        &mut self.buckets[slot]
    }

    /// Adds `item` if it is `wanted`, with no branch on that.
    #[inline(always)]
    pub fn push_if(&mut self, wanted: bool, time: u64, item: u32) {
        let slot = self.slot(time);
        let bucket = &mut self.buckets[slot];
        match bucket.items.get_mut(bucket.length) {
            Some(place) => *place = item,
            None => bucket.grow_with(item),
        }
        bucket.length += usize::from(wanted);
        self.occupied[slot / 64] |= u64::from(wanted) << (slot % 64);
    }

    /// The first time from `now` on that has an event.
    #[inline(always)]
    pub fn next_time(&mut self, now: u64) -> Option<u64> {
        let slot = self.slot(now);
        if self.buckets[slot].length > 0 {
            return Some(now);
        }
        self.occupied[slot / 64] &= !(1 << (slot % 64));
        let ahead = self.occupied[slot / 64] >> (slot % 64);
        if ahead != 0 {
            return Some(now + u64::from(ahead.trailing_zeros()));
        }
        let mut start = now - now % 64;
        for _ in 0..=self.mask / 64 {
            start += 64;
            let bits = self.occupied[self.slot(start) / 64];
            if bits != 0 {
                return Some(start + u64::from(bits.trailing_zeros()));
            }
        }
        None
    }

    /// Takes an event of `time`, which must have one.
    #[inline(always)]
    pub fn pop(&mut self, time: u64) -> u32 {
        let bucket = self.bucket(time);
        bucket.length -= 1;
        bucket.items[bucket.length]
    }
}
