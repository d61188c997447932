//! A netlist as its file has it: modules that hold instances. Verilog and JSON are both read into this.

use crate::model::circuit::Value;
use crate::model::source::{Diagnostic, Span};

#[derive(Debug, Default)]
pub struct Module {
    pub name: String,
    pub span: Span,
    pub attributes: Attributes,
    /// In order, for the instances that give theirs by position.
    pub parameters: Vec<(String, Expression)>,
    pub ports: Vec<String>,
    /// A name may be declared twice: as a port, and as a wire.
    pub declarations: Vec<Declaration>,
    pub assignments: Vec<Assignment>,
    pub instances: Vec<Instance>,
    /// The start values of nets, from Workcraft's comment.
    pub starts: Vec<(String, bool, Span)>,
    /// Why it is no structure. That is an error only if the module is used.
    pub refusal: Option<Diagnostic>,
}

impl Module {
    /// Whether it only declares a cell that is defined elsewhere.
    pub fn is_black_box(&self) -> bool {
        let is_empty = self.instances.is_empty() && self.assignments.is_empty() && self.refusal.is_none();
        is_empty || self.attributes.is_set("blackbox") || self.attributes.is_set("whitebox")
    }
}

#[derive(Clone, Debug, Default)]
pub struct Attributes(pub Vec<(String, String)>);

impl Attributes {
    pub fn get(&self, name: &str) -> Option<&str> {
        // Yosys puts a space after a text that looks like a number.
        self.0.iter().find(|(known, _)| known == name).map(|(_, value)| value.trim_end())
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.get(name).is_some_and(|value| value.chars().any(|c| c != '0'))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortKind {
    Input,
    Output,
    Inout,
}

impl PortKind {
    pub fn named(word: &str) -> Option<Self> {
        match word {
            "input" => Some(Self::Input),
            "output" => Some(Self::Output),
            "inout" => Some(Self::Inout),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: String,
    pub span: Span,
    /// The indices of the most and of the least significant bit.
    pub range: Option<[Expression; 2]>,
    pub port: Option<PortKind>,
    /// What the design that the netlist was mapped from calls it.
    pub source_name: Option<String>,
}

#[derive(Debug)]
pub struct Assignment {
    pub target: Expression,
    pub value: Expression,
    pub span: Span,
    pub attributes: Attributes,
}

/// What is given to a port or a parameter, by name or else by position.
pub type Binding = (Option<String>, Option<Expression>);

#[derive(Debug)]
pub struct Instance {
    /// The name of its module or cell.
    pub kind: String,
    pub name: String,
    pub span: Span,
    pub attributes: Attributes,
    pub parameters: Vec<Binding>,
    pub connections: Vec<Binding>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    And,
    Or,
    Xor,
    LogicalAnd,
    LogicalOr,
    ShiftRight,
    Add,
    Subtract,
    Multiply,
}

#[derive(Clone, Debug)]
pub enum Expression {
    Name(String, Span),
    /// A net of a JSON module, by its number.
    Numbered(u64),
    /// Its bits, the least significant first.
    Number(Vec<Value>),
    Integer(i64),
    /// A string or a real number, which only a parameter may be.
    Other,
    /// `a[i]`, or `a[i:j]`.
    Select(String, Span, Vec<Expression>),
    /// The most significant part first.
    Concatenation(Vec<Expression>),
    Repetition(Box<[Expression; 2]>),
    Not(Box<Expression>),
    /// All bits of the operand, joined by the operator.
    Reduction(Operator, Box<Expression>),
    /// Two operands or more, from the left.
    Chain(Operator, Vec<Expression>),
    /// `condition ? then : otherwise`.
    Choice(Box<[Expression; 3]>),
}
