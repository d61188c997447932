//! Races between parallel branches, and targets that one assignment writes twice.
//!
//! Each statement has a *footprint*: the parts of variables, the wires and the ends of channels that it reads
//! or writes. Two branches race if one writes what the other reads or writes (Bernstein, "Analysis of programs
//! for parallel processing", 1966). There is one exception: a branch may read a wire that another drives.
//! The prover and `wp` run the branches in any one order, and rest on this check.
//!
//! Footprints are merged up the tree, the smaller into the larger, so that each of n accesses is moved
//! O(log n) times however the statements nest.

use std::collections::BTreeMap;

use num_traits::ToPrimitive;
use rustc_hash::FxHashSet;

use super::Checked;
use crate::lang::program::{
    ChannelId, Expr, ExprKind, Program, Shared, Statement, StatementKind, Target, VariableId, WireId,
};
use crate::model::source::{Code, Diagnostic, Span};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Resource {
    Variable(VariableId),
    Wire(WireId),
    SendingEnd(ChannelId),
    ReceivingEnd(ChannelId),
}

/// The index of an element. `None` stands for all: there is no index, or it is computed at run time.
type Index = Option<u64>;

const LAST_INDEX: Index = Some(u64::MAX);

fn constant_index(index: Option<&Expr>) -> Index {
    index?.constant()?.to_u64()
}

/// A read or a write. The fields are in this order so that a range of the sorted accesses answers a query.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Access {
    resource: Resource,
    writes: bool,
    element: Index,
    bits: Bits,
}

/// The lowest bit of an element that is used, and the one after the highest.
type Bits = (u32, u32);

const ALL_BITS: Bits = (0, u32::MAX);

impl Access {
    fn of_target(target: &Target) -> Self {
        Self {
            resource: Resource::Variable(target.variable),
            writes: true,
            element: constant_index(target.element.as_ref()),
            bits: (target.bits().start, target.bits().end),
        }
    }

    fn may_share_bit(self, other: Self) -> bool {
        self.bits.0 < other.bits.1 && other.bits.0 < self.bits.1
    }
}

/// The accesses of a statement, each with a place where it is made.
#[derive(Default)]
struct Footprint {
    accesses: BTreeMap<Access, Span>,
}

impl Footprint {
    /// The place of an access that overlaps `access`, where at least one of the two is a write.
    fn conflict(&self, access: Access) -> Option<Span> {
        let write = self.overlap(Access { writes: true, ..access });
        if write.is_some() || !access.writes {
            return write;
        }
        self.overlap(Access { writes: false, ..access })
    }

    /// The place of an access of the same kind, read or write, that overlaps `access`.
    fn overlap(&self, access: Access) -> Option<Span> {
        let among_elements = |first: Index, last: Index| {
            let first = Access { element: first, bits: (0, 0), ..access };
            let last = Access { element: last, bits: (u32::MAX, u32::MAX), ..access };
            let (_, &span) =
                self.accesses.range(first..=last).find(|(other, _)| other.may_share_bit(access))?;
            Some(span)
        };
        match access.element {
            None => among_elements(None, LAST_INDEX),
            element => among_elements(None, None).or_else(|| among_elements(element, element)),
        }
    }

    fn add_read(&mut self, resource: Resource, element: Index, bits: Bits, span: Span) {
        self.accesses.insert(Access { resource, writes: false, element, bits }, span);
    }

    /// Adds all that an expression reads. `x[3]`, `x[4..8]` and `a[i].body` read only those bits.
    fn add_reads(&mut self, expr: &Expr, program: &Program) {
        let (whole, bits) = match &expr.kind {
            ExprKind::Bit { value, index, .. }
                if let Some(bit) = index.constant().and_then(|bit| bit.to_u32()) =>
            {
                (&**value, (bit, bit.saturating_add(1)))
            }
            ExprKind::Slice { value, low, ty } => (&**value, (*low, low + ty.width())),
            _ => (expr, ALL_BITS),
        };
        // Above the highest bit of a signed variable, its sign is read.
        let sign = if whole.range.is_signed() { whole.range.width() - 1 } else { u32::MAX };
        let bits = (bits.0.min(sign), bits.1);
        match &whole.kind {
            ExprKind::Wire(wire) => self.add_read(Resource::Wire(*wire), None, ALL_BITS, expr.span),
            &ExprKind::Probe(channel) if program.channels[channel].probes_receiver() => {
                self.add_read(Resource::SendingEnd(channel), None, ALL_BITS, expr.span)
            }
            ExprKind::Probe(channel) | ExprKind::Peek(channel) => {
                self.add_read(Resource::ReceivingEnd(*channel), None, ALL_BITS, expr.span)
            }
            ExprKind::Variable(variable) => {
                self.add_read(Resource::Variable(*variable), None, bits, expr.span)
            }
            ExprKind::Element(variable, index) => {
                self.add_read(Resource::Variable(*variable), constant_index(Some(index)), bits, expr.span);
                self.add_reads(index, program);
            }
            _ => expr.for_each_operand(|operand| self.add_reads(operand, program)),
        }
    }
}

/// Refuses races and double targets, and returns what parallel branches share without a race.
pub(super) fn check(program: &Program) -> Checked<Shared> {
    let mut shared = Shared::default();
    footprint(program, &program.body, &mut shared)?;
    Ok(shared)
}

/// The footprint of a statement and of all within it.
fn footprint(program: &Program, statement: &Statement, shared: &mut Shared) -> Checked<Footprint> {
    let mut merged = own_footprint(program, statement)?;
    for child in statement.children() {
        let mut smaller = footprint(program, child, shared)?;
        if smaller.accesses.len() > merged.accesses.len() {
            std::mem::swap(&mut smaller, &mut merged);
        }
        if matches!(statement.kind, StatementKind::Parallel(_)) {
            check_branches(program, &smaller, &merged, shared)?;
        }
        merged.accesses.extend(smaller.accesses);
    }
    Ok(merged)
}

/// Refuses a race between two footprints that run in parallel, and adds to `shared` what they may share.
fn check_branches(program: &Program, one: &Footprint, other: &Footprint, shared: &mut Shared) -> Checked<()> {
    for (&access, &span) in &one.accesses {
        match (other.conflict(access), access.resource) {
            (Some(_), Resource::Wire(wire)) if !(access.writes && other.accesses.contains_key(&access)) => {
                // Only one of the two drives the wire.
                shared.wires.insert(wire);
            }
            (Some(other_span), resource) => return Err(race(program, resource, span, other_span)),
            (None, Resource::Variable(variable)) => {
                if other.conflict(Access { bits: ALL_BITS, ..access }).is_some() {
                    shared.by_bits.insert(variable);
                }
            }
            (None, _) => {}
        }
    }
    Ok(())
}

/// The footprint of a statement without its children.
fn own_footprint(program: &Program, statement: &Statement) -> Checked<Footprint> {
    let mut own = Footprint::default();
    let targets = statement.targets();
    check_targets(program, &targets)?;
    for target in targets {
        own.accesses.insert(Access::of_target(target), target.span);
    }
    for expr in statement.expressions() {
        own.add_reads(expr, program);
    }
    let resource = match statement.kind {
        StatementKind::Drive(wire, _) => Resource::Wire(wire),
        StatementKind::Send(channel, _) => Resource::SendingEnd(channel),
        StatementKind::Receive(channel, _) => Resource::ReceivingEnd(channel),
        _ => return Ok(own),
    };
    own.accesses.insert(Access { resource, writes: true, element: None, bits: ALL_BITS }, statement.span);
    Ok(own)
}

/// Refuses targets that are sure to overlap: by their constant indices, or because they are spelt alike. Other
/// overlaps depend on the values, and abort the run in which they happen.
fn check_targets(program: &Program, targets: &[&Target]) -> Checked<()> {
    let mut fixed_targets = Footprint::default();
    let mut spellings = FxHashSet::default();
    for target in targets {
        let access = Access::of_target(target);
        let text = program.source.slice(target.span);
        let is_repeated = !spellings.insert(text);
        if is_repeated || (target.is_fixed() && fixed_targets.conflict(access).is_some()) {
            let error = Diagnostic::error(Code::DoubleTarget, format!("`{text}` is a target twice"));
            return Err(error.at(&program.source, target.span).hint("all targets are written at once"));
        }
        if target.is_fixed() {
            fixed_targets.accesses.insert(access, target.span);
        }
    }
    Ok(())
}

/// The error for two accesses that race. It points at the later one.
fn race(program: &Program, resource: Resource, one: Span, other: Span) -> Diagnostic {
    let message = match resource {
        Resource::Variable(variable) => {
            format!("one parallel branch writes `{}` while another uses it", program.variables[variable].name)
        }
        Resource::Wire(wire) => format!("two parallel branches drive `{}`", program.wires[wire].name),
        Resource::SendingEnd(channel) | Resource::ReceivingEnd(channel) => {
            format!("two parallel branches use the same end of `{}`", program.channels[channel].name)
        }
    };
    let (earlier, later) = if one.start < other.start { (one, other) } else { (other, one) };
    let line = program.source.line(earlier);
    let column = program.source.column(earlier);
    let hint = if one == other {
        "each copy that the `par` makes has this use; give each its own element, or write `for`".into()
    } else {
        format!("the other use is at line {line}, column {column}; put the two in order with `;`")
    };
    Diagnostic::error(Code::Conflict, message).at(&program.source, later).hint(hint)
}
