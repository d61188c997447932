//! The names within one cell, and the wires that they stand for.

mod drive;
mod select;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
pub use select::Pick;

use super::Checked;
use super::nets::{Driver, Nets};
use super::shape::{Element, Shape, View};
use super::template::{Child, Declared, GLOBALS, Template};
use crate::lang::program;
use crate::lang::syntax::program::{Expression, Name};
use crate::model::circuit::Direction;
use crate::model::source::{Code, Diagnostic, Source, Span};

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

/// A cell's wires are numbered: the globals, the ports, the declared wires, the instances' pins.
pub struct Scope<'l> {
    pub source: &'l Arc<Source>,
    pub symbols: FxHashMap<&'l str, Symbol>,
    pub declared: Vec<Declared<'l>>,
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
            _ = nets.drive(global, (Driver::Global(global), Span::default()));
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

    pub fn error(&self, code: Code, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(code, message).at(self.source, span)
    }

    pub fn constant(&self, name: &str) -> Option<i64> {
        match self.symbols.get(name) {
            Some(&Symbol::Constant(value)) => Some(value),
            _ => None,
        }
    }

    pub fn evaluate(&self, expression: &Expression) -> Checked<i64> {
        program::constant(self.source, expression, &|name| self.constant(name)).map_err(|error| {
            let Some(&(_, unknown)) = error.place.as_ref().filter(|_| error.code == Code::UnknownName) else {
                return error;
            };
            let numbers = self.names().into_iter().filter(|name| self.constant(name).is_some());
            error.suggest(self.source.slice(unknown), numbers)
        })
    }

    pub fn declare(&mut self, name: &'l Name, symbol: Symbol) -> Checked<()> {
        if self.symbols.contains_key(name.text.as_str()) {
            return Err(self.twice(&name.text, name.span));
        }
        self.symbols.insert(&name.text, symbol);
        Ok(())
    }

    pub fn twice(&self, name: &str, span: Span) -> Diagnostic {
        self.error(Code::DuplicateName, span, format!("`{name}` is declared twice")).hint(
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
        let declared = Declared { name, view, port };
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

    /// Declares an instance with pins that are connected as its cell connects them, and returns its place.
    pub fn declare_child(
        &mut self,
        stem: &'l Name,
        name: String,
        template: Rc<Template<'l>>,
    ) -> Checked<usize> {
        let is_taken = *self.symbols.entry(&stem.text).or_insert(Symbol::Instance) != Symbol::Instance;
        if is_taken || self.child_numbers.insert(name.clone(), self.children.len()).is_some() {
            return Err(self.twice(if is_taken { &stem.text } else { &name }, stem.span));
        }
        let child = Child { name, first_pin: self.nets.add(template.ports.len() as u32), template };
        for (wire, &driven) in (GLOBALS.len() as u32..).zip(&child.template.driven) {
            let pin = child.pin(wire);
            let root = child.template.roots[wire as usize];
            // The cell has checked these nets already.
            _ = match driven && root == wire {
                true => self.nets.drive(pin, (Driver::Pin(pin), stem.span)),
                false => self.nets.join(pin, child.pin(root)),
            };
        }
        for (mine, theirs) in self.globals_used.iter_mut().zip(child.template.globals_used) {
            *mine |= theirs;
        }
        self.children.push(child);
        Ok(self.children.len() - 1)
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

    pub fn write_name(&self, wire: u32, name: &mut String) {
        let last_child = self.children.partition_point(|child| child.first_pin <= wire).checked_sub(1);
        let last_declared = self.declared.partition_point(|wires| wires.view.start <= wire).checked_sub(1);
        if let Some(child) = last_child.map(|number| &self.children[number]) {
            let port = &child.template.ports[(wire - child.first_pin) as usize];
            name.extend([child.name.as_str(), ".", &port.name]);
        } else if let Some(declared) = last_declared.map(|number| &self.declared[number]) {
            name.push_str(&declared.name.text);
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
