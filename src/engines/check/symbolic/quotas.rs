//! What makes a round end: each arbiter may grant once in it, and each *cut* may fire once.
//!
//! A circuit that runs for ever either keeps making choices, as a source does of its data, or goes round a
//! loop without any. The first stops at its arbiters, and the second gets a cut. A quota only puts a
//! firing off until the next round, where it is renewed, so no behaviour is lost.

use crate::engines::check::compiled::CompiledModel;
use crate::model::circuit::Literal;

/// How often a firing may be made in a round.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quota {
    Unlimited,
    /// The firing is this member of this group, and needs to be the round's winner.
    Grant {
        group: usize,
        member: usize,
    },
    /// The firing may be made once.
    Cut,
}

pub struct Quotas {
    /// The arbiters whose members are in no other. The rest need no quota: they fail the test
    /// when contested, and are left to the fallback.
    pub groups: Vec<Vec<Literal>>,
    /// The firings that may be made only once in a round.
    pub cuts: Vec<Literal>,
    by_firing: Vec<Quota>,
}

impl Quotas {
    pub fn new(model: &CompiledModel) -> Self {
        let mut quotas = Self {
            groups: Vec::new(),
            cuts: Vec::new(),
            by_firing: vec![Quota::Unlimited; 2 * model.node_count()],
        };
        let with_rivals = |firing: Literal| {
            let mut members = [&model.rivals[firing.index()], &[firing]].concat();
            members.sort_unstable();
            members
        };
        for first in model.circuit.facts().arbiters.iter().filter_map(|group| group.members.first()) {
            let members = with_rivals(*first);
            let is_new = quotas.of(*first) == Quota::Unlimited;
            if is_new && members.len() > 1 && members.iter().all(|&member| with_rivals(member) == members) {
                for (member, firing) in members.iter().enumerate() {
                    assert!(quotas.of(*firing) == Quota::Unlimited, "no firing is in two groups");
                    quotas.by_firing[firing.index()] = Quota::Grant { group: quotas.groups.len(), member };
                }
                quotas.groups.push(members);
            }
        }
        for &turn in &model.circuit.facts().loops {
            quotas.cut(turn);
        }
        quotas
    }

    #[inline]
    pub fn of(&self, firing: Literal) -> Quota {
        self.by_firing[firing.index()]
    }

    /// Makes `firing` a cut. Any set of cuts is sound, so long as no firing has two kinds of quota.
    pub fn cut(&mut self, firing: Literal) {
        if self.of(firing) == Quota::Unlimited {
            self.by_firing[firing.index()] = Quota::Cut;
            self.cuts.push(firing);
        }
    }
}
