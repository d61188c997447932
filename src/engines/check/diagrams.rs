//! Whether two words of gates are equal, by their decision diagrams.
//!
//! The variables are ordered as the bits first need them, from the lowest up. That keeps the diagrams of sums small,
//! however they are grouped. Those of products are exponential in any order, so the work is bounded.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::meter::WorkMeter;
use super::result::FaultSeverity;
use super::symbolic::bdd::{Bdd, Manager};
use crate::model::budget::Budget;
use crate::model::logic::{Bit, Gate, GateGraph};

const MOST_WORK: u64 = 300_000_000;

/// False means only that it is not shown.
pub fn have_equal_diagrams(gates: &GateGraph, [one, other]: &[Vec<Bit>; 2], budget: &Budget) -> bool {
    let mut meter =
        WorkMeter::new(budget.clone(), Arc::default(), FaultSeverity::Hazard, None).limited(MOST_WORK);
    let mut bdd = Manager::new(&mut meter);
    let mut diagrams: FxHashMap<usize, Bdd> = FxHashMap::default();
    let mut last_variable = None;
    for (&one, &other) in one.iter().zip(other) {
        let of = |diagrams: &FxHashMap<usize, Bdd>, bit: Bit| diagrams[&bit.node()].is(!bit.is_negated());
        for bit in gates.cone_until(&[one, other], |bit| diagrams.contains_key(&bit.node())) {
            let of = |bit| of(&diagrams, bit);
            let diagram = match gates.gate(bit.node()) {
                _ if diagrams.contains_key(&bit.node()) => continue,
                Gate::False => Bdd::FALSE,
                Gate::Input(_) => {
                    let variable = bdd.new_variable(last_variable);
                    last_variable = Some(variable);
                    bdd.function_of(variable)
                }
                Gate::And([one, other]) => bdd.and(of(one), of(other)),
                Gate::Xor([one, other]) => !bdd.equal(of(one), of(other)),
                Gate::IfThenElse([condition, then, otherwise]) => {
                    bdd.if_then_else(of(condition), of(then), of(otherwise))
                }
                Gate::Majority([first, second, third]) => {
                    let agree = bdd.equal(of(first), of(second));
                    bdd.if_then_else(agree, of(first), of(third))
                }
            };
            diagrams.insert(bit.node(), diagram);
        }
        if bdd.is_spent() || of(&diagrams, one) != of(&diagrams, other) {
            return false;
        }
    }
    true
}
