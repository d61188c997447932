//! The report of `forks`.

use std::fmt::Write;

use serde::Serialize;

use super::cells::{self, CellSummary, Places};
use crate::engines::check;
use crate::engines::forks::{Branch, CombinedDelays, Forks};
use crate::flow::report::{self, Outcome, Report, Summary};
use crate::flow::search::{self, SearchReport};
use crate::model::circuit::Circuit;
use crate::model::closing::Setup;
use crate::model::semantics::{Extent, Finding, Verdict};
use crate::model::source::Sources;
use crate::model::text::{self, printable};

/// The report of `forks`. Its verdict is `proved` if the circuit is, and every branch is decided.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ForksReport {
    #[serde(flatten)]
    pub result: SearchReport,
    /// The file, as it was named.
    pub file: String,
    pub setup: Setup,
    /// The CMOS form was analysed.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub cmos: bool,
    /// The branches that break the circuit when they alone are late.
    pub isochronic: Vec<IsochronicBranch>,
    /// The branches of which the budget left it open whether they may be late.
    pub undecided: Vec<NamedBranch>,
    /// How many branches there are.
    pub branches: usize,
    /// All branches may be late, together too.
    pub delay_insensitive: bool,
    /// Branches that break the circuit together, though none does alone.
    pub combination: Option<Combination>,
    /// The branches by the cell of the gate that they lead to, in the order of the cells; none for flat rules.
    pub cells: Vec<CellSummary>,
    /// Whether it is known what happens when all the other branches are late together.
    #[serde(skip)]
    is_rest_decided: bool,
    #[serde(skip)]
    is_searched: bool,
    #[serde(skip)]
    outcome: Outcome,
    /// The check of the circuit with every fork isochronic.
    #[serde(skip)]
    check: check::Report,
    /// What CI systems are to point at: the faults of the circuit, or else those of its late branches.
    #[serde(skip)]
    annotated: Vec<Finding>,
    #[serde(skip)]
    sources: Sources,
}

/// The wire from a node to one gate that reads it.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct NamedBranch {
    /// The node that forks.
    pub node: String,
    /// The node whose gate reads it.
    pub reader: String,
}

/// A branch that must be isochronic.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct IsochronicBranch {
    #[serde(flatten)]
    pub branch: NamedBranch,
    /// The trace of the finding. In it, `a@y` is the far end of the wire from `a` to the gate of `y`.
    pub trace: Vec<String>,
    /// What goes wrong if the branch is late.
    pub finding: Finding,
    /// The reader's rule, as `file:line`.
    #[serde(skip)]
    place: String,
    /// For how many instances of its cell the text shows this branch; 0 if another stands for it.
    #[serde(skip)]
    copies: usize,
}

/// Branches that may each be late, but not all.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Combination {
    pub branches: Vec<NamedBranch>,
    /// What goes wrong if they are all late.
    pub finding: Finding,
}

impl ForksReport {
    pub fn new(circuit: &Circuit, forks: Forks, setup: Setup, sources: Sources) -> Self {
        let named = |branch: &Branch| NamedBranch {
            node: circuit.name(branch.node).into(),
            reader: branch.reader_name(circuit).into(),
        };
        let cells = cells::summarize(circuit, &forks);
        let copies = Places::new(circuit).count_copies(forks.isochronic.iter().map(|it| it.branches[0]));
        let mut isochronic = Vec::new();
        for (failure, copies) in forks.isochronic.into_iter().zip(copies) {
            let origin = failure.branches[0].origin(circuit);
            isochronic.push(IsochronicBranch {
                branch: named(&failure.branches[0]),
                trace: failure.finding.trace.clone(),
                finding: *failure.finding,
                place: format!("{}:{}", circuit.file(origin), origin.line),
                copies,
            });
        }
        let is_rest_decided = !matches!(forks.rest, CombinedDelays::Undecided);
        let is_decided = forks.undecided.is_empty() && is_rest_decided;
        let combination = match forks.rest {
            CombinedDelays::Fails(failure) => Some(Combination {
                branches: failure.branches.iter().map(named).collect(),
                finding: *failure.finding,
            }),
            CombinedDelays::Holds | CombinedDelays::Undecided => None,
        };
        let check = forks.report;
        let extent = Extent::whole_if(check.verdict == Verdict::Proved && is_decided);
        let of_circuit = if forks.allows_deadlock { check.verdict_without_progress() } else { check.verdict };
        let outcome = match of_circuit {
            Verdict::Proved if !is_decided => Outcome::Inconclusive,
            verdict => verdict.into(),
        };
        let of_branches = isochronic.iter().map(|branch| &branch.finding);
        Self {
            result: SearchReport { verdict: Verdict::of(&check.findings, extent), ..check.clone().into() },
            file: sources.name().into(),
            setup,
            cmos: false,
            undecided: forks.undecided.iter().map(named).collect(),
            branches: forks.branches.len(),
            delay_insensitive: is_decided && isochronic.is_empty() && combination.is_none(),
            annotated: check.findings.iter().chain(of_branches).cloned().collect(),
            isochronic,
            combination,
            cells,
            is_rest_decided,
            is_searched: forks.is_searched,
            outcome,
            check,
            sources,
        }
    }

    /// How many branches must be isochronic, and what is known of the others.
    fn headline(&self) -> String {
        let others = self.branches - self.isochronic.len() - self.undecided.len();
        let needed = format!("{} of {} branches must be isochronic", self.isochronic.len(), self.branches);
        if self.delay_insensitive && self.branches == 0 {
            "delay-insensitive: it has no forks".into()
        } else if self.delay_insensitive {
            format!("delay-insensitive: all {others} branches may be late, together too")
        } else if self.branches == 0 && !self.is_rest_decided {
            "inconclusive: it has no forks, but the budget ran out on its wires".into()
        } else if others == 0 {
            needed
        } else if !self.is_rest_decided {
            format!("{needed}; {others} may be late; the budget ran out on all together")
        } else if self.combination.is_some() {
            format!("{needed}; {others} may be late, but not all together")
        } else {
            format!("{needed}; {others} may be late, together too")
        }
    }
}

fn list(branches: &[NamedBranch]) -> String {
    printable(&text::list(branches.iter().map(|branch| format!("{} -> {}", branch.node, branch.reader))))
}

fn consequence(finding: &Finding) -> String {
    let trace = report::text::trace(finding).unwrap_or_default();
    format!("  if late: {}\n  trace: {}\n", printable(&finding.message), printable(&trace))
}

impl Report for ForksReport {
    fn summary(&self) -> Summary<'_> {
        let summary = Summary::new(&self.file, self.result.verdict, &self.annotated);
        Summary { outcome: self.outcome, assumptions: &self.result.assumptions, ..summary }
    }

    fn text(&self, color: bool) -> String {
        if !self.is_searched {
            return search::text(&self.file, &self.check, &self.sources, color)
                + "  forks are analysed only in a circuit that is proved with all of them isochronic\n";
        }
        let mut out = report::text::findings(&self.check.findings, &self.sources, color);
        for IsochronicBranch { branch, finding, place, copies, .. } in
            self.isochronic.iter().filter(|it| it.copies > 0)
        {
            _ = write!(out, "{} must be isochronic ({place})", list(std::slice::from_ref(branch)));
            if *copies > 1 {
                _ = write!(out, ", as in {} of its cell", text::count(copies - 1, "more instance"));
            }
            out += "\n";
            out += &consequence(finding);
        }
        if let Some(Combination { branches, finding }) = &self.combination {
            _ = writeln!(out, "only a combination fails: {} may each be late, but not all", list(branches));
            out += &consequence(finding);
        }
        _ = writeln!(out, "{}: {}", printable(&self.file), self.headline());
        if !self.undecided.is_empty() {
            _ = writeln!(out, "  inconclusive: the budget ran out on {}", list(&self.undecided));
        }
        out + &cells::text(&self.cells) + &search::grounds(&self.check)
    }
}
