//! Instances and their connections.

use std::fmt::Write;
use std::rc::Rc;

use super::CellExpansion;
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::arguments::{ConnectedWires, arguments};
use crate::lang::elaborate::catalogue::catalogue;
use crate::lang::elaborate::library::CellId;
use crate::lang::elaborate::shape::{Bundle, Shape};
use crate::lang::elaborate::template::CellTemplate;
use crate::lang::syntax::cells::{Call, CellDefinition, Instantiation};
use crate::model::encoding::Encoding;
use crate::model::source::{Code, Diagnostic, Diagnostics};
use crate::model::text;

impl<'l> CellExpansion<'_, 'l> {
    /// Expands the cell of an instance, if that has no template yet, and connects it.
    pub(super) fn instantiate(&mut self, instance: &'l Instantiation) -> Checked<()> {
        let library = self.expander.library;
        let call = &instance.call;
        let id = library.find(&call.cell, self.scope.source, self.id.built_in)?;
        let connected = self.connected_ports(instance, library.cell(id).1)?;
        let arguments = arguments(library, id, call, &self.scope, &connected)?;
        match self.nested(call.span, |this| this.expander.template(id, arguments))? {
            Ok(Some(template)) => self.add_child(instance, template, &connected),
            Ok(None) => Err(self.recursion_error(call)),
            Err(errors) => self.fail_within(id, call, errors),
        }
    }

    fn recursion_error(&self, call: &Call) -> Diagnostic {
        let error =
            self.scope.error(Code::Recursion, call.span, format!("`{}` contains itself", call.cell.text));
        error.hint("a recursive cell needs a parameter that changes, and an `if` that ends it")
    }

    /// Passes on the errors of an instance's cell. One in a built-in cell is shown at the user's line that
    /// asks for it.
    fn fail_within(&mut self, id: CellId, call: &Call, mut errors: Diagnostics) -> Checked<()> {
        if id.built_in && !self.id.built_in {
            return Err(errors.0.swap_remove(0).at(self.scope.source, call.span));
        }
        self.inner_errors = Some(errors);
        Ok(())
    }

    /// What each port of `cell` is connected to; nothing for one that is left open.
    fn connected_ports(
        &mut self,
        instance: &Instantiation,
        cell: &CellDefinition,
    ) -> Checked<Vec<Option<ConnectedWires>>> {
        let connections = &instance.connections;
        let name = &cell.name.text;
        let by_position = connections.iter().filter(|connection| connection.port.is_none()).count();
        // Ports may be left out by giving none, or by naming some, but not by ending a plain list early.
        let ends_early = by_position == connections.len() && (1..cell.ports.len()).contains(&by_position);
        if by_position > cell.ports.len() || ends_early {
            let message =
                format!("`{name}` has {}, but is given {by_position}", text::count(cell.ports.len(), "port"));
            let hint =
                format!("connect {} in that order; `_` leaves a port open", text::names(cell.port_names()));
            let error = self.scope.error(Code::Width, instance.call.span, message);
            return Err(if cell.ports.is_empty() { error } else { error.hint(hint) });
        }
        let mut connected: Vec<Option<ConnectedWires>> = cell.ports.iter().map(|_| None).collect();
        let mut position = 0..;
        for connection in connections {
            let port = match connection.port {
                None => position.next().unwrap_or_default(),
                Some(port) => self.scope.port(cell, name, self.scope.source.slice(port), port)?,
            };
            let Some(operand) = &connection.operand else { continue };
            let wires = ConnectedWires { bundle: self.scope.bundle(operand)?, span: operand.span() };
            if connected[port].replace(wires).is_some() {
                let message = format!("the port `{}` is connected twice", cell.ports[port].wires.name.text);
                return Err(self.scope.error(Code::DuplicateName, operand.span(), message));
            }
        }
        Ok(connected)
    }

    /// Such as `s[3]`.
    fn instance_name(&self, instance: &Instantiation) -> Checked<String> {
        let mut name = instance.name.text.clone();
        for index in &instance.indices {
            let value = self.scope.evaluate(index)?;
            if value < 0 {
                let message = format!("the index {value} is negative");
                return Err(self.scope.error(Code::Index, index.span, message));
            }
            _ = write!(name, "[{value}]");
        }
        Ok(name)
    }

    /// Declares an instance of `template`, and connects its pins.
    #[inline(never)] // Its locals stay out of the frames of deep recursion.
    fn add_child(
        &mut self,
        instance: &'l Instantiation,
        template: Rc<CellTemplate<'l>>,
        connected: &[Option<ConnectedWires>],
    ) -> Checked<()> {
        let name = self.instance_name(instance)?;
        let pins = template.ports.len() as u64;
        self.reserve(pins, instance.call.span)?;
        self.size.add(&name, template.size);
        self.size.connections += pins;
        self.check_size(instance.call.span)?;
        let child = self.scope.declare_child(&instance.name, name, template.clone())?;
        for ((view, port), connected) in
            template.port_views.iter().zip(template.cell.port_names()).zip(connected)
        {
            let Some(ConnectedWires { bundle, span }) = connected else { continue };
            let pins = Bundle::from(self.scope.children[child].pins(view));
            if !bundle.shape.fits(&pins.shape) {
                let written = self.scope.source.slice(*span);
                let cell = &template.name;
                let message = format!(
                    "`{written}` is {}, but the port `{port}` of `{cell}` is {}",
                    bundle.shape, pins.shape
                );
                let error = self.scope.mismatch([&bundle.shape, &pins.shape], *span, message);
                return Err(match counterpart(&template, [&bundle.shape, &pins.shape]) {
                    Some(cell) => error.hint(format!("the built-in cell for this code is `{cell}`")),
                    None => error,
                });
            }
            self.scope.connect(bundle, &pins, *span)?;
        }
        Ok(())
    }
}

/// For a built-in cell whose port has the other code, the one that does the same work on that code.
fn counterpart(template: &CellTemplate, [given, port]: [&Shape; 2]) -> Option<String> {
    const SUFFIX: &str = "_onehot";
    let name = &template.cell.name.text;
    let other = name.strip_suffix(SUFFIX).map_or_else(|| format!("{name}{SUFFIX}"), Into::into);
    let is_dual_rail = |shape: &Shape| matches!(shape.element.encoding(), Some(Encoding::DualRail(_)));
    let is_other_kind = given.differs_in_code(port) && is_dual_rail(given) != is_dual_rail(port);
    (template.is_built_in && is_other_kind && catalogue().any(|cell| cell.name == other)).then_some(other)
}
