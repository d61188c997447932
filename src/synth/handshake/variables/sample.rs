//! A sample of a graph's conflicts, which the variables are ranked by.

use crate::engines::petri::code::satisfies;
use crate::engines::petri::graph::StateGraph;
use crate::model::circuit::{Literal, TALLEST_STACK};
use crate::synth::handshake::cover::Cube;
use crate::synth::handshake::logic::{Conflict, Function, Style};

/// One bit for each conflict of the sample.
pub type Sample = u128;
const SAMPLE_SIZE: usize = Sample::BITS as usize;

/// The longest product, if it is too long for a gate that must invert.
pub fn too_tall(cubes: &[Cube], style: Style) -> Option<Cube> {
    cubes
        .iter()
        .copied()
        .max_by_key(|cube| cube.size())
        .filter(|cube| style.inverting && cube.size() > TALLEST_STACK)
}

/// For each literal of a tall product, two states that only it tells apart: a variable that does
/// so too can take its place.
fn tall_witnesses(graph: &StateGraph, firing: Literal, function: &Function, style: Style) -> Vec<Conflict> {
    let Some(cube) = too_tall(&function.estimate(), style) else { return Vec::new() };
    let state = |codes: &[_], cube: Cube| {
        let code = codes.iter().find(|&&code| satisfies(&cube.product(), code))?;
        graph.codes.iter().position(|other| other == code)
    };
    let witness = |literal| {
        let on = state(&function.on, cube)?;
        let off = state(&function.off, cube.without(Cube::single(literal)))?;
        Some(Conflict { firing, on, off })
    };
    cube.literals().filter_map(witness).collect()
}

/// Some conflicts of each guard that has any, evenly spread.
pub fn sample(graph: &StateGraph, style: Style) -> Vec<Conflict> {
    let conflicts = |firing| {
        let function = style.function(graph, firing);
        [tall_witnesses(graph, firing, &function, style), function.conflicts].concat()
    };
    let lists: Vec<_> =
        style.firings(graph).map(conflicts).filter(|list| !list.is_empty()).take(SAMPLE_SIZE).collect();
    let share = SAMPLE_SIZE / lists.len().max(1);
    // A short list is repeated up to the logarithm of its length, which is its part of the trouble.
    let longest = lists.iter().map(|list| list.len().ilog2() + 1).max().unwrap_or(1) as usize;
    let spread = |list: &Vec<Conflict>| {
        let count = (share * (list.len().ilog2() as usize + 1)).div_ceil(longest);
        (0..count).map(|at| list[at * list.len() / count]).collect::<Vec<_>>()
    };
    lists.iter().flat_map(spread).collect()
}
