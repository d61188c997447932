//! What a picture points out: a finding, and the forks that must be isochronic.

use crate::cli::console;
use crate::cli::recheck::RecheckArgs;
use crate::engines::check::Report;
use crate::engines::forks::{self, Forks, Rest};
use crate::model::circuit::Circuit;
use crate::model::source::{Code, Diagnostic};
use crate::synth::export::picture::Marks;

pub fn add_finding(marks: &mut Marks, closed: &Circuit, report: &Report) {
    let Some(finding) = report.findings.first() else { return };
    marks.harmed = closed.find(&finding.node);
    marks.involved = report.trace.iter().map(|firing| firing.node()).collect();
    marks.legend.push(format!("{}: {}", finding.kind, finding.message));
    marks.legend.push("red: the gate that is blamed; amber: the gates that fire on the way".into());
}

/// Searches for the branches, and warns where the marks may not be all.
pub fn add_forks(marks: &mut Marks, closed: &Circuit, args: &RecheckArgs) {
    let search = |budget| forks::forks(closed, &args.search.options(), &budget, &Default::default());
    let Some(Forks { isochronic, undecided, rest, .. }) =
        args.budget().map(search).filter(|forks| forks.report.is_clean())
    else {
        return add_doubt(marks, "no fork is marked, as the circuit itself is not proved");
    };
    let branches = isochronic.iter().flat_map(|failure| &failure.branches);
    marks.branches = branches.map(|branch| (branch.node, branch.reader)).collect();
    marks
        .legend
        .push(format!("thick and blue: the branches that must be isochronic, {} in all", isochronic.len()));
    if !undecided.is_empty() || !matches!(rest, Rest::Holds) {
        add_doubt(marks, "the unmarked branches are not proved to bear delays all together");
    }
}

fn add_doubt(marks: &mut Marks, doubt: &str) {
    console::diagnose(&[Diagnostic::warning(Code::Forks, doubt).hint("`qdi forks` says more")]);
    marks.legend.push(doubt.into());
}
