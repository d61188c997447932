//! Instances and their connections.

use std::fmt::Write;
use std::rc::Rc;

use super::Expansion;
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::arguments::{Given, arguments};
use crate::lang::elaborate::library::CellId;
use crate::lang::elaborate::shape::Bundle;
use crate::lang::elaborate::template::Template;
use crate::lang::syntax::cells::{Call, Cell, Instance};
use crate::model::source::{Code, Diagnostic, Diagnostics};
use crate::model::text;

impl<'l> Expansion<'_, 'l> {
    pub(super) fn instantiate(&mut self, instance: &'l Instance) -> Checked<()> {
        let library = self.expander.library;
        let call = &instance.call;
        let id = library.find(&call.cell, self.scope.source, self.id.built_in)?;
        let given = self.given(instance, library.cell(id).1)?;
        let arguments = arguments(library, id, call, &self.scope, &given)?;
        match self.nested(call.span, |this| this.expander.template(id, arguments))? {
            Ok(Some(template)) => self.place(instance, template, &given),
            Ok(None) => Err(self.recursion(call)),
            Err(errors) => self.fail_within(id, call, errors),
        }
    }

    fn recursion(&self, call: &Call) -> Diagnostic {
        let error =
            self.scope.error(Code::Recursion, call.span, format!("`{}` contains itself", call.cell.text));
        error.hint("a recursive cell needs a parameter that changes, and an `if` that ends it")
    }

    /// What goes wrong in a built-in cell is the fault of the line that asks for it.
    fn fail_within(&mut self, id: CellId, call: &Call, mut errors: Diagnostics) -> Checked<()> {
        if id.built_in && !self.id.built_in {
            return Err(errors.0.swap_remove(0).at(self.scope.source, call.span));
        }
        self.inner_errors = Some(errors);
        Ok(())
    }

    /// What each port of `cell` is connected to.
    fn given(&mut self, instance: &Instance, cell: &Cell) -> Checked<Vec<Given>> {
        let connections = &instance.connections;
        let name = &cell.name.text;
        let by_position = connections.iter().filter(|connection| connection.port.is_none()).count();
        if by_position > cell.ports.len()
            || by_position == connections.len() && (1..cell.ports.len()).contains(&by_position)
        {
            let message =
                format!("`{name}` has {}, but is given {by_position}", text::count(cell.ports.len(), "port"));
            let hint =
                format!("connect {} in that order; `_` leaves a port open", text::names(cell.port_names()));
            let error = self.scope.error(Code::Width, instance.call.span, message);
            return Err(if cell.ports.is_empty() { error } else { error.hint(hint) });
        }
        let mut given: Vec<Given> = cell.ports.iter().map(|_| None).collect();
        let mut position = 0..;
        for connection in connections {
            let port = match connection.port {
                None => position.next().unwrap_or_default(),
                Some(port) => self.scope.port(cell, name, self.scope.source.slice(port), port)?,
            };
            let Some(operand) = &connection.operand else { continue };
            if given[port].replace((self.scope.bundle(operand)?, operand.span())).is_some() {
                let message = format!("the port `{}` is connected twice", cell.ports[port].1.name.text);
                return Err(self.scope.error(Code::DuplicateName, operand.span(), message));
            }
        }
        Ok(given)
    }

    /// Such as `s[3]`.
    fn instance_name(&self, instance: &Instance) -> Checked<String> {
        let mut name = instance.name.text.clone();
        for index in &instance.indices {
            let value = self.scope.evaluate(index)?;
            if value < 0 {
                return Err(self.scope.error(
                    Code::Index,
                    index.span,
                    format!("the index {value} is negative"),
                ));
            }
            _ = write!(name, "[{value}]");
        }
        Ok(name)
    }

    #[inline(never)] // Its locals stay out of the frames of deep recursion.
    fn place(&mut self, instance: &'l Instance, template: Rc<Template<'l>>, given: &[Given]) -> Checked<()> {
        let name = self.instance_name(instance)?;
        let pins = template.ports.len() as u64;
        self.reserve(pins, instance.call.span)?;
        self.size.add(&name, template.size);
        self.size.connections += pins;
        self.check_size(instance.call.span)?;
        let child = self.scope.declare_child(&instance.name, name, template.clone())?;
        for ((view, port), given) in template.port_views.iter().zip(template.cell.port_names()).zip(given) {
            let Some((bundle, span)) = given else { continue };
            let pins = Bundle::from(self.scope.children[child].pins(view));
            if bundle.shape != pins.shape {
                let written = self.scope.source.slice(*span);
                let cell = &template.name;
                let message = format!(
                    "`{written}` is {}, but the port `{port}` of `{cell}` is {}",
                    bundle.shape, pins.shape
                );
                return Err(self.scope.error(Code::Width, *span, message));
            }
            self.scope.connect(bundle, &pins, *span)?;
        }
        Ok(())
    }
}
