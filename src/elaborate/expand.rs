//! From a cell and its arguments to a template.
//!
//! The body is walked once for each [`Pass`], with its loops and conditions unrolled, so the order of
//! its items hardly matters. A template is made once for each set of arguments, and tells its
//! parents only which of its ports it drives or connects. The cost is that of the distinct cells,
//! and the whole size is known before any of the circuit is built.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Checked;
use super::library::{CellId, Library};
use super::limits::{Limits, STEPS_TO_A_TEMPLATE, WIDEST_CHANNEL};
use super::nets::Driver;
use super::scope::{Scope, Symbol};
use super::shape::{Element, Shape, View};
use super::template::{Contents, GLOBALS, LocalChannel, Size, Template};
use crate::circuit::{Direction, Port};
use crate::source::{Diagnostic, Diagnostics, Span};
use crate::syntax::cells::{Bounds, Cell, Item, Loop, Operand, Path, Rule, Wires};
use crate::syntax::program::{Declaration, Expression};
use crate::syntax::prs::MOST_ERRORS;
use crate::syntax::rules;

pub type Arguments = SmallVec<[i64; 2]>;

/// What all the cells of one design share.
pub struct Expander<'l> {
    pub library: &'l Library,
    pub limits: Limits,
    /// `None` while the template is being made.
    templates: FxHashMap<(CellId, Arguments), Option<Rc<Template<'l>>>>,
    finished: usize,
    pub warnings: Vec<Diagnostic>,
}

impl<'l> Expander<'l> {
    pub fn new(library: &'l Library, limits: Limits) -> Self {
        Self { library, limits, templates: FxHashMap::default(), finished: 0, warnings: Vec::new() }
    }

    /// The template of a cell; none if it is asked for within itself. The first is that of the top.
    pub fn template(
        &mut self,
        id: CellId,
        arguments: Arguments,
    ) -> Result<Option<Rc<Template<'l>>>, Diagnostics> {
        let key = (id, arguments);
        if let Some(known) = self.templates.get(&key) {
            return Ok(known.clone());
        }
        let is_top = self.templates.is_empty();
        self.templates.insert(key.clone(), None);
        let template = Rc::new(Expansion::new(self, id, is_top).run(&key.1)?);
        self.finished += 1;
        self.templates.insert(key, Some(template.clone()));
        Ok(Some(template))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// Wires and variables; it also counts the work of all passes.
    Declare,
    /// Instances, connections and start values.
    Connect,
    /// Rules and processes, now that the nets are whole.
    Drive,
    /// The `env` of the top cell, which takes over its inputs.
    Surround,
}

/// One cell on its way to a template.
pub struct Expansion<'e, 'l> {
    pub expander: &'e mut Expander<'l>,
    pub id: CellId,
    cell: &'l Cell,
    is_top: bool,
    pub scope: Scope<'l>,
    pub contents: Contents<'l>,
    pub size: Size,
    /// The roots of the nets that `init` starts high, once the nets are whole.
    pub high: FxHashSet<u32>,
    pub variables: Vec<Declaration>,
    /// What `init` says of variables: each with its element, if it names one, and its value.
    pub variable_starts: Vec<(&'l Path, Option<i64>, i64)>,
    /// The cell's variables that a body uses.
    pub variable_users: FxHashMap<usize, Span>,
    errors: Vec<Diagnostic>,
    /// The errors of a cell within, which end this one too.
    pub inner_errors: Option<Diagnostics>,
}

impl<'e, 'l> Expansion<'e, 'l> {
    fn new(expander: &'e mut Expander<'l>, id: CellId, is_top: bool) -> Box<Self> {
        let (source, cell) = expander.library.cell(id);
        Box::new(Self {
            expander,
            id,
            cell,
            is_top,
            scope: Scope::new(source),
            contents: Contents::default(),
            size: Size { instances: 1, ..Size::default() },
            high: FxHashSet::default(),
            variables: Vec::new(),
            variable_starts: Vec::new(),
            variable_users: FxHashMap::default(),
            errors: Vec::new(),
            inner_errors: None,
        })
    }

    fn run(mut self: Box<Self>, arguments: &[i64]) -> Result<Template<'l>, Diagnostics> {
        let name = self.expander.library.full_name(self.id, arguments);
        let head = self.head(arguments);
        self.errors.extend(head.err());
        for pass in [Pass::Declare, Pass::Connect, Pass::Drive, Pass::Surround] {
            if (pass != Pass::Surround || self.is_top) && !self.has_failed() {
                self.walk(&self.cell.body, pass);
            }
            if pass == Pass::Connect {
                let high = self.contents.starts.iter().filter(|(_, level)| *level);
                self.high = high.map(|&(wire, _)| self.scope.nets.root(wire)).collect();
            }
        }
        if let Some(errors) = self.inner_errors.take() {
            return Err(errors);
        }
        if !arguments.is_empty() {
            self.errors.iter_mut().for_each(|error| error.message += &format!(", in `{name}`"));
        }
        if !self.errors.is_empty() {
            return Err(Diagnostics(self.errors));
        }
        Ok(self.finish(name))
    }

    fn has_failed(&self) -> bool {
        !self.errors.is_empty() || self.inner_errors.is_some()
    }

    /// Gives a place to the outcome of a check of the limits.
    pub fn at(&self, span: Span, outcome: Checked<()>) -> Checked<()> {
        outcome.map_err(|error| error.at(self.scope.source, span))
    }

    pub fn spend(&mut self, steps: u64, span: Span) -> Checked<()> {
        let outcome = self.expander.limits.spend(steps);
        self.at(span, outcome)
    }

    /// Makes room for more wires.
    pub fn reserve(&mut self, wires: u64, span: Span) -> Checked<()> {
        self.at(
            span,
            self.expander.limits.count(wires.saturating_add(self.scope.nets.wire_count().into()), "wires"),
        )?;
        self.spend(wires, span)
    }

    /// Runs `inner` one level of nesting down.
    pub fn nested<T>(&mut self, span: Span, inner: impl FnOnce(&mut Self) -> T) -> Checked<T> {
        let outcome = self.expander.limits.enter();
        self.at(span, outcome)?;
        let result = inner(self);
        self.expander.limits.leave();
        Ok(result)
    }

    fn head(&mut self, arguments: &[i64]) -> Checked<()> {
        let cell = self.cell;
        self.spend(STEPS_TO_A_TEMPLATE + cell.body.len() as u64, cell.name.span)?;
        for (parameter, &value) in cell.parameters.iter().zip(arguments) {
            self.scope.declare(&parameter.name, Symbol::Constant(value))?;
        }
        cell.ports.iter().try_for_each(|(direction, wires)| self.declare(wires, Some(*direction)))
    }

    /// A fault in an item does not stop the next, so that one run shows several.
    fn walk(&mut self, items: &'l [Item], pass: Pass) {
        let mut constants = Vec::new();
        for item in items {
            match (self.item(item, pass), item) {
                (Ok(()), Item::Constant(name, _)) => constants.push(name.text.as_str()),
                (Ok(()), _) => {}
                (Err(error), _) => {
                    let is_last =
                        error.code == "too-large" || matches!(item, Item::Constant(..) | Item::Assert(..));
                    self.errors.push(error);
                    if is_last {
                        break;
                    }
                }
            }
            if self.inner_errors.is_some() || self.errors.len() >= MOST_ERRORS {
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
            (Item::If(condition, then, otherwise), _) => {
                let items = if self.scope.evaluate(condition)? != 0 { then } else { otherwise };
                self.spend(if pass == Pass::Declare { items.len() as u64 } else { 0 }, condition.span)?;
                self.nested(condition.span, |this| this.walk(items, pass))
            }
            (Item::Assert(condition, message), Pass::Declare) => self.assert(condition, message.as_deref()),
            (Item::Wires(all), Pass::Declare) => all.iter().try_for_each(|wires| self.declare(wires, None)),
            (Item::Variables(all), Pass::Declare) => {
                self.variables.extend_from_slice(all);
                all.iter().try_for_each(|variable| self.scope.declare(&variable.name, Symbol::Variable))
            }
            (Item::Rule(rule), Pass::Declare) => self.count(rule),
            (Item::Instance(instance), Pass::Connect) => self.instantiate(instance),
            (Item::Connect(sides), Pass::Connect) => self.connect(sides),
            (Item::Init(all), Pass::Connect) => {
                all.iter().try_for_each(|(path, value)| self.start(path, value))
            }
            (Item::Rule(rule), Pass::Drive) => self.rule(rule),
            (Item::Process(block, span), Pass::Drive) => self.process(block, *span),
            (Item::Env(block, span), Pass::Surround) => self.env(block, *span),
            _ => Ok(()),
        }
    }

    fn bounds(&mut self, bounds: &Bounds) -> Checked<Range<i64>> {
        match bounds {
            Bounds::Between(from, to) => Ok(self.scope.evaluate(from)?..self.scope.evaluate(to)?),
            Bounds::Indices(path) => {
                let view = self.scope.view(path)?;
                let error =
                    || self.scope.error("type", path.span, format!("{} has no indices", view.shape()));
                Ok(0..view.length().ok_or_else(error)?.into())
            }
        }
    }

    fn repeat(&mut self, Loop { index, bounds, body }: &'l Loop, pass: Pass) -> Checked<()> {
        let bounds = self.bounds(bounds)?;
        if pass == Pass::Declare && !bounds.is_empty() {
            let rounds = bounds.end.abs_diff(bounds.start);
            self.spend(rounds.saturating_mul(body.len().max(1) as u64), index.span)?;
        }
        self.scope.declare(index, Symbol::Constant(0))?;
        let errors = self.errors.len();
        let outcome = self.nested(index.span, |this| {
            for value in bounds {
                this.scope.symbols.insert(&index.text, Symbol::Constant(value));
                this.walk(body, pass);
                if this.errors.len() > errors || this.inner_errors.is_some() {
                    break;
                }
            }
        });
        self.scope.symbols.remove(index.text.as_str());
        outcome
    }

    fn assert(&self, condition: &Expression, message: Option<&str>) -> Checked<()> {
        if self.scope.evaluate(condition)? != 0 {
            return Ok(());
        }
        let plain = || format!("`{}` does not hold", self.scope.source.slice(condition.span));
        Err(self.scope.error("parameter", condition.span, message.map_or_else(plain, Into::into)))
    }

    fn measure(&self, expression: &Expression, what: &str, most: i64) -> Checked<u32> {
        let value = self.scope.evaluate(expression)?;
        let message = match value {
            ..0 => format!("{what} cannot be negative, but this is {value}"),
            _ if value > most => format!("{what} can be at most {most}, but this is {value}"),
            _ => return Ok(value as u32),
        };
        Err(self.scope.error("size", expression.span, message))
    }

    fn declare(&mut self, wires: &'l Wires, port: Option<Direction>) -> Checked<()> {
        let width = wires.width.as_ref().map(|width| self.measure(width, "a width", WIDEST_CHANNEL));
        let lengths = wires.lengths.iter().map(|length| self.measure(length, "a length", u32::MAX.into()));
        let shape = Shape {
            element: width.transpose()?.map_or(Element::Wire, Element::Channel),
            lengths: lengths.collect::<Checked<_>>()?,
        };
        self.reserve(shape.extent(), wires.name.span)?;
        self.scope.declare_wires(&wires.name, &shape, port, self.is_top)
    }

    fn count(&mut self, rule: &Rule) -> Checked<()> {
        self.size.rules += 1;
        self.size.literals += rule.paths.len() as u64;
        let place = rule.paths.last().map_or(self.cell.name.span, |path| path.span);
        self.at(place, self.expander.limits.check(self.size))
    }

    fn connect(&mut self, [one, other]: &[Operand; 2]) -> Checked<()> {
        let (left, right) = (self.scope.bundle(one)?, self.scope.bundle(other)?);
        let span = one.span().to(other.span());
        if left.shape != right.shape {
            let [one, other] = [one, other].map(|side| self.scope.source.slice(side.span()));
            let message = format!("`{one}` is {}, but `{other}` is {}", left.shape, right.shape);
            return Err(self.scope.error("width", span, message));
        }
        self.spend(left.wires.len() as u64, span)?;
        self.scope.connect(&left, &right, span)
    }

    /// One wire, or an array of them.
    fn plain_wires(&mut self, path: &Path) -> Checked<View> {
        let view = self.scope.view(path)?;
        if view.element != Element::Wire {
            return Err(self.scope.not_single(&view, path.span));
        }
        self.spend(view.shape().wires(), path.span)?;
        Ok(view)
    }

    fn start(&mut self, path: &'l Path, expression: &Expression) -> Checked<()> {
        let value = self.scope.evaluate(expression)?;
        if self.scope.symbols.get(path.name.text.as_str()) == Some(&Symbol::Variable) {
            self.variable_starts.push((path, self.element(path)?, value));
            return Ok(());
        }
        let view = self.plain_wires(path)?;
        if !matches!(value, 0 | 1) {
            return Err(self.scope.error(
                "init",
                expression.span,
                format!("a wire starts at 0 or 1, not {value}"),
            ));
        }
        self.contents.starts.extend(view.wires().map(|wire| (wire, value == 1)));
        Ok(())
    }

    fn rule(&mut self, rule: &'l Rule) -> Checked<()> {
        let first = self.contents.operands.len();
        for path in &rule.paths {
            if let rules::Item::Directive(..) = rule.item {
                let view = self.plain_wires(path)?;
                self.size.literals += view.shape().wires();
                self.contents.operands.extend(view.wires());
            } else {
                self.contents.operands.push(self.scope.wire(path)?);
            }
        }
        self.contents.rules.push((rule, self.contents.operands.len() - first));
        let rules::Item::Rule { firing, .. } = rule.item else { return Ok(()) };
        let target = firing.node().index();
        self.scope.drive(self.contents.operands[first + target], Driver::Rules, rule.paths[target].span)
    }

    fn channels(&mut self) -> Vec<LocalChannel> {
        let Scope { declared, nets, source, .. } = &mut self.scope;
        let mut channels = Vec::new();
        for declared in declared.iter().filter(|declared| declared.view.element != Element::Wire) {
            let (port, line) = (declared.port.filter(|_| self.is_top), source.line(declared.span));
            for start in declared.view.starts() {
                let mut name = declared.name.clone();
                declared.view.write_indices(start, &mut name);
                let end = start + declared.view.element.wires();
                let far_end = if port == Some(Direction::In) { start..end - 1 } else { end - 1..end };
                let played = port.is_some()
                    && !far_end.into_iter().any(|w| matches!(nets.driver(w), Some(Driver::Env(_))));
                channels.push(LocalChannel { name, wires: start as usize..end as usize, port, played, line });
            }
        }
        channels
    }

    /// The ports wire by wire, with whether the cell drives each. It warns of an output that it does not.
    fn ports(&mut self) -> (Vec<Port>, Vec<bool>) {
        let (mut ports, mut driven) = (Vec::new(), Vec::new());
        for number in 0..self.cell.ports.len() {
            let declared = self.scope.declared[number].clone();
            let mut undriven = None;
            for (wire, direction) in declared.port_wires() {
                let (name, driver) = (self.scope.wire_name(wire), self.scope.nets.driver(wire));
                undriven = undriven.or_else(|| driver.is_none().then(|| name.clone()));
                driven.push(matches!(driver, Some(Driver::Rules | Driver::Pin(_) | Driver::Process(_))));
                ports.push(Port { name, direction });
            }
            if let Some(name) = undriven.filter(|_| self.expander.warnings.len() < MOST_ERRORS) {
                let warning = Diagnostic::warning("undriven", format!("the output `{name}` is never driven"));
                self.expander.warnings.push(warning.at(self.scope.source, declared.span));
            }
        }
        (ports, driven)
    }

    fn finish(mut self: Box<Self>, name: String) -> Template<'l> {
        let (channels, (ports, driven)) = (self.channels(), self.ports());
        if !self.is_top {
            // The start value of an input is for the cell's own `env` alone.
            self.contents
                .starts
                .retain(|&(wire, _)| !matches!(self.scope.nets.driver(wire), Some(Driver::Input(_))));
        }
        let roots = self.scope.nets.roots();
        let first_named = GLOBALS.len() + if self.is_top { 0 } else { ports.len() };
        let first_pin = self.scope.children.first().map_or(u32::MAX, |child| child.first_pin);
        let (mut names, mut aliases) = (String::new(), Vec::new());
        for (wire, &root) in (0..).zip(&roots).skip(first_named) {
            if root == wire {
                self.scope.write_name(wire, &mut names);
                names.push('\n');
                self.size.wires += 1;
            } else if self.is_top && wire < first_pin {
                aliases.push((wire, self.scope.wire_name(wire)));
            }
        }
        let Self { mut scope, contents, mut size, expander, cell, .. } = *self;
        size.text += names.len() as u64;
        scope.declared.truncate(cell.ports.len());
        Template {
            number: expander.finished,
            name,
            source: scope.source,
            declared_ports: scope.declared,
            ports,
            driven,
            roots,
            names,
            aliases,
            globals_used: scope.globals_used,
            channels,
            children: scope.children,
            contents,
            size,
        }
    }
}
