//! From a cell and its arguments to a template.
//!
//! The body is walked once for each [`Pass`], with its loops and conditions unrolled, so the order of
//! its items hardly matters. A template is made once for each set of arguments, and tells its
//! parents only which of its ports it drives or connects. The cost is that of the distinct cells,
//! and the whole size is known before any of the circuit is built.

mod body;
mod finish;
mod instance;
mod quantifier;
mod repeat;
mod wiring;

use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checked;
use super::arguments::Arguments;
use super::library::{CellId, SourceLibrary};
use super::scope::{CellScope, CellSymbol};
use super::size::{CircuitSize, STEPS_PER_TEMPLATE, StepCounter};
use super::template::{CellTemplate, TemplateContents};
use crate::lang::syntax::cells::{CellDefinition, CellItem};
use crate::lang::syntax::program::{Declaration, Expression};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Diagnostics, MAX_ERRORS, Span};

/// Makes the templates of one design, and keeps them for further instances.
pub struct Expander<'l> {
    library: &'l SourceLibrary,
    limits: Limits,
    steps: StepCounter,
    /// The templates for instances. An entry is `None` while it is being made, which shows a cell that
    /// contains itself.
    templates: FxHashMap<(CellId, Arguments), Option<Rc<CellTemplate<'l>>>>,
    /// The number of templates that have been made.
    finished: usize,
    /// The cells that have been expanded.
    pub used: FxHashSet<CellId>,
    pub warnings: Vec<Diagnostic>,
}

impl<'l> Expander<'l> {
    pub fn new(library: &'l SourceLibrary, limits: Limits, steps: StepCounter) -> Self {
        Self {
            library,
            limits,
            steps,
            templates: FxHashMap::default(),
            finished: 0,
            used: FxHashSet::default(),
            warnings: Vec::new(),
        }
    }

    /// The template of a cell as the top, with its `env`.
    pub fn top(&mut self, id: CellId, arguments: &[i64]) -> Result<Rc<CellTemplate<'l>>, Diagnostics> {
        CellExpansion::new(self, id, true).run(arguments)
    }

    /// The template of a cell as an instance; none if it is asked for within itself.
    fn template(
        &mut self,
        id: CellId,
        arguments: Arguments,
    ) -> Result<Option<Rc<CellTemplate<'l>>>, Diagnostics> {
        let key = (id, arguments);
        if let Some(known) = self.templates.get(&key) {
            return Ok(known.clone());
        }
        self.templates.insert(key.clone(), None);
        match CellExpansion::new(self, id, false).run(&key.1) {
            Ok(template) => {
                self.templates.insert(key, Some(template.clone()));
                Ok(Some(template))
            }
            Err(errors) => {
                self.templates.remove(&key);
                Err(errors)
            }
        }
    }
}

/// One walk over the body of a cell, and the items that it deals with.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// Only counts what a loop will make. It runs on an outermost loop just before one of the next two does.
    Estimate,
    /// Wires and variables.
    Declare,
    /// Instances, connections and start values.
    Connect,
    /// Rules and processes, now that the nets are whole.
    Drive,
    /// The `env` of the top cell, which takes over its inputs.
    Environment,
}

impl Pass {
    /// Whether its steps count against the bound. The last two passes only repeat those of `Connect`.
    fn counts_steps(self) -> bool {
        !matches!(self, Self::Drive | Self::Environment)
    }
}

/// What `init` says of a variable.
struct VariableStart {
    /// Without any, it sets the whole variable.
    indices: Vec<i64>,
    value: BigInt,
    span: Span,
}

/// What `init` says of a wire.
struct WireStart {
    wire: u32,
    level: bool,
    span: Span,
}

/// One cell on its way to a template.
struct CellExpansion<'e, 'l> {
    expander: &'e mut Expander<'l>,
    id: CellId,
    cell: &'l CellDefinition,
    is_top: bool,
    /// The walk is within a `for`.
    in_loop: bool,
    scope: CellScope<'l>,
    contents: TemplateContents<'l>,
    size: CircuitSize,
    /// What `init` says of wires, until the nets are whole.
    starts: Vec<WireStart>,
    /// The same from then on, by the root of each net.
    net_starts: FxHashMap<u32, bool>,
    /// The cell's `var` lines, which all its programs see.
    variables: Vec<Declaration>,
    variable_starts: FxHashMap<&'l str, Vec<VariableStart>>,
    /// For each of the cell's variables that a body uses, where that body stands.
    variable_users: FxHashMap<usize, Span>,
    errors: Vec<Diagnostic>,
    /// The errors of a cell within, which end this one too.
    inner_errors: Option<Diagnostics>,
}

impl<'e, 'l> CellExpansion<'e, 'l> {
    /// It is boxed to keep the frames of deep recursion small.
    fn new(expander: &'e mut Expander<'l>, id: CellId, is_top: bool) -> Box<Self> {
        let library = expander.library;
        let (source, cell) = library.cell(id);
        expander.used.insert(id);
        Box::new(Self {
            expander,
            id,
            cell,
            is_top,
            in_loop: false,
            scope: CellScope::new(source, &library.definitions),
            contents: TemplateContents::default(),
            size: CircuitSize { instances: 1, ..CircuitSize::default() },
            starts: Vec::new(),
            net_starts: FxHashMap::default(),
            variables: Vec::new(),
            variable_starts: FxHashMap::default(),
            variable_users: FxHashMap::default(),
            errors: Vec::new(),
            inner_errors: None,
        })
    }

    /// Walks all passes.
    fn run(mut self: Box<Self>, arguments: &[i64]) -> Result<Rc<CellTemplate<'l>>, Diagnostics> {
        let head = self.head(arguments);
        self.errors.extend(head.err());
        self.pass(Pass::Declare);
        self.pass(Pass::Connect);
        let starts = self.settle_start_values();
        self.errors.extend(starts.err());
        self.pass(Pass::Drive);
        if self.is_top {
            self.pass(Pass::Environment);
        }
        self.outcome(arguments)
    }

    /// The template, or the errors.
    #[inline(never)] // Its locals stay out of the frames of deep recursion.
    fn outcome(mut self: Box<Self>, arguments: &[i64]) -> Result<Rc<CellTemplate<'l>>, Diagnostics> {
        if let Some(errors) = self.inner_errors.take() {
            return Err(errors);
        }
        let name = self.expander.library.full_name(self.id, arguments);
        if self.errors.is_empty() {
            return Ok(Rc::new(self.finish(name)));
        }
        if !arguments.is_empty() {
            for error in &mut self.errors {
                error.message += &format!(", in `{name}`");
            }
        }
        Err(Diagnostics(self.errors))
    }

    /// Declares the parameters and the ports.
    fn head(&mut self, arguments: &[i64]) -> Checked<()> {
        let cell = self.cell;
        self.spend(STEPS_PER_TEMPLATE + cell.body.len() as u64, cell.name.span)?;
        for (parameter, &value) in cell.parameters.iter().zip(arguments) {
            self.scope.declare(&parameter.name, CellSymbol::Constant(value))?;
        }
        for port in &cell.ports {
            self.declare(&port.wires, Some(port.direction))?;
        }
        Ok(())
    }

    /// Runs a pass, unless an earlier one has failed: it would find only the consequences of that.
    fn pass(&mut self, pass: Pass) {
        if self.errors.is_empty() && self.inner_errors.is_none() {
            self.walk(&self.cell.body, pass);
        }
    }

    /// Whether it is of no use to look for more errors.
    fn must_stop(&self) -> bool {
        self.inner_errors.is_some()
            || self.errors.len() >= MAX_ERRORS
            || self.errors.last().is_some_and(|error| error.code == Code::TooLarge)
    }

    /// Walks a block. An error in one item does not stop the next, so that one run shows several.
    fn walk(&mut self, items: &'l [CellItem], pass: Pass) {
        let mut constants = Vec::new();
        for item in items {
            match (self.item(item, pass), item) {
                (Ok(()), CellItem::Constant(name, _)) => constants.push(name.text.as_str()),
                (Ok(()), _) => {}
                // The items after a constant or an assertion rely on it.
                (Err(error), CellItem::Constant(..) | CellItem::Assert(..)) => {
                    self.errors.push(error);
                    break;
                }
                (Err(error), _) => self.errors.push(error),
            }
            if self.must_stop() {
                break;
            }
        }
        // A constant lasts to the end of its block.
        for name in constants {
            self.scope.symbols.remove(name);
        }
    }

    /// Does to an item what `pass` does to its kind.
    fn item(&mut self, item: &'l CellItem, pass: Pass) -> Checked<()> {
        match (item, pass) {
            (CellItem::Constant(name, value), _) => self.scope.declare_constant(name, value),
            (CellItem::For(repetition), _) => self.repeat(repetition, pass),
            (CellItem::If(conditional), _) => self.conditional(conditional, pass),
            (_, Pass::Estimate) => self.count_item(item, 1),
            (CellItem::Assert(condition, message), Pass::Declare) => {
                self.assert(condition, message.as_deref())
            }
            (CellItem::Wires(all), Pass::Declare) => {
                all.iter().try_for_each(|wires| self.declare(wires, None))
            }
            (CellItem::Variables(all), Pass::Declare) => self.declare_variables(all),
            (CellItem::Rules(rules), Pass::Connect) => self.count_rules(rules, 1),
            (CellItem::Instance(instance), Pass::Connect) => self.instantiate(instance),
            (CellItem::Connect(sides), Pass::Connect) => self.connect(sides),
            (CellItem::Init(all), Pass::Connect) => {
                all.iter().try_for_each(|(path, value)| self.start_value(path, value))
            }
            (CellItem::Rules(rules), Pass::Drive) => {
                self.rules(rules);
                Ok(())
            }
            (CellItem::QuantifiedRule(rule), Pass::Drive) => self.quantified_rule(rule),
            (CellItem::Directive(directive), Pass::Drive) => self.directive(directive),
            (CellItem::Ends(condition), Pass::Drive) => self.end_condition(condition),
            (CellItem::Process(block, span), Pass::Drive) => self.process(block, *span),
            (CellItem::Env(block, span), Pass::Environment) => self.env(block, *span),
            _ => Ok(()),
        }
    }

    fn declare_variables(&mut self, variables: &'l [Declaration]) -> Checked<()> {
        self.variables.extend_from_slice(variables);
        for variable in variables {
            self.scope.declare(&variable.name, CellSymbol::Variable)?;
        }
        Ok(())
    }

    fn assert(&self, condition: &Expression, message: Option<&str>) -> Checked<()> {
        if self.scope.evaluate(condition)? != 0 {
            return Ok(());
        }
        let message = match message {
            Some(message) => message.to_owned(),
            None => format!("`{}` does not hold", self.scope.source.slice(condition.span)),
        };
        Err(self.scope.error(Code::Parameter, condition.span, message))
    }

    /// Points the error of a limit, which has no place of its own, at `span`.
    fn at(&self, span: Span, outcome: Checked<()>) -> Checked<()> {
        outcome.map_err(|error| error.at(self.scope.source, span))
    }

    fn check_size(&self, span: Span) -> Checked<()> {
        self.at(span, self.size.check(self.expander.limits))
    }

    /// Counts steps of expansion that the text at `span` is about to take.
    fn spend(&mut self, steps: u64, span: Span) -> Checked<()> {
        let outcome = self.expander.steps.spend(steps, self.expander.limits);
        self.at(span, outcome)
    }

    /// Refuses so many more wires, if they are over the limits.
    fn reserve(&mut self, wires: u64, span: Span) -> Checked<()> {
        let total = wires.saturating_add(self.scope.nets.wire_count().into());
        self.at(span, self.expander.limits.count(total, "wires"))?;
        self.spend(wires, span)
    }

    /// Runs `inner` one level of nesting down.
    fn nested<T>(&mut self, span: Span, inner: impl FnOnce(&mut Self) -> T) -> Checked<T> {
        let outcome = self.expander.steps.enter();
        self.at(span, outcome)?;
        let result = inner(self);
        self.expander.steps.leave();
        Ok(result)
    }
}
