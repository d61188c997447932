//! Decoding a few stored bits directly, where a chain of tests compares them with constants.
//!
//! `if op = 0 → … ▯ op = 1 → … ▯ …` needs neither comparators nor priorities: a balanced tree on
//! the bits of `op` finds the arm. The tree is used if it reaches each arm by one path only, those
//! that cost no gates aside. It has at most 2^`MOST_BITS` leaves.

use crate::synth::compile::bit::Bit;
use crate::synth::compile::flow::{Flow, Kind};
use crate::synth::compile::logic::Node;
use crate::synth::compile::machine::Machine;

const MOST_BITS: usize = 8;

enum Tree {
    /// The place of an arm in the chain.
    Arm(usize),
    Test(Bit, Box<[Tree; 2]>),
}

pub fn dispatch(flow: Flow, machine: &mut Machine) -> Flow {
    if !matches!(flow.kind, Kind::If(..)) {
        let kind = flow.kind.map(|child| dispatch(child, machine));
        return Flow::new(kind, flow.line, machine);
    }
    let line = flow.line;
    let mut rest = flow;
    let mut tests = Vec::new();
    let mut arms = Vec::new();
    while let Kind::If(test, sides) = rest.kind {
        let [then, otherwise] = *sides;
        tests.push(test);
        arms.push(dispatch(then, machine));
        rest = otherwise;
    }
    arms.push(dispatch(rest, machine));
    match decoder(&tests, &arms, machine) {
        Some(tree) => plant(tree, &mut arms, line, machine),
        None => {
            let last = arms.swap_remove(tests.len());
            let chain = tests.into_iter().zip(arms).rev();
            chain.fold(last, |otherwise, (test, arm)| {
                Flow::new(Kind::branch(test, arm, otherwise), line, machine)
            })
        }
    }
}

fn decoder(tests: &[Bit], arms: &[Flow], machine: &mut Machine) -> Option<Tree> {
    let (computed, stored): (Vec<_>, Vec<_>) =
        machine.logic.cone(tests).into_iter().partition(|&bit| machine.logic.is_gate(bit));
    if computed.is_empty() || stored.len() > MOST_BITS {
        return None;
    }
    let mut allowed: Vec<_> = arms.iter().map(|arm| if is_free(arm) { MOST_BITS } else { 1 }).collect();
    split(tests, &mut allowed, machine)
}

fn is_free(arm: &Flow) -> bool {
    arm.is_skip() || matches!(arm.kind, Kind::Exit | Kind::Halt | Kind::Fail(..))
}

/// The tree for `tests`, unless it reaches some arm more often than is `allowed`.
fn split(tests: &[Bit], allowed: &mut [usize], machine: &mut Machine) -> Option<Tree> {
    let arm = tests.iter().position(|&test| test != Bit::FALSE).unwrap_or(tests.len());
    let Some(&open) = tests.get(arm).filter(|&&test| test != Bit::TRUE) else {
        allowed[arm] = allowed[arm].checked_sub(1)?;
        return Some(Tree::Arm(arm));
    };
    let logic = &machine.logic;
    let bit = logic.cone(&[open]).into_iter().rfind(|&bit| matches!(logic.node(bit), Node::Stored(..)))?;
    let stored = logic.node(bit);
    let mut side = |value: bool| {
        let tests = machine.logic.substitute(tests, |node| (node == stored).then_some(value.into()));
        split(&tests, allowed, machine)
    };
    Some(Tree::Test(bit, Box::new([side(true)?, side(false)?])))
}

fn plant(tree: Tree, arms: &mut [Flow], line: u32, machine: &Machine) -> Flow {
    match tree {
        Tree::Arm(arm) if is_free(&arms[arm]) => arms[arm].clone(),
        Tree::Arm(arm) => std::mem::replace(&mut arms[arm], Flow::new(Kind::Halt, line, machine)),
        Tree::Test(bit, sides) => {
            let sides = sides.map(|side| plant(side, arms, line, machine));
            Flow::new(Kind::If(bit, Box::new(sides)), line, machine)
        }
    }
}
