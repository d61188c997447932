//! A closed circuit compiled for the reduced searches: one formula for each firing, and a list of
//! formulas that must never hold.
//!
//! Weak rules and arbiters are folded into the guards, and nodes that never change are replaced by their
//! levels. Interference, exclusions and claims all become *forbidden formulas*. That leaves an engine
//! two kinds of hazard to look for: an enabled node is disabled, or a forbidden formula holds.

use rustc_hash::FxHashMap;

use super::formula::{Formula, Formulas, Packed, may_be_satisfiable};
use super::result::FaultSeverity;
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, ClaimKind, Expr, Group, Lists, Literal, NodeId, Role};
use crate::model::semantics::Semantics;
use crate::model::threads;

/// The stubborn-set tests recurse from gate to gate, and count their depth in gates. A guard counts as one
/// more gate for each this many levels of nested operators.
const LEVELS_PER_DEPTH: u32 = 8;

/// The stack that a recursive test takes for each level of its depth, at most.
const STACK_PER_DEPTH: usize = 4 << 10;

/// The engines count the work of small gates by the firing, and of larger ones by this many literals.
const LITERALS_PER_WORK: u64 = 256;

/// What a model holds for each member of an arbiter and each of its rivals.
const BYTES_PER_RIVAL: usize = 16;

/// The depth to which a recursive test may go: `wanted`, or less if the stack is too small for that.
pub fn depth_limit(wanted: u32) -> u32 {
    u32::try_from(threads::stack() / STACK_PER_DEPTH).map_or(wanted, |affordable| affordable.min(wanted))
}

/// A formula that no reachable state may satisfy.
pub struct Forbidden {
    formula: Packed,
    pub severity: FaultSeverity,
    /// For a claim about a firing: the formula says that it is enabled, and making it is the fault.
    pub firing: Option<Literal>,
}

/// What decides whether a firing with weak rules may lose its guard: it may if `strong` was false
/// before, and `overruled` is true after.
pub struct WeakDrive<F> {
    /// One of the firing's strong rules holds.
    pub strong: F,
    /// One of its weak rules holds, and so does a strong rule for the opposite firing.
    pub overruled: F,
}

/// A closed circuit and its start state, in the form that the reduced engines search.
pub struct CompiledModel<'a> {
    pub circuit: &'a Circuit,
    pub start: &'a [bool],
    formulas: Formulas,
    /// For each firing: its effective guard holds, and none of its rivals does.
    guards: Vec<Packed>,
    weak_drives: FxHashMap<Literal, WeakDrive<Packed>>,
    /// For each node, those whose guards mention it.
    pub readers: Lists<NodeId>,
    /// For each firing, those that an arbiter keeps apart from it, sorted.
    pub rivals: Lists<Literal>,
    pub forbidden: Vec<Forbidden>,
    /// For each node, the numbers of the forbidden formulas that mention it.
    pub watchers: Lists<u32>,
    /// For each node, how severe it is to disable it; nothing if it is marked as a hazard.
    pub disabling_severity: Vec<Option<FaultSeverity>>,
    /// For each firing, whether it and its rivals have one guard: a free choice, as of data.
    pub free_choice: Vec<bool>,
    /// For each node, the extra work of firing it where huge formulas read it.
    extra_work: Vec<u32>,
}

impl<'a> CompiledModel<'a> {
    /// A model grows with its circuit, but with the square of an arbiter's size. So there is none if
    /// the arbiters alone would spend the budget.
    pub fn new(semantics: &Semantics<'a>, start: &'a [bool], budget: &Budget) -> Option<Self> {
        let circuit = semantics.circuit;
        let pairs = circuit.facts().arbiters.iter().map(|group| group.members.len().saturating_pow(2));
        if pairs.fold(0, usize::saturating_add) > budget.memory / BYTES_PER_RIVAL {
            return None;
        }
        let mut constant: Vec<bool> = circuit.nodes().map(|node| !circuit.is_driven(node)).collect();
        for input in &circuit.facts().settled_inputs {
            constant[input.index()] = false;
        }
        // Replaces the nodes that never change by their levels.
        let fold = |expr: &Expr| {
            expr.substitute(&mut |literal| {
                let node = literal.node().index();
                if constant[node] { Expr::Constant(start[node] == literal.level()) } else { literal.into() }
            })
        };
        let severity = |node| match circuit.node(node) {
            node if node.hazard => None,
            node if node.role == Role::Design => Some(FaultSeverity::Hazard),
            _ => Some(FaultSeverity::Protocol),
        };
        let mut model = Self {
            circuit,
            start,
            formulas: Formulas::default(),
            guards: Vec::new(),
            weak_drives: FxHashMap::default(),
            readers: Lists::default(),
            rivals: Lists::default(),
            forbidden: Vec::new(),
            watchers: Lists::default(),
            disabling_severity: circuit.nodes().map(severity).collect(),
            free_choice: Vec::new(),
            extra_work: Vec::new(),
        };
        for node in circuit.nodes() {
            model.add_gate(semantics, node, &fold);
            if model.is_in_huge_arbiter(node) && budget.spent() {
                return None;
            }
        }
        model.add_claims(&fold);
        model.find_free_choices(&fold);
        let firings = circuit.nodes().flat_map(|node| [node.low(), node.high()]);
        model.readers = model.index(firings.map(|firing| (model.guard(firing), firing.node())));
        let numbers = 0..model.forbidden.len() as u32;
        model.watchers = model.index(numbers.map(|number| (model.forbidden_formula(number), number)));
        model.extra_work = model.weigh_firings();
        Some(model)
    }

    /// Whether compiling `node` takes long enough to be worth a look at the clock.
    fn is_in_huge_arbiter(&self, node: NodeId) -> bool {
        [node.low(), node.high()]
            .iter()
            .any(|firing| self.rivals[firing.index()].len() as u64 > LITERALS_PER_WORK)
    }

    /// For each node, the work of evaluating all the formulas that mention it, rounded down.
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
        let extra_work = |node: NodeId| {
            let read = self.readers[node.index()].iter().map(|reader| gates[reader.index()]);
            let watched = self.watchers[node.index()].iter().map(|&number| forbidden[number as usize]);
            u32::try_from(read.chain(watched).sum::<u64>() / LITERALS_PER_WORK).unwrap_or(u32::MAX)
        };
        self.circuit.nodes().map(extra_work).collect()
    }

    /// Compiles both firings of `node`, and forbids its interference. Nodes must be added in order.
    fn add_gate(&mut self, semantics: &Semantics, node: NodeId, fold: &impl Fn(&Expr) -> Expr) {
        let down = self.add_firing(semantics, node.low(), fold);
        let up = self.add_firing(semantics, node.high(), fold);
        if up != !down.clone() {
            self.forbid(&(up & down), FaultSeverity::Hazard, None);
        }
    }

    /// Returns the firing's effective guard, without the arbiter's condition.
    fn add_firing(&mut self, semantics: &Semantics, firing: Literal, fold: &impl Fn(&Expr) -> Expr) -> Expr {
        debug_assert_eq!(
            self.guards.len(),
            firing.index(),
            "firings are added in the order of their indices"
        );
        let circuit = self.circuit;
        let mut rivals: Vec<_> = semantics.rivals(firing).collect();
        rivals.sort_unstable();
        rivals.dedup();
        self.rivals.push(rivals);
        let effective = fold(&circuit.effective_guard(firing));
        let guard = effective.clone() & fold(&self.unopposed(firing));
        self.guards.push(self.formulas.add(&guard));
        if circuit.rules_for(firing).any(|rule| rule.weak) {
            let strong = fold(&circuit.pull(firing, false));
            let overruled = fold(&(circuit.pull(firing, true) & circuit.pull(!firing, false)));
            let drive =
                WeakDrive { strong: self.formulas.add(&strong), overruled: self.formulas.add(&overruled) };
            self.weak_drives.insert(firing, drive);
        }
        effective
    }

    /// The condition that no rival of `firing` holds.
    pub fn unopposed(&self, firing: Literal) -> Expr {
        Expr::all(self.rivals[firing.index()].iter().map(|&rival| !rival))
    }

    /// Forbids what the exclusion groups and the claims rule out.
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
            let severity = if claim.kind == ClaimKind::Protocol {
                FaultSeverity::Protocol
            } else {
                FaultSeverity::Hazard
            };
            self.forbid(&fold(&never), severity, claim.firing);
        }
    }

    /// Forbids that any two of `members` hold. Halving keeps a group of n at n log n literals.
    fn forbid_two_of(&mut self, members: &[Literal], fold: &impl Fn(&Expr) -> Expr) {
        if members.len() > 1 {
            let (left, right) = members.split_at(members.len() / 2);
            let both = Expr::any(left.iter().copied()) & Expr::any(right.iter().copied());
            self.forbid(&fold(&both), FaultSeverity::Hazard, None);
            self.forbid_two_of(left, fold);
            self.forbid_two_of(right, fold);
        }
    }

    fn forbid(&mut self, expr: &Expr, severity: FaultSeverity, firing: Option<Literal>) {
        if may_be_satisfiable(expr) {
            self.forbidden.push(Forbidden { formula: self.formulas.add(expr), severity, firing });
        }
    }

    /// Marks the members of each arbiter whose guards are equal as long as no member holds.
    fn find_free_choices(&mut self, fold: &impl Fn(&Expr) -> Expr) {
        self.free_choice = vec![false; self.guards.len()];
        for Group { members, .. } in &self.circuit.facts().arbiters {
            let before_any_grant =
                &mut |literal: Literal| match members.iter().find(|member| member.node() == literal.node()) {
                    Some(&member) => Expr::Constant(member != literal),
                    None => literal.into(),
                };
            let mut guards = members
                .iter()
                .map(|&member| fold(&self.circuit.effective_guard(member)).substitute(before_any_grant));
            let first = guards.next();
            let has_no_other_group =
                |member: &Literal| self.rivals[member.index()].iter().all(|rival| members.contains(rival));
            if guards.all(|guard| Some(guard) == first) && members.iter().all(has_no_other_group) {
                for member in members {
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

    /// The nodes and the literals together. Allowances of work are in proportion to this.
    pub fn size(&self) -> usize {
        self.node_count() + self.formulas.literal_count()
    }

    /// The condition for `firing` to be enabled, given that its node is at the other level.
    #[inline]
    pub fn guard(&self, firing: Literal) -> Formula<'_> {
        self.formulas.view(&self.guards[firing.index()])
    }

    /// The work of firing `node`, beyond that of any firing.
    #[inline]
    pub fn extra_work(&self, node: NodeId) -> u64 {
        self.extra_work[node.index()].into()
    }

    /// How much of its depth a recursive test spends on entering the guards of `node`.
    #[inline]
    pub fn depth_of(&self, node: NodeId) -> u32 {
        let height = |firing: Literal| self.guards[firing.index()].height();
        1 + height(node.low()).max(height(node.high())) / LEVELS_PER_DEPTH
    }

    #[inline]
    pub fn forbidden_formula(&self, number: u32) -> Formula<'_> {
        self.formulas.view(&self.forbidden[number as usize].formula)
    }

    /// Nothing for a firing without weak rules.
    #[inline]
    pub fn weak_drive(&self, firing: Literal) -> Option<WeakDrive<Formula<'_>>> {
        let WeakDrive { strong, overruled } = self.weak_drives.get(&firing)?;
        Some(WeakDrive { strong: self.formulas.view(strong), overruled: self.formulas.view(overruled) })
    }

    /// The members of free choices, without those that only refine another, as in a [tree](super::choices).
    pub fn independent_choices(&self) -> usize {
        let is_free = |firing: Literal| self.free_choice[firing.index()];
        let is_independent = |firing: Literal| {
            let mut refines = false;
            self.guard(firing).for_each_literal(&mut |read| refines |= is_free(read));
            !refines
        };
        let firings = self.circuit.nodes().flat_map(|node| [node.low(), node.high()]);
        firings.filter(|&firing| is_free(firing) && is_independent(firing)).count()
    }

    /// Whether `firing` is a member of an arbiter.
    pub fn is_grant(&self, firing: Literal) -> bool {
        !self.rivals[firing.index()].is_empty()
    }
}
