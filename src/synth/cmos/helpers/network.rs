//! A state graph together with a guard for each firing of its gates.
//!
//! A guard is true where its firing is enabled, and false where its signal is to stay or to go the other way.
//! A helper changes that only for the firings that wait for it, so the other guards are kept as they are.

use super::Roles;
use super::insertion::Helper;
use super::products::{cover, flaws};
use crate::engines::petri::code::{SignalSet, StateCode, bit, has, holds, members};
use crate::engines::petri::graph::StateGraph;
use crate::model::circuit::{Literal, NodeId};
use crate::synth::handshake::cover::{Cube, irredundant};
use crate::synth::handshake::variables::remove;

/// Gates that make just the firings of a graph, though they need not invert.
#[derive(Clone)]
pub struct Network {
    pub graph: StateGraph,
    /// By the index of the firing. Those of fixed signals are empty.
    pub guards: Vec<Vec<Cube>>,
}

/// The flaws of a guard, and then its literals.
pub fn cost(guard: &[Cube], firing: Literal) -> (usize, usize) {
    let flaws = guard.iter().map(|&cube| flaws(cube, firing.level())).sum();
    (flaws, guard.iter().map(|cube| cube.size()).sum())
}

/// The codes in which the guard of `firing` must be true, and those in which it must be false.
pub fn on_and_off(graph: &StateGraph, firing: Literal) -> (Vec<StateCode>, Vec<StateCode>) {
    let mut on = Vec::new();
    let mut off = Vec::with_capacity(graph.codes.len());
    for (&code, excited) in graph.codes.iter().zip(&graph.excited) {
        if !holds(firing, code ^ excited) {
            off.push(code);
        } else if !holds(firing, code) {
            on.push(code);
        }
    }
    (on, off)
}

/// A guard for `firing`, unless two states with the same code disagree about it.
pub fn derive(graph: &StateGraph, firing: Literal) -> Option<Vec<Cube>> {
    let (on, off) = on_and_off(graph, firing);
    cover(&on, &off, graph.signals() & !bit(firing.node()), firing.level())
}

impl Network {
    pub fn new(graph: StateGraph, roles: Roles) -> Option<Self> {
        let guard = |firing: Literal| {
            if has(roles.fixed, firing.node()) { Some(Vec::new()) } else { derive(&graph, firing) }
        };
        let guards = (0..2 * graph.width as u32).map(Literal).map(guard).collect::<Option<_>>()?;
        Some(Self { graph, guards })
    }

    pub fn firings(&self) -> impl Iterator<Item = Literal> + use<> {
        (0..self.guards.len() as u32).map(Literal)
    }

    pub fn flaws_of(&self, firing: Literal) -> usize {
        cost(&self.guards[firing.index()], firing).0
    }

    /// Zero once every gate inverts and no stack is too tall.
    pub fn flaws(&self) -> usize {
        self.firings().map(|firing| self.flaws_of(firing)).sum()
    }

    pub fn flawed_firings(&self) -> impl Iterator<Item = Literal> {
        self.firings().filter(|&firing| self.flaws_of(firing) > 0)
    }

    pub fn literals(&self) -> usize {
        self.guards.iter().flatten().map(|cube| cube.size()).sum()
    }

    /// The signals that the guard of `firing` reads.
    pub fn support(&self, firing: Literal) -> SignalSet {
        self.guards[firing.index()].iter().fold(0, |support, cube| support | cube.support())
    }

    /// The network for `graph`, which has `helper` too. The `delayed` firings wait for that.
    pub fn with_helper(&self, graph: StateGraph, helper: Helper, delayed: Cube) -> Option<Self> {
        let mut guards = self.guards.clone();
        for firing in delayed.literals() {
            guards[firing.index()] = derive(&graph, firing)?;
        }
        let signal = NodeId(self.graph.width as u32);
        let own = [signal.low(), signal.high()];
        for (firing, guard) in own.into_iter().zip(helper.guards) {
            guards.push(irredundant(guard, &on_and_off(&graph, firing).0));
        }
        // A flawed guard may gain from reading the helper.
        let others = self.flawed_firings().filter(|&firing| !delayed.has_all(Cube::single(firing)));
        for firing in others.chain(own) {
            let old = &mut guards[firing.index()];
            if let Some(new) = derive(&graph, firing).filter(|new| cost(new, firing) < cost(old, firing)) {
                *old = new;
            }
        }
        Some(Self { graph, guards })
    }

    /// The network without one helper, if the other gates can do without it.
    pub fn without(&self, helper: NodeId) -> Option<Self> {
        let graph = remove(&self.graph, helper);
        let earlier = bit(helper) - 1;
        let shifted = |set: SignalSet| (set & earlier) | ((set >> 1) & !earlier);
        let renumbered = |cube: &Cube| Cube { high: shifted(cube.high), low: shifted(cube.low) };
        let mut guards = Vec::new();
        for signal in members(self.graph.signals() & !bit(helper)) {
            for firing in [signal.low(), signal.high()] {
                guards.push(if has(self.support(firing), helper) {
                    derive(&graph, Literal(guards.len() as u32))?
                } else {
                    self.guards[firing.index()].iter().map(renumbered).collect()
                });
            }
        }
        Some(Self { graph, guards })
    }
}
