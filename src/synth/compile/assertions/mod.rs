//! The assertions and invariants of a process, as claims that take no gates.
//!
//! Gates are made from a flow without assertions, in which the passes may have merged the statements around one
//! and dropped the writes to its variables. But they keep each statement that does more than compute, and when
//! that has had its effect, so have all before it. So the process is lowered once more, with its assertions, and
//! each is [hoisted](hoist) to such *anchors*. There it is a claim about the registers, on the firing that passes
//! control on.
//!
//! A register holds its variable's value at an anchor if no write to it was dropped, or if it is live there. An
//! assertion that needs any other, or whose formula is too large, is listed as unchecked.

mod hoist;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use self::hoist::{Hoisted, Hoister};
use super::datapath::Datapath;
use super::flow::{Flow, FlowKind, Position, Site};
use super::front::{Assertion, Lowered};
use super::logic::{Logic, LogicNode};
use super::set::SparseBitSet;
use crate::model::circuit::Expr;
use crate::model::layout::Layout;
use crate::model::logic::Bit;

/// The most literals in the formula of one claim, and in those of its variables.
const LARGEST_FORMULA: usize = 1 << 16;

/// A moment at which the registers stand still: the end of a simple or a parallel statement, the start of a round
/// of a loop, or the start of an arm of a selection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Anchor {
    pub site: Site,
    pub arm: usize,
}

impl Anchor {
    /// The start of the process.
    pub const START: Self = Self::at(0);

    pub const fn at(site: Site) -> Self {
        Self { site, arm: 0 }
    }
}

/// What an assertion claims at one anchor. Its formulas are over the [literals](Bit::literal) of stored bits.
pub struct AnchoredClaim {
    pub anchor: Anchor,
    pub fails: Expr,
    pub message: String,
    pub position: Position,
    pub variables: Vec<VariableFormula>,
}

pub struct VariableFormula {
    pub name: String,
    pub signed: bool,
    pub layout: Layout,
    pub bits: Vec<Expr>,
}

/// A claim of the program that the circuit is not held to.
pub struct Unchecked {
    pub subject: String,
    pub line: u32,
    /// A clause that says why.
    pub reason: &'static str,
}

pub const TOO_LARGE: &str = "its formula is too large";
const LOOKS_OUTSIDE: &str = "it reads a wire or a probe";
const NOT_STORED: &str = "the circuit does not hold its variables there";

/// The claims for the assertions of `asserting`, on the gates for `built`, and the assertions that are left
/// unchecked. `writers` counts the statements that wrote each register before the passes.
pub fn claims(
    mut asserting: Lowered,
    built: &mut Lowered,
    writers: &[usize],
) -> (Vec<AnchoredClaim>, Vec<Unchecked>) {
    let assertions = &asserting.assertions;
    let Hoister { anchored, compound, given_up, .. } =
        Hoister::run(&asserting.flow, &mut asserting.datapath, assertions);
    let stale = stale_registers(built, writers);
    let mut reasons: BTreeMap<_, _> = given_up.into_iter().map(|number| (number, TOO_LARGE)).collect();
    let outside = assertions.iter().enumerate().filter(|(_, assertion)| assertion.looks_outside);
    reasons.extend(outside.map(|(number, _)| (number, LOOKS_OUTSIDE)));

    let mut claims = Vec::new();
    for (anchor, ahead) in anchored {
        let Some(stale) = stale.get(&anchor) else {
            // A simple statement is dropped only if control never comes to it.
            if compound.contains(&anchor) {
                reasons.extend(ahead.into_keys().map(|number| (number, NOT_STORED)));
            }
            continue;
        };
        let mut writer =
            FormulaWriter { logic: &asserting.datapath.logic, built: &mut built.datapath, stale };
        for (number, hoisted) in ahead {
            match writer.claim(anchor, &assertions[number], &hoisted) {
                Ok(claim) => claims.push(claim),
                Err(reason) => _ = reasons.insert(number, reason),
            }
        }
    }
    let unchecked = reasons.into_iter().map(|(number, reason)| {
        let Assertion { subject, position, .. } = &assertions[number];
        Unchecked { subject: subject.clone(), line: position.line, reason }
    });
    (claims, unchecked.collect())
}

/// For each anchor of `built`, the registers that may not hold the values that the program gives them.
fn stale_registers(built: &Lowered, writers: &[usize]) -> FxHashMap<Anchor, SparseBitSet> {
    let writers_left = built.flow.count_writers(&built.datapath);
    let dropped: SparseBitSet = (0..writers.len()).filter(|&id| writers_left[id] < writers[id]).collect();
    let mut stale = FxHashMap::from_iter([(Anchor::START, SparseBitSet::default())]);
    visit_anchors(&built.flow, &built.datapath.variables(), &mut |anchor, live| {
        stale.insert(anchor, dropped.difference(live));
    });
    stale
}

/// Calls `visit` on each anchor with the registers that are live there. `live` has those after `flow`. Of two
/// statements with one site, the outer comes last.
fn visit_anchors(flow: &Flow, live: &SparseBitSet, visit: &mut impl FnMut(Anchor, &SparseBitSet)) {
    let none = SparseBitSet::default();
    let live = if flow.effects.ends || flow.effects.exits { live } else { &none };
    let before = |flow: &Flow, live: &SparseBitSet| match flow.effects.ends || flow.effects.exits {
        true => live.difference(&flow.effects.kills).union(&flow.effects.exposed),
        false => flow.effects.exposed.clone(),
    };
    let site = flow.position.site;
    match &flow.kind {
        FlowKind::Sequence(parts) => {
            let mut live = live.clone();
            for part in parts.iter().rev() {
                visit_anchors(part, &live, visit);
                live = before(part, &live);
            }
        }
        FlowKind::If(_, arms) => arms.iter().for_each(|arm| visit_anchors(arm, live, visit)),
        FlowKind::Parallel(branches) => {
            branches.iter().for_each(|branch| visit_anchors(branch, live, visit));
            visit(Anchor::at(site), live);
        }
        FlowKind::Select(arms) => {
            for (arm, (_, body)) in arms.iter().enumerate() {
                visit_anchors(body, live, visit);
                visit(Anchor { site, arm }, &before(body, live));
            }
        }
        FlowKind::Loop(body) => {
            let live = before(flow, live);
            visit_anchors(body, &live, visit);
            visit(Anchor::at(site), &live);
        }
        // What has just been received is stored, even if nothing reads it.
        FlowKind::Receive(..) => visit(Anchor::at(site), &live.clone().union(&flow.effects.writes)),
        FlowKind::Assign(_) | FlowKind::Exit | FlowKind::Fail(..) => {}
        _ if site != 0 => visit(Anchor::at(site), live),
        _ => {}
    }
}

/// Writes bits of `logic` out as formulas over the stored bits of `built`, which has the same registers.
struct FormulaWriter<'a> {
    logic: &'a Logic,
    built: &'a mut Datapath,
    stale: &'a SparseBitSet,
}

impl FormulaWriter<'_> {
    /// The claim, or why there is none. A variable whose value cannot be told is left out.
    fn claim(
        &mut self,
        anchor: Anchor,
        assertion: &Assertion,
        hoisted: &Hoisted,
    ) -> Result<AnchoredClaim, &'static str> {
        let fails = Expr::all(self.formulas(&[hoisted.fails])?);
        let mut rest = &hoisted.values[..];
        let mut variables = Vec::new();
        for variable in &assertion.variables {
            let own;
            (own, rest) = rest.split_at(variable.bits.len());
            if let Ok(bits) = self.formulas(own) {
                variables.push(VariableFormula {
                    name: variable.name.clone(),
                    signed: variable.signed,
                    layout: variable.layout.clone(),
                    bits,
                });
            }
        }
        let message = format!("{} is false", assertion.subject);
        Ok(AnchoredClaim { anchor, fails, message, position: assertion.position, variables })
    }

    fn formulas(&mut self, bits: &[Bit]) -> Result<Vec<Expr>, &'static str> {
        if !self.logic.reads(bits).is_disjoint(self.stale) {
            return Err(NOT_STORED);
        }
        if self.literal_count(bits) > LARGEST_FORMULA {
            return Err(TOO_LARGE);
        }
        Ok(bits.iter().map(|&bit| self.formula(bit)).collect())
    }

    /// How large the formulas are. They share nothing, so that may be exponential in the gates.
    fn literal_count(&self, bits: &[Bit]) -> usize {
        let mut counts = FxHashMap::<Bit, usize>::default();
        for bit in self.logic.cone(bits) {
            let mut count = 1_usize;
            if let LogicNode::Gate(function) = self.logic.node(bit) {
                function.table.guard(&[]).for_each_literal(&mut |operand| {
                    count = count.saturating_add(counts[&function.inputs()[operand.node().index()]]);
                });
            }
            counts.insert(bit, count);
        }
        bits.iter().map(|bit| counts[&bit.plain()]).fold(0, usize::saturating_add)
    }

    fn formula(&mut self, bit: Bit) -> Expr {
        match self.logic.node(bit) {
            LogicNode::False => Expr::Constant(bit == Bit::TRUE),
            LogicNode::Gate(function) => {
                let formula = function.table.guard(&[]).substitute(&mut |operand| {
                    self.formula(function.inputs()[operand.node().index()].is(operand.level()))
                });
                if bit.is_negated() { !formula } else { formula }
            }
            leaf => self.built.logic.add(leaf).is(!bit.is_negated()).literal().into(),
        }
    }
}
