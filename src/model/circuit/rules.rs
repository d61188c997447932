//! Rules, and the list that holds them with their guards.

use super::facts::Origin;
use super::guard::{Expr, Guard, Term};
use super::node::{Literal, NodeId};

/// How a rule drives its node: the prefixes `weak` and `after`. The prefix `unstab` marks the node instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Drive {
    /// It drives only while no strong rule opposes it.
    pub weak: bool,
    /// Its delay in a simulation.
    pub after: Option<u32>,
}

/// `guard -> firing`. [`Circuit::guard`](super::Circuit::guard) reads its guard.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    pub firing: Literal,
    pub origin: Origin,
    pub weak: bool,
    /// With `delay`, this is [`Drive::after`]. An `Option` would take four more bytes.
    has_delay: bool,
    delay: u32,
    /// Where its guard starts among the terms of its [`RuleList`].
    first_term: u32,
}

const _: () = assert!(size_of::<Rule>() == 32, "a circuit may have a hundred million rules");

impl Rule {
    /// The delay that it was written with.
    pub fn after(&self) -> Option<u32> {
        self.has_delay.then_some(self.delay)
    }

    pub fn drive(&self) -> Drive {
        Drive { weak: self.weak, after: self.after() }
    }
}

/// Rules in the order written, with all their guards in one vector.
#[derive(Clone, Debug, Default)]
pub struct RuleList {
    rules: Vec<Rule>,
    terms: Vec<Term>,
}

impl RuleList {
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// The literals, constants and operators in all the guards.
    pub fn term_count(&self) -> usize {
        self.terms.len()
    }

    pub(super) fn guard(&self, rule: &Rule) -> Guard<'_> {
        Guard::starting(&self.terms[rule.first_term as usize..])
    }

    pub fn push(&mut self, drive: Drive, guard: &Expr, firing: Literal, origin: Origin) {
        self.rules.push(Rule {
            firing,
            origin,
            weak: drive.weak,
            has_delay: drive.after.is_some(),
            delay: drive.after.unwrap_or(0),
            first_term: self.terms.len() as u32,
        });
        guard.encode(&mut self.terms);
    }

    /// Adds copies of the rules of `other`, on the nodes that `new` gives and in the file and instance of
    /// `origin`.
    pub(super) fn append(&mut self, other: &Self, new: impl Fn(NodeId) -> NodeId, origin: Origin) {
        let offset = self.terms.len() as u32;
        self.terms.extend(other.terms.iter().map(|term| term.renumbered(&new)));
        self.rules.extend(other.rules.iter().map(|rule| Rule {
            firing: rule.firing.renumbered(&new),
            origin: rule.origin.within(origin),
            first_term: offset + rule.first_term,
            ..*rule
        }));
    }

    /// Drops the rules that `keep` refuses. Their terms stay, unused.
    pub(super) fn retain(&mut self, mut keep: impl FnMut(&Rule, Guard) -> bool) {
        self.rules.retain(|rule| keep(rule, Guard::starting(&self.terms[rule.first_term as usize..])));
    }

    pub(super) fn renumber(&mut self, new: impl Fn(NodeId) -> NodeId) {
        for term in &mut self.terms {
            *term = term.renumbered(&new);
        }
        for rule in &mut self.rules {
            rule.firing = rule.firing.renumbered(&new);
        }
    }
}
