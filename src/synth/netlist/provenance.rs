//! Writing changed guards back as rules, which keep the places and the delays of those that they replace.
//!
//! A finding in a netlist then points to the line and the columns that the user wrote.

use rustc_hash::FxHashMap;

use super::cell::Pulls;
use crate::model::circuit::{Builder, Circuit, Drive, Expr, Literal, NodeId, Origin, Rule};

/// The strong or the weak rules for one firing.
struct FiringRules<'a> {
    last: Option<&'a Rule>,
    /// Each rule by the sorted literals of its guard. Empty unless there are several.
    by_literals: FxHashMap<Vec<Literal>, &'a Rule>,
}

impl<'a> FiringRules<'a> {
    fn of(source: &'a Circuit, firing: Literal, weak: bool) -> Self {
        let mut rules = source.rules_for(firing).filter(move |rule| rule.weak == weak);
        let mut by_literals = FxHashMap::default();
        if rules.clone().nth(1).is_some() {
            by_literals
                .extend(rules.clone().map(|rule| (sorted_literals(&source.guard(rule).normal()), rule)));
        }
        Self { last: rules.next_back(), by_literals }
    }
}

/// The rules that drive one node of a circuit.
pub struct Provenance<'a> {
    /// The place of the node's first rule, for a guard that replaces none.
    fallback: Origin,
    /// Each pair holds the falling rules first.
    strong: [FiringRules<'a>; 2],
    weak: [FiringRules<'a>; 2],
}

impl<'a> Provenance<'a> {
    pub fn of(source: &'a Circuit, node: NodeId) -> Self {
        let pair = |weak| [node.low(), node.high()].map(|firing| FiringRules::of(source, firing, weak));
        let fallback = source.rules_of(node).next().map_or_else(Origin::default, |rule| rule.origin);
        Self { fallback, strong: pair(false), weak: pair(true) }
    }

    /// Adds `pulls` as the rules of the node of `output`, the literal that stands for the old node being
    /// high.
    ///
    /// Where the old firing had several rules, each term of the new guard is a rule too. It replaces the one
    /// with the same literals, or else the last.
    pub fn add_rules(&self, builder: &mut Builder, pulls: &Pulls, output: Literal) {
        for (guard, level, weak) in pulls.guards() {
            let old_level = level == output.level();
            let pair = if weak { &self.weak } else { &self.strong };
            let old = &pair[usize::from(old_level)];
            let mut add = |guard: &Expr, replaced: Option<&Rule>| {
                let drive = Drive { weak, after: replaced.and_then(Rule::after) };
                let origin = replaced.map_or(self.fallback, |rule| rule.origin);
                builder.rule_with(drive, guard, output.node().at(level), origin);
            };
            match guard {
                Expr::Or(terms) if !old.by_literals.is_empty() => {
                    for term in terms {
                        add(term, old.by_literals.get(&sorted_literals(term)).copied().or(old.last));
                    }
                }
                _ => add(guard, old.last),
            }
        }
    }
}

fn sorted_literals(expr: &Expr) -> Vec<Literal> {
    let mut literals = Vec::new();
    expr.for_each_literal(&mut |literal| literals.push(literal));
    literals.sort_unstable();
    literals
}
