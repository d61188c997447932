//! Ridding a bit of the inputs that it reads in form only, as "this word is valid" reads all the word's data.
//!
//! All inputs but those known to matter are set low. If the solver finds data for which that changes the bit, the
//! inputs are set low one at a time, and the one at which it changes matters too.

use rustc_hash::FxHashMap;

use crate::model::logic::{self, Answer, Bit, Gate, GateGraph};

/// The conflicts that the solver gets for each question.
const CONFLICTS: u64 = 500;

/// A bit with more inputs that matter is left as it is.
const MOST_INPUTS: usize = 16;

/// A bit that is equal to `bit`.
pub fn reduced(logic: &mut GateGraph, bit: Bit) -> Bit {
    let cone = logic.cone(&[bit]);
    let inputs: Vec<_> =
        cone.iter().copied().filter(|it| matches!(logic.gate(it.node()), Gate::Input(_))).collect();
    let mut kept = Vec::new();
    while kept.len() < inputs.len().min(MOST_INPUTS) {
        let narrow =
            substituted(logic, &cone, bit, |input| if kept.contains(&input) { input } else { Bit::FALSE });
        let differs = logic.xor(bit, narrow);
        let true_gates = match logic::solve(logic, &[differs], &mut { CONFLICTS }, None) {
            Answer::Unsatisfiable => return narrow,
            Answer::Unknown => break,
            Answer::Satisfiable(true_gates) => true_gates,
        };
        let is_high = |input: &Bit| true_gates.contains(&input.node());
        let high: Vec<_> = inputs.iter().copied().filter(is_high).filter(|it| !kept.contains(it)).collect();
        let mut value = |lowered: &[Bit]| {
            substituted(logic, &cone, bit, |it| (is_high(&it) && !lowered.contains(&it)).into())
        };
        let first = value(&[]);
        let Some(place) = (0..high.len()).find(|&place| value(&high[..=place]) != first) else { break };
        kept.push(high[place]);
    }
    bit
}

/// `bit`, whose gates are `cone`, with each input replaced.
fn substituted(logic: &mut GateGraph, cone: &[Bit], bit: Bit, input: impl Fn(Bit) -> Bit) -> Bit {
    let mut new: FxHashMap<Bit, Bit> = FxHashMap::default();
    for &gate in cone {
        let of = |old: Bit| new[&old.plain()].negated_if(old.is_negated());
        let value = match logic.gate(gate.node()) {
            Gate::False => Bit::FALSE,
            Gate::Input(_) => input(gate),
            Gate::And([one, other]) => logic.and(of(one), of(other)),
            Gate::Xor([one, other]) => logic.xor(of(one), of(other)),
            Gate::IfThenElse([test, then, otherwise]) => {
                logic.if_then_else(of(test), of(then), of(otherwise))
            }
            Gate::Majority(inputs) => logic.majority(inputs.map(of)),
        };
        new.insert(gate, value);
    }
    new[&bit.plain()].negated_if(bit.is_negated())
}
