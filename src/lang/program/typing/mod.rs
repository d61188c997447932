//! The type checker: from the syntax tree to a [`Program`].

mod conflict;
mod constant;
mod expansion;
mod expression;
mod names;
mod statement;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

pub use self::constant::constant;
pub(super) use self::expression::none_of;
use super::scope::EmptyScope;
use super::{Channel, ChannelId, Expr, Program, Scope, Type, Variable, VariableId, Wire, WireId};
use crate::lang::syntax::program::{self as syntax, Block, Declaration, Expression, TypeName};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};
use crate::model::text;

type Checked<T> = Result<T, Diagnostic>;

/// Reads a file that is one program.
pub fn check_bare(source: &Arc<Source>, limits: Limits) -> Checked<Program> {
    let block = syntax::parse_bare(source)?;
    Checker::new(source, &mut EmptyScope, limits).program(&[], &block, true)
}

/// Checks the body of a `process` or an `env`, given the declarations of its cell.
pub fn check_process(
    source: &Arc<Source>,
    declarations: &[Declaration],
    block: &Block,
    scope: &mut dyn Scope,
    limits: Limits,
) -> Checked<Program> {
    let mut program = Checker::new(source, scope, limits).program(declarations, block, false)?;
    for variable in program.variables.iter_mut().filter(|variable| variable.start.is_none()) {
        if variable.constant {
            let error =
                Diagnostic::error(Code::NoValue, format!("the constant `{}` has no value", variable.name));
            return Err(error.at(source, variable.span).hint("in a cell, write `const K: u8 = 5`"));
        }
        variable.start = Some(vec![0; variable.elements()]);
    }
    Ok(program)
}

/// Reads a text that is one condition on `variables`.
pub fn check_condition(source: &Arc<Source>, variables: &[Variable], limits: Limits) -> Checked<Expr> {
    let condition = syntax::parse_expression(source)?;
    let mut scope = EmptyScope;
    let mut checker = Checker::new(source, &mut scope, limits);
    for variable in variables {
        checker.add_variable(variable.clone());
    }
    checker.condition(&condition)
}

struct Checker<'a> {
    source: &'a Arc<Source>,
    scope: &'a mut dyn Scope,
    variables: Vec<Variable>,
    variable_ids: FxHashMap<String, VariableId>,
    wires: Vec<Wire>,
    wire_ids: FxHashMap<u32, WireId>,
    channels: Vec<Channel>,
    channel_ids: FxHashMap<u32, ChannelId>,
    /// The indices of the quantifiers that are being expanded, innermost last.
    indices: Vec<(String, BigInt)>,
    /// How many nodes quantifiers and chains have added.
    expanded: usize,
    limits: Limits,
}

impl<'a> Checker<'a> {
    fn new(source: &'a Arc<Source>, scope: &'a mut dyn Scope, limits: Limits) -> Self {
        Self {
            source,
            scope,
            variables: Vec::new(),
            variable_ids: FxHashMap::default(),
            wires: Vec::new(),
            wire_ids: FxHashMap::default(),
            channels: Vec::new(),
            channel_ids: FxHashMap::default(),
            indices: Vec::new(),
            expanded: 0,
            limits,
        }
    }

    fn error(&self, code: Code, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(code, message).at(self.source, span)
    }

    fn program(mut self, outer: &[Declaration], block: &Block, bare: bool) -> Checked<Program> {
        let mut elements = 0;
        for declaration in outer.iter().chain(&block.declarations) {
            let variable = self.declare(declaration, self.limits.program_size() - elements)?;
            elements += variable.elements();
            self.add_variable(variable);
        }
        let precondition = block.precondition.as_ref().map(|claim| self.condition(claim)).transpose()?;
        let body = self.statement(&block.body)?;
        let Self { source, variables, wires, channels, .. } = self;
        let source = source.clone();
        let shared = Default::default();
        let mut program = Program { source, variables, wires, channels, bare, precondition, body, shared };
        program.shared = conflict::check(&program)?;
        Ok(program)
    }

    fn add_variable(&mut self, variable: Variable) {
        self.variable_ids.insert(variable.name.clone(), self.variables.len());
        self.variables.push(variable);
    }

    /// A variable of at most `most` elements.
    fn declare(&mut self, declaration: &Declaration, most: usize) -> Checked<Variable> {
        let name = declaration.name.text.clone();
        let span = declaration.name.span;
        let is_outer = self.scope.constant(&name).is_some();
        if is_outer || self.variable_ids.contains_key(&name) {
            return Err(self.error(Code::DuplicateName, span, format!("`{name}` is declared twice")));
        }
        let length = declaration.length.as_ref().map(|length| self.small_constant(length)).transpose()?;
        let elements = length.unwrap_or(1);
        if !(1..=most as i64).contains(&elements) {
            let hint = match elements {
                ..1 => "an array has at least 1".into(),
                _ => format!("all variables count together; {}", self.limits.program_advice()),
            };
            return Err(self
                .error(Code::Size, span, format!("`{name}` cannot have {elements} elements"))
                .hint(hint));
        }
        let ty = self.ty(&declaration.ty)?;
        let length = length.map(|length| length as usize);
        let constant = declaration.constant;
        let mut variable = Variable { name, ty, length, constant, start: None, used: false, span };
        variable.start = self.start_values(&variable, &declaration.values)?;
        Ok(variable)
    }

    fn ty(&mut self, name: &TypeName) -> Checked<Type> {
        let (signed, expression) = match name {
            TypeName::Fixed(ty) => return Ok(*ty),
            TypeName::Computed { signed, width } => (*signed, width),
        };
        let width = self.small_constant(expression)?;
        match u32::try_from(width) {
            Ok(width @ 1..=Type::WIDEST) => {
                Ok(if signed { Type::Signed(width) } else { Type::Unsigned(width) })
            }
            _ => Err(self.error(
                Code::Size,
                expression.span,
                format!("a width must be from 1 to 64, not {width}"),
            )),
        }
    }

    fn start_values(&mut self, variable: &Variable, values: &[Expression]) -> Checked<Option<Vec<i128>>> {
        let mut start = Vec::new();
        for expression in values {
            let value = self.constant(expression)?;
            if !variable.ty.range().holds(&value) {
                return Err(self.error(
                    Code::Size,
                    expression.span,
                    format!("{value} does not fit a `{}`", variable.ty),
                ));
            }
            start.push(variable.ty.wrap(&value));
        }
        let wanted = variable.elements();
        match start[..] {
            [] => Ok(None),
            [value] => Ok(Some(vec![value; wanted])),
            _ if start.len() == wanted => Ok(Some(start)),
            _ => {
                let message = format!(
                    "`{}` takes {}, not {}",
                    variable.name,
                    text::count(wanted, "value"),
                    start.len()
                );
                Err(self.error(Code::Size, variable.span, message))
            }
        }
    }

    fn constant(&mut self, expression: &Expression) -> Checked<BigInt> {
        let value = self.value(expression)?;
        value.constant().cloned().ok_or_else(|| {
            let error = self.error(Code::NotConstant, expression.span, "this has no constant value");
            error
                .hint("it may use no variable or wire, and must not divide by zero or shift by more than 255")
        })
    }

    fn small_constant(&mut self, expression: &Expression) -> Checked<i64> {
        let value = self.constant(expression)?;
        value
            .to_i64()
            .ok_or_else(|| self.error(Code::Size, expression.span, "this value does not fit 64 bits"))
    }
}
