//! Decoding a few stored bits directly, where a chain of tests compares them with constants.
//!
//! `if op = 0 → … ▯ op = 1 → … ▯ …` needs neither comparators nor priorities: a balanced tree on
//! the bits of `op` finds the arm. The tree is used if it reaches each arm by one path only, those
//! that cost no gates aside, as an arm that is reached twice would be built twice.
//! It has at most 2^`MAX_BITS` leaves.

use super::sabotage::Sabotage;
use crate::model::logic::Bit;
use crate::synth::compile::datapath::Datapath;
use crate::synth::compile::flow::{Flow, FlowKind, Position};
use crate::synth::compile::logic::LogicNode;

/// A chain that reads more stored bits stays a chain.
const MAX_BITS: usize = 8;

enum DecisionTree {
    /// The place of an arm in the chain.
    Arm(usize),
    /// A stored bit, the tree for true, and the tree for false.
    Test(Bit, Box<[DecisionTree; 2]>),
}

pub fn dispatch(flow: Flow, datapath: &mut Datapath) -> Flow {
    if !matches!(flow.kind, FlowKind::If(..)) {
        let kind = flow.kind.map_children(|child| dispatch(child, datapath));
        return Flow::new(kind, flow.position, datapath);
    }
    // The chain is followed through its arms for false, and has one arm more than it has tests.
    let position = flow.position;
    let mut rest = flow;
    let mut tests = Vec::new();
    let mut arms = Vec::new();
    while let FlowKind::If(test, sides) = rest.kind {
        let [then, otherwise] = *sides;
        tests.push(test);
        arms.push(dispatch(then, datapath));
        rest = otherwise;
    }
    arms.push(dispatch(rest, datapath));
    if let Some(tree) = decoder(&tests, &arms, datapath) {
        return to_flow(tree, &mut arms, position, datapath);
    }
    let mut chain = arms.swap_remove(tests.len());
    for (test, arm) in tests.into_iter().zip(arms).rev() {
        chain = Flow::new(FlowKind::branch(test, arm, chain), position, datapath);
    }
    chain
}

/// A tree that finds the arm of the first true test, if one is worth having.
fn decoder(tests: &[Bit], arms: &[Flow], datapath: &mut Datapath) -> Option<DecisionTree> {
    let (computed, stored): (Vec<_>, Vec<_>) =
        datapath.logic.cone(tests).into_iter().partition(|&bit| datapath.logic.is_gate(bit));
    if computed.is_empty() || stored.len() > MAX_BITS {
        return None;
    }
    let mut uses_left: Vec<_> =
        arms.iter().map(|arm| if takes_no_gates(arm) { MAX_BITS } else { 1 }).collect();
    split(tests, &mut uses_left, datapath)
}

fn takes_no_gates(arm: &Flow) -> bool {
    arm.is_skip() || matches!(arm.kind, FlowKind::Exit | FlowKind::Halt | FlowKind::Fail(..))
}

/// The tree for `tests`, unless it would reach some arm more often than `uses_left` allows.
///
/// It splits on the newest stored bit that the first undecided test reads.
fn split(tests: &[Bit], uses_left: &mut [usize], datapath: &mut Datapath) -> Option<DecisionTree> {
    let arm = tests.iter().position(|&test| test != Bit::FALSE).unwrap_or(tests.len());
    if arm == tests.len() || tests[arm] == Bit::TRUE {
        uses_left[arm] = uses_left[arm].checked_sub(1)?;
        return Some(DecisionTree::Arm(arm));
    }
    let logic = &datapath.logic;
    let bit = logic
        .cone(&[tests[arm]])
        .into_iter()
        .rfind(|&bit| matches!(logic.node(bit), LogicNode::Stored(..)))?;
    let stored = logic.node(bit);
    let mut side = |value: bool| {
        let tests = datapath.logic.substitute(tests, |node| (node == stored).then_some(value.into()));
        split(&tests, uses_left, datapath)
    };
    let first = !Sabotage::SwappedDecoder.is_on();
    Some(DecisionTree::Test(bit, Box::new([side(first)?, side(!first)?])))
}

/// The tree as nested tests. An arm that takes gates occurs once, and is moved out of `arms`.
fn to_flow(tree: DecisionTree, arms: &mut [Flow], position: Position, datapath: &Datapath) -> Flow {
    match tree {
        DecisionTree::Arm(arm) if takes_no_gates(&arms[arm]) => arms[arm].clone(),
        DecisionTree::Arm(arm) => {
            std::mem::replace(&mut arms[arm], Flow::new(FlowKind::Halt, position, datapath))
        }
        DecisionTree::Test(bit, sides) => {
            let sides = sides.map(|side| to_flow(side, arms, position, datapath));
            Flow::new(FlowKind::If(bit, Box::new(sides)), position, datapath)
        }
    }
}
