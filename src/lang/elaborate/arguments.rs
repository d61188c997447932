//! The values of a cell's parameters: given, inferred from its connections, or by default.

use smallvec::SmallVec;

use super::Checked;
use super::library::{CellId, SourceLibrary};
use super::scope::CellScope;
use super::shape::Bundle;
use crate::lang::program;
use crate::lang::syntax::cells::{Call, CellDefinition, ChannelType};
use crate::lang::syntax::program::{Expression, ExpressionKind};
use crate::model::encoding::Encoding;
use crate::model::source::{Code, Span};
use crate::model::text;

/// The value of each parameter of a cell.
pub type Arguments = SmallVec<[i64; 2]>;

/// What a port of an instance is connected to.
pub struct ConnectedWires {
    pub bundle: Bundle,
    pub span: Span,
}

/// A value that suits most parameters.
pub const EXAMPLE_ARGUMENT: i64 = 4;

/// The value of each parameter: as `call` says, else as the `connected` ports show, else its default.
pub fn arguments(
    library: &SourceLibrary,
    id: CellId,
    call: &Call,
    caller: &CellScope,
    connected: &[Option<ConnectedWires>],
) -> Checked<Arguments> {
    let (source, cell) = library.cell(id);
    let name = &cell.name.text;
    if call.arguments.len() > cell.parameters.len() {
        let wanted = text::count(cell.parameters.len(), "parameter");
        let message = format!("`{name}` takes {wanted}, not {}", call.arguments.len());
        return Err(caller.error(Code::Parameter, call.span, message));
    }
    let mut values: Arguments =
        call.arguments.iter().map(|value| caller.size(value)).collect::<Checked<_>>()?;
    for parameter in &cell.parameters[values.len()..] {
        // A default may use the parameters before it.
        let earlier = |name: &str| {
            let index = cell.parameters.iter().position(|other| other.name.text == name)?;
            values.get(index).copied()
        };
        let value = match (infer(cell, &parameter.name.text, connected), &parameter.default) {
            (Some(value), _) => value,
            (None, Some(default)) => program::constant(source, default, &earlier, &library.definitions)?,
            (None, None) => {
                let message = format!("`{name}` needs a value for its parameter `{}`", parameter.name.text);
                return Err(caller
                    .error(Code::Parameter, call.span, message)
                    .hint(missing_argument_hint(cell)));
            }
        };
        values.push(value);
    }
    Ok(values)
}

fn missing_argument_hint(cell: &CellDefinition) -> String {
    let arguments = vec![EXAMPLE_ARGUMENT.to_string(); cell.parameters.len()].join(", ");
    let example = format!("{}<{arguments}>", cell.name.text);
    format!("write `{example}`, with `--top` for the top cell, or give the parameter a default")
}

/// The size of what is connected to the first port that has a size which is just `parameter`.
fn infer(cell: &CellDefinition, parameter: &str, connected: &[Option<ConnectedWires>]) -> Option<i64> {
    let is_parameter = |size: &Expression| match &size.kind {
        ExpressionKind::Reference(reference) => reference.name.text == parameter,
        _ => false,
    };
    for (port, connected) in cell.ports.iter().zip(connected) {
        let Some(connected) = connected else { continue };
        let shape = &connected.bundle.shape;
        for (declared, &length) in port.wires.lengths.iter().zip(&shape.lengths) {
            if is_parameter(declared) {
                return Some(length.into());
            }
        }
        match (port.wires.channel.as_deref(), shape.element.encoding()) {
            (Some(ChannelType::DualRail(declared)), Some(Encoding::DualRail(width)))
                if is_parameter(declared) =>
            {
                return Some(width.into());
            }
            (Some(ChannelType::OneHot { radix, digits }), Some(given @ Encoding::OneHot { .. })) => {
                if is_parameter(radix) {
                    return Some(given.radix().into());
                } else if digits.as_ref().is_some_and(is_parameter) {
                    return Some(given.digits().into());
                }
            }
            _ => {}
        }
    }
    None
}
