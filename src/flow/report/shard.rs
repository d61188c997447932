//! Telling whether the reports of shards make up one whole job.
//!
//! Each report is stamped with its shard and with a fingerprint of the whole job, so that a missing, doubled
//! or foreign one is noticed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::shard::Shard;
use crate::model::text;

/// What a shard's report says of itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Stamp {
    #[serde(flatten)]
    pub shard: Shard,
    /// A fingerprint of the whole job: its files and its flags.
    pub input: String,
    /// For a list of files: what each one's report says to a reader.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub texts: Vec<String>,
}

/// A digest of texts that is the same on every machine: FNV-1a in 128 bits.
pub fn fingerprint<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    const OFFSET: u128 = 0x6c62_272e_07bb_0142_62b8_2175_6295_c58d;
    const PRIME: u128 = 0x0000_0000_0100_0000_0000_0000_0000_013b;
    // No text holds the byte that ends one.
    let bytes = texts.into_iter().flat_map(|text| text.bytes().chain([0xff]));
    format!("{:032x}", bytes.fold(OFFSET, |hash, byte| (hash ^ u128::from(byte)).wrapping_mul(PRIME)))
}

/// The reports that make up a job, by their positions among those given, and what is wrong with the set.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Selection {
    /// In the order of their shards.
    pub taken: Vec<usize>,
    pub problems: Vec<String>,
}

/// Sorts out named reports. The job is the one that most of them belong to.
pub fn select(reports: &[(&str, &Stamp)]) -> Selection {
    let mut jobs = indexmap::IndexMap::<_, usize>::new();
    for (_, stamp) in reports {
        *jobs.entry((&stamp.input, stamp.shard.count)).or_default() += 1;
    }
    let Some((&(input, count), _)) = jobs.iter().rev().max_by_key(|&(_, &size)| size) else {
        return Selection::default();
    };
    let mut taken = BTreeMap::<u64, usize>::new();
    let mut problems = Vec::new();
    for (position, &(name, Stamp { shard, input: own, .. })) in reports.iter().enumerate() {
        if own != input {
            problems.push(format!("{name} (shard {shard}) is from other input or other flags"));
        } else if shard.count != count {
            problems.push(format!("{name} is shard {shard}, but the job was split in {count}"));
        } else if let Some(&first) = taken.get(&shard.index) {
            problems.push(format!("shard {shard} is given twice: in {} and in {name}", reports[first].0));
        } else {
            taken.insert(shard.index, position);
        }
    }
    let missing = (1..=count).filter(|index| !taken.contains_key(index));
    let missing = text::list(missing.map(|index| Shard { index, count }.to_string()));
    match count - taken.len() as u64 {
        0 => {}
        1 => problems.push(format!("shard {missing} is missing")),
        _ => problems.push(format!("shards {missing} are missing")),
    }
    Selection { taken: taken.into_values().collect(), problems }
}
