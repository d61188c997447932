//! The variables of a proof, and the way from a vector of functions to a set of states and back.

use std::cmp::Reverse;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::bdd::{Bdd, Manager, Point, Variable};
use super::order::Order;
use super::permits::Permits;
use crate::model::circuit::{Literal, NodeId};

/// A parameter that is made when it is first needed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Free {
    /// Whether the fallback makes this firing.
    Fallback(Literal),
    /// The level of a stored bit that is forgotten.
    Stored(NodeId),
}

pub struct Variables {
    /// For each arbiter and member, the data for which it is the round's winner.
    pub winners: Vec<Vec<Bdd>>,
    /// For each settled input, the data for which it is the one to move.
    pub movers: Vec<Bdd>,
    /// For each node, the variable below which its next one goes.
    anchors: Vec<Option<Variable>>,
    /// The lowest variable so far under each anchor, so that later nodes come further down.
    lowest: FxHashMap<Option<Variable>, Variable>,
    /// A node's level in this round's first state and in its last. It gets these only once it has
    /// ended a round away from its start value.
    state: IndexMap<NodeId, (Variable, Variable)>,
    free: FxHashMap<Free, Variable>,
    pub parameters: Vec<Variable>,
}

impl Variables {
    pub fn new(manager: &mut Manager, permits: &Permits, order: &Order, inputs: usize) -> Self {
        let mut variables = Self {
            winners: vec![Vec::new(); permits.groups.len()],
            movers: Vec::new(),
            anchors: Vec::new(),
            lowest: FxHashMap::default(),
            state: IndexMap::new(),
            free: FxHashMap::default(),
            parameters: Vec::new(),
        };
        let mut last = vec![None; permits.groups.len()];
        for &group in order.groups.iter().rev() {
            variables.winners[group] = variables.one_of(manager, permits.groups[group].len());
            last[group] = variables.parameters.last().copied();
        }
        variables.movers = variables.one_of(manager, inputs);
        variables.anchors = order.anchors.iter().map(|anchor| anchor.and_then(|group| last[group])).collect();
        variables
    }

    /// `count` functions of new parameters at the bottom, of which exactly one holds.
    fn one_of(&mut self, manager: &mut Manager, count: usize) -> Vec<Bdd> {
        let mut parts = vec![Bdd::TRUE; count.min(1)];
        while parts.len() < count {
            let parameter = manager.variable(self.parameters.last().copied());
            self.parameters.push(parameter);
            let bit = manager.of(parameter);
            for split in 0..parts.len().min(count - parts.len()) {
                parts.push(manager.and(parts[split], bit));
                parts[split] = manager.and(parts[split], !bit);
            }
        }
        parts
    }

    fn place_for(&self, node: NodeId) -> Option<Variable> {
        let anchor = self.anchors[node.index()];
        self.lowest.get(&anchor).copied().or(anchor)
    }

    pub fn free(&mut self, manager: &mut Manager, purpose: Free) -> Bdd {
        let node = match purpose {
            Free::Fallback(firing) => firing.node(),
            Free::Stored(node) => node,
        };
        let place = self.state.get(&node).map(|pair| pair.0).or(self.anchors[node.index()]);
        let parameter = *self.free.entry(purpose).or_insert_with(|| {
            self.parameters.push(manager.variable(place));
            self.parameters[self.parameters.len() - 1]
        });
        manager.of(parameter)
    }

    /// Gives variables to the nodes of `values` that have left `start` for the first time, and
    /// returns the set in which those are at their start values.
    pub fn admit(&mut self, manager: &mut Manager, values: &[Bdd], start: &[bool]) -> Bdd {
        let mut at_start = Bdd::TRUE;
        for (node, (&value, &level)) in (0..).map(NodeId).zip(values.iter().zip(start)) {
            if value != level.into() && !self.state.contains_key(&node) {
                let pair = manager.pair(self.place_for(node));
                self.lowest.insert(self.anchors[node.index()], pair.0);
                self.state.insert(node, pair);
                let present = manager.of(pair.0);
                at_start = manager.and(at_start, present.is(level));
            }
        }
        at_start
    }

    /// A vector whose states are those of `set`.
    pub fn vector_of(&self, manager: &mut Manager, set: Bdd, start: &[bool]) -> Vec<Bdd> {
        let mut values: Vec<Bdd> = start.iter().map(|&level| level.into()).collect();
        for (node, &(present, _)) in &self.state {
            let present = manager.of(present);
            values[node.index()] = manager.constrain(present, set);
        }
        values
    }

    pub fn point_of(&self, manager: &Manager, state: &[bool]) -> Point {
        manager.point(self.state.iter().filter(|(node, _)| state[node.index()]).map(|(_, pair)| pair.0))
    }

    /// The set of states that `values` ranges over. `roots` is all else that the caller holds.
    ///
    /// Each distinct function is equated with its node's next variable, deepest first, and an old
    /// variable is quantified after its last use. Nodes that repeat a function are tied on at the end.
    pub fn image(&self, manager: &mut Manager, values: &[Bdd], roots: &[Bdd]) -> Bdd {
        let mut nodes: Vec<_> =
            self.state.iter().map(|(node, &(_, next))| (values[node.index()], next)).collect();
        nodes.sort_by_key(|&(_, next)| Reverse(manager.level_of(next)));
        let mut first = FxHashMap::<Bdd, (Bdd, Variable)>::default();
        let (distinct, repeats): (Vec<_>, Vec<_>) = nodes.into_iter().partition(|&(value, next)| {
            !value.is_constant() && first.entry(value.regular()).or_insert((value, next)).1 == next
        });
        let mut last_use = vec![None; manager.variable_count()];
        for (position, &(value, _)) in distinct.iter().enumerate() {
            for variable in manager.support(value) {
                last_use[variable.index()] = Some((position, variable));
            }
        }
        let mut retiring = vec![Vec::new(); distinct.len()];
        for (position, variable) in last_use.into_iter().flatten() {
            retiring[position].push(variable);
        }

        let mut image = Bdd::TRUE;
        for ((value, next), retiring) in distinct.into_iter().zip(retiring) {
            let next = manager.of(next);
            let cube = manager.cube(retiring);
            let equal = manager.equal(next, value);
            image = manager.and_exists(image, equal, cube);
            if manager.is_cluttered() {
                manager.tidy(&[roots, &[image]].concat());
            }
        }
        for (value, next) in repeats {
            let same =
                first.get(&value.regular()).map_or(value, |&(its, other)| manager.of(other).is(its == value));
            let next = manager.of(next);
            let equal = manager.equal(next, same);
            image = manager.and(image, equal);
        }
        manager.onto_first_of_pairs(image)
    }
}
