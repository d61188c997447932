//! The [parties](Party) of one process or `env` block, gathered while a back end builds its statements.
//!
//! The block is one party. The branches of a parallel statement become parties of their own only where one of
//! them can run for ever, since only then can it hide that another hangs. There are two cases:
//!
//! - **The branches never join.** They take the place of the thread that started them, which is idle from then on.
//! - **They can join.** That thread goes on standing for all that they do, and each branch adds only that it
//!   does not hang once it has started.
//!
//! A branch is idle while it is not running. The size is linear in the statements, times the depth to which
//! parallel statements with loops nest.

use std::mem::take;

use super::ElaboratedProcess;
use crate::lang::lower::{Awaited, Guards, Pause};
use crate::lang::program::{ChannelId, WireId};
use crate::model::circuit::{Channel, Expr, Facts, NodeId, Origin, Party, PartyKind, SilentLoop, Wait};
use crate::model::text;

/// What one thread of control does, with the branches within it that are no parties.
#[derive(Default)]
pub struct Thread {
    steps: Vec<NodeId>,
    outputs: Vec<NodeId>,
    waits: Vec<Wait>,
    silent_loops: Vec<SilentLoop>,
    can_loop: bool,
}

/// A branch of a parallel statement, once it is built.
pub struct Branch {
    pub thread: Thread,
    /// It has been started, and has not been joined since.
    pub started: Expr,
    /// It has reached its end, if it can.
    pub done: Option<Expr>,
    pub origin: Origin,
}

pub struct PartyBuilder {
    kind: PartyKind,
    name: String,
    origin: Origin,
    /// The nodes of the program's wires and channels.
    wires: Vec<NodeId>,
    channels: Vec<Channel>,
    /// For each of those channels, whether its probe looks for a receiver.
    probes_receiver: Vec<bool>,
    /// The thread that is being built.
    thread: Thread,
    /// The branches that have become parties.
    branches: Vec<Party>,
    /// The block is one parallel statement, and its branches are its only parties.
    is_all_branches: bool,
}

impl PartyBuilder {
    pub fn new(kind: PartyKind, process: &ElaboratedProcess, facts: &Facts) -> Self {
        let name = match kind {
            PartyKind::Environment => "env",
            _ => process.prefix.strip_suffix('.').unwrap_or(&facts.name),
        };
        Self {
            kind,
            name: name.into(),
            origin: process.origin,
            wires: process.wires.clone(),
            channels: process.channels.iter().map(|&number| facts.channels[number].clone()).collect(),
            probes_receiver: process.program.channels.iter().map(|used| used.probes_receiver()).collect(),
            thread: Thread::default(),
            branches: Vec::new(),
            is_all_branches: false,
        }
    }

    /// For a back end that has its own numbers for nodes. All that it adds must then be in those.
    pub fn renumbered(mut self, mut new: impl FnMut(NodeId) -> NodeId) -> Self {
        for channel in &mut self.channels {
            channel.ready = new(channel.ready.node()).at(channel.ready.level());
        }
        let rails = self.channels.iter_mut().flat_map(|channel| channel.word.digits.iter_mut().flatten());
        for node in rails.chain(&mut self.wires) {
            *node = new(*node);
        }
        self
    }

    pub fn add_drive(&mut self, wire: WireId) {
        self.thread.steps.push(self.wires[wire]);
        self.thread.outputs.push(self.wires[wire]);
    }

    /// How many places that communicate the thread has so far.
    pub fn step_count(&self) -> usize {
        self.thread.steps.len()
    }

    /// Adds a loop, in which the thread is while `active`. `steps_before` is the step count ahead of its body.
    pub fn add_loop(&mut self, steps_before: usize, active: impl FnOnce() -> Expr, origin: Origin) {
        self.thread.can_loop = true;
        if self.step_count() == steps_before {
            self.thread.silent_loops.push(SilentLoop { active: active(), origin });
        }
    }

    /// If passing `pause` counts as communication, notes that `nodes` fire each time.
    pub fn add_passage(&mut self, pause: &Pause, nodes: impl IntoIterator<Item = NodeId>) {
        if pause.is_step {
            self.thread.steps.extend(nodes);
        }
    }

    /// Adds a statement that holds the thread up while `blocked`.
    pub fn add_pause(&mut self, pause: &Pause, blocked: Expr, origin: Origin) {
        match pause.awaited {
            Awaited::Receiver(channel) => {
                self.thread.steps.push(self.enable(channel));
                self.thread.outputs.extend(self.channels[channel].word.rails());
            }
            Awaited::Sender(channel) => {
                self.thread.steps.push(self.enable(channel));
                self.thread.outputs.push(self.enable(channel));
            }
            Awaited::Guards(_) => {}
        }
        let action = match &pause.awaited {
            Awaited::Receiver(channel) => format!("to send on {}", self.names([channel])),
            Awaited::Sender(channel) => format!("to receive from {}", self.names([channel])),
            Awaited::Guards(Guards { quoted: Some(quoted), .. }) => format!("for {quoted}"),
            Awaited::Guards(Guards { probes, .. }) => {
                let (outputs, inputs): (Vec<_>, Vec<_>) =
                    probes.iter().partition(|&&it| self.probes_receiver[it]);
                let partners =
                    [("sender", inputs), ("receiver", outputs)].into_iter().filter(|(_, on)| !on.is_empty());
                let partner = |(noun, on): (_, Vec<_>)| {
                    let choice = if on.len() > 1 { "one of " } else { "" };
                    format!("for a {noun} on {choice}{}", self.names(on))
                };
                partners.map(partner).collect::<Vec<_>>().join(" or ")
            }
        };
        let wires = self.needed(&pause.awaited);
        let Pause { is_idle, is_undecided, .. } = *pause;
        self.thread.waits.push(Wait { blocked, is_idle, is_undecided, action, wires, origin });
    }

    /// Adds the second half of the handshake of a send or a receive, which holds the thread up while `blocked`.
    pub fn add_return_to_zero(&mut self, pause: &Pause, blocked: Expr, origin: Origin) {
        let (Awaited::Receiver(channel) | Awaited::Sender(channel)) = &pause.awaited else { return };
        let action = format!("for the handshake on {} to return to zero", self.names([channel]));
        let wires = self.needed(&pause.awaited);
        self.thread.waits.push(Wait { blocked, is_idle: false, is_undecided: false, action, wires, origin });
    }

    fn enable(&self, channel: ChannelId) -> NodeId {
        self.channels[channel].ready.node()
    }

    fn names<'c>(&self, channels: impl IntoIterator<Item = &'c ChannelId>) -> String {
        text::names(channels.into_iter().map(|&channel| self.channels[channel].word.name.as_str()))
    }

    /// The wires that others must change.
    fn needed(&self, awaited: &Awaited) -> Vec<NodeId> {
        match awaited {
            Awaited::Receiver(channel) => vec![self.enable(*channel)],
            Awaited::Sender(channel) => self.channels[*channel].word.rails().collect(),
            Awaited::Guards(Guards { wires, probes, .. }) => {
                let partner = |&channel: &ChannelId| match self.probes_receiver[channel] {
                    true => self.needed(&Awaited::Receiver(channel)),
                    false => self.needed(&Awaited::Sender(channel)),
                };
                wires.iter().map(|&wire| self.wires[wire]).chain(probes.iter().flat_map(partner)).collect()
            }
        }
    }

    /// Turns to a new branch. Returns the thread that was being built, for [`Self::leave_branch`].
    pub fn enter_branch(&mut self) -> Thread {
        take(&mut self.thread)
    }

    /// Turns back to the `outer` thread, and returns that of the branch.
    pub fn leave_branch(&mut self, outer: Thread) -> Thread {
        std::mem::replace(&mut self.thread, outer)
    }

    /// Adds a parallel statement. `fork` fires each time that it starts, unless it is the whole block.
    pub fn add_parallel(&mut self, branches: Vec<Branch>, fork: Option<NodeId>) {
        let can_join = branches.iter().all(|branch| branch.done.is_some());
        let can_loop = branches.iter().any(|branch| branch.thread.can_loop);
        self.thread.can_loop |= can_loop;
        match fork {
            None if can_loop || !can_join => self.replace_by(branches),
            Some(_) if !can_join => self.hand_over_to(branches),
            _ => {
                for branch in branches {
                    self.include(branch, fork.filter(|_| can_loop));
                }
            }
        }
    }

    /// For the branches of the whole block.
    fn replace_by(&mut self, branches: Vec<Branch>) {
        self.is_all_branches = true;
        for Branch { thread, done, origin, .. } in branches {
            self.branches.push(self.party(thread, Expr::any(done), origin));
        }
    }

    /// For branches that never join. Until they start, whoever waits for them waits for this thread.
    fn hand_over_to(&mut self, branches: Vec<Branch>) {
        let first = &branches[0];
        self.thread.waits.push(idle(first.started.clone(), "for its parallel branches", first.origin));
        for Branch { mut thread, started, done, origin } in branches {
            self.thread.outputs.extend(&thread.outputs);
            thread.waits.push(idle(!started, BRANCH_ACTION, origin));
            self.branches.push(self.party(thread, Expr::any(done), origin));
        }
    }

    /// For a branch that can join. With `fork` it is also a party, which goes on if it is started again and again.
    fn include(&mut self, Branch { mut thread, started, done, origin }: Branch, fork: Option<NodeId>) {
        self.thread.steps.extend(&thread.steps);
        self.thread.outputs.extend(&thread.outputs);
        self.thread.waits.extend_from_slice(&thread.waits);
        self.thread.silent_loops.extend_from_slice(&thread.silent_loops);
        if let Some(fork) = fork {
            thread.steps.push(fork);
            thread.waits.push(idle(!started | Expr::any(done), BRANCH_ACTION, origin));
            self.branches.push(self.party(thread, Expr::Constant(false), origin));
        }
    }

    fn party(&self, thread: Thread, ended: Expr, origin: Origin) -> Party {
        let Thread { steps, outputs, mut waits, silent_loops, .. } = thread;
        waits.retain(|wait| wait.blocked != Expr::Constant(false));
        let [steps, outputs] = [steps, outputs].map(|mut nodes| {
            nodes.sort_unstable();
            nodes.dedup();
            nodes
        });
        Party { kind: self.kind, name: self.name.clone(), origin, steps, outputs, ended, waits, silent_loops }
    }

    /// The block's own party, which has reached its end once `ended` holds, and then those of its branches.
    pub fn finish(mut self, process: &ElaboratedProcess, ended: Expr) -> Vec<Party> {
        if self.is_all_branches {
            return self.branches;
        }
        let mut thread = take(&mut self.thread);
        // Others may also wait for what only an unreachable statement would drive.
        let program = &process.program;
        let wires = program.wires.iter().zip(&self.wires);
        thread.outputs.extend(wires.filter(|(wire, _)| wire.driven).map(|(_, node)| node));
        for (used, channel) in program.channels.iter().zip(&self.channels) {
            thread.outputs.extend(channel.word.rails().filter(|_| used.sends));
            thread.outputs.extend(used.receives.then_some(channel.ready.node()));
        }
        let own = self.party(thread, ended, self.origin);
        [own].into_iter().chain(self.branches).collect()
    }
}

const BRANCH_ACTION: &str = "for this parallel branch to start";

fn idle(blocked: Expr, action: &str, origin: Origin) -> Wait {
    Wait { blocked, is_idle: true, is_undecided: false, action: action.into(), wires: Vec::new(), origin }
}
