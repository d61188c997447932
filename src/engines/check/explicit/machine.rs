//! One concrete state, with its enabled nodes kept up to date.

use crate::engines::check::discovery::{Fault, Gravity};
use crate::engines::check::model::Model;
use crate::model::circuit::{Literal, NodeId};

/// A firing broke something. With `then`, the fault is that firing, which is now enabled.
#[derive(Clone, Copy, Debug)]
pub struct Breach {
    pub gravity: Gravity,
    pub then: Option<Literal>,
}

const DISABLED: u32 = u32::MAX;

pub struct Machine<'a> {
    pub model: &'a Model<'a>,
    /// The levels, 64 to a word.
    bits: Vec<u64>,
    /// Whether each literal holds.
    truth: Vec<bool>,
    enabled: Vec<NodeId>,
    /// Each node's place in `enabled`.
    place: Vec<u32>,
    /// The nodes that the last firing enabled.
    pub woken: Vec<NodeId>,
}

pub fn pack(levels: &[bool]) -> Vec<u64> {
    let word = |chunk: &[bool]| chunk.iter().rev().fold(0, |word, &level| word << 1 | u64::from(level));
    levels.chunks(64).map(word).collect()
}

impl<'a> Machine<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        let mut machine = Self {
            model,
            bits: pack(model.start),
            truth: model.start.iter().flat_map(|&level| [!level, level]).collect(),
            enabled: Vec::new(),
            place: vec![DISABLED; model.node_count()],
            woken: Vec::new(),
        };
        model.circuit.nodes().for_each(|node| _ = machine.refresh(node));
        machine
    }

    pub fn bits(&self) -> &[u64] {
        &self.bits
    }

    pub fn levels(&self) -> Vec<bool> {
        self.truth.iter().skip(1).step_by(2).copied().collect()
    }

    #[inline]
    pub fn holds(&self, literal: Literal) -> bool {
        self.truth[literal.index()]
    }

    /// The firing that would change `node`.
    #[inline]
    pub fn change(&self, node: NodeId) -> Literal {
        node.at(self.holds(node.low()))
    }

    #[inline]
    pub fn is_enabled(&self, node: NodeId) -> bool {
        self.place[node.index()] != DISABLED
    }

    /// The enabled nodes, in an order that depends on the state alone.
    pub fn enabled(&self) -> Vec<NodeId> {
        let mut nodes = self.enabled.clone();
        nodes.sort_unstable();
        nodes
    }

    pub fn enabled_count(&self) -> usize {
        self.enabled.len()
    }

    /// The enabled nodes that an arbiter would choose between, were `node` to fire.
    pub fn contenders(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let mates = self.model.mates[self.change(node).index()].iter();
        mates.filter(|mate| self.is_enabled(mate.node()) && !self.holds(**mate)).map(|mate| mate.node())
    }

    fn flip(&mut self, node: NodeId) {
        self.bits[node.index() / 64] ^= 1 << (node.index() % 64);
        self.truth.swap(node.low().index(), node.high().index());
    }

    /// Brings a node's entry up to date, and returns whether it is enabled.
    #[inline]
    fn refresh(&mut self, node: NodeId) -> bool {
        let enabled = self.model.guard(self.change(node)).holds(&|literal| self.holds(literal));
        match (self.place[node.index()], enabled) {
            (DISABLED, true) => {
                self.place[node.index()] = self.enabled.len() as u32;
                self.enabled.push(node);
            }
            (DISABLED, false) | (_, true) => {}
            (place, false) => {
                self.enabled.swap_remove(place as usize);
                if let Some(moved) = self.enabled.get(place as usize) {
                    self.place[moved.index()] = place;
                }
                self.place[node.index()] = DISABLED;
            }
        }
        enabled
    }

    /// Jumps to another state, at a cost that follows the difference, which it returns.
    pub fn load(&mut self, bits: &[u64]) -> usize {
        let mut changed = std::mem::take(&mut self.woken);
        changed.clear();
        for (word, (new, old)) in (0..).zip(bits.iter().zip(&self.bits)) {
            let mut difference = new ^ old;
            while difference != 0 {
                changed.push(NodeId(64 * word + difference.trailing_zeros()));
                difference &= difference - 1;
            }
        }
        for &node in &changed {
            self.flip(node);
        }
        for &node in &changed {
            self.refresh(node);
            self.model.readers[node.index()].iter().for_each(|&reader| _ = self.refresh(reader));
        }
        self.woken = changed;
        self.woken.len()
    }

    /// Fires a node, and returns the gravest thing that this breaks.
    pub fn fire(&mut self, node: NodeId) -> Option<Breach> {
        let model = self.model;
        let firing = self.change(node);
        let mut breach: Option<Breach> = None;
        let mut found = |gravity, then| {
            if breach.is_none_or(|known| gravity < known.gravity) {
                breach = Some(Breach { gravity, then });
            }
        };
        self.flip(node);
        self.woken.clear();
        for &reader in model.readers[node.index()].iter().filter(|&&reader| reader != node) {
            match (self.is_enabled(reader), self.refresh(reader), model.disabling[reader.index()]) {
                (false, true, _) => self.woken.push(reader),
                (true, false, Some(gravity)) if !self.may_lose(self.change(reader), firing) => {
                    found(gravity, None)
                }
                _ => {}
            }
        }
        if self.refresh(node) {
            self.woken.push(node);
        }
        for breach in model.watchers[node.index()].iter().filter_map(|&number| self.breach_of(number)) {
            found(breach.gravity, breach.then);
        }
        breach
    }

    pub fn would_breach(&mut self, node: NodeId) -> bool {
        let breach = self.fire(node);
        self.fire(node);
        breach.is_some()
    }

    /// Whether `winner`, which has just fired, may disable `loser`: as a mate, or over a weak rule.
    fn may_lose(&self, loser: Literal, winner: Literal) -> bool {
        let before = |literal: Literal| self.holds(literal) != (literal.node() == winner.node());
        self.model.mates[loser.index()].contains(&winner)
            || (self.model.weak_parts(loser)).is_some_and(|[strong, overruled]| {
                !strong.holds(&before) && overruled.holds(&|l| self.holds(l))
            })
    }

    fn breach_of(&self, number: u32) -> Option<Breach> {
        let forbidden = &self.model.forbidden[number as usize];
        let holds = self.model.forbidden_formula(number).holds(&|literal| self.holds(literal));
        holds.then_some(Breach { gravity: forbidden.gravity, then: forbidden.firing })
    }

    /// The gravest forbidden formula that holds now, wherever in the circuit.
    pub fn inspect(&self) -> Option<Fault> {
        let all = 0..self.model.forbidden.len() as u32;
        let breach = all.filter_map(|number| self.breach_of(number)).min_by_key(|breach| breach.gravity)?;
        Some(Fault { gravity: breach.gravity, trace: breach.then.into_iter().collect() })
    }
}
