//! What makes a round end: each arbiter grants once in it, and each cut node rises once.

use crate::engines::check::model::Model;
use crate::model::circuit::{Literal, NodeId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Permit {
    Unlimited,
    /// The firing is this member of this group, and needs to be the round's winner.
    Grant {
        group: usize,
        member: usize,
    },
    /// The rise of a cut node.
    Cut,
}

pub struct Permits {
    /// The arbiters whose members are in no other. The rest need no permit: they fail the test
    /// when contested, and are left to the fallback.
    pub groups: Vec<Vec<Literal>>,
    pub cuts: Vec<NodeId>,
    by_firing: Vec<Permit>,
}

impl Permits {
    pub fn new(model: &Model) -> Self {
        let mut permits = Self {
            groups: Vec::new(),
            cuts: Vec::new(),
            by_firing: vec![Permit::Unlimited; 2 * model.node_count()],
        };
        let with_mates = |firing: Literal| {
            let mut members = [&model.mates[firing.index()], &[firing]].concat();
            members.sort_unstable();
            members
        };
        for first in model.circuit.facts().arbiters.iter().filter_map(|group| group.members.first()) {
            let members = with_mates(*first);
            let is_new = permits.of(*first) == Permit::Unlimited;
            if is_new && members.len() > 1 && members.iter().all(|&member| with_mates(member) == members) {
                for (member, firing) in members.iter().enumerate() {
                    permits.by_firing[firing.index()] = Permit::Grant { group: permits.groups.len(), member };
                }
                permits.groups.push(members);
            }
        }
        permits
    }

    #[inline]
    pub fn of(&self, firing: Literal) -> Permit {
        self.by_firing[firing.index()]
    }

    /// Any set of cuts is sound, so long as no firing has two kinds of permit.
    pub fn cut(&mut self, node: NodeId) {
        if self.of(node.high()) == Permit::Unlimited {
            self.by_firing[node.high().index()] = Permit::Cut;
            self.cuts.push(node);
        }
    }
}
