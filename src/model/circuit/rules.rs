//! Rules, and the list that holds them with their guards.

use super::guard::{Expr, Guard, Term};
use super::node::{Literal, NodeId};
use super::parts::Origin;

/// The prefixes of a rule. `unstab` marks the node instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Drive {
    pub weak: bool,
    pub after: Option<u32>,
}

/// `guard -> firing`. [`Circuit::guard`](super::Circuit::guard) reads its guard.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    pub firing: Literal,
    pub origin: Origin,
    pub weak: bool,
    timed: bool,
    delay: u32,
    guard: u32,
}

const _: () = assert!(size_of::<Rule>() == 32);

impl Rule {
    pub fn after(&self) -> Option<u32> {
        self.timed.then_some(self.delay)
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
        Guard::starting(&self.terms[rule.guard as usize..])
    }

    pub fn push(&mut self, drive: Drive, guard: &Expr, firing: Literal, origin: Origin) {
        self.rules.push(Rule {
            firing,
            origin,
            weak: drive.weak,
            timed: drive.after.is_some(),
            delay: drive.after.unwrap_or(0),
            guard: self.terms.len() as u32,
        });
        guard.encode(&mut self.terms);
    }

    /// Adds copies of the rules of `other`, on other nodes. Of their origins they keep the lines.
    pub(super) fn append(&mut self, other: &Self, new: impl Fn(NodeId) -> NodeId, origin: Origin) {
        let first_term = self.terms.len() as u32;
        self.terms.extend(other.terms.iter().map(|term| term.renumbered(&new)));
        self.rules.extend(other.rules.iter().map(|rule| Rule {
            firing: rule.firing.renumbered(&new),
            origin: Origin { line: rule.origin.line, columns: rule.origin.columns, ..origin },
            guard: first_term + rule.guard,
            ..*rule
        }));
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(&Rule, Guard) -> bool) {
        self.rules.retain(|rule| keep(rule, Guard::starting(&self.terms[rule.guard as usize..])));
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
