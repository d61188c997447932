//! Small circuits and helpers for the tests of every module.

#[path = "../tests/cli/classics.rs"]
mod classics;
#[path = "../benches/peers/families.rs"]
pub mod families;

pub use classics::*;

use crate::lang::syntax;
use crate::model::circuit::{Circuit, Origin};
use crate::model::closing::{self, Setup};
use crate::model::source::Source;

/// Parses flat rules.
pub fn parse(text: &str) -> Circuit {
    syntax::prs::parse(&Source::new("test.prs", text)).unwrap_or_else(|errors| panic!("{errors}"))
}

/// Parses flat rules and closes them with no flags.
pub fn closed(text: &str) -> Circuit {
    closing::close(parse(text), &Setup::default()).unwrap_or_else(|error| panic!("{error}")).circuit
}

/// The characters of `text` that `origin` points to.
pub fn underlined(text: &str, origin: Origin) -> String {
    let line = text.lines().nth(origin.line as usize - 1).expect("the origin is in the text");
    line.chars()
        .take(usize::from(origin.columns.end) - 1)
        .skip(usize::from(origin.columns.start) - 1)
        .collect()
}
