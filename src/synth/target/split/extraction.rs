//! Changes that move a group of a gate's inputs into one helper.
//!
//! The group must be *bound* in each guard: the guard depends on it only through one conjunction or disjunction,
//! which the helper then computes. This is the simple disjoint decomposition of Ashenhurst, "The decomposition of
//! switching functions" (1957), found two inputs at a time. It makes trees of C-elements and of ORs, and the shared
//! enable of precharged gates. Other gates that have the same group may read the helper too, and must do so if the
//! helper can fire for their sake.

use super::replay::Change;
use crate::model::circuit::{Expr, Literal, NodeId};
use crate::synth::netlist::logic;
use crate::synth::target::Target;
use crate::synth::target::draft::{Draft, Gate};

/// A group is made of inputs that are at most this far apart in the guards.
const REACH: usize = 8;

fn reads(guard: &Expr, literal: Literal) -> bool {
    let mut found = false;
    guard.for_each_literal(&mut |read| found |= read == literal);
    found
}

pub fn replaced(guard: &Expr, old: Literal, new: impl Into<Expr>) -> Expr {
    let new = new.into();
    guard.substitute(&mut |read| if read == old { new.clone() } else { read.into() })
}

/// A guard in which a helper stands for a group.
struct BoundGuard {
    /// What the helper stands for. Nothing if the guard does not read the group.
    part: Option<Expr>,
    rest: Expr,
}

/// `guard` with the literal `helper` for the literals of `group`, if they are bound in it.
fn bind(guard: &Expr, group: &[Literal], helper: Literal) -> Option<BoundGuard> {
    let mut bound = BoundGuard { part: None, rest: guard.clone() };
    for &literal in group {
        if group.len() > 1 && reads(guard, !literal) {
            return None;
        }
        if !reads(guard, literal) {
            continue;
        }
        let Some(part) = bound.part else {
            bound = BoundGuard { part: Some(literal.into()), rest: replaced(guard, literal, helper) };
            continue;
        };
        let [without, with] =
            [false, true].map(|value| replaced(&bound.rest, literal, Expr::Constant(value)));
        let given = |guard: &Expr, value| replaced(guard, helper, Expr::Constant(value));
        let only_helper = given(&without, true);
        bound = if !logic::equivalent(&only_helper, &given(&with, false)) {
            return None;
        } else if logic::equivalent(&only_helper, &given(&without, false)) {
            BoundGuard { part: Some(part & literal), rest: with }
        } else if logic::equivalent(&only_helper, &given(&with, true)) {
            BoundGuard { part: Some(part | literal), rest: without }
        } else {
            return None;
        };
    }
    Some(bound)
}

fn signed(literal: Literal, level: bool) -> Literal {
    if level { literal } else { !literal }
}

/// A group of one gate's inputs, and the helper for it. All literals are those on the way to the gate's rise.
pub struct Extraction {
    node: NodeId,
    group: Vec<Literal>,
    helper: Literal,
    /// What the helper stands for in the pull-down and in the pull-up.
    parts: [Option<Expr>; 2],
    /// The gate that reads the helper.
    rest: Gate,
}

impl Extraction {
    /// The helper is at `level` on the way to a rise.
    pub fn new(draft: &Draft, node: NodeId, group: Vec<Literal>, level: bool) -> Option<Self> {
        let gate = draft.gate(node);
        let helper = draft.next_node(0).at(level);
        let side = |level| {
            let group: Vec<_> = group.iter().map(|&literal| signed(literal, level)).collect();
            bind(gate.toward(level), &group, signed(helper, level))
        };
        let (down, up) = (side(false)?, side(true)?);
        let rest = Gate { guards: [down.rest, up.rest], ..*gate };
        Some(Self { node, group, helper, parts: [down.part, up.part], rest })
    }

    /// The pairs of inputs to begin with. Those that are fewest helpers deep come first, so trees are balanced.
    pub fn pairs(draft: &Draft, node: NodeId) -> Vec<[usize; 2]> {
        let inputs = draft.gate(node).inputs();
        let later = |one: usize| (one + 1..inputs.len().min(one + 1 + REACH)).map(move |other| [one, other]);
        let mut pairs: Vec<_> = (0..inputs.len()).flat_map(later).collect();
        let depth = |input: usize| draft.depth(inputs[input].node());
        pairs.sort_by_key(|&[one, other]| (depth(one).max(depth(other)), other - one));
        pairs
    }

    /// The extractions that grow from a pair while their helpers fit and the gate does not, the largest first.
    pub fn grown(draft: &Draft, target: &Target, node: NodeId, pair: [usize; 2]) -> Vec<Self> {
        let inputs = draft.gate(node).inputs();
        let group = pair.map(|input| inputs[input]);
        let level = group[0].level();
        let mut grown = Vec::from_iter(Self::new(draft, node, group.into(), level));
        let depth = draft.depth(group[0].node()).max(draft.depth(group[1].node()));
        let near = inputs.iter().skip(pair[0]).take(2 * REACH);
        for &input in near.filter(|input| !group.contains(input) && draft.depth(input.node()) <= depth) {
            let Some(last) = grown.last().filter(|last| target.chain(node, &last.rest).is_none()) else {
                break;
            };
            let larger = Self::new(draft, node, [&last.group[..], &[input]].concat(), level);
            grown.extend(larger.filter(|larger| larger.helpers(draft, target).next().is_some()));
        }
        grown.reverse();
        // Which polarity suits a cell depends on the gate's other inputs.
        if target.is_cells() && level != group[1].level() {
            grown.extend(Self::new(draft, node, group.into(), !level));
        }
        grown
    }

    /// The gates that the helper could be and that fit, the most faithful first.
    fn helpers(&self, draft: &Draft, target: &Target) -> impl Iterator<Item = Gate> {
        let mut gates: Vec<Gate> = Vec::new();
        if let [Some(down), Some(up)] = &self.parts {
            gates.push(Gate::new(self.helper.level(), up.clone(), down.clone()));
        }
        for level in [true, false] {
            let Some(part) = &self.parts[usize::from(level)] else { continue };
            let ended: Vec<_> = self.group.iter().map(|&literal| signed(literal, !level)).collect();
            let mut ends = vec![!part.clone(), Expr::all(ended.iter().copied())];
            if self.parts[usize::from(!level)].is_none() && self.group.len() > 1 {
                ends.extend(ended.into_iter().map(Expr::from));
                ends.push(draft.gate(self.node).toward(!level).clone());
            }
            for end in ends {
                let gate = Gate::new(signed(self.helper, level).level(), part.clone(), end);
                if !gates.contains(&gate) {
                    gates.push(gate);
                }
            }
        }
        gates.into_iter().filter(|gate| target.chain(self.helper.node(), gate).is_some())
    }

    /// Another gate with the helper in it, if it has the same group.
    fn shared_with(&self, gate: &Gate) -> Option<Gate> {
        let mut gains = false;
        let shared = gate.with(|own| {
            for level in [own, !own] {
                let Some(part) = &self.parts[usize::from(level)] else { continue };
                let group: Vec<_> = self.group.iter().map(|&literal| signed(literal, level)).collect();
                if let Some(bound) = bind(gate.toward(own), &group, signed(self.helper, level))
                    && bound.part.as_ref() == Some(part)
                {
                    gains |= part.literal_count() > 1 || group.len() == 1;
                    return bound.rest;
                }
            }
            gate.toward(own).clone()
        });
        gains.then_some(shared)
    }

    /// A gate that waits for one change of the helper, made to wait for the other as well.
    fn acknowledging(&self, gate: &Gate) -> Gate {
        gate.with(|level| {
            let guard = gate.toward(level);
            let awaited =
                [self.helper, !self.helper].into_iter().find(|&read| reads(gate.toward(!level), read));
            match awaited {
                Some(read) if !reads(guard, !read) => guard.clone() & !read,
                _ => guard.clone(),
            }
        })
    }

    /// The nodes whose readers might share the helper.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.group.iter().map(|literal| literal.node())
    }

    /// All ways to make this extraction, alone or together with some `others`.
    pub fn changes(&self, draft: &Draft, target: &Target, others: &[NodeId]) -> Vec<Change> {
        let helpers: Vec<_> = self.helpers(draft, target).collect();
        if helpers.is_empty() {
            return Vec::new();
        }
        let alone = vec![(self.node, self.rest.clone())];
        let shared = others.iter().filter_map(|&other| Some((other, self.shared_with(draft.gate(other))?)));
        let all: Vec<_> = alone.iter().cloned().chain(shared).collect();
        let instance = |node| draft.source.origin_of(draft.owner(node)).instance;
        let near = all.iter().filter(|(node, _)| instance(*node) == instance(self.node)).cloned().collect();
        let mut scopes = vec![near, all, alone];
        scopes.dedup();

        let undecided = signed(self.helper, draft.start[self.node.index()]).level();
        let mut changes: Vec<Change> = Vec::new();
        for readers in scopes {
            let waiting = readers.iter().map(|(node, gate)| (*node, self.acknowledging(gate))).collect();
            for readers in [readers, waiting] {
                for helper in &helpers {
                    let change =
                        Change { helpers: vec![(helper.clone(), undecided)], readers: readers.clone() };
                    if !changes.contains(&change) {
                        changes.push(change);
                    }
                }
            }
        }
        changes
    }
}
