//! A closed circuit compiled for the reduced searches: one formula to a firing, and a list of
//! formulas that must never hold.

use rustc_hash::FxHashMap;

use super::formula::{Formula, Formulas, Stored, may_be_satisfiable};
use super::outcome::Gravity;
use crate::circuit::{Circuit, ClaimKind, Expr, Lists, Literal, NodeId, Role};
use crate::semantics::Semantics;

/// A formula that no reachable state may satisfy.
pub struct Forbidden {
    formula: Stored,
    pub gravity: Gravity,
    /// For a claim about a firing: the formula says that it is enabled, and making it is the fault.
    pub firing: Option<Literal>,
}

pub struct Model<'a> {
    pub circuit: &'a Circuit,
    pub start: &'a [bool],
    formulas: Formulas,
    /// For each firing, its effective guard and the arbiter's condition.
    guards: Vec<Stored>,
    /// For each firing with weak rules: its strong guard, and "a strong rule overrules the weak one".
    weak: FxHashMap<Literal, [Stored; 2]>,
    /// For each node, those whose guards mention it.
    pub readers: Lists<NodeId>,
    /// For each firing, those that an arbiter keeps apart from it.
    pub mates: Lists<Literal>,
    pub forbidden: Vec<Forbidden>,
    /// For each node, the forbidden formulas that mention it.
    pub watchers: Lists<u32>,
    /// For each node, how grave it is to disable it; nothing for a hazard node.
    pub disabling: Vec<Option<Gravity>>,
    /// For each firing, whether it and its mates have one guard: a free choice, as of data.
    pub free_choice: Vec<bool>,
}

impl<'a> Model<'a> {
    pub fn new(semantics: &Semantics<'a>, start: &'a [bool]) -> Self {
        let circuit = semantics.circuit;
        let mut constant: Vec<bool> = circuit.nodes().map(|node| !circuit.is_driven(node)).collect();
        circuit.facts().settled_inputs.iter().for_each(|input| constant[input.index()] = false);
        let fold = |expr: &Expr| {
            expr.substitute(&mut |literal| match constant[literal.node().index()] {
                true => Expr::Constant(start[literal.node().index()] == literal.level()),
                false => literal.into(),
            })
        };
        let gravity = |node| match circuit.node(node) {
            node if node.hazard => None,
            node if node.role == Role::Design => Some(Gravity::Hazard),
            _ => Some(Gravity::Protocol),
        };
        let mut model = Self {
            circuit,
            start,
            formulas: Formulas::default(),
            guards: Vec::new(),
            weak: FxHashMap::default(),
            readers: Lists::default(),
            mates: Lists::default(),
            forbidden: Vec::new(),
            watchers: Lists::default(),
            disabling: circuit.nodes().map(gravity).collect(),
            free_choice: Vec::new(),
        };
        circuit.nodes().for_each(|node| model.add_gate(semantics, node, &fold));
        model.add_claims(&fold);
        model.find_free_choices(&fold);
        let guards =
            circuit.nodes().flat_map(|node| [node.low(), node.high()].map(|f| (model.guard(f), node)));
        let readers = model.index(guards);
        model.watchers =
            model.index((0..model.forbidden.len() as u32).map(|i| (model.forbidden_formula(i), i)));
        model.readers = readers;
        model
    }

    fn add_gate(&mut self, semantics: &Semantics, node: NodeId, fold: &impl Fn(&Expr) -> Expr) {
        let circuit = self.circuit;
        let [down, up] = [node.low(), node.high()].map(|firing| {
            let mut mates: Vec<_> = semantics.mates(firing).collect();
            mates.sort_unstable();
            mates.dedup();
            self.mates.push(mates);
            let effective = fold(&circuit.effective_guard(firing));
            let guard = effective.clone() & fold(&self.unopposed(firing));
            self.guards.push(self.formulas.add(&guard));
            if circuit.rules_for(firing).any(|rule| rule.weak) {
                let overruled = circuit.pull(firing, true) & circuit.pull(!firing, false);
                let parts =
                    [circuit.pull(firing, false), overruled].map(|part| self.formulas.add(&fold(&part)));
                self.weak.insert(firing, parts);
            }
            effective
        });
        if up != !down.clone() {
            self.forbid(&(up & down), Gravity::Hazard, None);
        }
    }

    fn unopposed(&self, firing: Literal) -> Expr {
        Expr::all(self.mates[firing.index()].iter().map(|&mate| !mate))
    }

    fn add_claims(&mut self, fold: &impl Fn(&Expr) -> Expr) {
        let facts = self.circuit.facts();
        for group in &facts.exclusions {
            let mut members = group.members.clone();
            members.sort_unstable();
            members.dedup();
            self.forbid_two_of(&members, fold);
        }
        for claim in &facts.claims {
            // A settled input has no guard; the search looks at its claims when it moves it.
            let enabled =
                |firing: Literal| self.circuit.effective_guard(firing) & self.unopposed(firing) & !firing;
            let never = claim.firing.map_or(Expr::Constant(true), enabled) & claim.never.clone();
            let gravity = if claim.kind == ClaimKind::Protocol { Gravity::Protocol } else { Gravity::Hazard };
            self.forbid(&fold(&never), gravity, claim.firing);
        }
    }

    /// Halving keeps a group of n at n log n literals.
    fn forbid_two_of(&mut self, members: &[Literal], fold: &impl Fn(&Expr) -> Expr) {
        if members.len() > 1 {
            let (left, right) = members.split_at(members.len() / 2);
            let both = Expr::any(left.iter().copied()) & Expr::any(right.iter().copied());
            self.forbid(&fold(&both), Gravity::Hazard, None);
            self.forbid_two_of(left, fold);
            self.forbid_two_of(right, fold);
        }
    }

    fn forbid(&mut self, expr: &Expr, gravity: Gravity, firing: Option<Literal>) {
        if may_be_satisfiable(expr) {
            self.forbidden.push(Forbidden { formula: self.formulas.add(expr), gravity, firing });
        }
    }

    fn find_free_choices(&mut self, fold: &impl Fn(&Expr) -> Expr) {
        self.free_choice = vec![false; self.guards.len()];
        for group in &self.circuit.facts().arbiters {
            let undecided =
                &mut |literal: Literal| match group.members.iter().find(|m| m.node() == literal.node()) {
                    Some(&member) => Expr::Constant(member != literal),
                    None => literal.into(),
                };
            let mut guards =
                group.members.iter().map(|&m| fold(&self.circuit.effective_guard(m)).substitute(undecided));
            let first = guards.next();
            let has_no_other_group =
                |member: &Literal| self.mates[member.index()].iter().all(|mate| group.members.contains(mate));
            if guards.all(|guard| Some(guard) == first) && group.members.iter().all(has_no_other_group) {
                group.members.iter().for_each(|member| self.free_choice[member.index()] = true);
            }
        }
    }

    /// For each node, the owners of the formulas that mention it. An owner's formulas are adjacent.
    fn index<'f, T: Copy + PartialEq>(&self, formulas: impl Iterator<Item = (Formula<'f>, T)>) -> Lists<T> {
        let (mut last, mut pairs) = (vec![None; self.node_count()], Vec::new());
        for (formula, owner) in formulas {
            formula.for_each_literal(&mut |literal| {
                if last[literal.node().index()].replace(owner) != Some(owner) {
                    pairs.push((literal.node().index(), owner));
                }
            });
        }
        Lists::grouped(self.node_count(), || pairs.iter().copied())
    }

    pub fn node_count(&self) -> usize {
        self.circuit.node_count()
    }

    pub fn size(&self) -> usize {
        self.node_count() + self.formulas.literal_count()
    }

    #[inline]
    pub fn guard(&self, firing: Literal) -> Formula<'_> {
        self.formulas.view(&self.guards[firing.index()])
    }

    #[inline]
    pub fn forbidden_formula(&self, number: u32) -> Formula<'_> {
        self.formulas.view(&self.forbidden[number as usize].formula)
    }

    /// For a firing with weak rules: its strong guard, and the condition that excuses its loss.
    #[inline]
    pub fn weak_parts(&self, firing: Literal) -> Option<[Formula<'_>; 2]> {
        self.weak.get(&firing).map(|parts| [0, 1].map(|part| self.formulas.view(&parts[part])))
    }

    pub fn is_grant(&self, firing: Literal) -> bool {
        !self.mates[firing.index()].is_empty()
    }
}
