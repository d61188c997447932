//! Splitting a net into parts that have nothing to do with one another.
//!
//! A transition ties together its places, the node that it changes and the nodes that it reads, and so do the
//! members of an arbiter and the nodes of a claim. What is not tied can neither enable nor disable a step of
//! another part, so the states of the net are the product of those of its parts. Each part can then be
//! explored, built and proved alone, at the sum of the costs and not their product.
//!
//! Reading ties nothing where the writer takes no notice of anyone: a constant, or an input that runs freely,
//! is copied into each part that reads it. Splitting takes a pass over the net for each part.

use rustc_hash::FxHashSet;

use super::code::MAX_SIGNALS;
use super::net::{Action, Branch, Net, SignalKind, Transition};
use crate::model::circuit::{Claim, Expr, Literal, NodeId, UnionFind};

/// One of the independent parts of a net.
pub struct Part {
    pub net: Net,
    /// For each of its signals, the number of that in the whole net.
    pub signals: Vec<usize>,
}

impl Part {
    pub fn whole(net: &Net) -> Self {
        Self { net: net.clone(), signals: (0..net.signals.len()).collect() }
    }
}

/// What becomes of the transitions that have nothing to do with any signal that the circuit drives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unrelated {
    /// They go with the first part, since nothing else judges them.
    Kept,
    /// They are left to the proof of the whole design, and multiply the states of no part.
    LeftOut,
}

/// The parts of a net. Each drives some signals, and whatever else is kept goes with the first.
pub fn split(net: &Net, unrelated: Unrelated) -> Vec<Part> {
    let threads = with_threads_apart(net);
    let classes = Classes::of(&threads);
    let mut parts: Vec<_> = classes.active().into_iter().map(|class| classes.with_read(class)).collect();
    let taken: FxHashSet<_> = parts.iter().flatten().copied().collect();
    let driving: FxHashSet<_> = classes.driving().collect();
    let is_left_out = |&class: &Class| {
        unrelated == Unrelated::LeftOut && classes.has_transitions(class) && !driving.contains(&class)
    };
    let others = classes.of_item.iter().copied().filter(|class| !taken.contains(class));
    let (left_out, rest): (FxHashSet<_>, FxHashSet<_>) = others.partition(is_left_out);
    if parts.is_empty() || parts.len() == 1 && left_out.is_empty() {
        return vec![Part::whole(net)];
    }
    for class in rest {
        parts[0].extend(classes.with_read(class));
    }
    parts.iter().map(|part| classes.extract(part)).collect()
}

/// The net in which each branch of an outermost `||` is a thread of its own, with its own start and end.
fn with_threads_apart(net: &Net) -> Net {
    let mut net = net.clone();
    let mut takers = vec![0; net.places.len()];
    let mut givers = vec![0; net.places.len()];
    for transition in &net.transitions {
        transition.inputs.iter().for_each(|&place| takers[place] += 1);
        transition.outputs.iter().for_each(|&place| givers[place] += 1);
    }
    let mut is_kept = vec![true; net.transitions.len()];
    // A fork and its join come before those that they enclose, so one pass takes in nested ones.
    for (number, transition) in net.transitions.iter().enumerate() {
        let Transition { action, guard, inputs, outputs, environment, .. } = transition;
        let is_sole_taker = inputs.iter().all(|&place| takers[place] == 1);
        if *action != Action::Silent || *guard != Expr::Constant(true) || !is_sole_taker {
            continue;
        }
        let ends = &mut net.ends[usize::from(*environment)];
        let are_empty = |places: &[usize]| places.iter().all(|&place| !net.places[place].marked);
        match (&inputs[..], &outputs[..]) {
            (&[start], [_, _, ..])
                if net.places[start].marked && givers[start] == 0 && are_empty(outputs) =>
            {
                net.places[start].marked = false;
                for &place in outputs {
                    net.places[place].marked = true;
                    givers[place] -= 1;
                }
            }
            ([_, _, ..], &[end]) if ends.contains(&end) && givers[end] == 1 => {
                ends.retain(|&place| place != end);
                ends.extend(inputs);
            }
            _ => continue,
        }
        is_kept[number] = false;
    }
    keep_transitions(&mut net, &is_kept);
    net
}

/// Drops the other transitions, and the selections that they make up.
fn keep_transitions(net: &mut Net, is_kept: &[bool]) {
    let new = ranks(is_kept);
    net.transitions = kept(&net.transitions, is_kept);
    net.selections.retain(|branches| branches.iter().all(|branch| is_kept[branch.enter]));
    for branch in net.selections.iter_mut().flatten() {
        *branch = Branch { enter: new[branch.enter], leave: new[branch.leave] };
    }
}

fn kept<Item: Clone>(items: &[Item], is_kept: &[bool]) -> Vec<Item> {
    items.iter().zip(is_kept).filter(|&(_, &is_kept)| is_kept).map(|(item, _)| item.clone()).collect()
}

/// For each item, how many before it are kept.
fn ranks(is_kept: &[bool]) -> Vec<usize> {
    let rank =
        |count: &mut usize, &is_kept: &bool| Some(std::mem::replace(count, *count + usize::from(is_kept)));
    is_kept.iter().scan(0, rank).collect()
}

fn nodes_of(expr: &Expr) -> Vec<NodeId> {
    let mut nodes = Vec::new();
    expr.for_each_literal(&mut |literal| nodes.push(literal.node()));
    nodes
}

fn nodes_of_claim(claim: &Claim) -> Vec<NodeId> {
    nodes_of(&claim.never).into_iter().chain(claim.firing.map(Literal::node)).collect()
}

/// A set of items that are tied together, named by one of them.
type Class = u32;

/// A net's *items* in classes. The items are its transitions, then its places, and then its nodes.
struct Classes<'a> {
    net: &'a Net,
    of_item: Vec<Class>,
}

impl<'a> Classes<'a> {
    fn of(net: &'a Net) -> Self {
        let mut classes = Self { net, of_item: Vec::new() };
        let mut sets = UnionFind::default();
        sets.add(classes.node_item(NodeId((net.first_hidden() + net.hidden.len()) as u32)) as u32);
        classes.tie(&mut sets, classes.ties_by_change());
        classes.tie(&mut sets, classes.ties_by_reading());
        classes
    }

    fn place_item(&self, place: usize) -> usize {
        self.net.transitions.len() + place
    }

    fn node_item(&self, node: NodeId) -> usize {
        self.place_item(self.net.places.len()) + node.index()
    }

    fn of_node(&self, node: NodeId) -> Class {
        self.of_item[self.node_item(node)]
    }

    fn tie(&mut self, sets: &mut UnionFind, ties: Vec<(usize, usize)>) {
        for (one, other) in ties {
            sets.join(one as u32, other as u32);
        }
        self.of_item = (0..sets.member_count()).map(|item| sets.root(item)).collect();
    }

    /// Each transition with its places and with the node that it changes.
    fn ties_by_change(&self) -> Vec<(usize, usize)> {
        let mut ties = Vec::new();
        for (number, transition) in self.net.transitions.iter().enumerate() {
            let places = transition.inputs.iter().chain(&transition.outputs);
            ties.extend(places.map(|&place| (number, self.place_item(place))));
            ties.extend(transition.node().map(|node| (number, self.node_item(node))));
        }
        ties
    }

    /// Each transition with what it reads, unless that runs freely; and the nodes that are judged together.
    fn ties_by_reading(&self) -> Vec<(usize, usize)> {
        let net = self.net;
        let is_changed = |&node: &NodeId| !self.is_constant(node);
        let mut groups = vec![nodes_of(&net.finished)];
        groups.extend(net.claims.iter().map(nodes_of_claim));
        groups.extend(net.arbiters.iter().map(|group| group.iter().map(|member| member.node()).collect()));
        let mut ties = Vec::new();
        for group in groups {
            let items: Vec<_> =
                group.into_iter().filter(is_changed).map(|node| self.node_item(node)).collect();
            ties.extend(items.windows(2).map(|pair| (pair[0], pair[1])));
        }

        let reads: Vec<_> = self.reads().filter(|(_, node)| is_changed(node)).collect();
        let reads_another = |&&(reader, node): &&(usize, NodeId)| self.of_item[reader] != self.of_node(node);
        let mut unfree = FxHashSet::from_iter(self.driving());
        unfree.extend(reads.iter().filter(reads_another).map(|&(reader, _)| self.of_item[reader]));
        unfree.extend(ties.iter().flat_map(|&(one, other)| [self.of_item[one], self.of_item[other]]));
        let tying = reads.iter().filter(|&&(_, node)| unfree.contains(&self.of_node(node)));
        ties.extend(tying.map(|&(reader, node)| (reader, self.node_item(node))));
        ties
    }

    /// Each transition, with each node that its guard reads.
    fn reads(&self) -> impl Iterator<Item = (usize, NodeId)> {
        let guards = self.net.transitions.iter().map(|transition| &transition.guard).enumerate();
        guards.flat_map(|(reader, guard)| nodes_of(guard).into_iter().map(move |node| (reader, node)))
    }

    /// The classes that have a token and drive a signal of the circuit, in the order of their signals.
    fn active(&self) -> Vec<Class> {
        let net = self.net;
        let marked = (0..net.places.len()).filter(|&place| net.places[place].marked);
        let mut marked: FxHashSet<_> = marked.map(|place| self.of_item[self.place_item(place)]).collect();
        self.driving().filter(|class| marked.remove(class)).collect()
    }

    /// The class of each signal that the circuit drives.
    fn driving(&self) -> impl Iterator<Item = Class> {
        let driven = (0..).zip(&self.net.signals).filter(|(_, signal)| signal.kind != SignalKind::Input);
        driven.map(|(number, _)| self.of_node(NodeId(number)))
    }

    /// Whether no transition changes a node, and it needs no gate either.
    fn is_constant(&self, node: NodeId) -> bool {
        let has_gate =
            self.net.signals.get(node.index()).is_some_and(|signal| signal.kind != SignalKind::Input);
        !has_gate && !self.has_transitions(self.of_node(node))
    }

    /// A class with transitions is named by one.
    fn has_transitions(&self, class: Class) -> bool {
        (class as usize) < self.net.transitions.len()
    }

    /// A class, and the free ones that it reads.
    fn with_read(&self, class: Class) -> FxHashSet<Class> {
        let mut classes = FxHashSet::from_iter([class]);
        if self.has_transitions(class) {
            let own_reads = self.reads().filter(|&(reader, _)| self.of_item[reader] == class);
            classes.extend(own_reads.map(|(_, node)| self.of_node(node)));
        }
        classes
    }

    /// The net of these classes. It keeps all places and hidden nodes, but no token on those of others.
    fn extract(&self, classes: &FxHashSet<Class>) -> Part {
        let whole = self.net;
        let is_own: Vec<_> = self.of_item.iter().map(|class| classes.contains(class)).collect();
        let is_own_signal = &is_own[self.node_item(NodeId(0))..][..whole.signals.len()];
        let is_own_node = |&node: &NodeId| is_own[self.node_item(node)];
        let mut net = whole.clone();
        keep_transitions(&mut net, &is_own[..whole.transitions.len()]);
        for (number, place) in net.places.iter_mut().enumerate() {
            place.marked &= is_own[self.place_item(number)];
        }
        for ends in &mut net.ends {
            ends.retain(|&place| is_own[self.place_item(place)]);
        }
        for group in &mut net.arbiters {
            group.retain(|member| is_own_node(&member.node()));
        }
        net.arbiters.retain(|group| group.len() > 1);

        // A signal of another part is mentioned here only if it never changes.
        let own_or_constant = |expr: &Expr| {
            expr.substitute(&mut |literal| match whole.signals.get(literal.node().index()) {
                Some(signal) if !is_own_node(&literal.node()) => {
                    Expr::Constant(signal.start.unwrap_or(false) == literal.level())
                }
                _ => literal.into(),
            })
        };
        let is_elsewhere = |node: &NodeId| !is_own_node(node) && !self.is_constant(*node);
        net.claims.retain(|claim| {
            claim.firing.is_none_or(|firing| is_own_node(&firing.node()))
                && !nodes_of(&claim.never).iter().any(is_elsewhere)
        });
        for claim in &mut net.claims {
            claim.never = own_or_constant(&claim.never);
        }
        let ends_elsewhere = nodes_of(&whole.finished).iter().any(is_elsewhere);
        net.finished = if ends_elsewhere { Expr::Constant(false) } else { own_or_constant(&whole.finished) };

        net.signals = kept(&whole.signals, is_own_signal);
        let new_numbers = ranks(is_own_signal);
        let first_hidden = net.signals.len().max(MAX_SIGNALS);
        renumber(&mut net, &|node| match node.index().checked_sub(whole.first_hidden()) {
            Some(hidden) => NodeId((first_hidden + hidden) as u32),
            None => NodeId(new_numbers[node.index()] as u32),
        });
        Part { net, signals: (0..whole.signals.len()).filter(|&signal| is_own_signal[signal]).collect() }
    }
}

fn renumber(net: &mut Net, new: &impl Fn(NodeId) -> NodeId) {
    for transition in &mut net.transitions {
        transition.guard.renumber(new);
        match &mut transition.action {
            Action::Edge(firing) | Action::Drive(firing) => *firing = firing.renumbered(new),
            Action::Toggle(signal) => *signal = new(*signal),
            Action::Silent | Action::Abort => {}
        }
    }
    for member in net.arbiters.iter_mut().flatten() {
        *member = member.renumbered(new);
    }
    for claim in &mut net.claims {
        claim.never.renumber(new);
        claim.firing = claim.firing.map(|firing| firing.renumbered(new));
    }
    net.finished.renumber(new);
}
