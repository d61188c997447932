//! Each command as a function from its options to a typed report.
//!
//! A command reads its files, does its work and writes its outputs. It prints nothing: warnings go to the
//! [`Frontend`] of its [`Context`], and the report is a value that [`report`] can write in each format.

pub mod cells;
pub mod check;
mod context;
pub mod eval;
pub mod forks;
mod form;
pub mod map;
pub mod mapping;
pub mod merge;
pub mod output;
mod programs;
pub mod prove;
pub mod prsim;
pub mod recheck;
pub mod report;
pub mod run;
pub mod search;
pub mod sim;
pub mod starter;
pub mod synth;
pub mod timing;
mod values;
pub mod wp;

pub use context::{Context, DesignFile, Frontend};

// What a front end needs to build options and show errors, so that it uses no other folder.
pub use crate::engines::check::Engine;
pub use crate::engines::sim::Delay;
pub use crate::engines::wave::Options as WaveformOptions;
pub use crate::model::closing::{Inputs, Setup};
pub use crate::model::limits::Limits;
pub use crate::model::radix::Radix;
pub use crate::model::shard::Shard;
pub use crate::model::source::{Code, Diagnostic, Diagnostics};
pub use crate::model::text::printable;
pub use crate::model::threads::pool as thread_pool;
pub use crate::model::value_lists::ValueList;
pub use crate::synth::export::spice::{Deck as SpiceDeck, Technology};
