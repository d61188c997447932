//! The names within one cell, and the wires that they stand for.

mod drive;
mod select;

use std::rc::Rc;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;
pub use select::Subscript;

use super::Checked;
use super::nets::{Driver, Nets};
use super::shape::{Element, Shape, WireView};
use super::template::{CellTemplate, ChildInstance, DeclaredWires, GLOBALS};
use crate::lang::program::{self, ConstantScope, DataType, Definitions, TypedConstant};
use crate::lang::syntax::program::{Expression, Name};
use crate::model::circuit::{Direction, Origin};
use crate::model::layout::Layout;
use crate::model::source::{Code, Diagnostic, Source, Span};

/// What a name in a cell stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CellSymbol {
    /// A parameter, a `const` or the index of a `for`.
    Constant(i64),
    /// A `const` that has a type, or more than 64 bits.
    TypedConstant,
    /// An index into [`CellScope::declared`].
    Wires(usize),
    /// A `var` of the cell's programs.
    Variable,
    /// One instance, or an array of them.
    Instance,
}

/// The names and the wires of a cell that is being expanded. Its wires are numbered in this order: the
/// globals, the ports, the other declared wires, and the pins of its instances.
pub struct CellScope<'l> {
    pub source: &'l Arc<Source>,
    pub definitions: &'l Arc<Definitions>,
    pub symbols: FxHashMap<&'l str, CellSymbol>,
    /// The value of each name that is a [`CellSymbol::TypedConstant`].
    typed_constants: FxHashMap<&'l str, TypedConstant>,
    /// The ports, and then the other wires.
    pub declared: Vec<DeclaredWires<'l>>,
    pub children: Vec<ChildInstance<'l>>,
    /// The index in `children` of each instance, by a name such as `s[3]`.
    child_numbers: FxHashMap<String, usize>,
    pub nets: Nets,
    /// For each global, whether this cell or one below it names it.
    pub globals_used: [bool; GLOBALS.len()],
}

impl<'l> CellScope<'l> {
    pub fn new(source: &'l Arc<Source>, definitions: &'l Arc<Definitions>) -> Self {
        let mut nets = Nets::default();
        for _ in GLOBALS {
            let global = nets.add(1);
            _ = nets.drive(global, Driver::Global(global), Span::default());
        }
        Self {
            source,
            definitions,
            symbols: FxHashMap::default(),
            typed_constants: FxHashMap::default(),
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
            Some(&CellSymbol::Constant(value)) => Some(value),
            _ => None,
        }
    }

    pub fn typed_constant(&self, name: &str) -> Option<TypedConstant> {
        self.typed_constants
            .get(name)
            .filter(|_| self.symbols.get(name) == Some(&CellSymbol::TypedConstant))
            .cloned()
    }

    fn is_constant(&self, name: &str) -> bool {
        matches!(self.symbols.get(name), Some(CellSymbol::Constant(_) | CellSymbol::TypedConstant))
    }

    /// Declares `const name = expression`.
    pub fn declare_constant(&mut self, name: &'l Name, expression: &Expression) -> Checked<()> {
        let constant = self.with_constants(|scope| scope.value(expression))?;
        if let (Some(number), None) = (constant.value.to_i64(), &constant.declared) {
            return self.declare(name, CellSymbol::Constant(number));
        }
        self.declare(name, CellSymbol::TypedConstant)?;
        self.typed_constants.insert(&name.text, constant);
        Ok(())
    }

    /// The value of a constant expression.
    pub fn evaluate(&self, expression: &Expression) -> Checked<i64> {
        self.with_constants(|scope| scope.number(expression))
    }

    /// The value of a constant expression, of any size.
    pub fn evaluate_exactly(&self, expression: &Expression) -> Checked<BigInt> {
        Ok(self.with_constants(|scope| scope.value(expression))?.value)
    }

    /// Evaluates something among the constants, and offers one of them in place of a misspelt name.
    fn with_constants<T>(&self, evaluate: impl FnOnce(ConstantScope) -> Checked<T>) -> Checked<T> {
        let value = evaluate(ConstantScope {
            source: self.source,
            definitions: self.definitions,
            numbers: &|name| self.constant(name),
            typed: &|name| self.typed_constant(name),
        });
        value.map_err(|error| match error.place {
            Some((ref source, unknown))
                if error.code == Code::UnknownName && Arc::ptr_eq(source, self.source) =>
            {
                let constants = self.names().into_iter().filter(|name| self.is_constant(name));
                error.suggest(self.source.slice(unknown), constants.chain(self.definitions.names()))
            }
            _ => error,
        })
    }

    /// The type that a width names, as in `chan<Flit>`.
    pub fn named_type(&self, width: &Expression) -> Option<DataType> {
        program::named_type(width, &|name| self.is_constant(name), self.definitions)
    }

    /// The value of a constant expression; or of a type, which stands for its width.
    pub fn size(&self, expression: &Expression) -> Checked<i64> {
        self.named_type(expression).map_or_else(|| self.evaluate(expression), |ty| Ok(ty.width().into()))
    }

    pub fn declare(&mut self, name: &'l Name, symbol: CellSymbol) -> Checked<()> {
        if self.symbols.contains_key(name.text.as_str()) {
            return Err(self.duplicate_error(&name.text, name.span));
        }
        self.symbols.insert(&name.text, symbol);
        Ok(())
    }

    pub fn duplicate_error(&self, name: &str, span: Span) -> Diagnostic {
        self.error(Code::DuplicateName, span, format!("`{name}` is declared twice")).hint(
            "give it another name; what a `for` repeats needs an index, as in `wire w[N]` or `inst s[i]`",
        )
    }

    /// Declares a port or a wire. At the top, one that is named like a global is that global.
    pub fn declare_wires(
        &mut self,
        name: &'l Name,
        shape: &Shape,
        layout: Layout,
        port: Option<Direction>,
        is_top: bool,
    ) -> Checked<()> {
        assert!(self.children.is_empty(), "declared wires are numbered before the pins of instances");
        self.declare(name, CellSymbol::Wires(self.declared.len()))?;
        let view = WireView::dense(self.nets.add(shape.wires() as u32), shape.element, &shape.lengths);
        let declared = DeclaredWires { name, view, layout, port };
        for (wire, _) in declared.port_wires().filter(|&(_, direction)| direction == Direction::In) {
            _ = self.nets.drive(wire, Driver::Input(wire), name.span);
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

    /// Declares the instance `name`, such as `s[3]` with the `stem` `s`, and returns its index among the
    /// children. Its pins are connected and driven as its own cell has them.
    pub fn declare_child(
        &mut self,
        stem: &'l Name,
        name: String,
        template: Rc<CellTemplate<'l>>,
    ) -> Checked<usize> {
        if *self.symbols.entry(&stem.text).or_insert(CellSymbol::Instance) != CellSymbol::Instance {
            return Err(self.duplicate_error(&stem.text, stem.span));
        }
        if self.child_numbers.insert(name.clone(), self.children.len()).is_some() {
            return Err(self.duplicate_error(&name, stem.span));
        }
        let first_pin = self.nets.add(template.ports.len() as u32);
        let origin = Origin::default().at(self.source, stem.span);
        let child = ChildInstance { name, first_pin, template, origin };
        for (wire, &driven) in (GLOBALS.len() as u32..).zip(&child.template.driven) {
            let pin = child.pin(wire);
            let root = child.template.roots[wire as usize];
            // The child's own expansion has found no conflict on these nets.
            _ = if driven && root == wire {
                self.nets.drive(pin, Driver::Pin(pin), stem.span)
            } else {
                self.nets.join(pin, child.pin(root))
            };
        }
        for (mine, theirs) in self.globals_used.iter_mut().zip(child.template.globals_used) {
            *mine |= theirs;
        }
        self.children.push(child);
        Ok(self.children.len() - 1)
    }

    /// The wire of the global of this name, which then counts as used.
    fn global(&mut self, name: &str) -> Option<u32> {
        let global = GLOBALS.iter().position(|&global| global == name)?;
        self.globals_used[global] = true;
        Some(global as u32)
    }

    /// All names in scope, sorted, for hints.
    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<_> = self.symbols.keys().copied().chain(GLOBALS).collect();
        names.sort_unstable();
        names
    }

    /// Appends the name of `wire` within this cell, such as `L.d[0].t` or `s[3].R.e`.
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

    /// What the values stand for on the channel that `wire` is part of.
    pub fn layout(&self, wire: u32) -> Layout {
        let last_child = self.children.partition_point(|child| child.first_pin <= wire).checked_sub(1);
        if let Some(child) = last_child.map(|number| &self.children[number]) {
            let own =
                child.template.channels.iter().find(|channel| child.pin(channel.wires.start as u32) == wire);
            return own.map(|channel| channel.layout.clone()).unwrap_or_default();
        }
        let last_declared = self.declared.partition_point(|wires| wires.view.start <= wire).checked_sub(1);
        last_declared.map(|number| self.declared[number].layout.clone()).unwrap_or_default()
    }

    pub fn wire_name(&self, wire: u32) -> String {
        let mut name = String::new();
        self.write_name(wire, &mut name);
        name
    }
}
