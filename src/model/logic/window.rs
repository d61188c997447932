//! Whether two gates are the same function of a few gates just behind them.
//!
//! The newest gate that either reads is replaced by its inputs, again and again. Whenever six or fewer are left, the
//! two truth tables over those are compared. Equal tables prove equal functions, and unequal ones prove nothing.
//! The cost is bounded, however deep the logic behind the window is.

use std::collections::BTreeSet;

use super::{Bit, GateGraph};

const MOST_GATES: usize = 32;
/// The truth table of each of six variables.
const VARIABLES: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

pub(super) fn are_equal_nearby(gates: &GateGraph, one: Bit, other: Bit) -> bool {
    let mut leaves = BTreeSet::from([one.node(), other.node()]);
    let mut inner = BTreeSet::new();
    while inner.len() < MOST_GATES && leaves.len() <= 2 * VARIABLES.len() {
        let Some(&newest) = leaves.iter().rfind(|&&leaf| !gates.gate(leaf).inputs().is_empty()) else {
            break;
        };
        leaves.remove(&newest);
        inner.insert(newest);
        leaves.extend(gates.gate(newest).inputs().iter().map(|input| input.node()));
        if leaves.len() <= VARIABLES.len() && have_one_table(gates, &leaves, &inner, [one, other]) {
            return true;
        }
    }
    false
}

fn have_one_table(
    gates: &GateGraph,
    leaves: &BTreeSet<usize>,
    inner: &BTreeSet<usize>,
    pair: [Bit; 2],
) -> bool {
    let mut tables = vec![(Bit::FALSE.node(), 0)];
    tables.extend(leaves.iter().copied().zip(VARIABLES));
    let table = |tables: &[(usize, u64)], node| {
        tables.iter().find(|&&(known, _)| known == node).expect("a gate's inputs come before it").1
    };
    for &gate in inner {
        tables.push((gate, gates.gate(gate).evaluate(|node| table(&tables, node))));
    }
    let [one, other] =
        pair.map(|bit| table(&tables, bit.node()) ^ u64::from(bit.is_negated()).wrapping_neg());
    one == other
}
