//! The variables of a proof, and the way from a vector of functions to a set of states and back.
//!
//! *Parameters* name the choices made in a round. *State variables* come in pairs, for a node's level when a
//! round begins and when it ends. Most nodes end every round at their start level and never get a pair.
//!
//! From a set to a vector: each node's variable is [constrained](Manager::constrain) to the set. The
//! generalized cofactor maps every point to one in the set, and each point of the set to itself, so the
//! vector ranges over exactly the set (Coudert, Berthet and Madre, 1989).
//!
//! From a vector to a set: each function is equated with its node's next variable, and all other variables
//! are quantified away, each as early as it can be (Burch, Clarke and Long, "Symbolic model checking with
//! partitioned transition relations", 1991).

use std::cmp::Reverse;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::bdd::{Bdd, Manager, Point, Variable};
use super::order::{Place, VariableOrder};
use super::quotas::Quotas;
use crate::model::circuit::{Literal, NodeId};

/// A parameter that is made when it is first needed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum ExtraParameter {
    /// Whether the fallback makes this firing.
    Fallback(Literal),
    /// The level of a stored bit that is forgotten.
    Stored(NodeId),
}

/// A node's level in a round's first state and in its last. The two stay adjacent in the order.
#[derive(Clone, Copy)]
struct StatePair {
    present: Variable,
    next: Variable,
}

/// A node's next variable, and the function that it is to equal.
#[derive(Clone, Copy)]
struct Equation {
    next: Variable,
    value: Bdd,
}

pub struct Variables {
    /// For each arbiter and member, the data for which it is the round's winner.
    pub winners: Vec<Vec<Bdd>>,
    /// For each settled input, the data for which it is the one to move.
    pub input_choices: Vec<Bdd>,
    /// For each node, the variable below which its next one goes.
    anchors: Vec<Option<Variable>>,
    /// The lowest variable so far under each anchor, so that later nodes come further down.
    lowest: FxHashMap<Option<Variable>, Variable>,
    /// The variables of each node that has ended a round away from its start value.
    state: IndexMap<NodeId, StatePair>,
    extra: FxHashMap<ExtraParameter, Variable>,
    /// All variables but those of the state.
    pub parameters: Vec<Variable>,
}

impl Variables {
    pub fn new(manager: &mut Manager, quotas: &Quotas, order: &VariableOrder, inputs: usize) -> Self {
        let mut variables = Self {
            winners: vec![Vec::new(); quotas.groups.len()],
            input_choices: Vec::new(),
            anchors: Vec::new(),
            lowest: FxHashMap::default(),
            state: IndexMap::new(),
            extra: FxHashMap::default(),
            parameters: Vec::new(),
        };
        // The lowest variable of each place.
        let mut last = FxHashMap::default();
        for &place in order.places.iter().rev() {
            match place {
                Place::Arbiter(group) => {
                    variables.winners[group] = variables.one_of(manager, quotas.groups[group].len());
                }
                // No function uses this parameter.
                Place::Mark(_) => _ = variables.one_of(manager, 2),
            }
            last.insert(place, variables.parameters.last().copied());
        }
        variables.input_choices = variables.one_of(manager, inputs);
        variables.anchors =
            order.anchors.iter().map(|anchor| anchor.and_then(|place| last[&place])).collect();
        variables
    }

    /// `count` functions of new parameters at the bottom, of which exactly one holds.
    fn one_of(&mut self, manager: &mut Manager, count: usize) -> Vec<Bdd> {
        let mut parts = vec![Bdd::TRUE; count.min(1)];
        while parts.len() < count {
            let parameter = manager.new_variable(self.parameters.last().copied());
            self.parameters.push(parameter);
            // Each parameter splits every part in two, until there are enough.
            let bit = manager.function_of(parameter);
            for split in 0..parts.len().min(count - parts.len()) {
                parts.push(manager.and(parts[split], bit));
                parts[split] = manager.and(parts[split], !bit);
            }
        }
        parts
    }

    /// The variable below which the state variables of `node` go; nothing for the top of the order.
    fn place_for(&self, node: NodeId) -> Option<Variable> {
        let anchor = self.anchors[node.index()];
        self.lowest.get(&anchor).copied().or(anchor)
    }

    /// The parameter for `purpose`, as a function. A new one is placed beside its node's variables.
    pub fn extra_parameter(&mut self, manager: &mut Manager, purpose: ExtraParameter) -> Bdd {
        let node = match purpose {
            ExtraParameter::Fallback(firing) => firing.node(),
            ExtraParameter::Stored(node) => node,
        };
        let place = self.state.get(&node).map(|pair| pair.present).or(self.anchors[node.index()]);
        let parameter = *self.extra.entry(purpose).or_insert_with(|| {
            let parameter = manager.new_variable(place);
            self.parameters.push(parameter);
            parameter
        });
        manager.function_of(parameter)
    }

    /// Gives variables to the nodes of `values` that have left `start` for the first time, and
    /// returns the set in which those are at their start values.
    pub fn add_state_variables(&mut self, manager: &mut Manager, values: &[Bdd], start: &[bool]) -> Bdd {
        let mut at_start = Bdd::TRUE;
        for (node, (&value, &level)) in (0..).map(NodeId).zip(values.iter().zip(start)) {
            if value != level.into() && !self.state.contains_key(&node) {
                let (present, next) = manager.new_pair(self.place_for(node));
                self.lowest.insert(self.anchors[node.index()], present);
                self.state.insert(node, StatePair { present, next });
                let present = manager.function_of(present);
                at_start = manager.and(at_start, present.is(level));
            }
        }
        at_start
    }

    /// A vector whose states are those of `set`.
    pub fn vector_of(&self, manager: &mut Manager, set: Bdd, start: &[bool]) -> Vec<Bdd> {
        let mut values: Vec<Bdd> = start.iter().map(|&level| level.into()).collect();
        for (node, pair) in &self.state {
            let present = manager.function_of(pair.present);
            values[node.index()] = manager.constrain(present, set);
        }
        values
    }

    /// `state` as a point of the present variables.
    pub fn point_of(&self, manager: &Manager, state: &[bool]) -> Point {
        let high = self.state.iter().filter(|(node, _)| state[node.index()]);
        manager.point(high.map(|(_, pair)| pair.present))
    }

    /// The nodes that have variables. A *packed* vector has their functions alone, in this order.
    pub fn state_nodes(&self) -> impl ExactSizeIterator<Item = NodeId> {
        self.state.keys().copied()
    }

    pub fn pack(&self, values: &[Bdd]) -> Vec<Bdd> {
        self.state_nodes().map(|node| values[node.index()]).collect()
    }

    /// The place of `node` in a packed vector.
    pub fn place_of(&self, node: NodeId) -> Option<usize> {
        self.state.get_index_of(&node)
    }

    /// The present variables of the nodes at `places`, for quantifying.
    pub fn cube_at(&self, manager: &mut Manager, places: impl Iterator<Item = usize>) -> Bdd {
        manager.cube(places.map(|place| self.state[place].present).collect())
    }

    /// The set of the one state that has these packed `levels`.
    pub fn singleton(&self, manager: &mut Manager, levels: &[bool]) -> Bdd {
        let mut literals: Vec<_> = self.state.values().map(|pair| pair.present).zip(levels).collect();
        literals.sort_by_key(|&(variable, _)| Reverse(manager.level_of(variable)));
        literals.into_iter().fold(Bdd::TRUE, |rest, (variable, &level)| {
            let literal = manager.function_of(variable).is(level);
            manager.and(literal, rest)
        })
    }

    /// The data for which the packed vector `values` is in `set`.
    pub fn preimage(&self, manager: &mut Manager, values: &[Bdd], set: Bdd) -> Bdd {
        let mut substitutes = vec![Bdd::FALSE; manager.variable_count()];
        for (pair, &value) in self.state.values().zip(values) {
            substitutes[pair.present.index()] = value;
        }
        manager.meter.spend(values.len() as u64);
        manager.compose(set, &substitutes)
    }

    /// The set of states that the packed vector `values` ranges over, in the present variables. Garbage may
    /// be collected, so `roots` must have `values` and all else that the caller holds.
    pub fn image(&self, manager: &mut Manager, values: &[Bdd], roots: &[Bdd]) -> Bdd {
        let pairs = self.state.values().zip(values);
        let mut equations: Vec<_> = pairs.map(|(pair, &value)| Equation { next: pair.next, value }).collect();
        equations.sort_by_key(|equation| Reverse(manager.level_of(equation.next)));

        // A constant, or a function that an earlier equation has up to complement, needs no quantification.
        let mut first_with = FxHashMap::<Bdd, Equation>::default();
        let mut distinct = Vec::new();
        let mut repeats = Vec::new();
        for equation in equations {
            if equation.value.is_constant() || first_with.contains_key(&equation.value.regular()) {
                repeats.push(equation);
            } else {
                first_with.insert(equation.value.regular(), equation);
                distinct.push(equation);
            }
        }

        let mut image = Bdd::TRUE;
        for (equation, last_used) in distinct.iter().zip(last_uses(manager, &distinct)) {
            let next = manager.function_of(equation.next);
            let cube = manager.cube(last_used);
            let equal = manager.equal(next, equation.value);
            image = manager.and_exists(image, equal, cube);
            if manager.should_collect() {
                manager.collect_garbage(&[roots, &[image]].concat());
            }
        }
        for Equation { next, value } in repeats {
            let same = match first_with.get(&value.regular()) {
                Some(first) => manager.function_of(first.next).is(first.value == value),
                None => value,
            };
            let next = manager.function_of(next);
            let equal = manager.equal(next, same);
            image = manager.and(image, equal);
        }
        manager.onto_first_of_pairs(image)
    }
}

/// For each equation, the variables that it uses and no later one does.
fn last_uses(manager: &mut Manager, equations: &[Equation]) -> Vec<Vec<Variable>> {
    let mut last_use = vec![None; manager.variable_count()];
    for (position, equation) in equations.iter().enumerate() {
        for variable in manager.support(equation.value) {
            last_use[variable.index()] = Some((position, variable));
        }
    }
    let mut variables = vec![Vec::new(); equations.len()];
    for (position, variable) in last_use.into_iter().flatten() {
        variables[position].push(variable);
    }
    variables
}
