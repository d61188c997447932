//! The parties of a circuit: those to whom progress is owed.
//!
//! Front ends describe each party in terms of nodes. [`progress`](crate::model::semantics::progress) says what
//! follows from that, so no engine has to know of processes.

use super::{Expr, Literal, NodeId, Origin};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartyKind {
    /// The most general sender on an input channel.
    Source,
    Process,
    /// One `env`, or one parallel branch of it.
    Environment,
    /// Rules with an `ends`. Nothing is owed to them, but others may be left waiting for them.
    Rules,
}

/// A source, a process, or a parallel branch of an `env`.
///
/// Its conditions are judged only in sets of states that are never left. So each must hold somewhere in such a
/// set if the party is there for good, and nowhere in it otherwise. What it says on the way there does not matter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Party {
    pub kind: PartyKind,
    /// How messages call it: the path of a process's instance, the name of a source's channel, or `env`.
    pub name: String,
    pub origin: Origin,
    /// Nodes that fire when it communicates. One of them fires again and again exactly if the party does so.
    pub steps: Vec<NodeId>,
    /// The wires that it drives, by which others can wait for it.
    pub outputs: Vec<NodeId>,
    /// It has reached its end.
    pub ended: Expr,
    /// The places at which it can be held up.
    pub waits: Vec<Wait>,
    /// Its loops that do not communicate, each after those within it. They only give a deadlock its line.
    pub silent_loops: Vec<SilentLoop>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SilentLoop {
    /// The party is within it.
    pub active: Expr,
    pub origin: Origin,
}

/// A place at which a party can be held up: a send, a receive, a wait or a selection.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wait {
    /// The party is here, and what it waits for has not come.
    pub blocked: Expr,
    /// This is the first receive or wait of its endless loop, or an `env`'s `[false]`.
    pub is_idle: bool,
    /// To pass it is no step, but only because it is undecided whether a loop can do so while the wires stand still.
    pub is_undecided: bool,
    /// What follows "waits" in a message, such as ``to send on `a` ``.
    pub action: String,
    /// The wires that it needs someone else to change. A wait on its own variables has none.
    pub wires: Vec<NodeId>,
    pub origin: Origin,
}

impl Party {
    /// Restates the party for a circuit in which each literal has become `new(literal)`.
    pub fn restate(&mut self, new: &impl Fn(Literal) -> Literal) {
        let Self { kind: _, name: _, origin: _, steps, outputs, ended, waits, silent_loops } = self;
        let restate = |expr: &mut Expr| *expr = expr.substitute(&mut |literal| new(literal).into());
        let restate_all = |nodes: &mut [NodeId]| {
            for node in nodes {
                *node = new(node.high()).node();
            }
        };
        restate_all(steps);
        restate_all(outputs);
        restate(ended);
        for wait in waits {
            restate(&mut wait.blocked);
            restate_all(&mut wait.wires);
        }
        for silent_loop in silent_loops {
            restate(&mut silent_loop.active);
        }
    }
}
