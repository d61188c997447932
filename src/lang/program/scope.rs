//! How a program learns of the names around it.

use std::fmt::Write;

use crate::model::source::{Diagnostic, Span};

/// A step of a path such as `c[2].d[0].t`, with its index worked out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step<'a> {
    Index(i64),
    Field(&'a str),
}

/// The path as a user writes it.
pub fn path_name(name: &str, steps: &[Step]) -> String {
    steps.iter().fold(name.to_owned(), |mut path, step| {
        _ = match step {
            Step::Index(index) => write!(path, "[{index}]"),
            Step::Field(field) => write!(path, ".{field}"),
        };
        path
    })
}

/// What a path names. Equal handles are one wire, or one channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Wire { handle: u32, drivable: bool },
    Channel { handle: u32, width: u32, may_send: bool, may_receive: bool },
}

/// The parameters, wires and channels of the cell that holds a program.
pub trait Scope {
    /// The value of a parameter, or of the index of a `for`.
    fn constant(&self, name: &str) -> Option<i64>;

    /// The wire or channel at a path. `None` says that `name` is not declared at all.
    fn resolve(&mut self, name: &str, steps: &[Step], span: Span) -> Result<Option<Meaning>, Diagnostic>;

    /// All that is declared, to offer in place of a misspelt name.
    fn names(&self) -> Vec<String>;
}

/// The scope of a bare program.
pub struct EmptyScope;

impl Scope for EmptyScope {
    fn constant(&self, _: &str) -> Option<i64> {
        None
    }

    fn resolve(&mut self, _: &str, _: &[Step], _: Span) -> Result<Option<Meaning>, Diagnostic> {
        Ok(None)
    }

    fn names(&self) -> Vec<String> {
        Vec::new()
    }
}
