//! What a reference names.
//!
//! A name is looked up among the indices of quantifiers, then the variables, then the cell's parameters, wires
//! and channels, and last the file's definitions. A wire or a channel joins the program's lists when it is first mentioned.

use num_bigint::BigInt;

use super::data_type::DataType;
use super::definitions::Meaning;
use super::expression::{TypedExpr, literal};
use super::function::PURE_HINT;
use super::{Checked, TypeChecker};
use crate::lang::program::{
    Channel, ChannelId, PathStep, Target, Type, TypedConstant, VariableId, Wire, WireId, WireOrChannel,
    path_name,
};
use crate::lang::syntax::program::{Name, Reference, Selector};
use crate::model::layout::Layout;
use crate::model::source::{Code, Diagnostic, Span};

/// The thing that a reference names.
pub(super) enum Referent {
    /// A parameter, the index of a quantifier, a member of an enum, or a constant of the file or a part of one.
    Constant(Box<TypedExpr>),
    /// A variable, or a part of one.
    Variable(Box<Target>),
    /// A wire or a channel of the cell, with its whole path.
    Outer(WireOrChannel, String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ChannelUse {
    Send,
    Receive,
    Probe,
    Peek,
}

impl<'a> TypeChecker<'a> {
    pub(super) fn resolve(&mut self, reference: &Reference) -> Checked<Referent> {
        let name = &reference.name.text;
        if let Some((_, value)) = self.quantifier_indices.iter().rfind(|(index, _)| index == name) {
            self.resolve_constant(value.clone(), reference)
        } else if let Some(&variable) = self.variables_by_name.get(name) {
            self.variables[variable].used = true;
            Ok(Referent::Variable(Box::new(self.variable_target(variable, reference)?)))
        } else if let Some(value) = self.scope.constant(name) {
            self.resolve_constant(value.into(), reference)
        } else if let Some(TypedConstant { value, declared }) = self.scope.typed_constant(name) {
            let Some(declared) = declared else { return self.resolve_constant(value, reference) };
            let value = TypedExpr::constant(value, declared, reference.span);
            self.resolve_defined(&Meaning::Constant(value), reference)
        } else if let Some(meaning) = self.unhidden(&reference.name)? {
            self.resolve_defined(meaning, reference)
        } else {
            self.resolve_outer(reference)
        }
    }

    fn is_index(&self, name: &str) -> bool {
        self.quantifier_indices.iter().any(|(index, _)| index == name)
    }

    pub(super) fn variable_named(&self, name: &str) -> Option<VariableId> {
        self.variables_by_name.get(name).copied().filter(|_| !self.is_index(name))
    }

    /// Whether the program or its cell has something of this name.
    pub(super) fn is_declared(&self, name: &str) -> bool {
        self.is_index(name) || self.variables_by_name.contains_key(name) || self.scope.declares(name)
    }

    /// The definition of this name, unless the program or its cell hides it.
    pub(super) fn unhidden(&self, name: &Name) -> Checked<Option<&'a Meaning>> {
        if self.is_declared(&name.text) { Ok(None) } else { self.meaning(name) }
    }

    /// The type of the variable or the constant of this name.
    pub(super) fn array_type(&self, name: &Name) -> Checked<Option<DataType>> {
        Ok(match self.unhidden(name)? {
            Some(Meaning::Table(declared, _)) => Some(declared.clone()),
            Some(Meaning::Constant(value)) => value.declared.clone(),
            _ if self.is_index(&name.text) => None,
            _ if let Some(constant) = self.scope.typed_constant(&name.text) => constant.declared,
            _ => self.variable_named(&name.text).map(|variable| DataType::of(&self.variables[variable])),
        })
    }

    fn resolve_constant(&self, value: BigInt, reference: &Reference) -> Checked<Referent> {
        if reference.selectors.is_empty() {
            return Ok(Referent::Constant(Box::new(TypedExpr::integer(literal(value, reference.span)))));
        }
        let name = &reference.name.text;
        let error = self.error(Code::Type, reference.span, format!("`{name}` is a number, and has no parts"));
        Err(error.hint(format!("its bit i is `({name})[i]`, and its low byte `({name})[0..8]`")))
    }

    fn resolve_defined(&mut self, meaning: &Meaning, reference: &Reference) -> Checked<Referent> {
        let Reference { name: Name { text: name, .. }, selectors, span } = reference;
        let value = match (meaning, &selectors[..]) {
            (Meaning::Constant(TypedExpr { expr, declared: Some(declared), .. }), _) => {
                self.part(name, expr.clone(), declared.clone(), selectors, *span)?
            }
            (Meaning::Constant(value), _) => {
                return self.resolve_constant(value.expr.range.low.clone(), reference);
            }
            (Meaning::Table(declared, values), _) => {
                let (index, selectors) = self.element(&declared.lengths, reference)?;
                let index = index.expect("a table is an array");
                let value = self.pick(
                    Vec::new(),
                    index,
                    values.len(),
                    |at| literal(values[at].clone(), *span),
                    *span,
                );
                self.part(name, value, declared.indexed(declared.lengths.len()), selectors, *span)?
            }
            (Meaning::Type(declared, _), [Selector::Field(member), selectors @ ..])
                if let Layout::Enum(layout) = &declared.layout =>
            {
                let Some((_, value)) = layout.members.iter().find(|(known, _)| *known == member.text) else {
                    let known = layout.members.iter().map(|(known, _)| known.as_str());
                    return Err(self.unknown_part(name, "member", member, known));
                };
                self.part(name, literal(value.clone(), *span), declared.clone(), selectors, *span)?
            }
            _ => {
                let hint = match meaning {
                    Meaning::Type(DataType { layout: Layout::Enum(layout), .. }, _) => {
                        format!("name a member, as in `{name}.{}`", layout.members[0].0)
                    }
                    Meaning::Type(..) => format!("a value of it reads `{name} {{ field: x, … }}`"),
                    _ => format!("call it, as in `{name}(x)`"),
                };
                let message = format!("`{name}` is {}, where a value must be", meaning.noun());
                return Err(self.error(Code::Type, *span, message).hint(hint));
            }
        };
        Ok(Referent::Constant(Box::new(value)))
    }

    pub(super) fn resolve_outer(&mut self, reference: &Reference) -> Checked<Referent> {
        let name = &reference.name.text;
        let mut steps = Vec::new();
        for selector in &reference.selectors {
            steps.push(match selector {
                Selector::Field(field) => PathStep::Field(&field.text),
                Selector::Slice(bounds) => {
                    let error = self.error(
                        Code::Type,
                        bounds[0].span.to(bounds[1].span),
                        "wires have no slices in a program",
                    );
                    return Err(self.bad_outer_index(
                        reference,
                        error.hint("join single wires, as in `cat(d[1], d[0])`"),
                    ));
                }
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
            error.hint("wires and instances are picked by constants; choose with `if`. A channel may be picked in `L[c]?x` and `peek(L[c])`")
        } else {
            error
        }
    }

    fn undeclared(&self, reference: &Reference) -> Diagnostic {
        let name = &reference.name.text;
        let outer_names = self.scope.names();
        let known = outer_names.iter().chain(self.variables.iter().map(|variable| &variable.name));
        let error = self.error(Code::UnknownName, reference.name.span, format!("`{name}` is not declared"));
        if let Some(owner) = self.definitions.enum_with(name) {
            return error.hint(format!("that member of an enum is `{owner}.{name}`"));
        }
        if name == "any" {
            return error
                .hint("`any` stands alone, as in `L!any` or `x := any`; compute with `x` afterwards");
        }
        let hint = if self.in_function {
            PURE_HINT.into()
        } else if self.open_definitions.is_empty() {
            format!("declare it, as in `var {name}: u8`")
        } else {
            "a definition sees only the other definitions".into()
        };
        error
            .hint(hint)
            .suggest(name, known.map(String::as_str).chain(self.definitions.names()).chain(["true", "false"]))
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
        if self.in_function {
            return Err(self
                .error(Code::Unsupported, span, "a function cannot use a channel")
                .hint(PURE_HINT));
        }
        let Referent::Outer(WireOrChannel::Channel { handle, width, encoding, may_send, may_receive }, name) =
            self.resolve(reference)?
        else {
            let message = format!("`{}` is not a channel", self.source.slice(span));
            return Err(self.error(Code::Type, span, message));
        };
        let (is_allowed, verb) = match usage {
            ChannelUse::Send => (may_send, "send on"),
            ChannelUse::Receive => (may_receive, "receive from"),
            ChannelUse::Probe => (true, "probe"),
            ChannelUse::Peek => (may_receive, "peek at"),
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
                encoding,
                layout: self.scope.layout(handle),
                sends: false,
                receives: false,
                probed: false,
                span,
            };
            self.channels.push(unused);
            self.channels.len() - 1
        });
        let channel = &mut self.channels[id];
        channel.sends |= usage == ChannelUse::Send || !may_receive;
        channel.receives |= matches!(usage, ChannelUse::Receive | ChannelUse::Peek);
        channel.probed |= matches!(usage, ChannelUse::Probe | ChannelUse::Peek);
        Ok(id)
    }
}
