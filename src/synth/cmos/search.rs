//! Looking for a placement of inverters and splits that has no hazard.
//!
//! Each placement is checked. Its counterexample is blamed on one of the new gates, and the next placement
//! treats that fork or stack differently while keeping all that was learnt elsewhere, so independent faults
//! cost one round each. If that does not converge, the search restarts from random choices of which branches
//! give way. It is not exhaustive: a refusal says how many placements were tried.

use indexmap::IndexSet;

use super::lessons::Lessons;
use super::problem::{Problem, Suspect};
use super::rewrite::{self, Placement};
use super::{polarity, stacks};
use crate::engines::check::{self, Report, Verdict};
use crate::engines::conformance;
use crate::engines::petri::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, NodeId, Origin, Role, TALLEST_STACK};
use crate::model::closing::{self, Setup, Warning};
use crate::model::semantics::{self, Kind, Semantics};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// After this many setbacks, the search gives up.
const MOST_SETBACKS: usize = 200;

/// In the first placements, a lesson about one node is applied to all like it, as designs repeat themselves.
const GENERAL_PLACEMENTS: usize = 16;

/// The setbacks from one restart to the next, after those.
const RESTART_PERIOD: usize = 23;

/// No placement is begun with less than this share of the time left: a check that had next to none would pass
/// a faulty one as inconclusive.
const LEAST_SHARE: f64 = 0.25;

/// A placement that failed.
struct Failure {
    /// The node of the source whose fork or stack is blamed.
    owner: NodeId,
    cause: Cause,
    report: Report,
}

enum Cause {
    Stack,
    /// The readers before the inverter, and those behind it.
    Fork([String; 2]),
}

struct Search<'a> {
    problem: &'a Problem,
    budget: &'a Budget,
    lessons: Lessons,
    failures: Vec<Failure>,
    /// The failures, but for the later ones that blame a node for the first time: those are progress.
    setbacks: usize,
    /// What is wrong with the source itself; looked for once a placement has failed.
    source_fault: Option<Option<Kind>>,
}

pub fn place(problem: &Problem, lessons: &Lessons) -> Placement {
    let split = stacks::split(problem, lessons);
    let flipped = polarity::choose(problem, &split, lessons);
    rewrite::with_inverters(problem, split, &flipped, lessons)
}

/// An error that no rule is to blame for.
pub fn unplaced(diagnostic: Diagnostic) -> Warning {
    Warning { diagnostic, origin: Origin::default() }
}

/// The first placement that has no fault of its own, as far as the budget shows.
pub fn find(
    problem: &Problem,
    setup: &Setup,
    specification: Option<&Specification>,
    budget: &Budget,
) -> Result<Placement, Warning> {
    let (lessons, failures) = Default::default();
    let mut search = Search { problem, budget, lessons, failures, setbacks: 0, source_fault: None };
    let in_time = budget.share(1.0 - LEAST_SHARE);
    loop {
        let placement = place(problem, &search.lessons);
        if placement.suspects.is_empty() {
            return Ok(placement);
        }
        let closed = closing::close(placement.circuit.clone(), setup).map_err(unplaced)?.circuit;
        let fault = match (search.new_fault(&closed), specification) {
            (None, Some(specification)) => {
                breach(&placement, specification, setup, budget).map_err(unplaced)?
            }
            (fault, _) => fault,
        };
        let Some(report) = fault else { return Ok(placement) };
        let suspect = blame(&closed, &placement.suspects, &report);
        let cause = if suspect.is_stack {
            Cause::Stack
        } else {
            Cause::Fork(sides(problem, &placement, &closed, suspect))
        };
        let owner = placement.owners[suspect.node.index()];
        let is_setback =
            search.failures.len() < GENERAL_PLACEMENTS || search.failures.iter().any(|f| f.owner == owner);
        search.failures.push(Failure { owner, cause, report });
        search.setbacks += usize::from(is_setback);
        if search.setbacks == MOST_SETBACKS || in_time.spent() {
            return Err(search.refusal());
        }
        search.learn(suspect, is_setback);
    }
}

/// A report of how a placement departs from the specification, unless it is proved not to.
fn breach(
    placement: &Placement,
    specification: &Specification,
    setup: &Setup,
    budget: &Budget,
) -> Result<Option<Report>, Diagnostic> {
    let (_, report) = conformance::conform(placement.circuit.clone(), specification, setup, budget)?;
    if report.verdict == Verdict::Inconclusive {
        let message =
            format!("the CMOS form is not proved against the graph: {}", report.assumptions.join("; "));
        let hint = "`--timeout` and `--memory` allow more, and `--timeout 0` writes it unchecked";
        return Err(Diagnostic::unfinished(Code::Cmos, message).hint(hint));
    }
    Ok((report.verdict == Verdict::Violated).then_some(report))
}

fn fault(report: &Report) -> Option<Kind> {
    report.findings.first().map(|finding| finding.kind)
}

impl Search<'_> {
    fn check(&self, closed: &Circuit, past_deadlock: bool) -> Report {
        check::check(closed, &check::Options { past_deadlock, ..Default::default() }, &self.budget.share(0.5))
    }

    /// A report of a fault that the source does not have. A source that has a hazard excuses everything,
    /// as the check of the result will report it.
    fn new_fault(&mut self, closed: &Circuit) -> Option<Report> {
        let report = self.check(closed, false);
        let found = fault(&report)?;
        let own = self.source_fault.unwrap_or_else(|| fault(&self.check(&self.problem.closed, false)));
        self.source_fault = Some(own);
        match own {
            Some(Kind::Deadlock) if found == Kind::Deadlock => Some(self.check(closed, true))
                .filter(|report| fault(report).is_some_and(|kind| kind != found)),
            None | Some(Kind::Deadlock | Kind::Abort) => (own != Some(found)).then_some(report),
            Some(_) => None,
        }
    }

    fn learn(&mut self, Suspect { owner, is_stack, .. }: Suspect, is_setback: bool) {
        let source = &self.problem.source;
        let count = self.lessons.count(owner, is_stack) + 1;
        self.lessons.blamed.insert((owner, is_stack), count);
        match self.setbacks.checked_sub(GENERAL_PLACEMENTS) {
            Some(later) if is_setback && later.is_multiple_of(RESTART_PERIOD) => {
                self.lessons.blamed.retain(|&(_, is_stack), _| is_stack);
                self.lessons.shuffle = (later > 0).then_some(later as u64);
            }
            None if owner.index() < source.node_count() => {
                let pattern =
                    |node| self.problem.local_name(node).1.replace(|c: char| c.is_ascii_digit(), "");
                let own = pattern(owner);
                let alike = source.nodes().filter(|&node| pattern(node) == own);
                self.lessons.blamed.extend(alike.map(|node| ((node, is_stack), count)));
            }
            _ => {}
        }
    }

    /// Names the first fork or stack that was blamed again and again: later placements only move its fault.
    fn refusal(&self) -> Warning {
        let source = &self.problem.source;
        let times = |owner| self.failures.iter().filter(|failure| failure.owner == owner).count();
        let often = self.failures.iter().map(|failure| times(failure.owner)).max().unwrap_or(0).div_ceil(4);
        let Failure { owner, cause, report } =
            self.failures.iter().find(|failure| times(failure.owner) >= often).expect("one failed");
        let name = source.name(*owner);
        let (cause, remedy) = match cause {
            Cause::Stack => (
                format!(
                    "`{name}` has a stack over {TALLEST_STACK} high, and the forks into it forbid a split"
                ),
                "give the gate fewer inputs in series",
            ),
            Cause::Fork([early, late]) => (
                format!(
                    "the fork of `{name}` must be isochronic, but would reach {early} before an inverter, and {late} behind it"
                ),
                "let the gates on that fork read one polarity",
            ),
        };
        let tried = text::count(self.failures.len(), "placement");
        let finding = &report.findings[0];
        let message = format!("no CMOS form was found in {tried}: {cause}; then {}", finding.message);
        let longer = if self.setbacks < MOST_SETBACKS { "a longer `--timeout` tries more, and " } else { "" };
        let hint =
            format!("{remedy}; {longer}`--timeout 0` writes a form that relies on its new gates being fast");
        let diagnostic =
            Diagnostic { trace: finding.trace.clone().into(), ..Diagnostic::refusal(Code::Cmos, message) };
        // An input is shown where a gate reads it.
        let gates =
            || source.rules().iter().filter(|rule| self.problem.convertible[rule.firing.node().index()]);
        let rule = (gates().find(|rule| rule.firing.node() == *owner))
            .or_else(|| gates().find(|rule| source.guard(rule).nodes().any(|read| read == *owner)));
        Warning {
            diagnostic: diagnostic.hint(hint),
            origin: rule.map(|rule| rule.origin).unwrap_or_default(),
        }
    }
}

/// Who reads the input of the suspected inverter, and who its output, by their names in the source.
fn sides(problem: &Problem, placement: &Placement, closed: &Circuit, suspect: Suspect) -> [String; 2] {
    let readers = closed.readers();
    let owner = |node: NodeId| placement.owners[node.index()];
    let input = closed.rules_of(suspect.node).flat_map(|rule| closed.guard(rule).nodes()).next();
    [input.unwrap_or(suspect.node), suspect.node].map(|node| {
        let name = |&reader: &NodeId| match closed.node(reader).role {
            Role::Design => format!("`{}`", problem.source.name(owner(reader))),
            _ => "the environment".into(),
        };
        let others = readers[node.index()].iter().filter(|&&reader| owner(reader) != owner(node));
        let names: IndexSet<_> = others.map(name).collect();
        if names.is_empty() { "the environment".into() } else { text::list(names) }
    })
}

/// The suspect that the violation is on; or else the one that had lagged behind its inputs most recently.
fn blame(closed: &Circuit, suspects: &[Suspect], report: &Report) -> Suspect {
    let semantics = Semantics::new(closed);
    let mut state = semantics::start(closed).unwrap_or_else(|_| vec![false; closed.node_count()]);
    let mut fired_at = vec![0; closed.node_count()];
    for (step, firing) in (1..).zip(&report.trace) {
        (state[firing.node().index()], fired_at[firing.node().index()]) = (firing.level(), step);
    }
    let harmed = closed.find(&report.findings[0].node);
    let guilt = |suspect: &Suspect| {
        let node = suspect.node;
        let inputs = closed.rules_of(node).flat_map(|rule| closed.guard(rule).nodes());
        let latest = inputs.chain([node]).map(|near| fired_at[near.index()]).max();
        let lags = semantics.is_enabled(node.at(!state[node.index()]), &state);
        (harmed == Some(node) && report.findings[0].kind == Kind::Unstable, lags, latest)
    };
    suspects.iter().copied().max_by_key(guilt).expect("only placements with suspects are checked")
}
