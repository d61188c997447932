//! `qdi forks`.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use serde_json::{Value, json};

use super::arguments::{DesignArgs, FormatArgs, SetupArgs, seconds};
use super::proof::{self, SearchArgs};
use super::{Ending, progress};
use crate::engines::check::Verdict;
use crate::engines::forks::{self, Branch, Failure, Forks, Rest};
use crate::flow::report::{self, Outcome};
use crate::model::circuit::Circuit;
use crate::model::text::{self, printable};

/// List the branches of forks that must be isochronic
#[derive(clap::Args)]
#[command(after_help = "In a trace, `a@y` is the far end of the wire from `a` to the gate of `y`.

Example:
  qdi forks buffer.prs")]
pub struct Args {
    /// The circuit, or - for standard input
    file: PathBuf,
    /// The budget for all the proofs together
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    setup: SetupArgs,
    #[command(flatten)]
    search: SearchArgs,
}

pub fn run(args: Args) -> Ending {
    let design = args.design.load(&args.file)?;
    let circuit = args.setup.close(design.circuit, &design.sources)?;
    let options = args.search.options();
    let budget = args.search.budget(args.timeout);
    let counts = forks::Progress::default();
    let status = || match counts.branches.load(Relaxed) {
        0 => progress::of_check(&options.progress),
        all => format!("delaying: {} of {all} branches decided", counts.decided.load(Relaxed)),
    };
    let forks = progress::showing(status, || forks::forks(&circuit, &options, &budget, &counts));

    let is_decided = forks.undecided.is_empty() && !matches!(forks.rest, Rest::Undecided);
    let (outcome, verdict) = match forks.report.verdict {
        Verdict::Violated => (Outcome::Fails, Verdict::Violated),
        Verdict::Proved if is_decided => (Outcome::Holds, Verdict::Proved),
        _ => (Outcome::Inconclusive, Verdict::Inconclusive),
    };
    let file = design.sources.name();
    let mut judgement = proof::judgement(file, &forks.report, outcome, &args.setup.setup(), &design.sources);
    judgement.verdict = verdict.name();
    judgement.json["verdict"] = json!(verdict);
    extend_json(&mut judgement.json, &circuit, &forks);
    if forks.report.is_clean() {
        judgement.text = describe(&circuit, &forks, file) + &proof::grounds(&forks.report);
        judgement.findings = forks.isochronic.iter().map(|failure| (*failure.finding).clone()).collect();
    } else {
        judgement.text +=
            "  forks are analysed only in a circuit that is proved with all of them isochronic\n";
    }
    args.format.print(&[judgement])
}

fn is_delay_insensitive(forks: &Forks) -> bool {
    forks.isochronic.is_empty() && forks.undecided.is_empty() && matches!(forks.rest, Rest::Holds)
}

fn extend_json(json: &mut Value, circuit: &Circuit, forks: &Forks) {
    let branch =
        |branch: &Branch| json!({ "node": circuit.name(branch.node), "reader": branch.reader_name(circuit) });
    let needed = |failure: &Failure| {
        let mut entry = branch(&failure.branches[0]);
        (entry["trace"], entry["finding"]) = (json!(failure.finding.trace), json!(failure.finding));
        entry
    };
    json["isochronic"] = forks.isochronic.iter().map(needed).collect();
    json["undecided"] = forks.undecided.iter().map(branch).collect();
    json["branches"] = json!(forks.branches);
    json["delay_insensitive"] = json!(is_delay_insensitive(forks));
    json["combination"] = match &forks.rest {
        Rest::Fails(Failure { branches, finding }) => {
            json!({ "branches": branches.iter().map(branch).collect::<Value>(), "finding": finding })
        }
        Rest::Holds | Rest::Undecided => Value::Null,
    };
}

fn describe(circuit: &Circuit, forks: &Forks, file: &str) -> String {
    let name = |branch: &Branch| format!("{} -> {}", circuit.name(branch.node), branch.reader_name(circuit));
    let list = |branches: &[Branch]| printable(&text::list(branches.iter().map(name)));
    let how = |failure: &Failure| {
        let trace = report::text::trace(&failure.finding).unwrap_or_default();
        format!("  if late: {}\n  trace: {}\n", printable(&failure.finding.message), printable(&trace))
    };
    let mut out = String::new();
    let file = printable(file);
    for failure in &forks.isochronic {
        let origin = failure.branches[0].origin(circuit);
        _ = write!(
            out,
            "{} must be isochronic ({}:{})\n{}",
            list(&failure.branches),
            circuit.file(origin),
            origin.line,
            how(failure)
        );
    }
    if let Rest::Fails(failure) = &forks.rest {
        _ = write!(
            out,
            "only a combination fails: {} may each be late, but not all\n{}",
            list(&failure.branches),
            how(failure)
        );
    }
    let others = forks.branches - forks.isochronic.len() - forks.undecided.len();
    let needed = format!("{} of {} branches must be isochronic", forks.isochronic.len(), forks.branches);
    _ = match &forks.rest {
        Rest::Holds if forks.branches == 0 => writeln!(out, "{file}: delay-insensitive: it has no forks"),
        _ if is_delay_insensitive(forks) => {
            writeln!(out, "{file}: delay-insensitive: all {others} branches may be late, together too")
        }
        Rest::Undecided if forks.branches == 0 => {
            writeln!(out, "{file}: inconclusive: it has no forks, but the budget ran out on its wires")
        }
        _ if others == 0 => writeln!(out, "{file}: {needed}"),
        Rest::Holds => writeln!(out, "{file}: {needed}; {others} may be late, together too"),
        Rest::Fails(_) => writeln!(out, "{file}: {needed}; {others} may be late, but not all together"),
        Rest::Undecided => {
            writeln!(out, "{file}: {needed}; {others} may be late; the budget ran out on all together")
        }
    };
    if !forks.undecided.is_empty() {
        _ = writeln!(out, "  inconclusive: the budget ran out on {}", list(&forks.undecided));
    }
    out
}
