//! Cells as they are written. The records are kept small, as a generated cell may spell out millions.

use crate::lang::syntax::program::{Block, Declaration, Expression, Name};
use crate::lang::syntax::rules;
use crate::model::circuit::{Direction, RuleList};
use crate::model::source::Span;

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
    /// The places of the ports, in the order of their names.
    pub(super) port_order: Box<[usize]>,
    pub body: Box<[Item]>,
    /// From `cell` to the end of the ports.
    pub head: Span,
    pub span: Span,
}

impl Cell {
    pub fn port_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.ports.iter().map(|(_, port)| port.name.text.as_str())
    }

    /// The place of the port of this name.
    pub fn port(&self, name: &str) -> Option<usize> {
        let found = self.port_order.binary_search_by_key(&name, |&place| &self.ports[place].1.name.text);
        found.ok().map(|rank| self.port_order[rank])
    }

    pub fn needs_arguments(&self) -> bool {
        self.parameters.iter().any(|parameter| parameter.default.is_none())
    }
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
    pub lengths: Box<[Expression]>,
    /// The `W` of `chan<W>`.
    pub width: Option<Box<Expression>>,
}

/// A name and what is selected from it, such as `c[i].d[0..4].t`.
#[derive(Debug)]
pub struct Path {
    pub name: Span,
    pub selectors: Box<[Selector]>,
    pub span: Span,
}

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

impl Call {
    /// A cell with no arguments.
    pub fn plain(cell: Name) -> Self {
        Self { span: cell.span, cell, arguments: Vec::new() }
    }
}

#[derive(Debug)]
pub struct Instance {
    pub name: Name,
    pub indices: Box<[Expression]>,
    pub call: Call,
    pub connections: Box<[Connection]>,
}

/// What an instance's port is given.
#[derive(Debug)]
pub struct Connection {
    /// Without this, the position says which port.
    pub port: Option<Span>,
    /// `None` for `_`, which leaves the port open.
    pub operand: Option<Operand>,
}

/// Rules in a row, held as a flat circuit holds them. The numbers of their nodes are places in `wires`.
#[derive(Debug, Default)]
pub struct Rules {
    pub list: RuleList,
    pub wires: Vec<Mention>,
}

/// A path that rules name, at its first place, however often they do.
#[derive(Debug)]
pub struct Mention {
    pub path: Path,
    /// Where a rule first drives it.
    pub driven: Option<Span>,
    pub unstab: bool,
}

#[derive(Debug)]
pub struct Directive {
    pub kind: rules::Directive,
    pub paths: Box<[Path]>,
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
    pub body: Box<[Item]>,
    pub holds: Holds,
}

/// What a block has within it, at any depth.
#[derive(Clone, Copy, Debug, Default)]
pub struct Holds {
    pub loops: bool,
    /// `wire`, `var` or `assert`.
    pub declarations: bool,
}

impl Holds {
    pub(super) fn of<'i>(items: impl IntoIterator<Item = &'i Item>) -> Self {
        let of_item = |item: &Item| match item {
            Item::Wires(_) | Item::Variables(_) | Item::Assert(..) => {
                Self { loops: false, declarations: true }
            }
            Item::For(repetition) => Self { loops: true, ..repetition.holds },
            Item::If(choice) => Self::of(choice.then.iter().chain(&choice.otherwise)),
            _ => Self::default(),
        };
        items.into_iter().map(of_item).fold(Self::default(), |one, other| Self {
            loops: one.loops || other.loops,
            declarations: one.declarations || other.declarations,
        })
    }
}

#[derive(Debug)]
pub struct Choice {
    pub condition: Expression,
    pub then: Box<[Item]>,
    pub otherwise: Box<[Item]>,
}

#[derive(Debug)]
pub enum Item {
    Wires(Box<[Wires]>),
    Variables(Vec<Declaration>),
    Constant(Name, Box<Expression>),
    /// A condition on the parameters, and what to say when it fails.
    Assert(Box<Expression>, Option<String>),
    Instance(Box<Instance>),
    Connect(Box<[Operand; 2]>),
    Init(Vec<(Path, Expression)>),
    Rules(Box<Rules>),
    Directive(Box<Directive>),
    /// A body, with the place of its keyword.
    Process(Box<Block>, Span),
    Env(Box<Block>, Span),
    For(Box<Loop>),
    If(Box<Choice>),
}
