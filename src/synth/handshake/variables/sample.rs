//! A sample of a graph's conflicts, which proposed variables are ranked by.
//!
//! It is about as large as a word, so that the conflicts that a variable resolves are found by bitwise
//! operations.

use crate::engines::petri::code::StateCode;
use crate::engines::petri::graph::StateGraph;
use crate::model::circuit::{Literal, TALLEST_STACK};
use crate::synth::handshake::cover::Cube;
use crate::synth::handshake::csc::CscConflict;
use crate::synth::handshake::guards::{GateStyle, GuardFunction};

/// A set of conflicts of the sample, one bit for each.
pub type ConflictSet = u128;

const SAMPLE_SIZE: usize = ConflictSet::BITS as usize;

/// Some conflicts of each guard that has any, evenly spread. It is empty only if there are none.
pub fn sample_conflicts(graph: &StateGraph, style: GateStyle) -> Vec<CscConflict> {
    let conflicts_of = |firing| {
        let function = style.function(graph, firing);
        let mut conflicts = height_conflicts(graph, firing, &function, style);
        conflicts.extend(function.conflicts);
        conflicts
    };
    let by_guard: Vec<_> =
        style.firings(graph).map(conflicts_of).filter(|list| !list.is_empty()).take(SAMPLE_SIZE).collect();

    // A guard's share grows with the logarithm of its conflicts, as its part of the penalty does. A list that
    // is shorter than its share is repeated.
    let weight = |list: &Vec<CscConflict>| list.len().ilog2() as usize + 1;
    let largest_weight = by_guard.iter().map(weight).max().unwrap_or(1);
    let largest_share = SAMPLE_SIZE / by_guard.len().max(1);
    let mut sample = Vec::new();
    for list in &by_guard {
        let share = (largest_share * weight(list)).div_ceil(largest_weight);
        sample.extend((0..share).map(|index| list[index * list.len() / share]));
    }
    assert!(sample.len() <= SAMPLE_SIZE, "a set of conflicts has a bit for each of the sample");
    sample
}

/// The conflicts of the sample that pass a test.
pub fn select(sample: &[CscConflict], test: impl Fn(&CscConflict) -> bool) -> ConflictSet {
    sample.iter().rev().fold(0, |set, conflict| (set << 1) | ConflictSet::from(test(conflict)))
}

/// The longest product, if it is too long for a gate that must invert.
pub fn overlong_product(cubes: &[Cube], style: GateStyle) -> Option<Cube> {
    let longest = cubes.iter().copied().max_by_key(|cube| cube.size())?;
    (style.inverting && longest.size() > TALLEST_STACK).then_some(longest)
}

/// For each literal of an overlong product, two states that only it tells apart.
///
/// They count as conflicts, since a variable that tells them apart too can take the literal's place.
fn height_conflicts(
    graph: &StateGraph,
    firing: Literal,
    function: &GuardFunction,
    style: GateStyle,
) -> Vec<CscConflict> {
    let Some(cube) = overlong_product(&function.quick_cover(), style) else { return Vec::new() };
    let state_in = |codes: &[StateCode], cube: Cube| {
        let code = codes.iter().find(|&&code| cube.holds(code))?;
        graph.codes.iter().position(|other| other == code)
    };
    let conflict_without = |literal| {
        let on = state_in(&function.on, cube)?;
        let off = state_in(&function.off, cube.without(Cube::single(literal)))?;
        Some(CscConflict { firing, on, off })
    };
    cube.literals().filter_map(conflict_without).collect()
}
