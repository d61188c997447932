//! Double targets, and races between parallel branches.
//!
//! Each statement has a footprint: the parts of variables, the wires and the ends of channels that it uses.
//! Footprints are merged upwards, the smaller into the larger, and compared where branches or targets meet,
//! so that any nesting costs O(n log n).

use std::collections::BTreeMap;

use num_traits::ToPrimitive;

use super::Checked;
use crate::lang::program::{
    ChannelId, Expr, ExprKind, Program, Shared, Statement, StatementKind, Target, VariableId, WireId,
};
use crate::model::source::{Code, Diagnostic, Span};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Resource {
    Variable(VariableId),
    Wire(WireId),
    Sender(ChannelId),
    Receiver(ChannelId),
}

/// One element or bit, or `None` for any.
type Part = Option<u64>;

/// A use. The order keeps together those that one query asks for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    resource: Resource,
    writes: bool,
    element: Part,
    bit: Part,
}

#[derive(Default)]
struct Footprint(BTreeMap<Use, Span>);

fn part(index: Option<&Expr>) -> Part {
    index?.constant()?.to_u64()
}

impl Use {
    fn whole(resource: Resource, writes: bool) -> Self {
        Self { resource, writes, element: None, bit: None }
    }

    fn of_target(target: &Target) -> Self {
        let element = part(target.element.as_ref());
        let bit = part(target.bit.as_ref());
        Self { resource: Resource::Variable(target.variable), writes: true, element, bit }
    }
}

impl Footprint {
    /// Where this footprint races with `usage`.
    fn clash(&self, usage: Use) -> Option<Span> {
        let among = |writes, first, last| {
            let end = |element, bit| Use { writes, element, bit, ..usage };
            let uses = self.0.range(end(first, None)..=end(last, Some(u64::MAX)));
            let mut overlapping =
                uses.filter(|(other, _)| other.bit.zip(usage.bit).is_none_or(|(a, b)| a == b));
            overlapping.next().map(|(_, &span)| span)
        };
        let with = |writes| match usage.element {
            None => among(writes, None, Some(u64::MAX)),
            element => among(writes, None, None).or_else(|| among(writes, element, element)),
        };
        with(true).or_else(|| with(false).filter(|_| usage.writes))
    }

    fn add_reads(&mut self, expr: &Expr) {
        let mut add =
            |resource, element, bit| self.0.insert(Use { resource, writes: false, element, bit }, expr.span);
        let (whole, bit) = match &expr.kind {
            ExprKind::Bit { value, index, .. } => (&**value, Some(&**index)),
            _ => (expr, None),
        };
        match &whole.kind {
            ExprKind::Constant(_) => {}
            ExprKind::Wire(wire) => _ = add(Resource::Wire(*wire), None, None),
            ExprKind::Variable(variable) => _ = add(Resource::Variable(*variable), None, part(bit)),
            ExprKind::Probe(channel) => _ = add(Resource::Receiver(*channel), None, None),
            ExprKind::Element(variable, index) => {
                add(Resource::Variable(*variable), part(Some(index)), part(bit));
                self.add_reads(index);
            }
            ExprKind::Bit { .. } => self.add_reads(whole),
            ExprKind::Not(inner) | ExprKind::Complement(inner) | ExprKind::Negate(inner) => {
                self.add_reads(inner)
            }
            ExprKind::Binary(_, left, right) => {
                for side in [left, right] {
                    self.add_reads(side);
                }
            }
        }
        if let Some(index) = bit {
            self.add_reads(index);
        }
    }
}

/// Refuses races.
pub(super) fn check(program: &Program) -> Checked<Shared> {
    let mut shared = Shared::default();
    footprint(program, &program.body, &mut shared).map(|_| shared)
}

fn footprint(program: &Program, statement: &Statement, shared: &mut Shared) -> Checked<Footprint> {
    let mut all = own_footprint(program, statement)?;
    for child in statement.children() {
        let mut smaller = footprint(program, child, shared)?;
        if smaller.0.len() > all.0.len() {
            std::mem::swap(&mut smaller, &mut all);
        }
        if matches!(statement.kind, StatementKind::Parallel(_)) {
            for (&usage, &span) in &smaller.0 {
                if let Resource::Wire(wire) = usage.resource
                    && !(usage.writes && all.0.contains_key(&usage))
                {
                    shared.wires.extend(all.clash(usage).map(|_| wire));
                } else if let Some(other) = all.clash(usage) {
                    return Err(race(program, usage.resource, span, other));
                } else if let Resource::Variable(variable) = usage.resource
                    && all.clash(Use { bit: None, ..usage }).is_some()
                {
                    shared.by_bits.insert(variable);
                }
            }
        }
        all.0.extend(smaller.0);
    }
    Ok(all)
}

fn own_footprint(program: &Program, statement: &Statement) -> Checked<Footprint> {
    let mut own = Footprint::default();
    let targets = statement.targets();
    check_targets(program, &targets)?;
    own.0.extend(targets.iter().map(|target| (Use::of_target(target), target.span)));
    for expr in statement.expressions() {
        own.add_reads(expr);
    }
    let resource = match statement.kind {
        StatementKind::Drive(wire, _) => Resource::Wire(wire),
        StatementKind::Send(channel, _) => Resource::Sender(channel),
        StatementKind::Receive(channel, _) => Resource::Receiver(channel),
        _ => return Ok(own),
    };
    own.0.insert(Use::whole(resource, true), statement.span);
    Ok(own)
}

/// Refuses targets that are sure to overlap. Those that only may are left for the run to find.
fn check_targets(program: &Program, targets: &[&Target]) -> Checked<()> {
    let mut fixed = Footprint::default();
    let mut texts = rustc_hash::FxHashSet::default();
    for target in targets {
        let usage = Use::of_target(target);
        let text = program.source.slice(target.span);
        let is_fixed = target.is_fixed();
        if !texts.insert(text) || (is_fixed && fixed.clash(usage).is_some()) {
            let error = Diagnostic::error(Code::DoubleTarget, format!("`{text}` is a target twice"));
            return Err(error.at(&program.source, target.span).hint("all targets are written at once"));
        } else if is_fixed {
            fixed.0.insert(usage, target.span);
        }
    }
    Ok(())
}

fn race(program: &Program, resource: Resource, one: Span, other: Span) -> Diagnostic {
    let message = match resource {
        Resource::Variable(variable) => {
            format!("one parallel branch writes `{}` while another uses it", program.variables[variable].name)
        }
        Resource::Wire(wire) => format!("two parallel branches drive `{}`", program.wires[wire].name),
        Resource::Sender(channel) | Resource::Receiver(channel) => {
            format!("two parallel branches use the same end of `{}`", program.channels[channel].name)
        }
    };
    let (earlier, later) = if one.start < other.start { (one, other) } else { (other, one) };
    let line = program.source.line(earlier);
    let column = program.source.column(earlier);
    let hint = format!("the other use is at line {line}, column {column}; put the two in order with `;`");
    Diagnostic::error(Code::Conflict, message).at(&program.source, later).hint(hint)
}
