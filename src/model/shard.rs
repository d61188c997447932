//! One machine's share of a job: item k goes to shard k mod N + 1.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// More shards than this are a slip.
const MAX_SHARDS: u64 = 1_000_000;

/// Part `index` of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Shard {
    pub index: u64,
    pub count: u64,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts =
            text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        let shard = parts.map(|(index, count)| Self { index, count }).filter(|shard| shard.is_valid());
        shard
            .ok_or_else(|| format!("expected I/N, such as 2/8: shards count from 1 to N, up to {MAX_SHARDS}"))
    }
}

impl Display for Shard {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    pub fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= MAX_SHARDS
    }

    /// Whether item `number`, from 0, is this shard's.
    pub fn holds(self, number: usize) -> bool {
        number as u64 % self.count == self.index - 1
    }

    /// How many of `total` items are this shard's.
    pub fn share(self, total: u64) -> u64 {
        total.saturating_sub(self.index - 1).div_ceil(self.count)
    }

    /// The number of this shard's item at `position`.
    pub fn item(self, position: u64) -> u64 {
        position * self.count + self.index - 1
    }
}

#[cfg(test)]
mod tests {
    use super::Shard;

    #[test]
    fn the_shards_cover_each_item_once() {
        for (count, total) in [(1, 5), (3, 10), (4, 2), (7, 0)] {
            let shards = (1..=count).map(|index| Shard { index, count });
            let items =
                shards.flat_map(|shard| (0..shard.share(total)).map(move |at| (shard.item(at), shard)));
            let mut items: Vec<_> = items.collect();
            items.sort_by_key(|&(item, _)| item);
            assert!(items.iter().map(|&(item, _)| item).eq(0..total));
            assert!(items.iter().all(|&(item, shard)| shard.holds(item as usize)));
        }
    }
}
