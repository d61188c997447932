//! What a reference names.

use num_bigint::BigInt;

use super::{Checked, Checker};
use crate::lang::program::{
    Channel, ChannelId, Meaning, Step, Target, Type, VariableId, Wire, WireId, path_name,
};
use crate::lang::syntax::program::{Reference, Selector};
use crate::model::source::Code;

pub(super) enum Named {
    /// A parameter, or the index of a quantifier.
    Constant(BigInt),
    /// A variable, or a part of one.
    Place(Box<Target>),
    /// A wire or a channel, with its whole path.
    Outer(Meaning, String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ChannelUse {
    Send,
    Receive,
    Probe,
}

impl Checker<'_> {
    pub(super) fn resolve(&mut self, reference: &Reference) -> Checked<Named> {
        let name = &reference.name.text;
        let index =
            self.indices.iter().rev().find(|(index, _)| index == name).map(|(_, value)| value.clone());
        if let (None, Some(&variable)) = (&index, self.variable_ids.get(name)) {
            return self.place(variable, reference).map(|place| Named::Place(Box::new(place)));
        }
        match index.or_else(|| self.scope.constant(name).map(BigInt::from)) {
            Some(value) if reference.selectors.is_empty() => Ok(Named::Constant(value)),
            Some(_) => {
                let error =
                    self.error(Code::Type, reference.span, format!("`{name}` is a number, and has no parts"));
                Err(error.hint(format!("its bit i is `({name})[i]`")))
            }
            None => self.outer(reference),
        }
    }

    fn place(&mut self, variable: VariableId, reference: &Reference) -> Checked<Target> {
        self.variables[variable].used = true;
        let name = &reference.name.text;
        let span = reference.span;
        let is_array = self.variables[variable].length.is_some();
        let has_bits = self.variables[variable].ty != Type::Bool;
        let mut indices = Vec::new();
        for selector in &reference.selectors {
            match selector {
                Selector::Index(index) if indices.len() < usize::from(is_array) + usize::from(has_bits) => {
                    indices.push(self.value(index)?);
                }
                Selector::Index(index) => {
                    return Err(self.error(
                        Code::Type,
                        index.span,
                        format!("this is one index too many for `{name}`"),
                    ));
                }
                Selector::Field(field) => {
                    return Err(self.error(
                        Code::Type,
                        field.span,
                        format!("the variable `{name}` has no fields"),
                    ));
                }
            }
        }
        if is_array && indices.is_empty() {
            let error = self.error(Code::Type, span, format!("`{name}` is an array"));
            return Err(error.hint(format!("name one element, as in `{name}[0]`")));
        }
        let mut indices = indices.into_iter();
        let element = if is_array { indices.next() } else { None };
        Ok(Target { variable, element, bit: indices.next(), span })
    }

    fn outer(&mut self, reference: &Reference) -> Checked<Named> {
        let name = &reference.name.text;
        let mut steps = Vec::new();
        for selector in &reference.selectors {
            steps.push(match selector {
                Selector::Field(field) => Step::Field(&field.text),
                Selector::Index(index) => match self.small_constant(index) {
                    Ok(index) => Step::Index(index),
                    // A misspelt array is the likelier fault.
                    Err(_) if matches!(self.scope.resolve(name, &[], reference.span), Ok(None)) => break,
                    Err(error) if error.code == Code::NotConstant => {
                        return Err(
                            error.hint("wires and channels are picked by constants; choose with `if`")
                        );
                    }
                    Err(error) => return Err(error),
                },
            });
        }
        if let Some(meaning) = self.scope.resolve(name, &steps, reference.span)? {
            return Ok(Named::Outer(meaning, path_name(name, &steps)));
        }
        let outer = self.scope.names();
        let known = outer.iter().chain(self.variables.iter().map(|variable| &variable.name));
        let error = self.error(Code::UnknownName, reference.name.span, format!("`{name}` is not declared"));
        Err(error
            .hint(format!("declare it, as in `var {name}: u8`"))
            .suggest(name, known.map(String::as_str).chain(["true", "false"])))
    }

    pub(super) fn wire(&mut self, handle: u32, name: String, reference: &Reference, drives: bool) -> WireId {
        let id = *self.wire_ids.entry(handle).or_insert(self.wires.len());
        if id == self.wires.len() {
            self.wires.push(Wire { name, handle, driven: false, span: reference.span });
        }
        let wire = &mut self.wires[id];
        if drives && !wire.driven {
            wire.driven = true;
            wire.span = reference.span;
        }
        id
    }

    pub(super) fn channel(&mut self, reference: &Reference, usage: ChannelUse) -> Checked<ChannelId> {
        let span = reference.span;
        let Named::Outer(Meaning::Channel { handle, width, may_send, may_receive }, name) =
            self.resolve(reference)?
        else {
            return Err(self.error(
                Code::Type,
                span,
                format!("`{}` is not a channel", self.source.slice(span)),
            ));
        };
        let (allowed, verb) = match usage {
            ChannelUse::Send => (may_send, "send on"),
            ChannelUse::Receive => (may_receive, "receive from"),
            ChannelUse::Probe => (may_receive, "probe"),
        };
        if !allowed {
            let error =
                self.error(Code::Direction, span, format!("cannot {verb} `{name}`: it points the other way"));
            return Err(error.hint(
                "a process receives from `in` ports and sends on `out` ports; an `env` does the reverse",
            ));
        } else if width > Type::WIDEST {
            let error = self.error(Code::Size, span, format!("`{name}` is {width} bits wide"));
            return Err(error.hint("a program can use channels of up to 64 bits"));
        }
        let id = *self.channel_ids.entry(handle).or_insert(self.channels.len());
        if id == self.channels.len() {
            self.channels.push(Channel {
                name,
                handle,
                width,
                sends: false,
                receives: false,
                probed: false,
                span,
            });
        }
        let channel = &mut self.channels[id];
        channel.sends |= usage == ChannelUse::Send;
        channel.receives |= usage != ChannelUse::Send;
        channel.probed |= usage == ChannelUse::Probe;
        Ok(id)
    }
}
