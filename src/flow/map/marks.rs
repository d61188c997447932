//! What a picture points out: a finding, and the forks that must be isochronic.

use super::Options;
use crate::engines::check::Report;
use crate::engines::forks::CombinedDelays;
use crate::flow::recheck::Recheck;
use crate::flow::{Context, forks, search};
use crate::model::circuit::Circuit;
use crate::model::source::{Code, Diagnostic};
use crate::synth::export::picture::PictureMarks;

pub fn marks(closed: &Circuit, recheck: &Recheck, options: &Options, context: Context) -> PictureMarks {
    let mut marks = PictureMarks::default();
    if let Some(report) = &recheck.report {
        add_finding(&mut marks, closed, report);
    }
    if options.mark_forks
        && let Err(doubt) = add_forks(&mut marks, closed, options, context)
    {
        context.warn([Diagnostic::warning(Code::Forks, doubt).hint("`qdi forks` says more")]);
        marks.legend.push(doubt.into());
    }
    marks
}

fn add_finding(marks: &mut PictureMarks, closed: &Circuit, report: &Report) {
    let Some(finding) = report.findings.first() else { return };
    marks.harmed = closed.find(&finding.node);
    marks.involved = report.trace.iter().map(|firing| firing.node()).collect();
    marks.legend.push(format!("{}: {}", finding.kind, finding.message));
    marks.legend.push("red: the gate that is blamed; amber: the gates that fire on the way".into());
}

/// Searches for the branches. The error says why the marks may not be all.
fn add_forks(
    marks: &mut PictureMarks,
    closed: &Circuit,
    options: &Options,
    context: Context,
) -> Result<(), &'static str> {
    const UNPROVED: &str = "no fork is marked, as the circuit itself is not proved";
    let budget = options.recheck.budget(context).ok_or(UNPROVED)?;
    let search = search::options(options.recheck.engine, options.recheck.allow_deadlock);
    let forks = forks::analyse(closed, &search, &budget, context);
    if !forks.is_searched {
        return Err(UNPROVED);
    }
    let branches = forks.isochronic.iter().flat_map(|failure| &failure.branches);
    marks.branches = branches.map(|branch| (branch.node, branch.reader)).collect();
    let count = forks.isochronic.len();
    marks.legend.push(format!("thick and blue: the branches that must be isochronic, {count} in all"));
    if !forks.undecided.is_empty() || !matches!(forks.rest, CombinedDelays::Holds) {
        return Err("the unmarked branches are not proved to bear delays all together");
    }
    Ok(())
}
