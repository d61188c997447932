//! What a path selects of a cell's wires.

use std::fmt::Write;

use smallvec::SmallVec;

use super::{CellScope, CellSymbol};
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::shape::{Bundle, Element, Shape, WireView};
use crate::lang::program::PathStep;
use crate::lang::syntax::cells::{CellDefinition, Operand, PathSelector, WirePath};
use crate::model::encoding::Encoding;
use crate::model::source::{Code, Diagnostic, Span};
use crate::model::text;

/// A selector of a path, with its numbers evaluated.
#[derive(Clone, Copy)]
pub enum Subscript<'a> {
    Step(PathStep<'a>),
    Slice(i64, i64),
}

impl CellScope<'_> {
    /// What `subscripts` select of `name`, if that is declared.
    pub fn select(&mut self, name: &str, subscripts: &[Subscript], span: Span) -> Checked<Option<WireView>> {
        let (mut view, subscripts) = match self.symbols.get(name) {
            Some(&CellSymbol::Wires(number)) => (self.declared[number].view.clone(), subscripts),
            Some(CellSymbol::Instance) => self.port_of_child(name, subscripts, span)?,
            Some(&symbol) => {
                let what = if symbol == CellSymbol::Variable { "a variable" } else { "a number" };
                let message = format!("`{name}` is {what}, where a wire must stand");
                return Err(self.error(Code::Type, span, message));
            }
            None => match self.global(name) {
                Some(global) => (WireView::wire(global), subscripts),
                None => return Ok(None),
            },
        };
        for &subscript in subscripts {
            self.narrow(&mut view, subscript, span)?;
        }
        Ok(Some(view))
    }

    /// The port that `s[3].R` names, and the subscripts that are left.
    fn port_of_child<'p>(
        &self,
        stem: &str,
        mut subscripts: &'p [Subscript<'p>],
        span: Span,
    ) -> Checked<(WireView, &'p [Subscript<'p>])> {
        let mut name = stem.to_owned();
        while let [Subscript::Step(PathStep::Index(index)), rest @ ..] = subscripts {
            _ = write!(name, "[{index}]");
            subscripts = rest;
        }
        let Some(child) = self.child_numbers.get(&name).map(|&number| &self.children[number]) else {
            let error = self.error(Code::UnknownName, span, format!("there is no instance `{name}`"));
            return Err(error.hint("an instance must be made before a connection names it"));
        };
        let [Subscript::Step(PathStep::Field(port)), rest @ ..] = subscripts else {
            let error =
                self.error(Code::Type, span, format!("`{name}` is an instance, where a wire must stand"));
            return Err(error.hint(format!("name one of its ports after `{name}.`")));
        };
        let template = &child.template;
        let port = self.port(template.cell, &template.name, port, span)?;
        Ok((child.pins(&template.port_views[port]), rest))
    }

    /// The index of a port among those of `cell`, which messages call `shown`.
    pub fn port(&self, cell: &CellDefinition, shown: &str, name: &str, span: Span) -> Checked<usize> {
        cell.port(name).ok_or_else(|| {
            let error = self.error(Code::UnknownName, span, format!("`{shown}` has no port `{name}`"));
            let ports = format!("its ports are {}", text::names(cell.port_names()));
            if cell.ports.is_empty() { error } else { error.hint(ports).suggest(name, cell.port_names()) }
        })
    }

    /// Applies one subscript to `view`.
    fn narrow(&self, view: &mut WireView, subscript: Subscript, span: Span) -> Checked<()> {
        let (from, to) = match subscript {
            Subscript::Step(PathStep::Field(field)) => {
                return view.field(field).ok_or_else(|| self.no_field(view, field, span));
            }
            Subscript::Step(PathStep::Index(index)) => (index, index.saturating_add(1)),
            Subscript::Slice(from, to) => (from, to),
        };
        let Some(length) = view.length() else {
            return Err(self.error(Code::Type, span, format!("{} cannot be indexed", view.shape())));
        };
        if from < 0 || to < from || to > length.into() {
            let what = match subscript {
                Subscript::Slice(..) => format!("the slice {from}..{to}"),
                Subscript::Step(_) => format!("the index {from}"),
            };
            let error = self.error(Code::Index, span, format!("{what} is outside {}", view.shape()));
            return Err(error.hint("indices count from 0, and `0..N` stops before N"));
        }
        match subscript {
            Subscript::Slice(..) => view.slice(from as u32..to as u32),
            Subscript::Step(_) => view.index(from as u32),
        }
        Ok(())
    }

    fn no_field(&self, view: &WireView, field: &str, span: Span) -> Diagnostic {
        let one = Shape { element: view.element, lengths: SmallVec::new() };
        let error = self.error(Code::UnknownName, span, format!("{one} has no field `{field}`"));
        match (view.element, field) {
            (Element::Wire, _) => error,
            (Element::Channel(Encoding::DualRail(1..)), "t" | "f") => {
                error.hint(format!("that rail of bit 0 is `.d[0].{field}`"))
            }
            (Element::Digit(_), _) => error.hint("its rails are `.d[0]`, `.d[1]` and so on"),
            (Element::DigitChannel(_), _) => {
                error.hint("its rails are `.d[0]`, `.d[1]` and so on, and its enable is `.e`")
            }
            (element, _) => {
                error.hint(format!("its fields are {}", text::names(element.fields().iter().copied())))
            }
        }
    }

    /// The wires that `path` names.
    pub fn view(&mut self, path: &WirePath) -> Checked<WireView> {
        let mut subscripts = SmallVec::<[Subscript; 4]>::new();
        for selector in &path.selectors {
            subscripts.push(match selector {
                PathSelector::Number(index) => Subscript::Step(PathStep::Index((*index).into())),
                PathSelector::Index(index) => Subscript::Step(PathStep::Index(self.evaluate(index)?)),
                PathSelector::Field(field) => Subscript::Step(PathStep::Field(self.source.slice(*field))),
                PathSelector::Slice(bounds) => {
                    Subscript::Slice(self.evaluate(&bounds[0])?, self.evaluate(&bounds[1])?)
                }
            });
        }
        let name = self.source.slice(path.name);
        self.select(name, &subscripts, path.span)?.ok_or_else(|| {
            if let Some(noun) = self.definitions.noun(name) {
                let error =
                    self.error(Code::Type, path.name, format!("`{name}` is {noun}, where a wire must stand"));
                return error.hint("a constant chooses among rules or connections with `if … { }`");
            }
            self.error(Code::UnknownName, path.name, format!("`{name}` is not declared"))
                .hint(format!("make it a port, or declare it with `wire {name}`"))
                .suggest(name, self.names())
        })
    }

    /// The one wire that `path` must name.
    pub fn wire(&mut self, path: &WirePath) -> Checked<u32> {
        let view = self.view(path)?;
        match view.single() {
            Some(Element::Wire) => Ok(view.start),
            _ => Err(self.not_single(&view, path.span)),
        }
    }

    /// The error for `view` where one wire must stand.
    pub fn not_single(&self, view: &WireView, span: Span) -> Diagnostic {
        let written = self.source.slice(span);
        let error =
            self.error(Code::Width, span, format!("`{written}` is {}, and not one wire", view.shape()));
        match (view.length(), view.element.fields()) {
            (None, [field, ..]) => error.hint(format!("select a part, as in `{written}.{field}`")),
            _ => error.hint("select an element with an index"),
        }
    }

    /// The wires on one side of a connection.
    pub fn bundle(&mut self, operand: &Operand) -> Checked<Bundle> {
        let mut views = SmallVec::new();
        self.gather(operand, &mut views)?;
        if !matches!(operand, Operand::List(..)) {
            return Ok(views.remove(0).into());
        }
        let length = views.iter().fold(0, |length: u32, view| length.saturating_add(view.element_count()));
        Ok(Bundle {
            shape: Shape { element: views[0].element, lengths: [length].into_iter().collect() },
            views,
        })
    }

    /// Appends the views that `operand` names to those of the list that it stands in.
    fn gather(&mut self, operand: &Operand, views: &mut SmallVec<[WireView; 1]>) -> Checked<()> {
        let view = match operand {
            Operand::Path(path) => self.view(path)?,
            Operand::Level(high, _) => {
                let supply = if *high { "Vdd" } else { "GND" };
                WireView::wire(self.global(supply).expect("the supplies are globals"))
            }
            Operand::List(parts, _) => {
                for part in parts {
                    self.gather(part, views)?;
                }
                return Ok(());
            }
        };
        if views.first().is_some_and(|first| !first.element.fits(view.element)) {
            let message = format!("this is {}, unlike the start of its list", view.shape());
            return Err(self.error(Code::Width, operand.span(), message));
        }
        views.push(view);
        Ok(())
    }
}
