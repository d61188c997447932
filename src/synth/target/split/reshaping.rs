//! Changes that give a gate another shape, so that it fits or that groups can be extracted from it.

use super::extraction::replaced;
use super::replay::{Change, MAX_HELPERS};
use crate::model::circuit::{Expr, Literal, NodeId};
use crate::synth::target::Target;
use crate::synth::target::draft::{Draft, Gate};

/// Inputs are dropped only from gates with at most this many.
const MOST_INPUTS_TO_DROP: usize = 16;

type Product = Vec<Literal>;

/// The guard multiplied out, unless that gives more products than a change can have helpers.
fn products(guard: &Expr) -> Option<Vec<Product>> {
    let mut sum = match guard {
        Expr::Constant(value) => vec![Vec::new(); usize::from(*value)],
        Expr::Literal(literal) => vec![vec![*literal]],
        Expr::Not(inner) => products(&!(**inner).clone())?,
        Expr::Or(terms) => terms.iter().map(products).collect::<Option<Vec<_>>>()?.concat(),
        Expr::And(factors) => factors.iter().try_fold(vec![Vec::new()], |sum: Vec<Product>, factor| {
            let factor = products(factor).filter(|factor| factor.len() * sum.len() <= MAX_HELPERS)?;
            Some(sum.iter().flat_map(|one| factor.iter().map(|other| union(one, other))).collect())
        })?,
    };
    sum.retain(|product| !product.iter().any(|&literal| product.contains(&!literal)));
    (sum.len() <= MAX_HELPERS).then_some(sum)
}

fn union(one: &[Literal], other: &[Literal]) -> Product {
    one.iter().chain(other.iter().filter(|literal| !one.contains(literal))).copied().collect()
}

fn alone(node: NodeId, gate: Gate) -> Change {
    Change { helpers: Vec::new(), readers: vec![(node, gate)] }
}

/// The gate without its state, or without one of its inputs. Some never matter in the states that it can reach.
pub fn simplified(draft: &Draft, target: &Target, node: NodeId) -> Vec<Change> {
    let gate = draft.gate(node);
    let mut simpler = Vec::new();
    for level in [true, false] {
        let combinational =
            Gate { held: gate.held, ..Gate::combinational(level, gate.toward(level).clone()) };
        if target.chain(node, &combinational).is_some() {
            simpler.push(combinational);
        }
    }
    let inputs = gate.inputs();
    for &input in inputs.iter().filter(|_| inputs.len() <= MOST_INPUTS_TO_DROP) {
        for values in [[true, true], [true, false], [false, true], [false, false]] {
            let without = gate.with(|level| {
                let value = Expr::Constant(values[usize::from(level)]);
                replaced(&replaced(gate.toward(level), input, value.clone()), !input, value)
            });
            if !simpler.contains(&without)
                && !without.guards.iter().any(|guard| matches!(guard, Expr::Constant(_)))
            {
                simpler.push(without);
            }
        }
    }
    simpler.into_iter().map(|gate| alone(node, gate)).collect()
}

/// The gate as the OR of one helper for each product of its guard toward `level`, as in the minterm synthesis of
/// dual-rail logic. That is sound where just one product holds at a time.
pub fn terms(draft: &Draft, target: &Target, node: NodeId, level: bool) -> Vec<Change> {
    let gate = draft.gate(node);
    let Some(sum) = products(gate.toward(level)).filter(|sum| sum.len() > 1) else { return Vec::new() };
    let away = gate.toward(!level);
    let ends = products(away).unwrap_or_default();
    // The part of the opposing guard that is about one product, and not about the others.
    let own_end = |product: &Product| {
        let is_foreign =
            |end: Literal| !product.contains(&!end) && sum.iter().any(|other| other.contains(&!end));
        let overlap = |end: &&Product| end.iter().filter(|&&end| product.contains(&!end)).count();
        let end = ends.iter().rev().max_by_key(overlap);
        end.map_or(away.clone(), |end| Expr::all(end.iter().copied().filter(|&end| !is_foreign(end))))
    };
    let complement = |product: &Product| !Expr::all(product.iter().copied());
    let whole = |_: &Product| away.clone();

    let mut changes: Vec<Change> = Vec::new();
    for end in [&complement as &dyn Fn(&Product) -> Expr, &own_end, &whole] {
        let term = |product: &Product| Gate::new(level, Expr::all(product.iter().copied()), end(product));
        let terms: Vec<_> = sum.iter().map(term).collect();
        for terms in [packed(&terms, level, draft, target), terms] {
            let any = Expr::any((0..terms.len()).map(|number| draft.next_node(number).at(level)));
            let change = Change {
                helpers: terms.into_iter().map(|term| (term, !level)).collect(),
                readers: vec![(node, Gate { held: gate.held, ..Gate::combinational(level, any) })],
            };
            if !changes.contains(&change) {
                changes.push(change);
            }
        }
    }
    changes
}

/// Joins neighbouring terms for as long as they fit.
fn packed(terms: &[Gate], level: bool, draft: &Draft, target: &Target) -> Vec<Gate> {
    let mut packed: Vec<Gate> = Vec::new();
    for term in terms {
        let both = |last: &Gate| {
            let away = last.toward(!level).clone() & term.toward(!level).clone();
            Gate::new(level, last.toward(level).clone() | term.toward(level).clone(), away)
        };
        match packed.last().map(both).filter(|both| target.chain(draft.next_node(0), both).is_some()) {
            Some(both) => *packed.last_mut().expect("there is a last one") = both,
            None => packed.push(term.clone()),
        }
    }
    packed
}

/// The gate as a latch whose guards are computed by combinational helpers.
///
/// One that also reads the gate is on just while the gate is enabled. It is sound whatever the surroundings do, as
/// the gate's next firing waits for it to go off.
pub fn latched(draft: &Draft, node: NodeId) -> Vec<Change> {
    let gate = draft.gate(node);
    let mut changes = Vec::new();
    if *gate.toward(true) == !gate.toward(false).clone() {
        return changes;
    }
    for reads_gate in [false, true] {
        for levels in [&[true][..], &[false], &[true, false]] {
            let mut latch = gate.clone();
            let mut helpers = Vec::new();
            for &level in levels {
                latch.guards[usize::from(level)] = Expr::Constant(true);
            }
            for &level in levels {
                let helper = draft.next_node(helpers.len()).at(level);
                let guard = gate.toward(level).clone() & Expr::all(reads_gate.then(|| node.at(!level)));
                helpers.push((Gate::combinational(level, guard), false));
                latch =
                    latch.with(|own| latch.toward(own).clone() & if own == level { helper } else { !helper });
            }
            changes.push(Change { helpers, readers: vec![(node, latch)] });
        }
    }
    changes
}

/// `change` with one more gate that waits for its only helper, on one of its firings or on both.
pub fn acknowledged_by(change: &Change, draft: &Draft, node: NodeId) -> Vec<Change> {
    let helper = draft.next_node(0);
    let gate = draft.gate(node);
    let waiting = |awaited: [Option<Literal>; 2]| {
        let mut change = change.clone();
        let gate = gate.with(|level| gate.toward(level).clone() & Expr::all(awaited[usize::from(level)]));
        change.readers.push((node, gate));
        change
    };
    let ways =
        |awaited: Literal| [[Some(awaited), None], [None, Some(awaited)], [Some(!awaited), Some(awaited)]];
    [helper.low(), helper.high()].into_iter().flat_map(ways).map(waiting).collect()
}
