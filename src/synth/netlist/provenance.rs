//! Writing changed guards back as rules, which keep the lines and the delays of those that they replace.

use rustc_hash::FxHashMap;

use super::cell::Pulls;
use crate::model::circuit::{Builder, Circuit, Drive, Expr, Literal, NodeId, Origin, Rule};

/// The strong or the weak rules for one firing.
struct Written<'a> {
    last: Option<&'a Rule>,
    /// Empty unless there are several.
    by_literals: FxHashMap<Vec<Literal>, &'a Rule>,
}

/// The rules that drive one node of a circuit.
pub struct Provenance<'a> {
    first: Origin,
    /// By weakness, and then by level.
    written: [[Written<'a>; 2]; 2],
}

impl<'a> Provenance<'a> {
    pub fn of(source: &'a Circuit, node: NodeId) -> Self {
        let written = |weak, firing| {
            let rules = source.rules_for(firing).filter(move |rule| rule.weak == weak);
            let are_several = rules.clone().nth(1).is_some();
            let keyed = |rule| (sorted_literals(&source.guard(rule).normal()), rule);
            let by_literals = rules.clone().filter(|_| are_several).map(keyed).collect();
            Written { last: rules.clone().next_back(), by_literals }
        };
        Self {
            first: source.rules_of(node).next().map_or_else(Origin::default, |rule| rule.origin),
            written: [false, true].map(|weak| [node.low(), node.high()].map(|firing| written(weak, firing))),
        }
    }

    /// Adds `pulls` as the rules of the node of `output`, the literal that stands for the old node being high.
    pub fn add_rules(&self, builder: &mut Builder, pulls: &Pulls, output: Literal) {
        for (guard, level, weak) in pulls.guards() {
            let Written { last, by_literals } =
                &self.written[usize::from(weak)][usize::from(level == output.level())];
            let terms = match guard {
                Expr::Or(terms) if !by_literals.is_empty() => terms,
                _ => std::slice::from_ref(guard),
            };
            for term in terms {
                let own = (terms.len() > 1).then(|| by_literals.get(&sorted_literals(term)).copied());
                let rule = own.flatten().or(*last);
                let drive = Drive { weak, after: rule.and_then(Rule::after) };
                builder.rule_with(
                    drive,
                    term,
                    output.node().at(level),
                    rule.map_or(self.first, |r| r.origin),
                );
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
