//! Cells as they are written.

use crate::circuit::Direction;
use crate::source::Span;
use crate::syntax::program::{Block, Declaration, Expression, Name};
use crate::syntax::rules;

#[derive(Debug, Default)]
pub struct File {
    /// The paths after `use`.
    pub uses: Vec<Name>,
    pub cells: Vec<Cell>,
}

#[derive(Debug)]
pub struct Cell {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub ports: Vec<(Direction, Wires)>,
    pub body: Vec<Item>,
    /// From `cell` to the end of the ports.
    pub head: Span,
    pub span: Span,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: Name,
    pub default: Option<Expression>,
}

/// One name of a port list or of a `wire` line.
#[derive(Debug)]
pub struct Wires {
    pub name: Name,
    /// One for each dimension of an array.
    pub lengths: Vec<Expression>,
    /// The `W` of `chan<W>`.
    pub width: Option<Expression>,
}

/// A name and what is selected from it, such as `c[i].d[0..4].t`.
#[derive(Debug)]
pub struct Path {
    pub name: Name,
    pub selectors: Vec<Selector>,
    pub span: Span,
}

/// It is kept small, as a cell may spell out millions of paths.
#[derive(Debug)]
pub enum Selector {
    /// An index that is a plain number.
    Number(u32),
    Index(Box<Expression>),
    Slice(Box<[Expression; 2]>),
    Field(Span),
}

/// One side of a connection.
#[derive(Debug)]
pub enum Operand {
    Path(Path),
    /// A tie to a supply.
    Level(bool, Span),
    /// `[a, b, d[0..2]]`: one array of them all.
    List(Vec<Operand>, Span),
}

impl Operand {
    pub fn span(&self) -> Span {
        match self {
            Self::Path(Path { span, .. }) | Self::Level(_, span) | Self::List(_, span) => *span,
        }
    }
}

/// A cell with its arguments, such as `chain<N - 1>`.
#[derive(Debug)]
pub struct Call {
    pub cell: Name,
    pub arguments: Vec<Expression>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Instance {
    pub name: Name,
    pub indices: Vec<Expression>,
    pub call: Call,
    pub connections: Vec<Connection>,
}

/// What an instance's port is given.
#[derive(Debug)]
pub struct Connection {
    /// Without this, the position says which port.
    pub port: Option<Name>,
    /// `None` for `_`, which leaves the port open.
    pub operand: Option<Operand>,
}

/// A rule or a directive. The numbers of its nodes are places in `paths`.
#[derive(Debug)]
pub struct Rule {
    pub item: rules::Item,
    pub paths: Vec<Path>,
    pub line: u32,
}

/// What the index of a `for` runs over.
#[derive(Debug)]
pub enum Bounds {
    Between(Expression, Expression),
    /// `indices(a)`: those of an array.
    Indices(Path),
}

#[derive(Debug)]
pub struct Loop {
    pub index: Name,
    pub bounds: Bounds,
    pub body: Vec<Item>,
}

#[derive(Debug)]
pub enum Item {
    Wires(Vec<Wires>),
    Variables(Vec<Declaration>),
    Constant(Name, Box<Expression>),
    /// A condition on the parameters, and what to say when it fails.
    Assert(Box<Expression>, Option<String>),
    Instance(Box<Instance>),
    Connect(Box<[Operand; 2]>),
    Init(Vec<(Path, Expression)>),
    Rule(Rule),
    /// A body, with the place of its keyword.
    Process(Box<Block>, Span),
    Env(Box<Block>, Span),
    For(Box<Loop>),
    If(Box<Expression>, Vec<Item>, Vec<Item>),
}
