//! What a statement may do and must do, worked out from its parts as it is made.
//!
//! These are the summaries of classic data-flow analysis. The passes get liveness from `exposed` and `kills`, and
//! the back end asks which statements can overlap.

use super::datapath::{Datapath, InputSource};
use super::flow::{Flow, FlowKind, atoms, written_bits};
use super::logic::{InputId, LogicNode, RegisterId};
use super::set::SparseBitSet;
use crate::model::logic::Bit;

/// A summary of a statement and all within it.
#[derive(Clone, Debug, Default)]
pub struct Effects {
    /// The registers that it may read.
    pub reads: SparseBitSet,
    /// Those that it may write.
    pub writes: SparseBitSet,
    /// Those that it may read before it has written them.
    pub exposed: SparseBitSet,
    /// Those that it has written for certain when control leaves it.
    pub kills: SparseBitSet,
    /// The channels that it uses or probes.
    pub channels: SparseBitSet,
    /// Whether it may send; and so on for the next three.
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
    /// Adds what a later statement may do. `kills` and `ends`, which depend on how the two are combined, are left
    /// alone.
    pub fn include(&mut self, other: &Self) {
        self.reads.include(&other.reads);
        self.writes.include(&other.writes);
        self.exposed.include(&other.exposed.difference(&self.kills));
        self.channels.include(&other.channels);
        self.sends |= other.sends;
        self.receives |= other.receives;
        self.drives |= other.drives;
        self.samples |= other.samples;
        self.exits |= other.exits;
        self.depth = self.depth.max(other.depth);
    }

    fn read(&mut self, bits: &[Bit], datapath: &Datapath) {
        for bit in datapath.logic.cone(bits) {
            match datapath.logic.node(bit) {
                LogicNode::Stored(register, _) => {
                    self.reads.insert(register);
                    self.exposed.insert(register);
                }
                LogicNode::Input(input) => self.read_input(input, datapath),
                LogicNode::False | LogicNode::Gate(_) => {}
            }
        }
    }

    fn read_input(&mut self, input: InputId, datapath: &Datapath) {
        if let InputSource::Probe(channel) = datapath.inputs[input].source {
            self.channels.insert(channel);
        }
    }

    /// For a simple statement, which writes for certain all that it writes.
    fn write(&mut self, registers: impl IntoIterator<Item = RegisterId>) {
        self.writes = registers.into_iter().collect();
        self.kills.clone_from(&self.writes);
    }

    /// Adds a choice of one of `arms`.
    fn include_one_of<'a>(&mut self, arms: impl Iterator<Item = &'a Flow>) {
        self.ends = false;
        let mut killed_by_all: Option<SparseBitSet> = None;
        for Flow { effects: arm, .. } in arms {
            self.include(arm);
            self.ends |= arm.ends;
            // An arm that control never leaves has no bearing on what is written afterwards.
            if arm.ends || arm.exits {
                killed_by_all = Some(match killed_by_all {
                    Some(so_far) => so_far.intersection(&arm.kills),
                    None => arm.kills.clone(),
                });
            }
        }
        self.kills = killed_by_all.unwrap_or_default();
    }

    pub fn of(kind: &FlowKind, datapath: &Datapath) -> Self {
        let mut effects = Self { ends: true, ..Self::default() };
        match kind {
            FlowKind::Assign(writes) => {
                effects.read(&written_bits(writes), datapath);
                effects.write(writes.keys().copied());
            }
            FlowKind::Drive(register, _) => {
                effects.write([*register]);
                effects.drives = true;
            }
            FlowKind::Send(channel, bits) => {
                effects.read(bits, datapath);
                effects.channels.insert(*channel);
                effects.sends = true;
            }
            FlowKind::Receive(channel, register) => {
                effects.write(*register);
                effects.channels.insert(*channel);
                effects.receives = true;
            }
            FlowKind::Sample(input, register) => {
                effects.read_input(*input, datapath);
                effects.write([*register]);
                effects.samples = true;
            }
            FlowKind::Peek(channel, _, register) => {
                effects.channels.insert(*channel);
                effects.write([*register]);
                effects.samples = true;
            }
            FlowKind::Toss(register) => effects.write([*register]),
            FlowKind::Wait(guard) => effects.read(&atoms(guard), datapath),
            FlowKind::Select(arms) => {
                for (guard, _) in arms {
                    effects.read(&atoms(guard), datapath);
                }
                effects.include_one_of(arms.iter().map(|(_, arm)| arm));
            }
            FlowKind::Sequence(parts) | FlowKind::Parallel(parts) => {
                for part in parts {
                    effects.include(&part.effects);
                    effects.kills.include(&part.effects.kills);
                    effects.ends &= part.effects.ends;
                }
            }
            FlowKind::If(condition, arms) => {
                effects.read(&[*condition], datapath);
                effects.include_one_of(arms.iter());
            }
            FlowKind::Loop(body) => {
                effects.include(&body.effects);
                effects.ends = body.effects.exits;
                effects.exits = false;
            }
            FlowKind::Exit => {
                effects.ends = false;
                effects.exits = true;
            }
            FlowKind::Halt | FlowKind::Fail(..) => effects.ends = false,
        }
        effects.depth += 1;
        effects
    }
}
