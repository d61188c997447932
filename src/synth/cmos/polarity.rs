//! Bubble reshuffling: which gates are built as the complement of their node.
//!
//! Martin draws an inversion as a bubble on a wire, and moves the bubbles through gates until none is left on
//! an isochronic fork ("Programming in VLSI: from communicating processes to delay-insensitive circuits",
//! 1990). Here that is solved at once, as equations over GF(2).
//!
//! Each gate has an unknown, whether it is *flipped*, and each node has another, whether its readers take its
//! complement. For a gate to invert, each literal of its guards must satisfy
//!
//! ```text
//! ReadInverted(literal's node) xor Flipped(gate) = (the literal has the sign of the firing)
//! ```
//!
//! Every other preference is such an equation over two unknowns too. They cannot all hold, and
//! satisfying the most is NP-hard, so a union-find with parity takes them greedily, the most important first.
//! One that closes an odd cycle is dropped, and costs an inverter. The time is that of sorting the literals.

use petgraph::unionfind::UnionFind;

use super::blame::BlameHistory;
use super::conversion::Conversion;
use super::stacks::SplitDesign;
use crate::model::circuit::{Circuit, NodeId};
use crate::model::closing;
use crate::model::random::Random;

#[derive(Clone, Copy)]
enum Unknown {
    /// The constant that ties the others down.
    False,
    /// The node's gate is built as its complement.
    Flipped(NodeId),
    /// The node's readers take its complement.
    ReadInverted(NodeId),
}

/// What an equation asks for, from the most important to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    /// What is not converted is not flipped, and an arbiter's members are flipped together.
    Required,
    /// No inverter on a branch of a fork that has been blamed for two failed placements, and so is
    /// taken to be isochronic.
    IsochronicBranch,
    /// No inverter on a branch into a gate that inverts already.
    InvertingGateBranch,
    /// No inverter on any other branch.
    Branch,
    /// No inverter between the environment and the gates that read an output.
    OutputBranch,
    /// No inverter on an input.
    InputBranch,
    /// A gate that inverts already is not flipped.
    KeepInvertingGate,
    /// The wires of channels and of variables keep their polarity.
    KeepNamedWire,
    /// No inverter behind a gate.
    NoOutputInverter,
    /// Any other gate is not flipped.
    KeepGate,
}

/// `left` xor `right` should be `differ`.
struct Equation {
    priority: Priority,
    left: Unknown,
    right: Unknown,
    differ: bool,
}

/// A union-find over each unknown and its complement. Two that are in one set are equal.
struct ParityUnionFind(UnionFind<usize>);

impl ParityUnionFind {
    fn new(nodes: usize) -> Self {
        let unknowns = 1 + 2 * nodes;
        Self(UnionFind::new(2 * unknowns))
    }

    fn index(unknown: Unknown, complement: bool) -> usize {
        let number = match unknown {
            Unknown::False => 0,
            Unknown::Flipped(node) => 2 * node.index() + 1,
            Unknown::ReadInverted(node) => 2 * node.index() + 2,
        };
        2 * number + usize::from(complement)
    }

    /// Whether the equations so far imply that `left` xor `right` is `differ`.
    fn implies(&self, left: Unknown, right: Unknown, differ: bool) -> bool {
        self.0.equiv(Self::index(left, false), Self::index(right, differ))
    }

    /// Adds an equation, unless it contradicts the earlier ones. Returns whether it holds.
    fn try_add(&mut self, &Equation { left, right, differ, .. }: &Equation) -> bool {
        if self.implies(left, right, !differ) {
            return false;
        }
        for complement in [false, true] {
            self.0.union(Self::index(left, complement), Self::index(right, complement != differ));
        }
        true
    }
}

/// For each node, whether its gate is built as its complement.
pub fn choose(conversion: &Conversion, split: &SplitDesign, history: &BlameHistory) -> Vec<bool> {
    let mut equations = equations(conversion, split, history);
    if let Some(seed) = history.restart_seed {
        shuffle(&mut equations, &mut Random::new(seed));
    }
    equations.sort_by_key(|equation| equation.priority);
    let mut solution = ParityUnionFind::new(split.builder.node_count());
    for equation in &equations {
        let holds = solution.try_add(equation);
        assert!(
            holds || equation.priority != Priority::Required,
            "flipping nothing meets all that is required"
        );
    }
    split.nodes().map(|node| solution.implies(Unknown::Flipped(node), Unknown::False, true)).collect()
}

fn equations(conversion: &Conversion, split: &SplitDesign, history: &BlameHistory) -> Vec<Equation> {
    use Unknown::{False, Flipped, ReadInverted};

    let mut equations = Vec::new();
    let mut add = |mut priority, left, right, differ| {
        let is_on_isochronic_fork = matches!(left, ReadInverted(node) if history.is_isochronic(node));
        if is_on_isochronic_fork && priority <= Priority::InputBranch {
            priority = Priority::IsochronicBranch;
        }
        equations.push(Equation { priority, left, right, differ });
    };
    for gate in &split.gates {
        let inverts = gate.pulls.is_inverting();
        let branch = if inverts { Priority::InvertingGateBranch } else { Priority::Branch };
        gate.pulls.for_each_literal(|read, level| {
            // A reset may safely be read in both polarities.
            if !conversion.is_reset(read.node()) {
                add(branch, ReadInverted(read.node()), Flipped(gate.node), read.level() == level);
            }
        });
        let keep = if inverts { Priority::KeepInvertingGate } else { Priority::KeepGate };
        add(keep, Flipped(gate.node), False, false);
    }
    for node in split.nodes() {
        if !conversion.converts(node) {
            add(Priority::Required, Flipped(node), False, false);
            add(Priority::InputBranch, ReadInverted(node), False, false);
        }
        add(Priority::NoOutputInverter, ReadInverted(node), Flipped(node), false);
    }
    for pair in split.builder.facts.arbiters.iter().flat_map(|group| group.members.windows(2)) {
        add(Priority::Required, Flipped(pair[0].node()), Flipped(pair[1].node()), false);
    }
    for node in conversion.observed_nodes() {
        add(Priority::OutputBranch, ReadInverted(node), False, false);
    }
    for node in named_wires(&conversion.source) {
        add(Priority::KeepNamedWire, ReadInverted(node), False, false);
    }
    equations
}

/// Puts the equations in a random order, and makes all those about branches equally important.
fn shuffle(equations: &mut [Equation], random: &mut Random) {
    for last in 1..equations.len() {
        equations.swap(last, random.below(last + 1));
    }
    for equation in equations {
        if (Priority::InvertingGateBranch..=Priority::InputBranch).contains(&equation.priority) {
            equation.priority = Priority::Branch;
        }
    }
}

/// The rails of channels and of variables, and the wires that are named as those of a channel are.
fn named_wires(circuit: &Circuit) -> Vec<NodeId> {
    let facts = circuit.facts();
    let words = facts.channels.iter().map(|channel| &channel.word).chain(&facts.words);
    let mut wires: Vec<_> = words.flat_map(|word| &word.digits).flatten().copied().collect();
    wires.extend(circuit.nodes().filter(|&node| closing::channel_of_wire(circuit.name(node)).is_some()));
    wires
}
