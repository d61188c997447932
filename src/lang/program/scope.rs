//! How the type checker looks up the names that are declared outside a program, in the cell that holds it.

use std::fmt::Write;

use num_bigint::BigInt;

use super::DataType;
use crate::model::encoding::Encoding;
use crate::model::layout::Layout;
use crate::model::source::{Diagnostic, Span};

/// An index or a field in a path such as `c[2].d[0].t`. The index is already evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PathStep<'a> {
    Index(i64),
    Field(&'a str),
}

/// The path as a user writes it.
pub fn path_name(name: &str, steps: &[PathStep]) -> String {
    let mut path = name.to_owned();
    for step in steps {
        _ = match step {
            PathStep::Index(index) => write!(path, "[{index}]"),
            PathStep::Field(field) => write!(path, ".{field}"),
        };
    }
    path
}

/// What a path names. Two paths with equal handles name the same wire, or the same channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WireOrChannel {
    Wire { handle: u32, drivable: bool },
    Channel { handle: u32, width: u32, encoding: Encoding, may_send: bool, may_receive: bool },
}

/// The value of a cell's `const`, which may have a type or be too large for a plain number.
#[derive(Clone)]
pub struct TypedConstant {
    pub value: BigInt,
    pub declared: Option<DataType>,
}

/// The parameters, wires and channels of the cell that holds a program.
pub trait OuterScope {
    /// The value of a parameter, or of the index of a `for`.
    fn constant(&self, name: &str) -> Option<i64>;

    /// The value of a `const` of the cell that is no plain number.
    fn typed_constant(&self, _name: &str) -> Option<TypedConstant> {
        None
    }

    /// The wire or channel at a path. `None` says that `name` is not declared at all.
    fn resolve(
        &mut self,
        name: &str,
        steps: &[PathStep],
        span: Span,
    ) -> Result<Option<WireOrChannel>, Diagnostic>;

    /// The length of the array of wires or channels at a path, if that is one.
    fn length(&mut self, _: &str, _: &[PathStep], _: Span) -> Result<Option<usize>, Diagnostic> {
        Ok(None)
    }

    /// Every declared name, to offer in place of a misspelt one.
    fn names(&self) -> Vec<String>;

    /// Whether the cell has something of this name, which then hides a definition of the file.
    fn declares(&self, name: &str) -> bool {
        self.constant(name).is_some() || self.typed_constant(name).is_some()
    }

    /// What the values on the channel with this handle stand for.
    fn layout(&self, _channel: u32) -> Layout {
        Layout::Plain
    }
}

/// The scope of a bare program, in which nothing is declared.
pub struct EmptyScope;

impl OuterScope for EmptyScope {
    fn constant(&self, _: &str) -> Option<i64> {
        None
    }

    fn resolve(&mut self, _: &str, _: &[PathStep], _: Span) -> Result<Option<WireOrChannel>, Diagnostic> {
        Ok(None)
    }

    fn names(&self) -> Vec<String> {
        Vec::new()
    }
}
