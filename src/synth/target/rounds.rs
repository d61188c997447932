//! Splitting and checking in turn, until a check finds no fault that the design did not have.
//!
//! The check also holds each gate that was split to the guards that it had. So a proof shows that the result does
//! nothing that the design could not do, and gives the same values.

use std::cell::OnceCell;
use std::time::Duration;

use super::draft::{Draft, Held};
use super::install::{Fitted, install};
use super::mutex;
use super::parts::Target;
use super::split::{Samples, split};
use crate::engines::check::{self, Report};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Claim, ClaimKind, Expr, Literal, NodeId, Origin, Value};
use crate::model::closing::{self, Warning};
use crate::model::limits::Limits;
use crate::model::phase::Phase;
use crate::model::semantics::{self, Kind};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::synth::netlist::gates::mixed_arbiter_note;
use crate::synth::netlist::reset::RESET;
use crate::synth::netlist::{OpenDesign, logic};

const MAX_ROUNDS: usize = 12;

/// The share of the user's time that each check may take.
const TIME_PER_CHECK: f64 = 0.5;

struct Fitter<'a> {
    design: &'a OpenDesign,
    target: &'a Target,
    /// The design with its mutexes built, as gates and in its surroundings.
    draft: Draft<'a>,
    closed: &'a Circuit,
    /// For the gates that have none and come to need one.
    reset: Option<Literal>,
    /// The time that the budget had at first. Each check has it anew, so that none depends on those before.
    time: Option<Duration>,
    /// The design's own fault. It is looked for once a round has failed.
    source_fault: OnceCell<Option<Kind>>,
}

/// Fits a design to a target, and adds notes on what that took. With no budget, the first split is taken unchecked.
/// An error's origin is in the files of the design's circuit.
pub fn fit(
    design: &mut OpenDesign,
    target: &Target,
    limits: Limits,
    budget: Option<&Budget>,
) -> Result<Fitted, Warning> {
    let plain = closing::remove_staticizers(design.circuit.clone()).finish();
    let (source, filters) = mutex::build(&plain, target)?;
    let closed = design.close(source.clone()).map_err(without_origin)?;
    let mut draft = Draft::new(&source, &closed.facts().resets, &semantics::settle(&closed).values, &filters);
    let reset = closed.facts().resets.first().copied().or_else(|| Some(source.find(RESET)?.high()));
    if let Some(reset) = reset {
        hold_constants(&mut draft, target, reset);
    }
    let time = budget.and_then(Budget::remaining);
    let fitter =
        Fitter { design, target, draft, closed: &closed, reset, time, source_fault: OnceCell::new() };
    let (fitted, note) = fitter.fit(limits, budget)?;
    design.notes.extend(note);
    let mut members = source.facts().arbiters.iter().flat_map(|group| &group.members);
    if !target.is_cells() && members.any(|member| source.is_gate(member.node())) {
        let note = "a mutex made of tables has no filter, so a near tie can let a glitch through; no proof covers that";
        design.notes.push(note.into());
    }
    design.notes.extend(mixed_arbiter_note(&plain));
    Ok(fitted)
}

/// A library may have no cell for a constant, as where a supply decides a gate. Such a gate then gets its level from
/// the reset, and keeps it.
fn hold_constants(draft: &mut Draft, target: &Target, reset: Literal) {
    for ((node, gate), &level) in (0..).map(NodeId).zip(&mut draft.gates).zip(&draft.start) {
        if let Some(gate) = gate
            && *gate.toward(!level) == Expr::Constant(false)
            && target.chain(node, gate).is_none()
        {
            *gate = gate.with(|_| Expr::Constant(false));
            gate.held = Some(Held { reset, level });
        }
    }
}

fn without_origin(diagnostic: Diagnostic) -> Warning {
    Warning { diagnostic, origin: Origin::default() }
}

impl Fitter<'_> {
    /// The result, and a note if gates were split.
    fn fit(&self, limits: Limits, budget: Option<&Budget>) -> Result<(Fitted, Option<String>), Warning> {
        let is_unfit = |&node: &NodeId| self.target.chain(node, self.draft.gate(node)).is_none();
        let unfit: Vec<_> = self.draft.nodes().filter(is_unfit).collect();
        let Some(&first) = unfit.first() else { return Ok((self.install(&self.draft)?, None)) };
        let Some(mut samples) = Samples::new(self.closed, self.draft.source.node_count(), limits) else {
            return Err(self.refusal(first, "the design has no start state from which to split it"));
        };
        let mut blamed = first;
        for round in 0..MAX_ROUNDS {
            let phase = Phase::start("split");
            samples.add_random_runs(self.closed);
            let draft = split(self.draft.clone(), self.target, samples.clone(), round as u64, limits, budget);
            let draft = draft.map_err(|node| self.refusal(node, self.obstacle(&samples)))?;
            phase.end(|| text::count(draft.helpers.len(), "helper"));
            let (fitted, closed) = self.with_resets(draft)?;
            let Some(report) = budget.and_then(|budget| self.new_fault(&closed, budget)) else {
                let names = text::names(unfit.iter().map(|&node| self.draft.source.name(node)));
                let note = format!("these gates are split for just these surroundings: {names}");
                return Ok((fitted, Some(note)));
            };
            let name = &report.findings[0].node;
            let is_named = |&&node: &&NodeId| name.starts_with(self.draft.source.name(node));
            blamed = *unfit.iter().find(is_named).unwrap_or(&first);
            samples.add_counterexample(&report.trace, &self.draft);
        }
        Err(self.refusal(blamed, &format!("each of {MAX_ROUNDS} ways to split it had a fault")))
    }

    fn obstacle(&self, samples: &Samples) -> &'static str {
        if samples.met_fault {
            "it cannot be split while the design has a fault of its own, which `qdi check` shows"
        } else {
            "no split without a hazard was found"
        }
    }

    fn refusal(&self, node: NodeId, cause: &str) -> Warning {
        let source = self.draft.source;
        let inputs = text::count(self.draft.gate(node).inputs().len(), "input");
        let name = source.name(node);
        let message =
            format!("the gate of `{name}`, with {inputs}, fits no {}, and {cause}", self.target.noun);
        let hint = "write it as smaller gates, each of whose changes some other gate waits for";
        Warning {
            diagnostic: Diagnostic::refusal(Code::Target, message).hint(hint),
            origin: source.origin_of(node),
        }
    }

    fn install(&self, draft: &Draft) -> Result<Fitted, Warning> {
        let without_reset = |node| self.refusal(draft.owner(node), "no other can give it its reset");
        let (mut builder, parts) = install(draft, self.target).map_err(without_reset)?;
        for node in self.draft.nodes() {
            builder.facts.claims.extend(self.claims(node, draft));
        }
        Ok(Fitted { circuit: builder.finish(), parts })
    }

    /// What the parts could hide of a gate of the design: that its guards fight, and if it is split, that it fires
    /// when they do not let it.
    fn claims(&self, node: NodeId, draft: &Draft) -> Vec<Claim> {
        let source = self.draft.source;
        let [down, up] = &self.draft.gate(node).guards;
        let claim = |kind, never: Expr, firing, what: &str| {
            let message = format!("`{}` {what}", source.name(node));
            Claim { kind, node, never, firing, message, origin: source.origin_of(node) }
        };
        let mut claims = Vec::new();
        let fight = down.clone() & up.clone();
        if *down != !up.clone() && logic::satisfiable(&fight) {
            claims.push(claim(ClaimKind::Exclusion, fight, None, "is pulled both ways"));
        }
        for (firing, guard) in [(node.low(), down), (node.high(), up)] {
            if guard != draft.gate(node).toward(firing.level()) {
                let what = "is split, and fires where its rule does not";
                claims.push(claim(ClaimKind::Protocol, !guard.clone(), Some(firing), what));
            }
        }
        claims
    }

    /// Installs a draft, with a reset on those of its new gates that the others leave unknown. Also closes it.
    fn with_resets(&self, mut draft: Draft) -> Result<(Fitted, Circuit), Warning> {
        loop {
            let fitted = self.install(&draft)?;
            let closed = self.design.close(fitted.circuit.clone()).map_err(without_origin)?;
            let values = semantics::settle(&closed).values;
            let is_unknown =
                |node: &NodeId| values[node.index()] == Value::X && draft.gate(*node).held.is_none();
            let unknown: Vec<_> = draft.nodes().filter(is_unknown).collect();
            // One with known inputs needs a reset for certain, and may settle the others.
            let is_root = |node: &NodeId| {
                draft.gate(*node).inputs().iter().all(|input| values[input.node().index()] != Value::X)
            };
            let mut held: Vec<_> = unknown.iter().copied().filter(is_root).collect();
            if held.is_empty() {
                held.extend(unknown.iter().filter(|&&node| draft.helper(node).is_some()));
            }
            let (Some(reset), false) = (self.reset, held.is_empty()) else { return Ok((fitted, closed)) };
            for node in held {
                let level = draft.start[node.index()];
                draft.gates[node.index()].as_mut().expect("it is a gate").held = Some(Held { reset, level });
            }
        }
    }

    fn check(&self, closed: &Circuit, past_deadlock: bool, budget: &Budget) -> Report {
        let endless = Budget { deadline: None, ..budget.clone() };
        let fresh = self.time.map_or_else(|| endless.clone(), |time| endless.within(time));
        let options = check::Options { past_deadlock, ..Default::default() };
        check::check(closed, &options, &fresh.share(TIME_PER_CHECK))
    }

    /// A report of a fault that the design does not have.
    fn new_fault(&self, closed: &Circuit, budget: &Budget) -> Option<Report> {
        let kind = |report: &Report| report.findings.first().map(|finding| finding.kind);
        let report = self.check(closed, false, budget);
        let found = kind(&report)?;
        match self.source_fault.get_or_init(|| kind(&self.check(self.closed, false, budget))) {
            // The design's own deadlock may hide a new hazard.
            Some(Kind::Deadlock) if found == Kind::Deadlock => {
                let report = self.check(closed, true, budget);
                (kind(&report)? != Kind::Deadlock).then_some(report)
            }
            Some(Kind::Abort | Kind::Assertion) if matches!(found, Kind::Abort | Kind::Assertion) => None,
            None | Some(Kind::Deadlock | Kind::Abort | Kind::Assertion) => Some(report),
            // A hazard in the design excuses everything, as the check of the result will report it.
            Some(_) => None,
        }
    }
}
