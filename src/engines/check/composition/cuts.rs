//! The channels at which a circuit might be cut, and the nodes that all its parts may share.
//!
//! Nothing here is trusted. A cut's protocol is claimed on both its sides, and so is all that keeps an alarm still.

use std::cmp::Reverse;

use crate::engines::check::condition::Condition;
use crate::model::circuit::{Channel, Claim, ClaimKind, Expr, Literal, NodeId, Role, Value};
use crate::model::closing;
use crate::model::semantics::Semantics;

/// A four-phase channel whose wires are distinct gates, and belong to no other cut.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Cut {
    pub digits: Vec<Vec<NodeId>>,
    pub ready: Literal,
}

impl Cut {
    pub fn rails(&self) -> impl Iterator<Item = NodeId> {
        self.digits.iter().flatten().copied()
    }

    pub fn wires(&self) -> impl Iterator<Item = NodeId> {
        self.rails().chain([self.ready.node()])
    }

    pub fn valid(&self) -> Expr {
        Expr::all(self.digits.iter().map(|rails| Expr::any(rails.iter().map(|rail| rail.high()))))
    }

    pub fn neutral(&self) -> Expr {
        Expr::all(self.rails().map(NodeId::low))
    }
}

/// How a node can be read from another part.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    /// It cannot.
    Private,
    /// It keeps its level up to the first fault.
    Constant,
    /// It follows constants alone, as a buffered reset does, so each part may have a copy of its gate.
    Copied,
    /// It is a wire of the cut with this number.
    Wire(usize),
}

pub struct Boundaries {
    pub cuts: Vec<Cut>,
    pub sharing: Vec<Sharing>,
    /// The circuit's claims, and those that keep its alarms still.
    pub claims: Vec<Claim>,
}

impl Boundaries {
    pub fn new(semantics: &Semantics, start: &[bool]) -> Self {
        let circuit = semantics.circuit;
        let sharing = |node| if circuit.is_driven(node) { Sharing::Private } else { Sharing::Constant };
        let mut found = Self {
            cuts: Vec::new(),
            sharing: circuit.nodes().map(sharing).collect(),
            claims: circuit.facts().claims.clone(),
        };
        found.hold_alarms_still(semantics, start);
        found.find_copied(semantics, start);
        let mut channels = circuit.facts().channels.clone();
        if circuit.facts().instances.is_empty() {
            channels.extend(closing::named_channels(circuit));
        }
        // A slice shares its rails with a wider channel, whose acknowledge is the one that the sender reads.
        channels.sort_by_key(|channel| Reverse(channel.word.digits.len()));
        for channel in &channels {
            found.add_cut(channel, start);
        }
        found
    }

    /// The gate `abort` reads every process that can fail, and would make them one part. It becomes a constant, and
    /// each of its causes a claim. The same goes for the gates that only gather those causes.
    fn hold_alarms_still(&mut self, semantics: &Semantics, start: &[bool]) {
        let circuit = semantics.circuit;
        for alarm in circuit.facts().claims.iter().filter(|claim| claim.kind == ClaimKind::Abort) {
            let level = |node: NodeId| if node == alarm.node { start[node.index()].into() } else { Value::X };
            if alarm.never.evaluate(&level) != Value::Low || !self.is_unread(semantics, alarm.node) {
                continue;
            }
            let mut pending = vec![alarm.node];
            self.sharing[alarm.node.index()] = Sharing::Constant;
            while let Some(node) = pending.pop() {
                let causes = match circuit.effective_guard(node.at(!start[node.index()])) {
                    Expr::Or(causes) => causes,
                    cause => vec![cause],
                };
                for never in causes {
                    match never {
                        Expr::Literal(cause)
                            if start[cause.node().index()] != cause.level()
                                && self.is_unread(semantics, cause.node()) =>
                        {
                            self.sharing[cause.node().index()] = Sharing::Constant;
                            pending.push(cause.node());
                        }
                        _ if Condition::AlarmCauses.is_dropped() => {}
                        _ => self.claims.push(Claim { never, firing: None, ..alarm.clone() }),
                    }
                }
            }
        }
    }

    /// Whether `node` is a gate of the design that only constants read.
    fn is_unread(&self, semantics: &Semantics, node: NodeId) -> bool {
        let mut readers = semantics.readers[node.index()].iter();
        self.sharing[node.index()] == Sharing::Private
            && semantics.circuit.node(node).role == Role::Design
            && readers.all(|reader| self.sharing[reader.index()] == Sharing::Constant)
    }

    /// Marks the gates that a topological sort reaches from the constants, as constants if they cannot change. A
    /// grant also depends on its rivals.
    fn find_copied(&mut self, semantics: &Semantics, start: &[bool]) {
        let circuit = semantics.circuit;
        let mut open_inputs = vec![0_usize; circuit.node_count()];
        for reader in circuit.nodes().flat_map(|node| &semantics.readers[node.index()]) {
            open_inputs[reader.index()] += 1;
        }
        for member in circuit.facts().arbiters.iter().flat_map(|group| &group.members) {
            open_inputs[member.node().index()] += 1;
        }
        let mut pending: Vec<_> =
            circuit.nodes().filter(|node| self.sharing[node.index()] == Sharing::Constant).collect();
        while let Some(node) = pending.pop() {
            for &reader in &semantics.readers[node.index()] {
                open_inputs[reader.index()] -= 1;
                if open_inputs[reader.index()] == 0 && self.sharing[reader.index()] == Sharing::Private {
                    let is_constant = |read: NodeId| self.sharing[read.index()] == Sharing::Constant;
                    let level =
                        |read: NodeId| if is_constant(read) { start[read.index()].into() } else { Value::X };
                    let change = circuit.effective_guard(reader.at(!start[reader.index()]));
                    let is_tied = change.evaluate(&level) == Value::Low;
                    self.sharing[reader.index()] = if is_tied { Sharing::Constant } else { Sharing::Copied };
                    pending.push(reader);
                }
            }
        }
    }

    /// Takes `channel` for a cut, without the rails that are tied low, unless one of its wires is shared already.
    fn add_cut(&mut self, channel: &Channel, start: &[bool]) {
        let can_rise = |rail: &NodeId| self.sharing[rail.index()] != Sharing::Constant || start[rail.index()];
        let digits = channel.word.digits.iter().map(|rails| rails.iter().copied().filter(can_rise).collect());
        let cut = Cut { digits: digits.collect(), ready: channel.ready };
        let mut wires: Vec<_> = cut.wires().collect();
        wires.sort_unstable();
        if cut.digits.is_empty()
            || cut.digits.iter().any(Vec::is_empty)
            || wires.windows(2).any(|pair| pair[0] == pair[1])
            || wires.iter().any(|wire| self.sharing[wire.index()] != Sharing::Private)
        {
            return;
        }
        for wire in wires {
            self.sharing[wire.index()] = Sharing::Wire(self.cuts.len());
        }
        self.cuts.push(cut);
    }
}
