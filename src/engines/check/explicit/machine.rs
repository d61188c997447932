//! One concrete state, with its enabled nodes kept up to date.
//!
//! A firing evaluates only the guards and the forbidden formulas that mention its node, so its cost
//! follows the fan-out and not the size of the circuit.

use std::cmp::Reverse;

use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::result::{Counterexample, FaultSeverity};
use crate::model::circuit::{Literal, NodeId};

/// What a firing broke.
#[derive(Clone, Copy, Debug)]
pub struct FiringFault {
    pub severity: FaultSeverity,
    /// A firing that has become enabled although a claim forbids it. The trace must end with it.
    pub final_firing: Option<Literal>,
}

/// In `place`, a node that is not enabled.
const DISABLED: u32 = u32::MAX;

pub struct Machine<'a> {
    pub model: &'a CompiledModel<'a>,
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

/// The levels, 64 to a word.
pub fn pack(levels: &[bool]) -> Vec<u64> {
    let word = |chunk: &[bool]| chunk.iter().rev().fold(0, |word, &level| word << 1 | u64::from(level));
    levels.chunks(64).map(word).collect()
}

impl<'a> Machine<'a> {
    pub fn new(model: &'a CompiledModel<'a>) -> Self {
        let mut machine = Self {
            model,
            bits: pack(model.start),
            truth: model.start.iter().flat_map(|&level| [!level, level]).collect(),
            enabled: Vec::new(),
            place: vec![DISABLED; model.node_count()],
            woken: Vec::new(),
        };
        for node in model.circuit.nodes() {
            machine.refresh(node);
        }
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

    /// The enabled rivals of `node`: those that an arbiter would choose between, were `node` to fire.
    pub fn contenders(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let rivals = self.model.rivals[self.change(node).index()].iter();
        rivals.filter(|rival| self.is_enabled(rival.node()) && !self.holds(**rival)).map(|rival| rival.node())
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
                debug_assert_eq!(self.enabled[place as usize], node, "`place` is the inverse of `enabled`");
                self.enabled.swap_remove(place as usize);
                if let Some(moved) = self.enabled.get(place as usize) {
                    self.place[moved.index()] = place;
                }
                self.place[node.index()] = DISABLED;
            }
        }
        enabled
    }

    /// Jumps to another state. Returns the number of nodes that changed, which the cost follows.
    pub fn load(&mut self, bits: &[u64]) -> usize {
        // `woken` means nothing after a jump, so its memory is borrowed.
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
            for &reader in &self.model.readers[node.index()] {
                self.refresh(reader);
            }
        }
        self.woken = changed;
        self.woken.len()
    }

    /// Flips a node, and returns the most severe fault that this causes.
    pub fn fire(&mut self, node: NodeId) -> Option<FiringFault> {
        let model = self.model;
        let firing = self.change(node);
        let mut worst: Option<FiringFault> = None;
        let mut found = |fault: FiringFault| {
            if worst.is_none_or(|known| fault.severity > known.severity) {
                worst = Some(fault);
            }
        };
        self.flip(node);
        self.woken.clear();
        for &reader in model.readers[node.index()].iter().filter(|&&reader| reader != node) {
            let was_enabled = self.is_enabled(reader);
            let is_enabled = self.refresh(reader);
            if is_enabled && !was_enabled {
                self.woken.push(reader);
            } else if was_enabled
                && !is_enabled
                && let Some(severity) = model.disabling_severity[reader.index()]
                && !self.may_lose(self.change(reader), firing)
            {
                found(FiringFault { severity, final_firing: None });
            }
        }
        if self.refresh(node) {
            self.woken.push(node);
        }
        for &number in &model.watchers[node.index()] {
            if let Some(fault) = self.forbidden_fault(number) {
                found(fault);
            }
        }
        worst
    }

    /// Whether firing `node` would cause a fault. The state is left as it was.
    pub fn would_fail(&mut self, node: NodeId) -> bool {
        let fault = self.fire(node);
        // A second flip undoes the first.
        self.fire(node);
        fault.is_some()
    }

    /// Whether `winner`, which has just fired, may disable `loser`: as a rival, or over a weak rule.
    fn may_lose(&self, loser: Literal, winner: Literal) -> bool {
        if self.model.rivals[loser.index()].contains(&winner) {
            return true;
        }
        let Some(drive) = self.model.weak_drive(loser) else { return false };
        let before = |literal: Literal| self.holds(literal) != (literal.node() == winner.node());
        !drive.strong.holds(&before) && drive.overruled.holds(&|literal| self.holds(literal))
    }

    /// The fault that the forbidden formula of this number stands for, if it holds.
    fn forbidden_fault(&self, number: u32) -> Option<FiringFault> {
        let forbidden = &self.model.forbidden[number as usize];
        let holds = self.model.forbidden_formula(number).holds(&|literal| self.holds(literal));
        holds.then_some(FiringFault { severity: forbidden.severity, final_firing: forbidden.firing })
    }

    /// The most severe forbidden formula that holds now, wherever in the circuit.
    pub fn inspect(&self) -> Option<Counterexample> {
        let all = 0..self.model.forbidden.len() as u32;
        let fault = all
            .filter_map(|number| self.forbidden_fault(number))
            .min_by_key(|fault| Reverse(fault.severity))?;
        Some(Counterexample::new(fault.severity, fault.final_firing.into_iter().collect()))
    }
}
