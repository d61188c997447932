//! A timing wheel: a ring of buckets, one for each time up to the longest delay ahead.
//!
//! This is the simplest scheme of Varghese and Lauck ("Hashed and Hierarchical Timing Wheels", 1987). No
//! delay goes all the way round, so a bucket never mixes two times and there is no overflow list. Longer
//! delays use the [heap](super::heap) instead.
//!
//! Adding and taking an entry cost a few instructions, whatever the number of entries. A bit for each bucket
//! finds the next time that has any, 64 buckets at a look. Within a bucket the newest entry comes first, as
//! its gate is the likeliest to be in the cache. That order is part of the run that a seed gives.

/// Every delay on a wheel is shorter than this.
pub const SLOTS: usize = 4096;

/// A stack of queue entries. Unlike a `Vec`, it may be written just past its length, which lets a push be
/// conditional with no branch.
#[derive(Clone, Default)]
pub struct Bucket {
    /// The first `length` are in use.
    pub entries: Box<[u32]>,
    pub length: usize,
}

impl Bucket {
    /// Doubles a full bucket, and writes `entry` just past its length.
    #[cold]
    #[inline(never)]
    fn grow_with(&mut self, entry: u32) {
        let mut entries = std::mem::take(&mut self.entries).into_vec();
        entries.resize((2 * entries.len()).max(8), entry);
        self.entries = entries.into();
    }
}

#[derive(Clone)]
pub struct Wheel {
    buckets: Box<[Bucket; SLOTS]>,
    /// A bit for each bucket that has entries. That of the present bucket stays set until time moves on.
    occupied: [u64; SLOTS / 64],
    /// One less than the number of buckets in use. That is a power of two from 64 up, and as small as the
    /// delays allow, so that the buckets stay in the cache.
    mask: usize,
}

impl Wheel {
    /// A wheel for delays up to `longest`, if one can hold them.
    pub fn new(longest: u32) -> Option<Self> {
        let slots = (longest as usize + 1).next_power_of_two().max(64);
        if slots > SLOTS {
            return None;
        }
        let buckets = vec![Bucket::default(); SLOTS].into_boxed_slice().try_into().ok()?;
        Some(Self { buckets, occupied: [0; _], mask: slots - 1 })
    }

    /// Whether an entry this far ahead stays within one turn of the wheel.
    pub fn can_hold(&self, delay: u64) -> bool {
        delay <= self.mask as u64
    }

    #[inline(always)]
    fn slot(&self, time: u64) -> usize {
        // The remainder only spares a bounds check.
        (time as usize & self.mask) % SLOTS
    }

    #[inline(always)]
    pub fn bucket(&mut self, time: u64) -> &mut Bucket {
        let slot = self.slot(time);
        &mut self.buckets[slot]
    }

    /// Adds `entry` if it is `wanted`, with no branch on that.
    #[inline(always)]
    pub fn push_if(&mut self, wanted: bool, time: u64, entry: u32) {
        let slot = self.slot(time);
        let bucket = &mut self.buckets[slot];
        match bucket.entries.get_mut(bucket.length) {
            Some(place) => *place = entry,
            None => bucket.grow_with(entry),
        }
        bucket.length += usize::from(wanted);
        self.occupied[slot / 64] |= u64::from(wanted) << (slot % 64);
    }

    /// The first time from `now` on that has an entry.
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
        // Go once round, 64 buckets at a time. The last look is at those just behind the present one.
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

    /// Takes the newest entry of `time`, which must have one.
    #[inline(always)]
    pub fn pop(&mut self, time: u64) -> u32 {
        let bucket = self.bucket(time);
        debug_assert!(bucket.length > 0, "a time that `next_time` gives has an entry");
        bucket.length -= 1;
        bucket.entries[bucket.length]
    }
}
