//! What a path selects of a cell's wires.

use std::fmt::Write;

use smallvec::SmallVec;

use super::{Scope, Symbol};
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::shape::{Bundle, Element, Shape, View};
use crate::lang::program::Step;
use crate::lang::syntax::cells::{Cell, Operand, Path, Selector};
use crate::model::source::{Code, Diagnostic, Span};
use crate::model::text;

/// A selector whose numbers are worked out.
#[derive(Clone, Copy)]
pub enum Pick<'a> {
    Step(Step<'a>),
    Slice(i64, i64),
}

impl Scope<'_> {
    /// What `picks` select of `name`, if that is declared.
    pub fn select(&mut self, name: &str, picks: &[Pick], span: Span) -> Checked<Option<View>> {
        let (mut view, picks) = match self.symbols.get(name) {
            Some(&Symbol::Wires(number)) => (self.declared[number].view.clone(), picks),
            Some(Symbol::Instance) => self.port_of_child(name, picks, span)?,
            Some(&symbol) => {
                let what = if symbol == Symbol::Variable { "a variable" } else { "a number" };
                return Err(self.error(
                    Code::Type,
                    span,
                    format!("`{name}` is {what}, where a wire must stand"),
                ));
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
            let error = self.error(Code::UnknownName, span, format!("there is no instance `{name}`"));
            return Err(error.hint("an instance must be made before a connection names it"));
        };
        let [Pick::Step(Step::Field(port)), rest @ ..] = picks else {
            let error =
                self.error(Code::Type, span, format!("`{name}` is an instance, where a wire must stand"));
            return Err(error.hint(format!("name one of its ports after `{name}.`")));
        };
        let template = &child.template;
        let port = self.port(template.cell, &template.name, port, span)?;
        Ok((child.pins(&template.port_views[port]), rest))
    }

    /// The place of a port among those of `cell`, which messages call `shown`.
    pub fn port(&self, cell: &Cell, shown: &str, name: &str, span: Span) -> Checked<usize> {
        cell.port(name).ok_or_else(|| {
            let error = self.error(Code::UnknownName, span, format!("`{shown}` has no port `{name}`"));
            let ports = format!("its ports are {}", text::names(cell.port_names()));
            if cell.ports.is_empty() { error } else { error.hint(ports).suggest(name, cell.port_names()) }
        })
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
            return Err(self.error(Code::Type, span, format!("{} cannot be indexed", view.shape())));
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
                let error = self.error(Code::Index, span, format!("{what} is outside {}", view.shape()));
                return Err(error.hint("indices count from 0, and `0..N` stops before N"));
            }
        }
        Ok(())
    }

    fn no_field(&self, view: &View, field: &str, span: Span) -> Diagnostic {
        let one = Shape { element: view.element, lengths: SmallVec::new() };
        let error = self.error(Code::UnknownName, span, format!("{one} has no field `{field}`"));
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
        let name = self.source.slice(path.name);
        self.select(name, &picks, path.span)?.ok_or_else(|| {
            self.error(Code::UnknownName, path.name, format!("`{name}` is not declared"))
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
        let error =
            self.error(Code::Width, span, format!("`{written}` is {}, and not one wire", view.shape()));
        match (view.length(), view.element.fields()) {
            (None, [field, ..]) => error.hint(format!("select a part, as in `{written}.{field}`")),
            _ => error.hint("select an element with an index"),
        }
    }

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

    /// Adds what `operand` names, which is one view or more, to the list that it stands in.
    fn gather(&mut self, operand: &Operand, views: &mut SmallVec<[View; 1]>) -> Checked<()> {
        let view = match operand {
            Operand::Path(path) => self.view(path)?,
            Operand::Level(high, _) => {
                View::wire(self.global(if *high { "Vdd" } else { "GND" }).unwrap_or_default())
            }
            Operand::List(parts, _) => return parts.iter().try_for_each(|part| self.gather(part, views)),
        };
        if views.first().is_some_and(|first| first.element != view.element) {
            let message = format!("this is {}, unlike the start of its list", view.shape());
            return Err(self.error(Code::Width, operand.span(), message));
        }
        views.push(view);
        Ok(())
    }
}
