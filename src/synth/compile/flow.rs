//! The form between programs and gates: structured control over whole-register transfers.

use std::collections::BTreeMap;

use super::bit::Bit;
use super::logic::{InputId, Node, RegisterId};
use super::machine::{Machine, Source};
use super::set::Set;
use crate::lang::program::ChannelId;
use crate::model::circuit::{ClaimKind, Expr, TALLEST_STACK};

/// The height of a guard that leaves room for a foot.
pub const TALLEST_GUARD: usize = TALLEST_STACK - 1;

/// What a selection without an arbiter must never meet.
pub const OVERLAP: &str = "two guards of this selection hold at once";

/// The new bits of some registers, all read before any is written.
pub type Writes = BTreeMap<RegisterId, Vec<Bit>>;

/// A statement, with a summary of all that it does.
#[derive(Clone, Debug)]
pub struct Flow {
    pub kind: Kind,
    pub line: u32,
    pub effects: Effects,
}

/// Only the guards of `Wait` and `Select` read inputs. They range over [`Bit::literal`]s of inputs
/// and stored bits.
#[derive(Clone, Debug)]
pub enum Kind {
    Assign(Writes),
    Drive(RegisterId, bool),
    Send(ChannelId, Vec<Bit>),
    Receive(ChannelId, Option<RegisterId>),
    /// Stores the present level of an input.
    Sample(InputId, RegisterId),
    /// Stores either level.
    Toss(RegisterId),
    Wait(Expr),
    /// Waits for one of the guards, which must exclude each other.
    Select(Vec<(Expr, Flow)>),
    /// With no parts, it is `skip`.
    Sequence(Vec<Flow>),
    Parallel(Vec<Flow>),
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

#[derive(Clone, Debug, Default)]
pub struct Effects {
    /// The registers that it may read, and those that it may write.
    pub reads: Set,
    pub writes: Set,
    /// Those that it may read before it has written them.
    pub exposed: Set,
    /// Those that it has written for certain when control leaves it.
    pub kills: Set,
    /// The channels that it uses or probes.
    pub channels: Set,
    pub sends: bool,
    pub receives: bool,
    pub drives: bool,
    pub samples: bool,
    /// Control may pass to the statement after it.
    pub ends: bool,
    /// Control may leave by an `Exit`.
    pub exits: bool,
    /// How deeply its statements nest.
    pub depth: usize,
}

impl Effects {
    /// Adds what another statement may do; what it must do, and how it ends, are left alone.
    pub fn include(&mut self, other: &Self) {
        self.reads.include(&other.reads);
        self.writes.include(&other.writes);
        self.exposed.include(&other.exposed.without(&self.kills));
        self.channels.include(&other.channels);
        self.sends |= other.sends;
        self.receives |= other.receives;
        self.drives |= other.drives;
        self.samples |= other.samples;
        self.exits |= other.exits;
        self.depth = self.depth.max(other.depth);
    }

    fn read(&mut self, bits: &[Bit], machine: &Machine) {
        for bit in machine.logic.cone(bits) {
            match machine.logic.node(bit) {
                Node::Stored(register, _) => {
                    self.reads.insert(register);
                    self.exposed.insert(register);
                }
                Node::Input(input) => self.watch(input, machine),
                Node::False | Node::Gate(_) => {}
            }
        }
    }

    fn watch(&mut self, input: InputId, machine: &Machine) {
        if let Source::Probe(channel) = machine.inputs[input].source {
            self.channels.insert(channel);
        }
    }

    fn write(&mut self, registers: impl IntoIterator<Item = RegisterId>) {
        self.writes = registers.into_iter().collect();
        self.kills.clone_from(&self.writes);
    }

    fn one_of<'a>(&mut self, arms: impl Iterator<Item = &'a Flow> + Clone) {
        for arm in arms.clone() {
            self.include(&arm.effects);
        }
        self.ends = arms.clone().any(|arm| arm.effects.ends);
        let left = arms.map(|arm| &arm.effects).filter(|arm| arm.ends || arm.exits);
        self.kills =
            left.map(|arm| arm.kills.clone()).reduce(|one, other| one.common(&other)).unwrap_or_default();
    }

    fn of(kind: &Kind, machine: &Machine) -> Self {
        let mut effects = Self { ends: true, ..Self::default() };
        match kind {
            Kind::Assign(writes) => {
                effects.read(&values(writes), machine);
                effects.write(writes.keys().copied());
            }
            Kind::Drive(register, _) => {
                effects.write([*register]);
                effects.drives = true;
            }
            Kind::Send(channel, bits) => {
                effects.read(bits, machine);
                effects.channels.insert(*channel);
                effects.sends = true;
            }
            Kind::Receive(channel, register) => {
                effects.write(*register);
                effects.channels.insert(*channel);
                effects.receives = true;
            }
            Kind::Sample(input, register) => {
                effects.watch(*input, machine);
                effects.write([*register]);
                effects.samples = true;
            }
            Kind::Toss(register) => effects.write([*register]),
            Kind::Wait(guard) => effects.read(&atoms(guard), machine),
            Kind::Select(arms) => {
                for (guard, _) in arms {
                    effects.read(&atoms(guard), machine);
                }
                effects.one_of(arms.iter().map(|(_, arm)| arm));
            }
            Kind::Sequence(parts) | Kind::Parallel(parts) => {
                for part in parts {
                    effects.include(&part.effects);
                    effects.kills.include(&part.effects.kills);
                    effects.ends &= part.effects.ends;
                }
            }
            Kind::If(condition, arms) => {
                effects.read(&[*condition], machine);
                effects.one_of(arms.iter());
            }
            Kind::Loop(body) => {
                effects.include(&body.effects);
                effects.ends = body.effects.exits;
                effects.exits = false;
            }
            Kind::Exit => (effects.ends, effects.exits) = (false, true),
            Kind::Halt | Kind::Fail(..) => effects.ends = false,
        }
        effects.depth += 1;
        effects
    }
}

/// All the bits that `writes` stores.
pub fn values(writes: &Writes) -> Vec<Bit> {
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
    pub fn new(kind: Kind, line: u32, machine: &Machine) -> Self {
        let kind = match kind {
            Kind::Assign(mut writes) => {
                writes.retain(|&register, bits| !is_unchanged(register, bits, machine));
                if writes.is_empty() { Kind::Sequence(Vec::new()) } else { Kind::Assign(writes) }
            }
            Kind::Wait(Expr::Constant(true)) => Kind::Sequence(Vec::new()),
            Kind::Wait(Expr::Constant(false)) => Kind::Halt,
            Kind::Sequence(parts) => Kind::Sequence(reachable(parts)),
            Kind::Parallel(mut parts) => {
                parts.retain(|part| !part.is_skip());
                if parts.len() > 1 { Kind::Parallel(parts) } else { Kind::Sequence(parts) }
            }
            Kind::If(condition, arms) if condition.constant().is_some() || arms.iter().all(Self::is_skip) => {
                let [then, otherwise] = *arms;
                return if condition == Bit::TRUE { then } else { otherwise };
            }
            Kind::Loop(body) if body.is_skip() => Kind::Halt,
            Kind::Loop(body) if matches!(body.kind, Kind::Exit) => Kind::Sequence(Vec::new()),
            other => other,
        };
        match kind {
            Kind::Sequence(mut parts) if parts.len() == 1 => parts.swap_remove(0),
            kind => Self { effects: Effects::of(&kind, machine), kind, line },
        }
    }

    pub fn is_skip(&self) -> bool {
        self.parts().is_empty()
    }

    /// The statements that it is a sequence of.
    pub fn parts(&self) -> &[Self] {
        match &self.kind {
            Kind::Sequence(parts) => parts,
            _ => std::slice::from_ref(self),
        }
    }

    /// Calls `visit` on this statement and all within it.
    pub fn walk(&self, visit: &mut impl FnMut(&Kind)) {
        visit(&self.kind);
        match &self.kind {
            Kind::Sequence(parts) | Kind::Parallel(parts) => {
                for part in parts {
                    part.walk(visit);
                }
            }
            Kind::Select(arms) => {
                for (_, arm) in arms {
                    arm.walk(visit);
                }
            }
            Kind::If(_, arms) => {
                for arm in arms.iter() {
                    arm.walk(visit);
                }
            }
            Kind::Loop(body) => body.walk(visit),
            _ => {}
        }
    }
}

impl Kind {
    pub fn branch(condition: Bit, then: Flow, otherwise: Flow) -> Self {
        Self::If(condition, Box::new([then, otherwise]))
    }

    /// The same statement around new children, which are made in order.
    pub fn map(self, mut change: impl FnMut(Flow) -> Flow) -> Self {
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

fn is_unchanged(register: RegisterId, bits: &[Bit], machine: &Machine) -> bool {
    let same = |(place, &bit): (usize, &Bit)| {
        !bit.is_negated() && machine.logic.node(bit) == Node::Stored(register, place)
    };
    bits.iter().enumerate().all(same)
}

/// One flat sequence, up to the first part that does not end.
fn reachable(parts: Vec<Flow>) -> Vec<Flow> {
    let mut flat = Vec::new();
    for part in parts {
        let ends = part.effects.ends;
        match part.kind {
            Kind::Sequence(inner) => flat.extend(inner),
            _ => flat.push(part),
        }
        if !ends {
            break;
        }
    }
    flat
}
