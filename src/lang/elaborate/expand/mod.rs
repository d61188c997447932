//! From a cell and its arguments to a template.
//!
//! The body is walked once for each [`Pass`], with its loops and conditions unrolled, so the order of
//! its items hardly matters. A template is made once for each set of arguments, and tells its
//! parents only which of its ports it drives or connects. The cost is that of the distinct cells,
//! and the whole size is known before any of the circuit is built.

mod body;
mod finish;
mod instance;
mod repeat;
mod wiring;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checked;
use super::arguments::Arguments;
use super::library::{CellId, Library};
use super::scope::{Scope, Symbol};
use super::size::{Effort, STEPS_TO_A_TEMPLATE, Size};
use super::template::{Contents, Template};
use crate::lang::syntax::cells::{Cell, Item, Path};
use crate::lang::syntax::program::{Declaration, Expression};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Diagnostics, MOST_ERRORS, Span};

/// What all the cells of one design share.
pub struct Expander<'l> {
    library: &'l Library,
    limits: Limits,
    effort: Effort,
    /// Those of instances; `None` while the template is being made.
    templates: FxHashMap<(CellId, Arguments), Option<Rc<Template<'l>>>>,
    finished: usize,
    /// The cells that have been expanded.
    pub used: FxHashSet<CellId>,
    pub warnings: Vec<Diagnostic>,
}

impl<'l> Expander<'l> {
    pub fn new(library: &'l Library, limits: Limits, effort: Effort) -> Self {
        let (templates, finished, used, warnings) = Default::default();
        Self { library, limits, effort, templates, finished, used, warnings }
    }

    /// The template of a cell as the top, with its `env`.
    pub fn top(&mut self, id: CellId, arguments: &[i64]) -> Result<Rc<Template<'l>>, Diagnostics> {
        Expansion::new(self, id, true).run(arguments)
    }

    /// The template of a cell as an instance; none if it is asked for within itself.
    fn template(
        &mut self,
        id: CellId,
        arguments: Arguments,
    ) -> Result<Option<Rc<Template<'l>>>, Diagnostics> {
        let key = (id, arguments);
        if let Some(known) = self.templates.get(&key) {
            return Ok(known.clone());
        }
        self.templates.insert(key.clone(), None);
        let outcome = Expansion::new(self, id, false).run(&key.1);
        let template = outcome.inspect_err(|_| _ = self.templates.remove(&key))?;
        self.templates.insert(key, Some(template.clone()));
        Ok(Some(template))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// Only counts what a loop will make, ahead of one of the next two.
    Foresee,
    /// Wires and variables.
    Declare,
    /// Instances, connections and start values.
    Connect,
    /// Rules and processes, now that the nets are whole.
    Drive,
    /// The `env` of the top cell, which takes over its inputs.
    Surround,
}

impl Pass {
    /// The later passes take the same steps as `Connect`.
    fn counts_steps(self) -> bool {
        !matches!(self, Self::Drive | Self::Surround)
    }
}

/// What `init` says of a variable: where, of which element if it names one, and the value.
type VariableStart<'l> = (&'l Path, Option<i64>, i64);

/// One cell on its way to a template.
struct Expansion<'e, 'l> {
    expander: &'e mut Expander<'l>,
    id: CellId,
    cell: &'l Cell,
    is_top: bool,
    in_loop: bool,
    scope: Scope<'l>,
    contents: Contents<'l>,
    size: Size,
    /// What `init` says of wires, until the nets are whole.
    starts: Vec<(u32, bool, Span)>,
    /// The same from then on, by the root of each net.
    net_starts: FxHashMap<u32, bool>,
    variables: Vec<Declaration>,
    variable_starts: FxHashMap<&'l str, Vec<VariableStart<'l>>>,
    /// For each of the cell's variables that a body uses, where that body stands.
    variable_users: FxHashMap<usize, Span>,
    errors: Vec<Diagnostic>,
    /// The errors of a cell within, which end this one too.
    inner_errors: Option<Diagnostics>,
}

impl<'e, 'l> Expansion<'e, 'l> {
    /// It is boxed to keep the frames of deep recursion small.
    fn new(expander: &'e mut Expander<'l>, id: CellId, is_top: bool) -> Box<Self> {
        let (source, cell) = expander.library.cell(id);
        expander.used.insert(id);
        Box::new(Self {
            expander,
            id,
            cell,
            is_top,
            in_loop: false,
            scope: Scope::new(source),
            contents: Contents::default(),
            size: Size { instances: 1, ..Size::default() },
            starts: Vec::new(),
            net_starts: FxHashMap::default(),
            variables: Vec::new(),
            variable_starts: FxHashMap::default(),
            variable_users: FxHashMap::default(),
            errors: Vec::new(),
            inner_errors: None,
        })
    }

    fn run(mut self: Box<Self>, arguments: &[i64]) -> Result<Rc<Template<'l>>, Diagnostics> {
        let head = self.head(arguments);
        self.errors.extend(head.err());
        self.pass(Pass::Declare);
        self.pass(Pass::Connect);
        let starts = self.start_nets();
        self.errors.extend(starts.err());
        self.pass(Pass::Drive);
        if self.is_top {
            self.pass(Pass::Surround);
        }
        self.outcome(arguments)
    }

    #[inline(never)] // Its locals stay out of the frames of deep recursion.
    fn outcome(mut self: Box<Self>, arguments: &[i64]) -> Result<Rc<Template<'l>>, Diagnostics> {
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

    fn head(&mut self, arguments: &[i64]) -> Checked<()> {
        let cell = self.cell;
        self.spend(STEPS_TO_A_TEMPLATE + cell.body.len() as u64, cell.name.span)?;
        for (parameter, &value) in cell.parameters.iter().zip(arguments) {
            self.scope.declare(&parameter.name, Symbol::Constant(value))?;
        }
        cell.ports.iter().try_for_each(|(direction, wires)| self.declare(wires, Some(*direction)))
    }

    /// A pass after one that failed would only find what follows from that.
    fn pass(&mut self, pass: Pass) {
        if self.errors.is_empty() && self.inner_errors.is_none() {
            self.walk(&self.cell.body, pass);
        }
    }

    fn must_stop(&self) -> bool {
        self.inner_errors.is_some()
            || self.errors.len() >= MOST_ERRORS
            || self.errors.last().is_some_and(|error| error.code == Code::TooLarge)
    }

    /// A fault in an item does not stop the next, so that one run shows several.
    fn walk(&mut self, items: &'l [Item], pass: Pass) {
        let mut constants = Vec::new();
        for item in items {
            match (self.item(item, pass), item) {
                (Ok(()), Item::Constant(name, _)) => constants.push(name.text.as_str()),
                (Ok(()), _) => {}
                // What follows rests on these.
                (Err(error), Item::Constant(..) | Item::Assert(..)) => {
                    self.errors.push(error);
                    break;
                }
                (Err(error), _) => self.errors.push(error),
            }
            if self.must_stop() {
                break;
            }
        }
        constants.into_iter().for_each(|name| _ = self.scope.symbols.remove(name));
    }

    fn item(&mut self, item: &'l Item, pass: Pass) -> Checked<()> {
        match (item, pass) {
            (Item::Constant(name, value), _) => {
                self.scope.declare(name, Symbol::Constant(self.scope.evaluate(value)?))
            }
            (Item::For(repetition), _) => self.repeat(repetition, pass),
            (Item::If(choice), _) => self.choose(choice, pass),
            (_, Pass::Foresee) => self.count_ahead(item, 1),
            (Item::Assert(condition, message), Pass::Declare) => self.assert(condition, message.as_deref()),
            (Item::Wires(all), Pass::Declare) => all.iter().try_for_each(|wires| self.declare(wires, None)),
            (Item::Variables(all), Pass::Declare) => {
                self.variables.extend_from_slice(all);
                all.iter().try_for_each(|variable| self.scope.declare(&variable.name, Symbol::Variable))
            }
            (Item::Rules(rules), Pass::Connect) => self.count_rules(rules, 1),
            (Item::Instance(instance), Pass::Connect) => self.instantiate(instance),
            (Item::Connect(sides), Pass::Connect) => self.connect(sides),
            (Item::Init(all), Pass::Connect) => {
                all.iter().try_for_each(|(path, value)| self.start(path, value))
            }
            (Item::Rules(rules), Pass::Drive) => {
                self.rules(rules);
                Ok(())
            }
            (Item::Directive(directive), Pass::Drive) => self.directive(directive),
            (Item::Process(block, span), Pass::Drive) => self.process(block, *span),
            (Item::Env(block, span), Pass::Surround) => self.env(block, *span),
            _ => Ok(()),
        }
    }

    fn assert(&self, condition: &Expression, message: Option<&str>) -> Checked<()> {
        if self.scope.evaluate(condition)? != 0 {
            return Ok(());
        }
        let plain = || format!("`{}` does not hold", self.scope.source.slice(condition.span));
        Err(self.scope.error(Code::Parameter, condition.span, message.map_or_else(plain, Into::into)))
    }

    /// Gives a place to the outcome of a check of the limits.
    fn at(&self, span: Span, outcome: Checked<()>) -> Checked<()> {
        outcome.map_err(|error| error.at(self.scope.source, span))
    }

    fn check_size(&self, span: Span) -> Checked<()> {
        self.at(span, self.size.check(self.expander.limits))
    }

    fn spend(&mut self, steps: u64, span: Span) -> Checked<()> {
        let outcome = self.expander.effort.spend(steps, self.expander.limits);
        self.at(span, outcome)
    }

    /// Makes room for more wires.
    fn reserve(&mut self, wires: u64, span: Span) -> Checked<()> {
        let total = wires.saturating_add(self.scope.nets.wire_count().into());
        self.at(span, self.expander.limits.count(total, "wires"))?;
        self.spend(wires, span)
    }

    /// Runs `inner` one level of nesting down.
    fn nested<T>(&mut self, span: Span, inner: impl FnOnce(&mut Self) -> T) -> Checked<T> {
        let outcome = self.expander.effort.enter();
        self.at(span, outcome)?;
        let result = inner(self);
        self.expander.effort.leave();
        Ok(result)
    }
}
