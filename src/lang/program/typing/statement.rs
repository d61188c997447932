//! Statements: what may be written, sent and received.

use super::digits::{carried, carries_only_zero, receive_zero, send_zero};
use super::expression::{TypedExpr, literal};
use super::names::{ChannelUse, Referent};
use super::{Checked, TypeChecker};
use crate::lang::program::{
    Annotations, Channel, LogPart, Statement, StatementKind, Target, Type, WireOrChannel,
};
use crate::lang::syntax::program::{
    Arm, Command, CommandKind, Expression, ExpressionKind, LogArgument, LoopClaims, Reference,
};
use crate::model::source::{Code, Span};

impl TypeChecker<'_> {
    pub(super) fn statement(&mut self, command: &Command) -> Checked<Statement> {
        let span = command.span;
        if !self.quantifier_indices.is_empty() {
            self.count_copies(1.into(), span)?;
        }
        let kind = match &command.kind {
            CommandKind::Skip => StatementKind::Skip,
            CommandKind::Abort => StatementKind::Abort,
            CommandKind::Assign(pairs) => self.assignment(pairs, span)?,
            CommandKind::Sequence(parts) => StatementKind::Sequence(self.statements(parts)?),
            CommandKind::Parallel(parts) => self.parallel(parts)?,
            CommandKind::For { range, is_parallel, body } => self.repeated(range, *is_parallel, body)?,
            CommandKind::If(alternatives) => StatementKind::If(self.alternatives(alternatives)?),
            CommandKind::Do(alternatives, claims) => {
                let annotations = self.annotations(claims)?;
                StatementKind::Do(self.alternatives(alternatives)?, annotations)
            }
            CommandKind::Forever(body, claims) => {
                if let Some(bound) = &claims.bound {
                    return Err(self.error(Code::Type, bound.span, "a loop that runs for ever has no bound"));
                }
                let annotations = self.annotations(claims)?;
                StatementKind::Forever(Box::new(self.statement(body)?), annotations)
            }
            CommandKind::Select { alternatives, arbitrated } => {
                self.selection(alternatives, *arbitrated, span)?
            }
            CommandKind::Wait(condition) => StatementKind::Wait(self.condition(condition)?),
            CommandKind::Drive(reference, level) => self.drive(reference, *level)?,
            CommandKind::Send(channel, value) => {
                self.on_picked(channel, span, &|this, channel| this.send(channel, value.as_ref(), span))?
            }
            CommandKind::Receive(channel, target) => {
                self.on_picked(channel, span, &|this, channel| this.receive(channel, target.as_ref(), span))?
            }
            CommandKind::Assert(claim) => StatementKind::Assert(self.condition(claim)?),
            CommandKind::Log(arguments) => StatementKind::Log(
                arguments.iter().map(|argument| self.logged(argument)).collect::<Checked<_>>()?,
            ),
        };
        Ok(Statement { kind, span })
    }

    fn statements(&mut self, commands: &[Command]) -> Checked<Vec<Statement>> {
        commands.iter().map(|command| self.statement(command)).collect()
    }

    fn annotations(&mut self, claims: &LoopClaims) -> Checked<Annotations> {
        let invariants =
            claims.invariants.iter().map(|claim| self.condition(claim)).collect::<Checked<_>>()?;
        let bound = claims.bound.as_ref().map(|bound| self.value(bound)).transpose()?;
        Ok(Annotations { invariants, bound })
    }

    /// With one alternative there is nothing to arbitrate, and with none it waits for ever.
    fn selection(&mut self, arms: &[Arm], arbitrated: bool, span: Span) -> Checked<StatementKind> {
        let alternatives = self.alternatives(arms)?;
        if alternatives.is_empty() {
            return Ok(StatementKind::Wait(literal(0, span)));
        }
        Ok(StatementKind::Select { arbitrated: arbitrated && alternatives.len() > 1, alternatives })
    }

    fn target(&mut self, reference: &Reference) -> Checked<Target> {
        let referent = self.resolve(reference)?;
        self.writable(referent, reference.span)
    }

    /// The target that `referent` is, or an error if it cannot be assigned.
    fn writable(&self, referent: Referent, span: Span) -> Checked<Target> {
        let name = self.source.slice(span);
        let (what, hint) = match referent {
            Referent::Variable(place) if !self.variables[place.variable].constant => return Ok(*place),
            Referent::Constant(_) if self.quantifier_indices.iter().any(|(index, _)| index == name) => (
                "the index of a `for`",
                "each copy of the body has its own value; a `do` can count in a variable".into(),
            ),
            Referent::Variable(_) | Referent::Constant(_) => {
                ("a constant", "declare a variable with `var`".into())
            }
            Referent::Outer(WireOrChannel::Wire { .. }, _) => {
                ("a wire", format!("drive it with `{name}+` and `{name}-`"))
            }
            Referent::Outer(WireOrChannel::Channel { .. }, _) => {
                ("a channel", format!("send with `{name}!x`"))
            }
        };
        Err(self.error(Code::Type, span, format!("`{name}` is {what}, and cannot be assigned")).hint(hint))
    }

    /// Whether a value is the word `any`, and nothing has that name.
    fn is_any(&self, value: &Expression) -> bool {
        let ExpressionKind::Reference(Reference { name, selectors, .. }) = &value.kind else { return false };
        name.text == "any"
            && selectors.is_empty()
            && !self.is_declared("any")
            && self.definitions.get("any").is_none()
    }

    /// Among several targets, those that take `any` are cleared with the others, and then chosen.
    fn assignment(&mut self, written: &[(Reference, Expression)], span: Span) -> Checked<StatementKind> {
        let mut pairs = Vec::new();
        let mut chosen = Vec::new();
        for (target, value) in written {
            let target = self.target(target)?;
            let value = match (self.is_any(value), target.ty) {
                (true, _) if written.len() == 1 => return Ok(StatementKind::Choose(target)),
                (true, _) if !target.is_fixed() => {
                    let message = "beside other targets, one that takes `any` needs constant indices";
                    return Err(self
                        .error(Code::Unsupported, target.span, message)
                        .hint("assign it on its own"));
                }
                (true, _) => {
                    chosen.push(Statement { kind: StatementKind::Choose(target.clone()), span });
                    literal(0, value.span)
                }
                (false, Type::Bool) => self.condition(value)?,
                (false, _) => self.value(value)?,
            };
            pairs.push((target, value));
        }
        let mut statement = Statement { kind: StatementKind::Assign(pairs), span };
        statement.surround(&[], &chosen);
        Ok(statement.kind)
    }

    fn logged(&mut self, argument: &LogArgument) -> Checked<LogPart> {
        match argument {
            LogArgument::Text(text) => Ok(LogPart::Text(text.clone())),
            LogArgument::Value(value) => {
                let TypedExpr { expr, declared, .. } = self.typed(value)?;
                Ok(LogPart::Value(expr, declared.map(|declared| declared.layout).unwrap_or_default()))
            }
        }
    }

    /// `x↑` or `x↓`, which drives a wire or assigns a variable of one bit.
    fn drive(&mut self, reference: &Reference, level: bool) -> Checked<StatementKind> {
        let span = reference.span;
        match self.resolve(reference)? {
            Referent::Outer(WireOrChannel::Wire { handle, drivable: true }, name) => {
                Ok(StatementKind::Drive(self.driven_wire(handle, name, span), level))
            }
            Referent::Outer(WireOrChannel::Wire { .. }, name) => {
                let message = format!("`{name}` is an input here, and cannot be driven");
                let error = self.error(Code::Direction, span, message);
                Err(error.hint("a process drives `out` ports; an `env` drives `in` ports"))
            }
            referent => {
                let target = self.writable(referent, span)?;
                let ty = target.ty;
                if !ty.is_truth() {
                    let error = self.error(Code::Type, span, format!("a `{ty}` cannot be raised or lowered"));
                    return Err(error.hint("give it a value with `:=`"));
                }
                Ok(StatementKind::Assign(vec![(target, literal(u8::from(level), span))]))
            }
        }
    }

    fn send(
        &mut self,
        channel: &Reference,
        value: Option<&Expression>,
        span: Span,
    ) -> Checked<StatementKind> {
        let id = self.channel(channel, ChannelUse::Send)?;
        let name = &self.channels[id].name;
        let Channel { width, encoding, .. } = self.channels[id];
        if let Some(value) = value.filter(|_| carries_only_zero(encoding)) {
            let value = if self.is_any(value) { literal(0, span) } else { self.value(value)? };
            return Ok(send_zero(id, value, span));
        }
        if value.is_some() != (width > 0) {
            let (what, form) = if width > 0 { ("needs a value", "!x") } else { ("carries no value", "!") };
            let error = self.error(Code::Width, span, format!("`{name}` is a `{encoding}`, and {what}"));
            return Err(error.hint(format!("write `{name}{form}`")));
        }
        let value = value.filter(|value| !self.is_any(value)).map(|value| self.value(value)).transpose()?;
        Ok(StatementKind::Send(id, value.map(|value| carried(value, encoding))))
    }

    fn receive(
        &mut self,
        channel: &Reference,
        target: Option<&Reference>,
        span: Span,
    ) -> Checked<StatementKind> {
        let id = self.channel(channel, ChannelUse::Receive)?;
        let Some(target) = target else { return Ok(StatementKind::Receive(id, None)) };
        let target = self.target(target)?;
        let name = &self.channels[id].name;
        let Channel { width, encoding, .. } = self.channels[id];
        if carries_only_zero(encoding) {
            return Ok(receive_zero(id, target, span));
        }
        if width == 0 {
            let message = format!("`{name}` is a `{encoding}`, and carries no value");
            return Err(self.error(Code::Width, span, message).hint(format!("write `{name}?`")));
        }
        let ty = target.ty;
        if ty.width() < width {
            let message = format!("the {width} bits of `{name}` do not fit a `{ty}`");
            let hint = format!("receive into a `u{width}` or an `i{width}`");
            return Err(self.error(Code::Width, span, message).hint(hint));
        }
        // Such an index is read once a sender is seen to wait.
        self.channels[id].probed |= target.indices().any(|index| index.looks_outside() || index.peeks());
        Ok(StatementKind::Receive(id, Some(target)))
    }
}
