//! What a reference names.
//!
//! A name is looked up among the indices of quantifiers, then the variables, then the cell's parameters, and
//! last its wires and channels. A wire or a channel joins the program's lists when it is first mentioned.

use num_bigint::BigInt;

use super::{Checked, TypeChecker};
use crate::lang::program::{
    Channel, ChannelId, PathStep, Target, Type, VariableId, Wire, WireId, WireOrChannel, path_name,
};
use crate::lang::syntax::program::{Reference, Selector};
use crate::model::layout::Layout;
use crate::model::source::{Code, Diagnostic, Span};

/// The thing that a reference names.
pub(super) enum Referent {
    /// A parameter, or the index of a quantifier.
    Constant(BigInt),
    /// A variable, or an element or a bit of one.
    Variable(Box<Target>),
    /// A wire or a channel of the cell, with its whole path.
    Outer(WireOrChannel, String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ChannelUse {
    Send,
    Receive,
    Probe,
}

impl TypeChecker<'_> {
    pub(super) fn resolve(&mut self, reference: &Reference) -> Checked<Referent> {
        let name = &reference.name.text;
        if let Some((_, value)) = self.quantifier_indices.iter().rfind(|(index, _)| index == name) {
            self.resolve_constant(value.clone(), reference)
        } else if let Some(&variable) = self.variables_by_name.get(name) {
            self.resolve_variable(variable, reference)
        } else if let Some(value) = self.scope.constant(name) {
            self.resolve_constant(value.into(), reference)
        } else {
            self.resolve_outer(reference)
        }
    }

    fn resolve_constant(&self, value: BigInt, reference: &Reference) -> Checked<Referent> {
        if reference.selectors.is_empty() {
            return Ok(Referent::Constant(value));
        }
        let name = &reference.name.text;
        let error = self.error(Code::Type, reference.span, format!("`{name}` is a number, and has no parts"));
        Err(error.hint(format!("its bit i is `({name})[i]`")))
    }

    /// An array takes one index for its element. Then any type but `bool` may take one for a bit.
    fn resolve_variable(&mut self, variable: VariableId, reference: &Reference) -> Checked<Referent> {
        self.variables[variable].used = true;
        let name = &reference.name.text;
        let is_array = self.variables[variable].length.is_some();
        let has_bits = self.variables[variable].ty != Type::Bool;
        let mut target = Box::new(Target { variable, element: None, bit: None, span: reference.span });
        for selector in &reference.selectors {
            let index = match selector {
                Selector::Index(index) => index,
                Selector::Field(field) => {
                    let message = format!("the variable `{name}` has no fields");
                    return Err(self.error(Code::Type, field.span, message));
                }
            };
            if is_array && target.element.is_none() {
                target.element = Some(self.value(index)?);
            } else if has_bits && target.bit.is_none() {
                target.bit = Some(self.value(index)?);
            } else {
                let message = format!("this is one index too many for `{name}`");
                return Err(self.error(Code::Type, index.span, message));
            }
        }
        if is_array && target.element.is_none() {
            let error = self.error(Code::Type, reference.span, format!("`{name}` is an array"));
            return Err(error.hint(format!("name one element, as in `{name}[0]`")));
        }
        Ok(Referent::Variable(target))
    }

    pub(super) fn resolve_outer(&mut self, reference: &Reference) -> Checked<Referent> {
        let name = &reference.name.text;
        let mut steps = Vec::new();
        for selector in &reference.selectors {
            steps.push(match selector {
                Selector::Field(field) => PathStep::Field(&field.text),
                Selector::Index(index) => match self.constant_i64(index) {
                    Ok(index) => PathStep::Index(index),
                    Err(error) => return Err(self.bad_outer_index(reference, error)),
                },
            });
        }
        match self.scope.resolve(name, &steps, reference.span)? {
            Some(item) => Ok(Referent::Outer(item, path_name(name, &steps))),
            None => Err(self.undeclared(reference)),
        }
    }

    /// What to report where an index of a name that is no variable has `error`.
    fn bad_outer_index(&mut self, reference: &Reference, error: Diagnostic) -> Diagnostic {
        if matches!(self.scope.resolve(&reference.name.text, &[], reference.span), Ok(None)) {
            // The name is probably a misspelt array, which could have any index.
            self.undeclared(reference)
        } else if error.code == Code::NotConstant {
            error.hint("wires and instances are picked by constants; choose with `if`, or pick from an array of channels")
        } else {
            error
        }
    }

    fn undeclared(&self, reference: &Reference) -> Diagnostic {
        let name = &reference.name.text;
        let outer_names = self.scope.names();
        let known = outer_names.iter().chain(self.variables.iter().map(|variable| &variable.name));
        self.error(Code::UnknownName, reference.name.span, format!("`{name}` is not declared"))
            .hint(format!("declare it, as in `var {name}: u8`"))
            .suggest(name, known.map(String::as_str).chain(["true", "false"]))
    }

    /// The program's number for the wire that is mentioned at `span`.
    pub(super) fn wire(&mut self, handle: u32, name: String, span: Span) -> WireId {
        *self.wires_by_handle.entry(handle).or_insert_with(|| {
            self.wires.push(Wire { name, handle, driven: false, span });
            self.wires.len() - 1
        })
    }

    /// The program's number for the wire that is driven at `span`.
    pub(super) fn driven_wire(&mut self, handle: u32, name: String, span: Span) -> WireId {
        let id = self.wire(handle, name, span);
        let wire = &mut self.wires[id];
        if !wire.driven {
            wire.driven = true;
            wire.span = span;
        }
        id
    }

    /// The program's number for a channel, if the channel allows this use.
    pub(super) fn channel(&mut self, reference: &Reference, usage: ChannelUse) -> Checked<ChannelId> {
        let span = reference.span;
        let Referent::Outer(WireOrChannel::Channel { handle, width, may_send, may_receive }, name) =
            self.resolve(reference)?
        else {
            let message = format!("`{}` is not a channel", self.source.slice(span));
            return Err(self.error(Code::Type, span, message));
        };
        let (is_allowed, verb) = match usage {
            ChannelUse::Send => (may_send, "send on"),
            ChannelUse::Receive => (may_receive, "receive from"),
            ChannelUse::Probe => (may_receive, "probe"),
        };
        if !is_allowed {
            let message = format!("cannot {verb} `{name}`: it points the other way");
            let hint =
                "a process receives from `in` ports and sends on `out` ports; an `env` does the reverse";
            return Err(self.error(Code::Direction, span, message).hint(hint));
        }
        if width > Type::WIDEST {
            let error = self.error(Code::Size, span, format!("`{name}` is {width} bits wide"));
            return Err(error.hint(format!("a program can use channels of up to {} bits", Type::WIDEST)));
        }
        self.note_width(width);
        let id = *self.channels_by_handle.entry(handle).or_insert_with(|| {
            let unused = Channel {
                name,
                handle,
                width,
                layout: Layout::Plain,
                sends: false,
                receives: false,
                probed: false,
                span,
            };
            self.channels.push(unused);
            self.channels.len() - 1
        });
        let channel = &mut self.channels[id];
        channel.sends |= usage == ChannelUse::Send;
        channel.receives |= usage != ChannelUse::Send;
        channel.probed |= usage == ChannelUse::Probe;
        Ok(id)
    }
}
