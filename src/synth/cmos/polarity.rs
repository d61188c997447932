//! Bubble reshuffling: which gates are built as the complement of their node.
//!
//! Each gate has an unknown, whether it is flipped, and each node another, whether its readers take its
//! complement. A gate inverts if, for each literal, the two differ exactly when the literal has the sign of
//! the firing. All wishes are such equations over two unknowns, so a union-find with parity grants them
//! greedily, the most important first, in nearly linear time. One that closes an odd cycle is refused, and
//! costs an inverter.

use petgraph::unionfind::UnionFind;

use super::lessons::Lessons;
use super::problem::{Problem, inverts};
use super::stacks::Split;
use crate::model::circuit::{Direction, NodeId};
use crate::model::random::Random;
use crate::synth::netlist::boundary;

#[derive(Clone, Copy)]
enum Unknown {
    /// Always false.
    Ground,
    Flipped(NodeId),
    ReadInverted(NodeId),
}

/// The wishes, from the most important to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Wish {
    /// What is not converted is not flipped, and an arbiter's members are flipped together.
    Required,
    /// No inverter on a branch of a fork that has proved to be isochronic.
    Isochronic,
    /// None on a branch into a gate that inverts already.
    SoundBranch,
    Branch,
    /// None between the environment and the gates that read an output.
    Output,
    /// None on an input.
    Input,
    /// A gate that inverts already stays as it is.
    Untouched,
    /// The wires of channels and of variables keep their meaning.
    Named,
    /// No inverter behind a gate.
    Direct,
    Unchanged,
}

/// Two unknowns, and whether they should differ.
struct Equation {
    wish: Wish,
    between: (Unknown, Unknown, bool),
}

/// A union-find over each unknown and its complement.
struct Parities(UnionFind<usize>);

impl Parities {
    fn index(unknown: Unknown, complement: bool) -> usize {
        let number = match unknown {
            Unknown::Ground => 0,
            Unknown::Flipped(node) => 2 * node.index() + 1,
            Unknown::ReadInverted(node) => 2 * node.index() + 2,
        };
        2 * number + usize::from(complement)
    }

    fn implies(&self, one: Unknown, other: Unknown, differ: bool) -> bool {
        self.0.equiv(Self::index(one, false), Self::index(other, differ))
    }

    fn grant(&mut self, (one, other, differ): (Unknown, Unknown, bool)) {
        if !self.implies(one, other, !differ) {
            for complement in [false, true] {
                self.0.union(Self::index(one, complement), Self::index(other, complement != differ));
            }
        }
    }
}

/// For each node, whether its gate is built as its complement.
pub fn choose(problem: &Problem, split: &Split, lessons: &Lessons) -> Vec<bool> {
    let mut equations = wishes(problem, split, lessons);
    if let Some(seed) = lessons.shuffle {
        shuffle(&mut equations, &mut Random::new(seed));
    }
    equations.sort_by_key(|equation| equation.wish);
    let end = NodeId(split.frame.node_count() as u32);
    let mut parities = Parities(UnionFind::new(Parities::index(Unknown::Flipped(end), false)));
    for equation in equations {
        parities.grant(equation.between);
    }
    (0..end.0).map(|node| parities.implies(Unknown::Flipped(NodeId(node)), Unknown::Ground, true)).collect()
}

fn wishes(problem: &Problem, split: &Split, lessons: &Lessons) -> Vec<Equation> {
    let mut equations = Vec::new();
    let mut wish = |wish, one, other, differ| {
        let on_isochronic_fork = matches!(one, Unknown::ReadInverted(node) if lessons.is_isochronic(node));
        let wish = if on_isochronic_fork && wish <= Wish::Input { Wish::Isochronic } else { wish };
        equations.push(Equation { wish, between: (one, other, differ) });
    };
    for gate in &split.gates {
        let sound = inverts(&gate.pulls);
        gate.pulls.for_each_literal(|read, level| {
            if !problem.resets.contains_key(&read.node()) {
                let kind = if sound { Wish::SoundBranch } else { Wish::Branch };
                let differ = read.level() == level;
                wish(kind, Unknown::ReadInverted(read.node()), Unknown::Flipped(gate.node), differ);
            }
        });
        let kind = if sound { Wish::Untouched } else { Wish::Unchanged };
        wish(kind, Unknown::Flipped(gate.node), Unknown::Ground, false);
    }
    for node in (0..split.frame.node_count() as u32).map(NodeId) {
        if problem.convertible.get(node.index()) == Some(&false) {
            wish(Wish::Required, Unknown::Flipped(node), Unknown::Ground, false);
            wish(Wish::Input, Unknown::ReadInverted(node), Unknown::Ground, false);
        }
        wish(Wish::Direct, Unknown::ReadInverted(node), Unknown::Flipped(node), false);
    }
    for pair in split.frame.facts.arbiters.iter().flat_map(|group| group.members.windows(2)) {
        wish(Wish::Required, Unknown::Flipped(pair[0].node()), Unknown::Flipped(pair[1].node()), false);
    }
    for (kind, nodes) in [(Wish::Output, observed(problem)), (Wish::Named, named(problem))] {
        for node in nodes {
            wish(kind, Unknown::ReadInverted(node), Unknown::Ground, false);
        }
    }
    equations
}

/// Puts the wishes in a random order, and makes all those about forks equally important.
fn shuffle(equations: &mut [Equation], random: &mut Random) {
    for last in 1..equations.len() {
        equations.swap(last, random.below(last + 1));
    }
    let forks =
        equations.iter_mut().filter(|equation| (Wish::SoundBranch..=Wish::Input).contains(&equation.wish));
    for equation in forks {
        equation.wish = Wish::Branch;
    }
}

/// The nodes that must exist in their own polarity, as outputs or as inputs of what is not converted.
pub fn observed(problem: &Problem) -> Vec<NodeId> {
    let closed = &problem.closed;
    let outputs =
        boundary::terminals(closed).into_iter().filter(|terminal| terminal.direction == Direction::Out);
    let fixed = closed.rules().iter().filter(|rule| !problem.convertible[rule.firing.node().index()]);
    outputs.map(|output| output.node).chain(fixed.flat_map(|rule| closed.guard(rule).nodes())).collect()
}

fn named(problem: &Problem) -> Vec<NodeId> {
    let source = &problem.source;
    let facts = problem.source.facts();
    let rails =
        facts.channels.iter().map(|channel| &channel.word).chain(&facts.words).flat_map(|word| &word.digits);
    let by_name = source.nodes().filter(|&node| boundary::channel_of(source.name(node)).is_some());
    rails.flatten().copied().chain(by_name).collect()
}
