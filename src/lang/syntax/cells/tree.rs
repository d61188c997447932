//! Cells as they are written. The records are kept small, as a generated cell may spell out millions.

use rustc_hash::FxHashMap;

use crate::lang::syntax::program::{Block, Declaration, Definition, Expression, Name, Parameter};
use crate::lang::syntax::rules;
use crate::model::circuit::{Direction, Expr, NodeId, Origin, RuleList};
use crate::model::source::Span;

/// One `.qdi` file of cells.
#[derive(Debug, Default)]
pub struct CellFile {
    /// The paths after `use`.
    pub uses: Vec<Name>,
    pub definitions: Vec<Definition>,
    pub cells: Vec<CellDefinition>,
}

#[derive(Debug)]
pub struct CellDefinition {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub ports: Vec<PortDeclaration>,
    /// The indices of the ports, in the order of their names.
    pub(super) port_order: Box<[usize]>,
    pub body: Box<[CellItem]>,
    /// From `cell` to the end of the ports.
    pub head: Span,
    pub span: Span,
}

impl CellDefinition {
    pub fn port_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.ports.iter().map(|port| port.wires.name.text.as_str())
    }

    /// The index of the port of this name.
    pub fn port(&self, name: &str) -> Option<usize> {
        let found = self.port_order.binary_search_by_key(&name, |&index| &self.ports[index].wires.name.text);
        found.ok().map(|rank| self.port_order[rank])
    }

    /// Whether some parameter has no default.
    pub fn needs_arguments(&self) -> bool {
        self.parameters.iter().any(|parameter| parameter.default.is_none())
    }
}

#[derive(Debug)]
pub struct PortDeclaration {
    pub direction: Direction,
    pub wires: WireDeclaration,
}

/// One name of a port list or of a `wire` line.
#[derive(Debug)]
pub struct WireDeclaration {
    pub name: Name,
    /// One for each dimension of an array.
    pub lengths: Box<[Expression]>,
    /// Absent for plain wires.
    pub channel: Option<Box<ChannelType>>,
}

#[derive(Clone, Debug)]
pub enum ChannelType {
    /// `chan<W>`.
    DualRail(Expression),
    /// `onehot<N>`, or `onehot<N, D>`.
    OneHot { radix: Expression, digits: Option<Expression> },
}

/// A name and what is selected from it, such as `c[i].d[0..4].t`.
#[derive(Debug)]
pub struct WirePath {
    pub name: Span,
    pub selectors: Box<[PathSelector]>,
    pub span: Span,
}

#[derive(Debug)]
pub enum PathSelector {
    /// An index that is a plain number, which needs no allocation.
    Number(u32),
    Index(Box<Expression>),
    /// `[from..to]`.
    Slice(Box<[Expression; 2]>),
    Field(Span),
}

/// One side of a connection.
#[derive(Debug)]
pub enum Operand {
    Path(WirePath),
    /// A tie to a supply.
    Level(bool, Span),
    /// `[a, b, d[0..2]]`: one array of them all.
    List(Vec<Operand>, Span),
}

impl Operand {
    pub fn span(&self) -> Span {
        match self {
            Self::Path(WirePath { span, .. }) | Self::Level(_, span) | Self::List(_, span) => *span,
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

/// `inst s[i] = wchb(a, b)`.
#[derive(Debug)]
pub struct Instantiation {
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

/// Rules in a row, held as a flat circuit holds them. Their nodes are indices into `wires`, and their origins
/// have only lines and columns.
#[derive(Debug, Default)]
pub struct RuleRun {
    pub list: RuleList,
    pub wires: Vec<RuleWire>,
}

/// A path that the rules of a run name, once or many times. It has the span of the first time.
#[derive(Debug)]
pub struct RuleWire {
    pub path: WirePath,
    /// Where a rule first drives it.
    pub driven: Option<Span>,
    /// A rule that drives it has the prefix `unstab`.
    pub unstab: bool,
}

#[derive(Debug)]
pub struct Directive {
    pub kind: rules::DirectiveKind,
    pub paths: Box<[WirePath]>,
    /// Only its line and columns are set.
    pub origin: Origin,
}

/// What the nodes of a guard stand for.
#[derive(Debug, Default)]
pub struct GuardOperands {
    /// The path of each node. That of a quantifier is the name of its index.
    pub paths: Vec<WirePath>,
    pub quantifiers: FxHashMap<NodeId, Quantifier>,
}

/// `all index in bounds: body`, or `some`. The body has the operands of the whole guard.
#[derive(Debug)]
pub struct Quantifier {
    pub is_universal: bool,
    pub index: Name,
    pub bounds: Bounds,
    pub body: Expr,
}

/// A rule with a quantifier, whose guard has its shape only once the parameters are known.
#[derive(Debug)]
pub struct QuantifiedRule {
    pub rule: rules::ParsedRule<'static>,
    pub operands: GuardOperands,
    /// Only its line and columns are set.
    pub origin: Origin,
}

/// `ends(guard)`.
#[derive(Debug)]
pub struct EndCondition {
    pub guard: Expr,
    pub operands: GuardOperands,
}

/// What the index of a `for` runs over.
#[derive(Debug)]
pub enum Bounds {
    Between(Expression, Expression),
    /// `indices(a)`: those of an array.
    Indices(WirePath),
}

/// `for index in bounds { body }`.
#[derive(Debug)]
pub struct Loop {
    pub index: Name,
    pub bounds: Bounds,
    pub body: Box<[CellItem]>,
    pub summary: BlockSummary,
}

/// What a block has within it, at any depth. It lets elaboration skip a loop, or count it without running it.
#[derive(Clone, Copy, Debug, Default)]
pub struct BlockSummary {
    pub has_loops: bool,
    /// `wire`, `var` or `assert`.
    pub has_declarations: bool,
}

impl BlockSummary {
    pub(super) fn of(items: &[CellItem]) -> Self {
        let mut summary = Self::default();
        summary.add(items);
        summary
    }

    fn add(&mut self, items: &[CellItem]) {
        for item in items {
            match item {
                CellItem::Wires(_) | CellItem::Variables(_) | CellItem::Assert(..) => {
                    self.has_declarations = true
                }
                CellItem::For(inner) => {
                    self.has_loops = true;
                    self.has_declarations |= inner.summary.has_declarations;
                }
                CellItem::If(conditional) => {
                    self.add(&conditional.then);
                    self.add(&conditional.otherwise);
                }
                _ => {}
            }
        }
    }
}

/// `if condition { then } else { otherwise }`.
#[derive(Debug)]
pub struct Conditional {
    pub condition: Expression,
    pub then: Box<[CellItem]>,
    pub otherwise: Box<[CellItem]>,
}

/// One item in the body of a cell. The items of a `rules` block stand among the others.
#[derive(Debug)]
pub enum CellItem {
    Wires(Box<[WireDeclaration]>),
    Variables(Vec<Declaration>),
    Constant(Name, Box<Expression>),
    /// A condition on the parameters, and what to say when it fails.
    Assert(Box<Expression>, Option<String>),
    Instance(Box<Instantiation>),
    Connect(Box<[Operand; 2]>),
    Init(Vec<(WirePath, Expression)>),
    Rules(Box<RuleRun>),
    QuantifiedRule(Box<QuantifiedRule>),
    Directive(Box<Directive>),
    Ends(Box<EndCondition>),
    /// A body, with the span of its keyword.
    Process(Box<Block>, Span),
    Env(Box<Block>, Span),
    For(Box<Loop>),
    If(Box<Conditional>),
}
