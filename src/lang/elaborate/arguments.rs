//! The values of a cell's parameters: given, inferred from its connections, or by default.

use smallvec::SmallVec;

use super::Checked;
use super::library::{CellId, Library};
use super::scope::Scope;
use super::shape::{Bundle, Element};
use crate::lang::program;
use crate::lang::syntax::cells::{Call, Cell};
use crate::lang::syntax::program::{Expression, ExpressionKind};
use crate::model::source::{Code, Span};
use crate::model::text;

pub type Arguments = SmallVec<[i64; 2]>;

/// What a port is connected to, and where.
pub type Given = Option<(Bundle, Span)>;

/// A value that suits most parameters.
pub const EXAMPLE: i64 = 4;

/// The value of each parameter: as `call` says, else as the connections show, else its default.
pub fn arguments(
    library: &Library,
    id: CellId,
    call: &Call,
    caller: &Scope,
    given: &[Given],
) -> Checked<Arguments> {
    let (source, cell) = library.cell(id);
    let name = &cell.name.text;
    if call.arguments.len() > cell.parameters.len() {
        let wanted = text::count(cell.parameters.len(), "parameter");
        let message = format!("`{name}` takes {wanted}, not {}", call.arguments.len());
        return Err(caller.error(Code::Parameter, call.span, message));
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
                let example =
                    format!("{name}<{}>", vec![EXAMPLE.to_string(); cell.parameters.len()].join(", "));
                let message = format!("`{name}` needs a value for its parameter `{}`", parameter.name.text);
                let hint = format!(
                    "write `{example}`, with `--top` for the top cell, or give the parameter a default"
                );
                return Err(caller.error(Code::Parameter, call.span, message).hint(hint));
            }
        };
        values.push(value);
    }
    Ok(values)
}

/// The size of what is connected to the first port whose width or length is just `parameter`.
fn infer(cell: &Cell, parameter: &str, given: &[Given]) -> Option<i64> {
    let is_parameter = |size: &Expression| match &size.kind {
        ExpressionKind::Reference(reference) => reference.name.text == parameter,
        _ => false,
    };
    cell.ports.iter().zip(given).find_map(|((_, port), given)| {
        let shape = &given.as_ref()?.0.shape;
        let width = match shape.element {
            Element::Channel(width) => port.width.as_deref().zip(Some(width)),
            _ => None,
        };
        let mut sizes = port.lengths.iter().zip(shape.lengths.iter().copied()).chain(width);
        sizes.find(|(size, _)| is_parameter(size)).map(|(_, value)| value.into())
    })
}
