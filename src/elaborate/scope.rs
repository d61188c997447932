//! The names within one cell, and the wires that they stand for.

use std::fmt::Write;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Checked;
use super::nets::{Clash, Driver, Nets};
use super::shape::{Element, Shape, View};
use super::template::{Child, Declared, GLOBALS, Template};
use crate::circuit::Direction;
use crate::program::{self, Step};
use crate::source::{Diagnostic, Source, Span};
use crate::syntax::cells::{Operand, Path, Selector};
use crate::syntax::program::{Expression, Name};
use crate::text;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symbol {
    /// A parameter, a `const` or the index of a `for`.
    Constant(i64),
    /// A place in [`Scope::declared`].
    Wires(usize),
    Variable,
    /// One instance, or an array of them.
    Instance,
}

/// A selector whose numbers are worked out.
#[derive(Clone, Copy)]
pub enum Pick<'a> {
    Step(Step<'a>),
    Slice(i64, i64),
}

/// The wires on one side of a connection.
pub struct Bundle {
    pub shape: Shape,
    pub wires: SmallVec<[u32; 8]>,
}

impl From<&View> for Bundle {
    fn from(view: &View) -> Self {
        Self { shape: view.shape(), wires: view.wires().collect() }
    }
}

/// A cell's wires are numbered: the globals, the ports, the declared wires, the instances' pins.
pub struct Scope<'l> {
    pub source: &'l Arc<Source>,
    pub symbols: FxHashMap<&'l str, Symbol>,
    pub declared: Vec<Declared>,
    pub children: Vec<Child<'l>>,
    child_numbers: FxHashMap<String, usize>,
    pub nets: Nets,
    pub globals_used: [bool; GLOBALS.len()],
}

impl<'l> Scope<'l> {
    pub fn new(source: &'l Arc<Source>) -> Self {
        let mut nets = Nets::default();
        for _ in GLOBALS {
            let global = nets.add(1);
            _ = nets.drive(global, (Driver::Global, Span::default()));
        }
        Self {
            source,
            symbols: FxHashMap::default(),
            declared: Vec::new(),
            children: Vec::new(),
            child_numbers: FxHashMap::default(),
            nets,
            globals_used: Default::default(),
        }
    }

    pub fn error(&self, code: &'static str, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(code, message).at(self.source, span)
    }

    pub fn constant(&self, name: &str) -> Option<i64> {
        match self.symbols.get(name) {
            Some(&Symbol::Constant(value)) => Some(value),
            _ => None,
        }
    }

    pub fn evaluate(&self, expression: &Expression) -> Checked<i64> {
        program::constant(self.source, expression, &|name| self.constant(name))
    }

    pub fn declare(&mut self, name: &'l Name, symbol: Symbol) -> Checked<()> {
        if self.symbols.contains_key(name.text.as_str()) {
            return Err(self.twice(&name.text, name.span));
        }
        self.symbols.insert(&name.text, symbol);
        Ok(())
    }

    pub fn twice(&self, name: &str, span: Span) -> Diagnostic {
        self.error("duplicate-name", span, format!("`{name}` is declared twice")).hint(
            "give it another name; what a `for` repeats needs an index, as in `wire w[N]` or `inst s[i]`",
        )
    }

    /// Declares a port or a wire. At the top, one that is named like a global is that global.
    pub fn declare_wires(
        &mut self,
        name: &'l Name,
        shape: &Shape,
        port: Option<Direction>,
        is_top: bool,
    ) -> Checked<()> {
        self.declare(name, Symbol::Wires(self.declared.len()))?;
        let view = View::dense(self.nets.add(shape.wires() as u32), shape.element, &shape.lengths);
        let declared = Declared { name: name.text.clone(), view, port, span: name.span };
        for (wire, _) in declared.port_wires().filter(|&(_, direction)| direction == Direction::In) {
            _ = self.nets.drive(wire, (Driver::Input(wire), name.span));
        }
        if is_top
            && declared.view.single() == Some(Element::Wire)
            && let Some(global) = self.global(&name.text)
        {
            self.nets.release(global);
            _ = self.nets.join(global, declared.view.start);
        }
        self.declared.push(declared);
        Ok(())
    }

    /// Declares an instance with pins that are connected as its cell connects them, and returns the first.
    pub fn declare_child(
        &mut self,
        stem: &'l Name,
        name: String,
        template: Rc<Template<'l>>,
    ) -> Checked<u32> {
        let is_taken = *self.symbols.entry(&stem.text).or_insert(Symbol::Instance) != Symbol::Instance;
        if is_taken || self.child_numbers.insert(name.clone(), self.children.len()).is_some() {
            return Err(self.twice(if is_taken { &stem.text } else { &name }, stem.span));
        }
        let child = Child { name, first_pin: self.nets.add(template.ports.len() as u32), template };
        for (wire, &driven) in (GLOBALS.len() as u32..).zip(&child.template.driven) {
            let (pin, root) = (child.pin(wire), child.template.roots[wire as usize]);
            // The cell has checked these nets already.
            _ = match driven && root == wire {
                true => self.nets.drive(pin, (Driver::Pin(pin), stem.span)),
                false => self.nets.join(pin, child.pin(root)),
            };
        }
        for (mine, theirs) in self.globals_used.iter_mut().zip(child.template.globals_used) {
            *mine |= theirs;
        }
        let first_pin = child.first_pin;
        self.children.push(child);
        Ok(first_pin)
    }

    fn global(&mut self, name: &str) -> Option<u32> {
        let global = GLOBALS.iter().position(|&global| global == name)?;
        self.globals_used[global] = true;
        Some(global as u32)
    }

    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<_> = self.symbols.keys().copied().chain(GLOBALS).collect();
        names.sort_unstable();
        names
    }

    /// What `picks` select of `name`, if that is declared.
    pub fn select(&mut self, name: &str, picks: &[Pick], span: Span) -> Checked<Option<View>> {
        let (mut view, picks) = match self.symbols.get(name) {
            Some(&Symbol::Wires(number)) => (self.declared[number].view.clone(), picks),
            Some(Symbol::Instance) => self.port_of_child(name, picks, span)?,
            Some(&symbol) => {
                let what = if symbol == Symbol::Variable { "a variable" } else { "a number" };
                return Err(self.error("type", span, format!("`{name}` is {what}, where a wire must stand")));
            }
            None => match self.global(name) {
                Some(global) => (View::wire(global), picks),
                None => return Ok(None),
            },
        };
        picks.iter().try_for_each(|&pick| self.narrow(&mut view, pick, span))?;
        Ok(Some(view))
    }

    /// The port that `s[3].R` names, and the picks that are left.
    fn port_of_child<'p>(
        &self,
        stem: &str,
        mut picks: &'p [Pick<'p>],
        span: Span,
    ) -> Checked<(View, &'p [Pick<'p>])> {
        let mut name = stem.to_owned();
        while let [Pick::Step(Step::Index(index)), rest @ ..] = picks {
            _ = write!(name, "[{index}]");
            picks = rest;
        }
        let Some(child) = self.child_numbers.get(&name).map(|&number| &self.children[number]) else {
            let error = self.error("unknown-name", span, format!("there is no instance `{name}`"));
            return Err(error.hint("an instance must be made before a connection names it"));
        };
        let [Pick::Step(Step::Field(port)), rest @ ..] = picks else {
            let error = self.error("type", span, format!("`{name}` is an instance, where a wire must stand"));
            return Err(error.hint(format!("name one of its ports after `{name}.`")));
        };
        let mut view = self.port(&child.template, port, span)?.view.clone();
        view.start = child.pin(view.start);
        Ok((view, rest))
    }

    fn port<'t>(&self, template: &'t Template, name: &str, span: Span) -> Checked<&'t Declared> {
        let ports = || template.declared_ports.iter();
        let names = || ports().map(|port| port.name.as_str());
        ports()
            .find(|port| port.name == name)
            .ok_or_else(|| self.no_port(&template.name, name, names(), span))
    }

    pub fn no_port<'n>(
        &self,
        cell: &str,
        name: &str,
        ports: impl Iterator<Item = &'n str>,
        span: Span,
    ) -> Diagnostic {
        let error = self.error("unknown-name", span, format!("`{cell}` has no port `{name}`"));
        match text::names(ports) {
            ports if ports.is_empty() => error,
            ports => error.hint(format!("its ports are {ports}")),
        }
    }

    fn narrow(&self, view: &mut View, pick: Pick, span: Span) -> Checked<()> {
        let (from, to) = match pick {
            Pick::Step(Step::Field(field)) => {
                return view.field(field).ok_or_else(|| self.no_field(view, field, span));
            }
            Pick::Step(Step::Index(index)) => (index, index.saturating_add(1)),
            Pick::Slice(from, to) => (from, to),
        };
        let Some(length) = view.length() else {
            return Err(self.error("type", span, format!("{} cannot be indexed", view.shape())));
        };
        let fits = 0 <= from && from <= to && to <= length.into();
        match pick {
            Pick::Slice(..) if fits => view.slice(from as u32..to as u32),
            Pick::Step(_) if fits => view.index(from as u32),
            _ => {
                let what = match pick {
                    Pick::Slice(..) => format!("the slice {from}..{to}"),
                    Pick::Step(_) => format!("the index {from}"),
                };
                let error = self.error("index", span, format!("{what} is outside {}", view.shape()));
                return Err(error.hint("indices count from 0, and `0..N` stops before N"));
            }
        }
        Ok(())
    }

    fn no_field(&self, view: &View, field: &str, span: Span) -> Diagnostic {
        let one = Shape { element: view.element, lengths: SmallVec::new() };
        let error = self.error("unknown-name", span, format!("{one} has no field `{field}`"));
        match (view.element, field) {
            (Element::Wire, _) => error,
            (Element::Channel(1..), "t" | "f") => {
                error.hint(format!("that rail of bit 0 is `.d[0].{field}`"))
            }
            (element, _) => {
                error.hint(format!("its fields are {}", text::names(element.fields().iter().copied())))
            }
        }
    }

    pub fn view(&mut self, path: &Path) -> Checked<View> {
        let mut picks = SmallVec::<[Pick; 4]>::new();
        for selector in &path.selectors {
            picks.push(match selector {
                Selector::Number(index) => Pick::Step(Step::Index((*index).into())),
                Selector::Index(index) => Pick::Step(Step::Index(self.evaluate(index)?)),
                Selector::Field(field) => Pick::Step(Step::Field(self.source.slice(*field))),
                Selector::Slice(bounds) => {
                    Pick::Slice(self.evaluate(&bounds[0])?, self.evaluate(&bounds[1])?)
                }
            });
        }
        let Name { text: name, span } = &path.name;
        self.select(name, &picks, path.span)?.ok_or_else(|| {
            self.error("unknown-name", *span, format!("`{name}` is not declared"))
                .hint(format!("make it a port, or declare it with `wire {name}`"))
                .suggest(name, self.names())
        })
    }

    pub fn wire(&mut self, path: &Path) -> Checked<u32> {
        let view = self.view(path)?;
        match view.single() {
            Some(Element::Wire) => Ok(view.start),
            _ => Err(self.not_single(&view, path.span)),
        }
    }

    pub fn not_single(&self, view: &View, span: Span) -> Diagnostic {
        let written = self.source.slice(span);
        let error = self.error("width", span, format!("`{written}` is {}, and not one wire", view.shape()));
        match (view.length(), view.element.fields()) {
            (None, [field, ..]) => error.hint(format!("select a part, as in `{written}.{field}`")),
            _ => error.hint("select an element with an index"),
        }
    }

    pub fn bundle(&mut self, operand: &Operand) -> Checked<Bundle> {
        let elements = match operand {
            Operand::Path(path) => return Ok(Bundle::from(&self.view(path)?)),
            Operand::Level(high, _) => {
                let supply = self.global(if *high { "Vdd" } else { "GND" }).unwrap_or_default();
                return Ok(Bundle::from(&View::wire(supply)));
            }
            Operand::List(elements, _) => elements,
        };
        let (mut element, mut wires) = (None, SmallVec::new());
        for operand in elements {
            let part = self.bundle(operand)?;
            if *element.get_or_insert(part.shape.element) != part.shape.element {
                let message = format!("this is {}, unlike the start of its list", part.shape);
                return Err(self.error("width", operand.span(), message));
            }
            wires.extend(part.wires);
        }
        let element = element.unwrap_or(Element::Wire);
        let lengths = [wires.len() as u32 / element.wires()].into_iter().collect();
        Ok(Bundle { shape: Shape { element, lengths }, wires })
    }

    /// Connects two bundles of one shape.
    pub fn connect(&mut self, one: &Bundle, other: &Bundle, span: Span) -> Checked<()> {
        one.wires.iter().zip(&other.wires).try_for_each(|(&one, &other)| {
            self.nets.join(one, other).map_err(|clash| self.clash(one, clash, span))
        })
    }

    pub fn drive(&mut self, wire: u32, driver: Driver, span: Span) -> Checked<()> {
        self.nets.drive(wire, (driver, span)).map_err(|clash| self.clash(wire, clash, span))
    }

    /// The error for two drivers that meet at `span`. It points to whichever was written last.
    fn clash(&self, wire: u32, mut clash: Clash, span: Span) -> Diagnostic {
        clash
            .sort_by_key(|(driver, span)| (!matches!(driver, Driver::Global | Driver::Input(_)), span.start));
        let place = if clash[1].1.start > span.start { clash[1].1 } else { span };
        let [first, second] = clash.map(|(driver, span)| {
            let line = self.source.line(span);
            match driver {
                Driver::Global => "a reset or supply".into(),
                Driver::Input(port) => format!("the input `{}`", self.wire_name(port)),
                Driver::Rules => format!("the rule on line {line}"),
                Driver::Pin(pin) => format!("`{}` on line {line}", self.wire_name(pin)),
                Driver::Process(_) => format!("the process on line {line}"),
                Driver::Env(_) => format!("the `env` on line {line}"),
            }
        });
        match clash[0].0 {
            Driver::Input(_) | Driver::Global => {
                let driven = match clash[0].0 == Driver::Global && (wire as usize) < GLOBALS.len() {
                    true => format!("the global `{}`", self.wire_name(wire)),
                    false => first,
                };
                self.error("driven-input", place, format!("{driven} is driven by {second}")).hint(
                    "a cell drives only its own wires, its outputs, and the enables of its input channels",
                )
            }
            _ => {
                let message =
                    format!("`{}` has a second driver: {second}, beside {first}", self.wire_name(wire));
                self.error("second-driver", place, message)
                    .hint("a wire has one driver; merge the two with a gate")
            }
        }
    }

    pub fn write_name(&self, wire: u32, name: &mut String) {
        let last_child = self.children.partition_point(|child| child.first_pin <= wire).checked_sub(1);
        let last_declared = self.declared.partition_point(|wires| wires.view.start <= wire).checked_sub(1);
        if let Some(child) = last_child.map(|number| &self.children[number]) {
            let port = &child.template.ports[(wire - child.first_pin) as usize];
            name.extend([child.name.as_str(), ".", &port.name]);
        } else if let Some(declared) = last_declared.map(|number| &self.declared[number]) {
            name.push_str(&declared.name);
            declared.view.write_path(wire, name);
        } else {
            name.push_str(GLOBALS[wire as usize]);
        }
    }

    pub fn wire_name(&self, wire: u32) -> String {
        let mut name = String::new();
        self.write_name(wire, &mut name);
        name
    }
}
