//! A closed circuit compiled for the reduced searches: one formula to a firing, and a list of
//! formulas that must never hold.

use rustc_hash::FxHashMap;

use super::discovery::Gravity;
use super::formula::{Formula, Formulas, Packed, may_be_satisfiable};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, ClaimKind, Expr, Lists, Literal, NodeId, Role};
use crate::model::semantics::Semantics;
use crate::model::threads;

/// A guard costs a recursive test one more level of its depth for each this many of its own.
const LEVELS_PER_DEPTH: u32 = 8;

/// The stack that a recursive test takes for each level of its depth, at most.
const STACK_PER_DEPTH: usize = 4 << 10;

/// The engines count the work of small gates by the firing, and of larger ones by this many literals.
const LITERALS_PER_WORK: u64 = 256;

/// What a model holds for each member of an arbiter and each of its mates.
const BYTES_PER_MATE: usize = 16;

/// A recursive test may go this deep, or as deep as the stack allows.
pub fn deepest(wanted: u32) -> u32 {
    u32::try_from(threads::stack() / STACK_PER_DEPTH).map_or(wanted, |room| room.min(wanted))
}

/// A formula that no reachable state may satisfy.
pub struct Forbidden {
    formula: Packed,
    pub gravity: Gravity,
    /// For a claim about a firing: the formula says that it is enabled, and making it is the fault.
    pub firing: Option<Literal>,
}

pub struct Model<'a> {
    pub circuit: &'a Circuit,
    pub start: &'a [bool],
    formulas: Formulas,
    /// For each firing, its effective guard and the arbiter's condition.
    guards: Vec<Packed>,
    /// For each firing with weak rules: its strong guard, and "a strong rule overrules the weak one".
    weak: FxHashMap<Literal, [Packed; 2]>,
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
    /// For each node, the extra work of firing it where huge formulas read it.
    burdens: Vec<u32>,
}

impl<'a> Model<'a> {
    /// A model grows with its circuit, but with the square of an arbiter's size. So there is none if
    /// the arbiters alone would spend the budget.
    pub fn new(semantics: &Semantics<'a>, start: &'a [bool], budget: &Budget) -> Option<Self> {
        let circuit = semantics.circuit;
        let mates = circuit.facts().arbiters.iter().map(|group| group.members.len().saturating_pow(2));
        if mates.fold(0, usize::saturating_add) > budget.memory / BYTES_PER_MATE {
            return None;
        }
        let mut constant: Vec<bool> = circuit.nodes().map(|node| !circuit.is_driven(node)).collect();
        for input in &circuit.facts().settled_inputs {
            constant[input.index()] = false;
        }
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
            burdens: Vec::new(),
        };
        for node in circuit.nodes() {
            model.add_gate(semantics, node, &fold);
            if model.is_in_huge_arbiter(node) && budget.spent() {
                return None;
            }
        }
        model.add_claims(&fold);
        model.find_free_choices(&fold);
        let guards =
            circuit.nodes().flat_map(|node| [node.low(), node.high()].map(|f| (model.guard(f), node)));
        let readers = model.index(guards);
        model.watchers =
            model.index((0..model.forbidden.len() as u32).map(|i| (model.forbidden_formula(i), i)));
        model.readers = readers;
        model.burdens = model.weigh_firings();
        Some(model)
    }

    fn is_in_huge_arbiter(&self, node: NodeId) -> bool {
        [node.low(), node.high()]
            .iter()
            .any(|firing| self.mates[firing.index()].len() as u64 > LITERALS_PER_WORK)
    }

    fn weigh_firings(&self) -> Vec<u32> {
        let weigh = |formula: Formula| {
            let mut literals = 0;
            formula.for_each_literal(&mut |_| literals += 1);
            literals
        };
        let gates: Vec<u64> = self
            .circuit
            .nodes()
            .map(|node| weigh(self.guard(node.low())) + weigh(self.guard(node.high())))
            .collect();
        let forbidden: Vec<u64> =
            (0..self.forbidden.len() as u32).map(|n| weigh(self.forbidden_formula(n))).collect();
        let burden = |node: NodeId| {
            let read = self.readers[node.index()].iter().map(|reader| gates[reader.index()]);
            let watched = self.watchers[node.index()].iter().map(|&number| forbidden[number as usize]);
            u32::try_from(read.chain(watched).sum::<u64>() / LITERALS_PER_WORK).unwrap_or(u32::MAX)
        };
        self.circuit.nodes().map(burden).collect()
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
                for member in &group.members {
                    self.free_choice[member.index()] = true;
                }
            }
        }
    }

    /// For each node, the owners of the formulas that mention it. An owner's formulas are adjacent.
    fn index<'f, T: Copy + PartialEq>(&self, formulas: impl Iterator<Item = (Formula<'f>, T)>) -> Lists<T> {
        let mut last = vec![None; self.node_count()];
        let mut pairs = Vec::new();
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

    /// The work of firing `node`, beyond that of any firing.
    #[inline]
    pub fn burden(&self, node: NodeId) -> u64 {
        self.burdens[node.index()].into()
    }

    /// How much of its depth a recursive test spends on entering the guards of `node`.
    #[inline]
    pub fn depth_of(&self, node: NodeId) -> u32 {
        1 + self.guards[node.low().index()].height().max(self.guards[node.high().index()].height())
            / LEVELS_PER_DEPTH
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
