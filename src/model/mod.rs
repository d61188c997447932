//! What every other folder builds on: the flat circuit, its meaning, source text and limits.

pub mod budget;
pub mod caps;
pub mod channel_values;
pub mod circuit;
pub mod closing;
pub mod components;
pub mod encoding;
pub mod layout;
pub mod limits;
pub mod logic;
pub mod phase;
pub mod radix;
pub mod random;
pub mod semantics;
pub mod shard;
pub mod signal;
pub mod source;
pub mod text;
pub mod threads;
pub mod trace;
pub mod value_lists;
pub mod words;
