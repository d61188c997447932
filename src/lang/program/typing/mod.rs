//! The type checker: from the syntax tree to a [`Program`].
//!
//! One pass over the tree resolves names, gives each expression its range of values, folds constants, and
//! writes out quantifiers, `for` and `par`. A second pass, in `conflict`, refuses races between parallel branches. Checking
//! stops at the first error.

mod conflict;
mod constant;
mod declaration;
mod expansion;
mod expression;
mod names;
mod picked;
mod pitfalls;
mod statement;
#[cfg(test)]
mod tests;
mod unroll;

use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

pub use self::constant::constant;
pub(super) use self::expression::none_of;
use super::scope::EmptyScope;
use super::{Channel, ChannelId, Expr, OuterScope, Program, Shared, Variable, VariableId, Wire, WireId};
use crate::lang::syntax::program::{self as syntax, Block, Declaration};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};

type Checked<T> = Result<T, Diagnostic>;

/// Parses and checks a file that is one program.
pub fn check_bare(source: &Arc<Source>, limits: Limits) -> Checked<Program> {
    let block = syntax::parse_bare(source)?;
    TypeChecker::new(source, &mut EmptyScope, limits).program(&[], &block, true)
}

/// Checks the body of a `process` or an `env`, given the declarations of its cell.
///
/// In a process, a variable that is declared without a value starts at zero.
pub fn check_process(
    source: &Arc<Source>,
    declarations: &[Declaration],
    block: &Block,
    scope: &mut dyn OuterScope,
    limits: Limits,
) -> Checked<Program> {
    let mut program = TypeChecker::new(source, scope, limits).program(declarations, block, false)?;
    for variable in program.variables.iter_mut().filter(|variable| variable.start.is_none()) {
        if variable.constant {
            let message = format!("the constant `{}` has no value", variable.name);
            let error = Diagnostic::error(Code::NoValue, message).at(source, variable.span);
            return Err(error.hint("in a cell, write `const K: u8 = 5`"));
        }
        variable.start = Some(vec![BigInt::ZERO; variable.elements()]);
    }
    Ok(program)
}

/// Parses and checks a text that is one condition on `variables`. It comes with its warnings.
pub fn check_condition(
    source: &Arc<Source>,
    variables: &[Variable],
    limits: Limits,
) -> Checked<(Expr, Vec<Diagnostic>)> {
    let condition = syntax::parse_expression(source)?;
    let mut scope = EmptyScope;
    let mut checker = TypeChecker::new(source, &mut scope, limits);
    for variable in variables {
        checker.add_variable(variable.clone());
    }
    Ok((checker.condition(&condition)?, checker.warnings))
}

/// What is known of the program so far. The methods are in the sibling modules, by what they check.
struct TypeChecker<'a> {
    source: &'a Arc<Source>,
    scope: &'a mut dyn OuterScope,
    variables: Vec<Variable>,
    variables_by_name: FxHashMap<String, VariableId>,
    wires: Vec<Wire>,
    wires_by_handle: FxHashMap<u32, WireId>,
    channels: Vec<Channel>,
    channels_by_handle: FxHashMap<u32, ChannelId>,
    /// The name and present value of the index of each quantifier or `for` that is being written out, innermost last.
    quantifier_indices: Vec<(String, BigInt)>,
    /// How many terms quantifiers and chains of comparisons have added to the program.
    expanded_terms: usize,
    /// The longest shift that is defined, which grows with the types that the program names.
    longest_shift: u32,
    warnings: Vec<Diagnostic>,
    limits: Limits,
}

impl<'a> TypeChecker<'a> {
    fn new(source: &'a Arc<Source>, scope: &'a mut dyn OuterScope, limits: Limits) -> Self {
        Self {
            source,
            scope,
            variables: Vec::new(),
            variables_by_name: FxHashMap::default(),
            wires: Vec::new(),
            wires_by_handle: FxHashMap::default(),
            channels: Vec::new(),
            channels_by_handle: FxHashMap::default(),
            quantifier_indices: Vec::new(),
            expanded_terms: 0,
            longest_shift: syntax::Binary::USUAL_SHIFT,
            warnings: Vec::new(),
            limits,
        }
    }

    fn error(&self, code: Code, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(code, message).at(self.source, span)
    }

    fn program(mut self, cell_declarations: &[Declaration], block: &Block, bare: bool) -> Checked<Program> {
        let mut elements_left = self.limits.program_size();
        for declaration in cell_declarations.iter().chain(&block.declarations) {
            let variable = self.declaration(declaration, elements_left)?;
            elements_left -= variable.size();
            self.add_variable(variable);
        }
        let precondition = block.precondition.as_ref().map(|claim| self.condition(claim)).transpose()?;
        let body = self.statement(&block.body)?;
        for name in &block.probe_like_comments {
            self.warn_of_hash_probe(name);
        }
        let mut program = Program {
            source: self.source.clone(),
            variables: self.variables,
            wires: self.wires,
            channels: self.channels,
            bare,
            precondition,
            body,
            shared: Shared::default(),
            warnings: self.warnings,
        };
        program.shared = conflict::check(&program)?;
        Ok(program)
    }

    /// Lets later shifts reach across the product of two values of this width.
    fn note_width(&mut self, width: u32) {
        self.longest_shift = self.longest_shift.max((2 * width).saturating_sub(1));
    }

    fn add_variable(&mut self, variable: Variable) {
        self.note_width(variable.ty.width());
        self.variables_by_name.insert(variable.name.clone(), self.variables.len());
        self.variables.push(variable);
    }
}
