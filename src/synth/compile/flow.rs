//! The compiler's intermediate form: structured control over transfers between whole registers.
//!
//! A flow has no expressions. Every value is a list of [`Bit`]s in the logic of a [`Datapath`], and all that could
//! be undefined has become a test that leads to a `Fail`. [`text`](super::text) has an example.

use std::collections::BTreeMap;

use super::datapath::Datapath;
use super::effects::Effects;
use super::logic::{InputId, RegisterId};
use crate::lang::program::ChannelId;
use crate::model::circuit::{ClaimKind, Expr, Origin, TALLEST_STACK};
use crate::model::logic::Bit;
use crate::model::source::{Columns, Source, Span};

/// The most transistors that a guard may put in series. One more in its gate takes the request.
pub const TALLEST_GUARD: usize = TALLEST_STACK - 1;

/// The message for a selection without an arbiter whose guards do not exclude each other.
pub const OVERLAP: &str = "two guards of this selection hold at once";

/// The new bits of some registers, all read before any is written.
pub type Writes = BTreeMap<RegisterId, Vec<Bit>>;

/// The number of a statement that does more than compute, from 1. The passes leave it with the statement, so what
/// takes no gates can be kept in tables beside the flow.
pub type Site = u32;

/// Where a statement is in its program's file. All instances of the process share it; line 0 is nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub line: u32,
    pub columns: Columns,
    /// 0 if it has none.
    pub site: Site,
}

impl Position {
    pub fn at(source: &Source, span: Span) -> Self {
        let Origin { line, columns, .. } = Origin::default().at(source, span);
        Self { line, columns, site: 0 }
    }

    /// This position in the file and the instance of `origin`.
    pub fn within(self, origin: Origin) -> Origin {
        Origin { line: self.line, columns: self.columns, ..origin }
    }
}

/// A statement, with a summary of all that it does.
#[derive(Clone, Debug)]
pub struct Flow {
    pub kind: FlowKind,
    pub position: Position,
    pub effects: Effects,
}

/// The statements. Only `Sample` and the guards of `Wait` and `Select` read inputs. A guard is a formula over the
/// [`Bit::literal`]s of inputs and stored bits, and reads no gate.
#[derive(Clone, Debug)]
pub enum FlowKind {
    Assign(Writes),
    /// Sets the register of a wire to a level.
    Drive(RegisterId, bool),
    Send(ChannelId, Vec<Bit>),
    /// Stores the value in the register, if there is one.
    Receive(ChannelId, Option<RegisterId>),
    /// Stores the present level of an input.
    Sample(InputId, RegisterId),
    /// Stores the bits at these places of the digits that a sender offers, and leaves it waiting.
    Peek(ChannelId, Vec<usize>, RegisterId),
    /// Stores either level, as a mutex decides.
    Toss(RegisterId),
    Wait(Expr),
    /// Waits for one of the guards, which must exclude each other.
    Select(Vec<(Expr, Flow)>),
    /// With no parts, it is `skip`.
    Sequence(Vec<Flow>),
    Parallel(Vec<Flow>),
    /// A condition, the arm for true, and the arm for false.
    If(Bit, Box<[Flow; 2]>),
    /// Repeats until it meets an `Exit`.
    Loop(Box<Flow>),
    /// Leaves the innermost loop, of whose body it is a last statement.
    Exit,
    /// Stands still for good.
    Halt,
    /// Stands still, having broken a claim.
    Fail(ClaimKind, &'static str),
}

/// All the bits that `writes` stores.
pub fn written_bits(writes: &Writes) -> Vec<Bit> {
    writes.values().flatten().copied().collect()
}

/// The bits that a guard mentions, each with the sign that it has there.
pub fn atoms(guard: &Expr) -> Vec<Bit> {
    let mut atoms = Vec::new();
    guard.for_each_literal(&mut |literal| atoms.push(Bit::from_literal(literal)));
    atoms
}

impl Flow {
    /// The statement, without the parts that do nothing or cannot be reached.
    pub fn new(kind: FlowKind, position: Position, datapath: &Datapath) -> Self {
        let kind = match kind {
            FlowKind::Assign(mut writes) => {
                writes.retain(|&register, bits| !datapath.are_bits_of(register, bits));
                if writes.is_empty() { FlowKind::Sequence(Vec::new()) } else { FlowKind::Assign(writes) }
            }
            FlowKind::Wait(Expr::Constant(true)) => FlowKind::Sequence(Vec::new()),
            FlowKind::Wait(Expr::Constant(false)) => FlowKind::Halt,
            FlowKind::Sequence(parts) => FlowKind::Sequence(reachable(parts)),
            FlowKind::Parallel(mut parts) => {
                parts.retain(|part| !part.is_skip());
                if parts.len() > 1 { FlowKind::Parallel(parts) } else { FlowKind::Sequence(parts) }
            }
            FlowKind::If(condition, arms)
                if condition.constant().is_some() || arms.iter().all(Self::is_skip) =>
            {
                let [then, otherwise] = *arms;
                return if condition == Bit::TRUE { then } else { otherwise };
            }
            FlowKind::Loop(body) if body.is_skip() => FlowKind::Halt,
            FlowKind::Loop(body) if matches!(body.kind, FlowKind::Exit) => FlowKind::Sequence(Vec::new()),
            other => other,
        };
        match kind {
            FlowKind::Sequence(mut parts) if parts.len() == 1 => parts.swap_remove(0),
            kind => Self { effects: Effects::of(&kind, datapath), kind, position },
        }
    }

    pub fn is_skip(&self) -> bool {
        self.parts().is_empty()
    }

    /// The statements that it is a sequence of.
    pub fn parts(&self) -> &[Self] {
        match &self.kind {
            FlowKind::Sequence(parts) => parts,
            _ => std::slice::from_ref(self),
        }
    }

    /// How many statements write each register.
    pub fn count_writers(&self, datapath: &Datapath) -> Vec<usize> {
        let mut counts = vec![0; datapath.registers.len()];
        self.walk(&mut |kind| match *kind {
            FlowKind::Assign(ref writes) => {
                for &register in writes.keys() {
                    counts[register] += 1;
                }
            }
            FlowKind::Drive(register, _)
            | FlowKind::Receive(_, Some(register))
            | FlowKind::Sample(_, register)
            | FlowKind::Peek(_, _, register)
            | FlowKind::Toss(register) => counts[register] += 1,
            _ => {}
        });
        counts
    }

    /// Calls `visit` on this statement and all within it.
    pub fn walk(&self, visit: &mut impl FnMut(&FlowKind)) {
        visit(&self.kind);
        match &self.kind {
            FlowKind::Sequence(parts) | FlowKind::Parallel(parts) => {
                for part in parts {
                    part.walk(visit);
                }
            }
            FlowKind::Select(arms) => {
                for (_, arm) in arms {
                    arm.walk(visit);
                }
            }
            FlowKind::If(_, arms) => {
                for arm in arms.iter() {
                    arm.walk(visit);
                }
            }
            FlowKind::Loop(body) => body.walk(visit),
            _ => {}
        }
    }
}

impl FlowKind {
    pub fn branch(condition: Bit, then: Flow, otherwise: Flow) -> Self {
        Self::If(condition, Box::new([then, otherwise]))
    }

    /// The same statement with each statement directly within it changed, from first to last.
    pub fn map_children(self, mut change: impl FnMut(Flow) -> Flow) -> Self {
        match self {
            Self::Sequence(parts) => Self::Sequence(parts.into_iter().map(change).collect()),
            Self::Parallel(parts) => Self::Parallel(parts.into_iter().map(change).collect()),
            Self::Select(arms) => {
                Self::Select(arms.into_iter().map(|(guard, arm)| (guard, change(arm))).collect())
            }
            Self::If(condition, arms) => Self::If(condition, Box::new(arms.map(change))),
            Self::Loop(body) => Self::Loop(Box::new(change(*body))),
            simple => simple,
        }
    }
}

/// One flat sequence, up to the first part that does not end.
fn reachable(parts: Vec<Flow>) -> Vec<Flow> {
    let mut flat = Vec::new();
    for part in parts {
        let ends = part.effects.ends;
        match part.kind {
            FlowKind::Sequence(inner) => flat.extend(inner),
            _ => flat.push(part),
        }
        if !ends {
            break;
        }
    }
    flat
}
