//! Covers and factors against truth tables.

use crate::engines::petri::code::{SignalSet, StateCode, satisfies};
use crate::model::random::Random;
use crate::synth::handshake::cover::{CoverEffort, Cube, cover};
use crate::synth::handshake::factor::factor;

fn both_polarities(signals: SignalSet) -> Cube {
    Cube { high: signals, low: signals }
}

/// The fewest literals of any sum of products over four signals, by relaxation over the sets of covered
/// codes.
fn fewest_literals(on: &[StateCode], off: &[StateCode]) -> usize {
    let cubes = (0..16).flat_map(|signals| (0..16).map(move |code| Cube::of(signals, code)));
    let cubes: Vec<_> = cubes.filter(|cube| !off.iter().any(|&code| cube.holds(code))).collect();
    // For each subset of `on`, the fewest literals that cover it.
    let mut least = vec![usize::MAX / 2; 1 << on.len()];
    least[0] = 0;
    for covered in 0..least.len() {
        for cube in &cubes {
            let more = (0..on.len()).filter(|&at| cube.holds(on[at])).fold(covered, |set, at| set | 1 << at);
            least[more] = least[more].min(least[covered] + cube.size());
        }
    }
    least[least.len() - 1]
}

#[test]
fn covers_are_minimal_and_factoring_keeps_them() {
    let mut random = Random::new(1);
    for _ in 0..300 {
        let mut on = Vec::new();
        let mut off = Vec::new();
        for code in 0..16 {
            match random.below(3) {
                0 => on.push(code),
                1 => off.push(code),
                _ => {}
            }
        }
        let sum = cover(&on, &off, both_polarities(0b1111), usize::MAX, CoverEffort::FULL).unwrap();
        let size = sum.iter().map(|cube| cube.size()).sum();
        let factored = factor(&sum);
        assert_eq!(fewest_literals(&on, &off), size, "{on:?} {off:?}");
        assert!(on.iter().all(|&code| satisfies(&factored, code)));
        assert!(off.iter().all(|&code| !satisfies(&factored, code)));
        assert!((0..16).all(|code| satisfies(&factored, code) == sum.iter().any(|cube| cube.holds(code))));
        assert!(factored.literal_count() <= size);
    }
}

#[test]
fn a_completion_detector_factors_back_into_its_digits() {
    // The code of three dual-rail bits that carry `value`.
    let rails = |value: u32| (0..3).fold(0, |rails, digit| rails | 1 << (2 * digit + (value >> digit & 1)));
    let sum: Vec<_> = (0..8).map(|value| Cube { high: rails(value), low: 0 }).collect();
    assert_eq!(factor(&sum).literal_count(), 6);
}

#[test]
fn there_is_no_cover_without_the_right_polarity() {
    assert_eq!(cover(&[0b01], &[0b11], Cube { high: 0b11, low: 0 }, 4, CoverEffort::FULL), None);
}
