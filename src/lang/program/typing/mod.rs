//! The type checker: from the syntax tree to a [`Program`].
//!
//! One pass over the tree resolves names, gives each expression its range of values, folds constants, and
//! writes out quantifiers, `for`, `par` and calls. Then `peek` adds the waits for senders, and `conflict` refuses races between parallel
//! branches. Checking stops at the first error.

mod compound;
mod conflict;
mod constant;
mod data_type;
mod declaration;
mod definitions;
mod digits;
mod expansion;
mod expression;
mod function;
mod inline;
mod names;
mod nodes;
mod parts;
mod peek;
mod picked;
mod pitfalls;
mod statement;
#[cfg(test)]
mod tests;
mod unroll;

use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

pub use self::constant::{ConstantScope, constant, named_type};
pub use self::data_type::DataType;
pub use self::definitions::Definitions;
pub use self::digits::from_digits;
pub(super) use self::expression::none_of;
use super::scope::EmptyScope;
use super::{Channel, ChannelId, Expr, OuterScope, Program, Shared, Variable, VariableId, Wire, WireId};
use crate::lang::syntax::program::{self as syntax, BareFile, Block, Declaration};
use crate::lang::syntax::uses::used_files;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};
use crate::model::threads;

type Checked<T> = Result<T, Diagnostic>;

/// Parses and checks a file that is one program.
pub fn check_bare(source: &Arc<Source>, limits: Limits) -> Checked<Program> {
    let BareFile { uses, definitions: own, block } = syntax::parse_bare(source)?;
    let mut definitions = Definitions::new(limits);
    definitions.add(source, own)?;
    for Declaration { name, .. } in &block.declarations {
        // A constant with a type is a definition too.
        if let Some(other) = definitions.get(&name.text).filter(|other| other.written.name != *name) {
            let later = [name.span, other.written.name.span].into_iter().max_by_key(|span| span.start);
            let error = Diagnostic::error(Code::DuplicateName, format!("`{}` is declared twice", name.text));
            return Err(error.at(source, later.unwrap_or_default()));
        }
    }
    for file in used_files(source, &uses, limits).map_err(|mut errors| errors.0.swap_remove(0))? {
        definitions.add(&file.source, file.syntax.definitions)?;
    }
    let definitions = Arc::new(definitions);
    let program = TypeChecker::new(source, &mut EmptyScope, &definitions).program(&[], &block, true)?;
    definitions.check()?;
    Ok(program)
}

/// Checks the body of a `process` or an `env`, given the declarations of its cell.
///
/// In a process, a variable that is declared without a value starts at zero.
pub fn check_process(
    source: &Arc<Source>,
    declarations: &[Declaration],
    block: &Block,
    scope: &mut dyn OuterScope,
    definitions: &Arc<Definitions>,
) -> Checked<Program> {
    let mut program = TypeChecker::new(source, scope, definitions).program(declarations, block, false)?;
    start_at_zero(&mut program)?;
    Ok(program)
}

/// Gives a start value to each variable that has none.
fn start_at_zero(program: &mut Program) -> Checked<()> {
    for variable in program.variables.iter_mut().filter(|variable| variable.start.is_none()) {
        if variable.constant {
            let message = format!("the constant `{}` has no value", variable.name);
            let error = Diagnostic::error(Code::NoValue, message).at(&program.source, variable.span);
            return Err(error.hint("in a cell, write `const K: u8 = 5`"));
        }
        variable.start = Some(vec![BigInt::ZERO; variable.elements()]);
    }
    Ok(())
}

/// Parses and checks a text that is one condition on the variables of `program`. It comes with its warnings.
pub fn check_condition(source: &Arc<Source>, program: &Program) -> Checked<(Expr, Vec<Diagnostic>)> {
    let condition = syntax::parse_expression(source)?;
    let mut scope = EmptyScope;
    let mut checker = TypeChecker::new(source, &mut scope, &program.definitions);
    for variable in &program.variables {
        checker.add_variable(variable.clone());
    }
    Ok((checker.condition(&condition)?, checker.warnings))
}

/// What is known of the program so far. The methods are in the sibling modules, by what they check.
struct TypeChecker<'a> {
    source: &'a Arc<Source>,
    scope: &'a mut dyn OuterScope,
    definitions: &'a Arc<Definitions>,
    /// The definitions within whose text this is, outermost first.
    open_definitions: Vec<String>,
    /// This is the body of a function.
    in_function: bool,
    /// How deep the present expression is, with those that it is called from.
    nesting: usize,
    /// How many locals have been bound.
    locals: usize,
    /// The work that writing out calls has taken.
    inlined_terms: usize,
    variables: Vec<Variable>,
    variables_by_name: FxHashMap<String, VariableId>,
    wires: Vec<Wire>,
    wires_by_handle: FxHashMap<u32, WireId>,
    channels: Vec<Channel>,
    channels_by_handle: FxHashMap<u32, ChannelId>,
    /// The name and present value of the index of each quantifier or `for` that is being written out, innermost last.
    quantifier_indices: Vec<(String, BigInt)>,
    /// How many of those belong to a `for` or a `par`. They come first.
    loop_indices: usize,
    /// How many terms quantifiers and chains of comparisons have added to the program.
    expanded_terms: usize,
    /// The longest shift that is defined, which grows with the types that the program names.
    longest_shift: u32,
    warnings: Vec<Diagnostic>,
    limits: Limits,
}

impl<'a> TypeChecker<'a> {
    fn new(
        source: &'a Arc<Source>,
        scope: &'a mut dyn OuterScope,
        definitions: &'a Arc<Definitions>,
    ) -> Self {
        Self {
            source,
            scope,
            definitions,
            open_definitions: Vec::new(),
            in_function: false,
            nesting: 0,
            locals: 0,
            inlined_terms: 0,
            variables: Vec::new(),
            variables_by_name: FxHashMap::default(),
            wires: Vec::new(),
            wires_by_handle: FxHashMap::default(),
            channels: Vec::new(),
            channels_by_handle: FxHashMap::default(),
            quantifier_indices: Vec::new(),
            loop_indices: 0,
            expanded_terms: 0,
            longest_shift: syntax::Binary::USUAL_SHIFT,
            warnings: Vec::new(),
            limits: definitions.limits,
        }
    }

    fn error(&self, code: Code, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(code, message).at(self.source, span)
    }

    /// Goes one level down. The parser bounds the nesting of one text, but calls add theirs to it.
    fn descend(&mut self, span: Span) -> Checked<()> {
        self.nesting += 1;
        self.check_nesting(self.nesting, span)
    }

    fn check_nesting(&self, nesting: usize, span: Span) -> Checked<()> {
        // The parser counts from 0, and leaves out the levels that change nothing.
        const SLACK: usize = 8;
        if nesting <= threads::depth() + SLACK {
            return Ok(());
        }
        let message =
            format!("with its definitions written out, this is nested more than {} deep", threads::depth());
        Err(self.error(Code::TooLarge, span, message).hint(threads::depth_remedy()))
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
        // A channel that is only probed is probed by its receiver.
        for channel in &mut self.channels {
            channel.receives |= channel.probed && !channel.sends;
        }
        let mut program = Program {
            source: self.source.clone(),
            definitions: self.definitions.clone(),
            variables: self.variables,
            wires: self.wires,
            channels: self.channels,
            bare,
            precondition,
            body,
            shared: Shared::default(),
            warnings: self.warnings,
        };
        peek::await_senders(&mut program)?;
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
