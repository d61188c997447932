//! Instances: their parameters, given or inferred, and their connections.

use std::fmt::Write;
use std::rc::Rc;

use smallvec::SmallVec;

use super::Checked;
use super::expand::{Arguments, Expansion};
use super::library::{CellId, Library};
use super::scope::{Bundle, Scope};
use super::shape::Element;
use super::template::Template;
use crate::program;
use crate::source::Span;
use crate::syntax::cells::{Call, Cell, Instance};
use crate::syntax::program::{Expression, ExpressionKind};
use crate::text;

/// What each port of a cell is given, and where.
type Given = SmallVec<[Option<(Bundle, Span)>; 4]>;

/// The value of each parameter: as `call` says, else as the connections show, else its default.
pub fn arguments(
    library: &Library,
    id: CellId,
    call: &Call,
    caller: &Scope,
    given: &[Option<(Bundle, Span)>],
) -> Checked<Arguments> {
    let (source, cell) = library.cell(id);
    let name = &cell.name.text;
    if call.arguments.len() > cell.parameters.len() {
        let wanted = text::count(cell.parameters.len(), "parameter");
        let message = format!("`{name}` takes {wanted}, not {}", call.arguments.len());
        return Err(caller.error("parameter", call.span, message));
    }
    let mut values: Arguments =
        call.arguments.iter().map(|value| caller.evaluate(value)).collect::<Checked<_>>()?;
    for parameter in &cell.parameters[values.len()..] {
        let earlier = |name: &str| {
            cell.parameters
                .iter()
                .zip(&values)
                .find(|(other, _)| other.name.text == name)
                .map(|(_, &value)| value)
        };
        let value = match (infer(cell, &parameter.name.text, given), &parameter.default) {
            (Some(value), _) => value,
            (None, Some(default)) => program::constant(source, default, &earlier)?,
            (None, None) => {
                let example = format!("{name}<{}>", vec!["4"; cell.parameters.len()].join(", "));
                let message = format!("`{name}` needs a value for its parameter `{}`", parameter.name.text);
                let hint = format!(
                    "write `{example}`, with `--top` for the top cell, or give the parameter a default"
                );
                return Err(caller.error("parameter", call.span, message).hint(hint));
            }
        };
        values.push(value);
    }
    Ok(values)
}

/// The size of what is connected to the first port whose width or length is just `parameter`.
fn infer(cell: &Cell, parameter: &str, given: &[Option<(Bundle, Span)>]) -> Option<i64> {
    let is_parameter = |size: &Expression| match &size.kind {
        ExpressionKind::Reference(reference) => reference.name.text == parameter,
        _ => false,
    };
    cell.ports.iter().zip(given).find_map(|((_, port), given)| {
        let shape = &given.as_ref()?.0.shape;
        let width = match shape.element {
            Element::Channel(width) => port.width.as_ref().zip(Some(width)),
            _ => None,
        };
        let mut sizes = port.lengths.iter().zip(shape.lengths.iter().copied()).chain(width);
        sizes.find(|(size, _)| is_parameter(size)).map(|(_, value)| value.into())
    })
}

impl<'l> Expansion<'_, 'l> {
    pub fn instantiate(&mut self, instance: &'l Instance) -> Checked<()> {
        let (library, call) = (self.expander.library, &instance.call);
        let id = library.find(&call.cell, self.scope.source, self.id.built_in)?;
        let given = self.given(instance, library.cell(id).1)?;
        let arguments = arguments(library, id, call, &self.scope, &given)?;
        match self.nested(call.span, |this| this.expander.template(id, arguments))? {
            Ok(Some(template)) => return self.place(instance, template, &given),
            Ok(None) => {
                let error =
                    self.scope.error("recursion", call.span, format!("`{}` contains itself", call.cell.text));
                return Err(
                    error.hint("a recursive cell needs a parameter that changes, and an `if` that ends it")
                );
            }
            // What goes wrong in a built-in cell is the fault of the line that asks for it.
            Err(mut errors) if id.built_in && !self.id.built_in => {
                return Err(errors.0.swap_remove(0).at(self.scope.source, call.span));
            }
            Err(errors) => self.inner_errors = Some(errors),
        }
        Ok(())
    }

    fn given(&mut self, instance: &Instance, cell: &Cell) -> Checked<Given> {
        let ports = || cell.ports.iter().map(|(_, port)| port.name.text.as_str());
        let (connections, name) = (&instance.connections, &cell.name.text);
        let by_position = connections.iter().filter(|connection| connection.port.is_none()).count();
        if by_position > cell.ports.len()
            || by_position == connections.len() && (1..cell.ports.len()).contains(&by_position)
        {
            let message =
                format!("`{name}` has {}, but is given {by_position}", text::count(cell.ports.len(), "port"));
            let hint = format!("connect {} in that order; `_` leaves a port open", text::names(ports()));
            let error = self.scope.error("width", instance.call.span, message);
            return Err(if cell.ports.is_empty() { error } else { error.hint(hint) });
        }
        let mut given: Given = cell.ports.iter().map(|_| None).collect();
        let mut position = 0..;
        for connection in connections {
            let port = match &connection.port {
                None => position.next().unwrap_or_default(),
                Some(port) => (ports().position(|known| known == port.text))
                    .ok_or_else(|| self.scope.no_port(name, &port.text, ports(), port.span))?,
            };
            let Some(operand) = &connection.operand else { continue };
            if given[port].replace((self.scope.bundle(operand)?, operand.span())).is_some() {
                let message = format!("the port `{}` is connected twice", cell.ports[port].1.name.text);
                return Err(self.scope.error("duplicate-name", operand.span(), message));
            }
        }
        Ok(given)
    }

    #[inline(never)] // Its locals stay out of the frames of deep recursion.
    fn place(&mut self, instance: &'l Instance, template: Rc<Template<'l>>, given: &Given) -> Checked<()> {
        let mut name = instance.name.text.clone();
        for index in &instance.indices {
            match self.scope.evaluate(index)? {
                value @ 0.. => _ = write!(name, "[{value}]"),
                value => {
                    return Err(self.scope.error(
                        "index",
                        index.span,
                        format!("the index {value} is negative"),
                    ));
                }
            }
        }
        self.reserve(template.ports.len() as u64, instance.call.span)?;
        self.size.add(&name, &template);
        self.at(instance.call.span, self.expander.limits.check(self.size))?;
        let mut next_pin = self.scope.declare_child(&instance.name, name, template.clone())?;
        for (port, given) in template.declared_ports.iter().zip(given) {
            let mut view = port.view.clone();
            view.start = next_pin;
            let pins = Bundle::from(&view);
            next_pin += pins.wires.len() as u32;
            let Some((bundle, span)) = given else { continue };
            if bundle.shape != pins.shape {
                let (written, cell) = (self.scope.source.slice(*span), &template.name);
                let message = format!(
                    "`{written}` is {}, but the port `{}` of `{cell}` is {}",
                    bundle.shape, port.name, pins.shape
                );
                return Err(self.scope.error("width", *span, message));
            }
            self.scope.connect(bundle, &pins, *span)?;
        }
        Ok(())
    }
}
