//! Sums of products that come as near to an inverting gate as they can.
//!
//! A product is built for one code at a time, as a hitting set of its differences from the off-set. A literal
//! of the wrong polarity is taken only where no other tells two codes apart. So a cover always exists if the
//! codes differ, and what is wrong with it can be counted.
//!
//! The choices are greedy, and a product costs a few passes over the off-set.

use crate::engines::petri::code::{SignalSet, StateCode, bit, members};
use crate::model::circuit::TALLEST_STACK;
use crate::synth::handshake::cover::{Cube, irredundant};

/// The literals of `cube` that a guard toward `level` can read: low ones pull up, and high ones down.
pub fn inverting_part(cube: Cube, level: bool) -> Cube {
    if level { Cube { high: 0, ..cube } } else { Cube { low: 0, ..cube } }
}

/// How far a product of a guard toward `level` is from being one stack of transistors.
pub fn flaws(cube: Cube, level: bool) -> usize {
    // One helper can take several literals, so the first counts double.
    let weight = |count: usize| count + usize::from(count > 0);
    weight(inverting_part(cube, !level).size()) + weight(cube.size().saturating_sub(TALLEST_STACK))
}

/// A guard toward `level` over the `readable` signals, unless they do not tell `on` from `off`.
pub fn cover(on: &[StateCode], off: &[StateCode], readable: SignalSet, level: bool) -> Option<Vec<Cube>> {
    let mut uncovered = on.to_vec();
    let mut cubes = Vec::new();
    // The code with the fewest usable literals is the least likely to be covered in passing.
    let usable = |code: &&StateCode| inverting_part(Cube::of(readable, **code), level).size();
    while let Some(&code) = uncovered.iter().min_by_key(usable) {
        let cube = product(code, &uncovered, off, readable, level)?;
        uncovered.retain(|&code| !cube.holds(code));
        cubes.push(cube);
    }
    Some(irredundant(cubes, on))
}

/// A short product that is true in `code`, in many of `wanted` and in none of `off`.
fn product(
    code: StateCode,
    wanted: &[StateCode],
    off: &[StateCode],
    readable: SignalSet,
    level: bool,
) -> Option<Cube> {
    let usable = inverting_part(Cube::of(readable, code), level).support();
    let differences = || off.iter().map(|other| (other ^ code) & readable);
    let unusable: Vec<_> = differences().filter(|difference| difference & usable == 0).collect();
    if unusable.contains(&0) {
        return None;
    }
    let wrong = hitting_set(&unusable, code, wanted);
    let others = differences().filter(|difference| difference & wrong == 0);
    let others: Vec<_> = others.map(|difference| difference & usable).collect();
    Some(Cube::of(wrong | hitting_set(&others, code, wanted), code))
}

/// A minimal set with a member of each of `sets`. It favours signals on which `wanted` agrees with `code`.
fn hitting_set(sets: &[SignalSet], code: StateCode, wanted: &[StateCode]) -> SignalSet {
    let essential = sole_members(sets, SignalSet::MAX);
    let sets: Vec<_> = sets.iter().copied().filter(|set| set & essential == 0).collect();
    let mut missed = sets.clone();
    let mut chosen = 0;
    while let Some(&smallest) = missed.iter().min_by_key(|set| set.count_ones()) {
        let merit = |&signal: &SignalSet| {
            let hits = missed.iter().filter(|&set| set & signal != 0).count();
            let kept = wanted.iter().filter(|&other| (other ^ code) & (essential | chosen | signal) == 0);
            hits * kept.count()
        };
        chosen |= members(smallest).map(bit).max_by_key(merit).expect("no set is empty");
        missed.retain(|set| set & chosen == 0);
    }
    while let Some(needless) = members(chosen & !sole_members(&sets, chosen)).next() {
        chosen ^= bit(needless);
    }
    essential | chosen
}

/// The signals that are alone `among` these in one of `sets`.
fn sole_members(sets: &[SignalSet], among: SignalSet) -> SignalSet {
    let hits = sets.iter().map(|set| set & among);
    hits.filter(|hit| hit & hit.wrapping_sub(1) == 0).fold(0, |all, hit| all | hit)
}
