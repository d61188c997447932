//! Guarded commands as they are written.

use std::fmt::{self, Display, Formatter};

use num_bigint::BigInt;

use crate::model::source::Span;

/// An identifier, and where it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// A name and what is selected from it, such as `c[i + 1].d[0].t`.
#[derive(Clone, Debug)]
pub struct Reference {
    pub name: Name,
    pub selectors: Vec<Selector>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Selector {
    Index(Expression),
    Field(Name),
    /// `[from..to]`.
    Slice(Box<[Expression; 2]>),
}

/// An operator with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Binary {
    Multiply,
    /// It truncates, and is undefined for a divisor of 0.
    Divide,
    Remainder,
    Add,
    Subtract,
    /// Undefined for a distance outside 0 to 255.
    /// A shift, with the longest distance for which it is defined.
    ShiftLeft(u32),
    ShiftRight(u32),
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// Bit by bit, which on truth values is the logical operator.
    And,
    Xor,
    Or,
    /// On truth values. This and the next two evaluate their right side only when it is needed.
    ConditionalAnd,
    ConditionalOr,
    Implies,
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Implication,
    Disjunction,
    ExclusiveOr,
    Conjunction,
    Comparison,
    Shift,
    Sum,
    Product,
    Prefix,
}

impl Precedence {
    /// The next level up; the tightest stays as it is.
    pub fn tighter(self) -> Self {
        match self {
            Self::Implication => Self::Disjunction,
            Self::Disjunction => Self::ExclusiveOr,
            Self::ExclusiveOr => Self::Conjunction,
            Self::Conjunction => Self::Comparison,
            Self::Comparison => Self::Shift,
            Self::Shift => Self::Sum,
            Self::Sum => Self::Product,
            Self::Product | Self::Prefix => Self::Prefix,
        }
    }
}

impl Binary {
    /// The longest shift in a program that has no wide type.
    pub const USUAL_SHIFT: u32 = 255;

    /// The same operator, but that a shift is defined up to `longest`.
    pub fn reaching(self, longest: u32) -> Self {
        match self {
            Self::ShiftLeft(_) => Self::ShiftLeft(longest),
            Self::ShiftRight(_) => Self::ShiftRight(longest),
            other => other,
        }
    }

    pub fn precedence(self) -> Precedence {
        use Binary::*;
        match self {
            Multiply | Divide | Remainder => Precedence::Product,
            Add | Subtract => Precedence::Sum,
            ShiftLeft(_) | ShiftRight(_) => Precedence::Shift,
            Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual => Precedence::Comparison,
            And | ConditionalAnd => Precedence::Conjunction,
            Xor => Precedence::ExclusiveOr,
            Or | ConditionalOr => Precedence::Disjunction,
            Implies => Precedence::Implication,
        }
    }

    /// Whether it evaluates its right side only when that is needed.
    pub fn is_conditional(self) -> bool {
        matches!(self, Self::ConditionalAnd | Self::ConditionalOr | Self::Implies)
    }
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExpressionKind {
    Integer(BigInt),
    Boolean(bool),
    Reference(Reference),
    /// `probe(L)`: whether the other end of a channel is waiting.
    Probe(Reference),
    /// A part of a value that has no name, as in `(E)[i]` or `decode(x).op`.
    Selected(Box<Expression>, Vec<Selector>),
    Not(Box<Expression>),
    Negate(Box<Expression>),
    /// Any operator but a comparison.
    Binary(Binary, Box<Expression>, Box<Expression>),
    /// A comparison, or several in a row, as in `a ≤ b < c`.
    Chain(Box<Expression>, Vec<(Binary, Expression)>),
    Quantified(Box<Quantified>),
    /// `(B ? E : F)`.
    Conditional(Box<[Expression; 3]>),
    Call(Box<FunctionCall>),
    StructValue(Box<StructValue>),
    /// `[1, 2, 3]`. It stands only where a whole array is given.
    List(Vec<Expression>),
    /// An expression with calls such as `i<n>(x)`, and their names. Where those are variables it compares them,
    /// and is [read again](super::as_comparisons).
    Ambiguous(Box<Expression>, Vec<Name>),
}

/// `larger<8>(x, y)`. A cast, `cat` and `log2` read the same.
#[derive(Clone, Debug)]
pub struct FunctionCall {
    pub name: Name,
    pub parameters: Vec<Expression>,
    pub arguments: Vec<Expression>,
}

/// `Flit { tail: true, body: x }`.
#[derive(Clone, Debug)]
pub struct StructValue {
    pub name: Name,
    pub fields: Vec<(Name, Expression)>,
}

/// `all i in from..to: body`, or `some`.
#[derive(Clone, Debug)]
pub struct Quantified {
    pub universal: bool,
    pub index: Name,
    pub bounds: IndexBounds,
    pub body: Expression,
}

/// The type of a variable. A number has its width in bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Unsigned(u32),
    Signed(u32),
}

impl Type {
    pub const WIDEST: u32 = 4096;

    /// The type that a word such as `bool` or `i8` names.
    pub fn named(word: &str) -> Option<Self> {
        if word == "bool" {
            return Some(Self::Bool);
        }
        let width @ 1..=Self::WIDEST = word.strip_prefix(['u', 'i'])?.parse().ok()? else { return None };
        Some(Self::number(width, word.starts_with('i')))
    }

    pub fn number(width: u32, signed: bool) -> Self {
        if signed { Self::Signed(width) } else { Self::Unsigned(width) }
    }

    pub fn width(self) -> u32 {
        match self {
            Self::Bool => 1,
            Self::Unsigned(width) | Self::Signed(width) => width,
        }
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::Signed(_))
    }
}

impl Display for Type {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Bool => out.write_str("bool"),
            Self::Unsigned(width) => write!(out, "u{width}"),
            Self::Signed(width) => write!(out, "i{width}"),
        }
    }
}

/// A type whose width may be a parameter, as in `u<W>`.
#[derive(Clone, Debug)]
pub enum TypeName {
    Fixed(Type),
    Computed {
        signed: bool,
        width: Expression,
    },
    /// An enum or a struct.
    Defined(Name),
}

/// One name of a `var` or `const` line, of a struct's fields, or of a function's arguments.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    /// One for each dimension of an array.
    pub lengths: Vec<Expression>,
    pub ty: TypeName,
    pub constant: bool,
    /// What follows `=`: one value for every element, or a list with one for each.
    pub value: Option<Expression>,
}

/// A parameter of a cell or a function.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: Name,
    pub default: Option<Expression>,
}

/// A `const`, an `enum`, a `struct` or a `fn` at the top of a file.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Name,
    pub kind: DefinitionKind,
}

#[derive(Clone, Debug)]
pub enum DefinitionKind {
    /// `const WIDTH = 8`.
    Constant(Expression),
    /// `const rom[2]: u8 = [1, 2]`.
    TypedConstant(Box<Declaration>),
    /// The members, each with its value if that is given.
    Enum(Vec<(Name, Option<Expression>)>),
    Struct(Vec<Declaration>),
    Function(Box<Function>),
}

#[derive(Clone, Debug)]
pub struct Function {
    pub parameters: Vec<Parameter>,
    pub arguments: Vec<Declaration>,
    /// The variable `result`.
    pub result: Declaration,
    /// `= E` is held as `{ result := E }`.
    pub body: Block,
}

/// A file that is one program.
#[derive(Debug)]
pub struct BareFile {
    /// The paths after `use`.
    pub uses: Vec<Name>,
    /// A constant with a type and a value is both here and among the declarations of the block.
    pub definitions: Vec<Definition>,
    pub block: Block,
}

/// A statement.
#[derive(Clone, Debug)]
pub struct Command {
    pub kind: CommandKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum CommandKind {
    Skip,
    Abort,
    /// `x, y := y, x`: all values are read before any target is written.
    Assign(Vec<(Reference, Expression)>),
    Sequence(Vec<Command>),
    Parallel(Vec<Command>),
    /// `for i in 0..N { S }`, or `par`.
    For {
        range: Box<IndexRange>,
        is_parallel: bool,
        body: Box<Command>,
    },
    /// `if … fi`, which aborts if no guard is true.
    If(Vec<Arm>),
    /// `do … od` or `*[ G -> S ]`, which ends when no guard is true.
    Do(Vec<Arm>, LoopClaims),
    /// `*[ S ]`.
    Forever(Box<Command>, LoopClaims),
    /// `[ G -> S [] … ]`, which waits until a guard is true. It is arbitrated if `:` separates the
    /// alternatives.
    Select {
        alternatives: Vec<Arm>,
        arbitrated: bool,
    },
    /// `[ G ]`.
    Wait(Expression),
    /// `a+` or `a-`.
    Drive(Reference, bool),
    /// `R!E`, or `R!` without data.
    Send(Reference, Option<Expression>),
    /// `L?x`, or `L?` to drop the value.
    Receive(Reference, Option<Reference>),
    /// `{ P }`.
    Assert(Expression),
    /// `log("sum ", x)`.
    Log(Vec<LogArgument>),
}

#[derive(Clone, Debug)]
pub enum LogArgument {
    Text(String),
    Value(Expression),
}

/// The `i in 0..N` of a `for` or a `par`.
#[derive(Clone, Debug)]
pub struct IndexRange {
    pub index: Name,
    pub bounds: IndexBounds,
}

#[derive(Clone, Debug)]
pub enum IndexBounds {
    Between(Expression, Expression),
    /// `indices(a)`: those of an array.
    Indices(Reference),
}

/// What stands between the separators of an `if`, a `do` or a selection.
#[derive(Clone, Debug)]
pub enum Arm {
    One(Box<Guarded>),
    /// `for i in 0..N { G -> S }`.
    For(Box<IndexRange>, Vec<Arm>),
}

/// One alternative: `guard -> body`.
#[derive(Clone, Debug)]
pub struct Guarded {
    /// `None` for `else`.
    pub guard: Option<Expression>,
    pub guard_span: Span,
    pub body: Command,
}

/// The `{ inv P }` and `{ bound E }` that stand before a loop.
#[derive(Clone, Debug, Default)]
pub struct LoopClaims {
    pub invariants: Vec<Expression>,
    pub bound: Option<Box<Expression>>,
}

/// A bare program, or what is between the braces of a `process` or an `env`.
#[derive(Clone, Debug)]
pub struct Block {
    pub declarations: Vec<Declaration>,
    /// The assertion that a bare program opens with.
    pub precondition: Option<Expression>,
    pub body: Command,
    /// The `A` of each comment that starts like `#A ->`.
    pub probe_like_comments: Vec<Reference>,
}
