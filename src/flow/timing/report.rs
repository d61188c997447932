//! The report of `timing`.

use std::fmt::Write;

use serde::Serialize;

use super::Options;
use crate::engines::timing::{PICOSECOND, Race, Timing};
use crate::flow::report::{self, Report, Summary};
use crate::model::circuit::{Circuit, Role};
use crate::model::semantics::{Finding, Kind, Verdict};
use crate::model::source::{MAX_ERRORS, Sources};
use crate::model::text::{self, printable};

const NEEDS_PROOF: &str = "only wires are checked here; `qdi check` proves the gates";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum TimingVerdict {
    /// Every branch is faster than its rival paths, by the margin that was asked for.
    Met,
    Violated,
}

/// The report of `timing`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct TimingReport {
    pub verdict: TimingVerdict,
    /// The netlist, as it was named.
    pub file: String,
    /// The file of its delays.
    pub sdf: String,
    /// The least ratio of a rival path to its branch; null if no branch that takes time has a rival.
    pub margin: Option<f64>,
    /// The ratio that was asked for.
    pub required_margin: f64,
    /// How many branches were checked.
    pub branches: usize,
    /// The branches that are too slow, from the worst.
    pub findings: Vec<TimingFinding>,
    /// The branches with the least margins, from the least.
    pub tightest: Vec<TimedBranch>,
    /// What the verdict rests on.
    pub assumptions: Vec<String>,
    #[serde(skip)]
    annotated: Vec<Finding>,
    #[serde(skip)]
    sources: Sources,
}

/// A branch that a rival path may overtake.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct TimingFinding {
    #[serde(flatten)]
    pub finding: Finding,
    #[serde(flatten)]
    pub race: BranchRace,
}

/// The wire from a node to one gate that reads it.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct TimedBranch {
    /// The node that forks.
    pub node: String,
    #[serde(flatten)]
    pub race: BranchRace,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct BranchRace {
    /// The node whose gate reads the branch, or `env`. For a feedback wire it is the node that forks.
    pub reader: String,
    /// The ratio of the rival path to the branch.
    pub margin: f64,
    /// The longest time that the branch takes, in picoseconds.
    pub branch_ps: f64,
    /// The shortest time that a rival path takes, in picoseconds.
    pub rival_ps: f64,
    /// The nodes on that path, between the fork and the reader.
    pub path: Vec<String>,
}

impl BranchRace {
    fn new(circuit: &Circuit, race: &Race) -> Self {
        let picoseconds = |time: u64| time as f64 / PICOSECOND as f64;
        let shown = race.path.iter().filter(|&&node| circuit.node(node).role != Role::Hidden);
        Self {
            reader: race.reader.map_or("env", |reader| circuit.name(reader)).into(),
            margin: race.margin(),
            branch_ps: picoseconds(race.branch),
            rival_ps: picoseconds(race.rival),
            path: shown.map(|&node| circuit.name(node).into()).collect(),
        }
    }
}

/// With two decimals, rounded down, so that no margin looks better than it is.
fn ratio(margin: f64) -> String {
    format!("{:.2}", (margin * 100.0 + 1e-9).floor() / 100.0)
}

impl TimingFinding {
    fn new(circuit: &Circuit, race: &Race) -> Self {
        let node = circuit.name(race.node);
        let shown = BranchRace::new(circuit, race);
        let wire = match race.reader {
            Some(reader) if reader == race.node => format!("the feedback wire of `{node}`"),
            Some(_) => format!("the wire from `{node}` to the gate of `{}`", shown.reader),
            None => format!("the wire from `{node}` to its port"),
        };
        let path = text::names(shown.path.iter().map(String::as_str));
        let BranchRace { reader, branch_ps, rival_ps, .. } = &shown;
        let message = if race.is_skew {
            format!(
                "the gate of `{reader}` can glitch, as a change of `{node}` reaches one pin as {path} \
                in {rival_ps} ps, and another in {branch_ps} ps"
            )
        } else {
            format!("{wire} takes {branch_ps} ps, and a rival path through {path} takes {rival_ps} ps")
        };
        let origin = circuit.origin_of(race.reader.unwrap_or(race.node));
        let finding = Finding::plain(
            Kind::Timing,
            node.into(),
            message,
            circuit.file(origin).into(),
            origin.line.max(1),
        );
        Self { finding: finding.within(origin.columns), race: shown }
    }
}

impl TimingReport {
    pub(super) fn new(circuit: &Circuit, timing: &Timing, options: &Options, sources: Sources) -> Self {
        let failing = timing.races.iter().filter(|race| !race.holds(options.margin));
        let findings: Vec<_> = failing.map(|race| TimingFinding::new(circuit, race)).collect();
        let branch = |race: &Race| TimedBranch {
            node: circuit.name(race.node).into(),
            race: BranchRace::new(circuit, race),
        };
        let mut assumptions = vec![NEEDS_PROOF.to_owned()];
        if timing.has_ideal_wires {
            assumptions.push("every wire in the SDF takes no time, as before a layout".into());
        }
        if !timing.unknown_inputs.is_empty() {
            let names = text::names(timing.unknown_inputs.iter().map(|&input| circuit.name(input)));
            assumptions.push(format!(
                "the circuit needs no order among the changes of {names}; if it does, give `--env` or `--spec`"
            ));
        }
        if timing.has_waits {
            assumptions.push("the `env` waits for the circuit wherever it did in sampled runs".into());
        }
        if options.env_delay > 0 {
            assumptions.push(format!("the surroundings take at least {} ps to answer", options.env_delay));
        }
        let stated = circuit.facts().assumptions.iter().filter(|it| it.stated || it.is_guessed_mutex());
        assumptions.extend(stated.map(|assumption| assumption.text.clone()));
        Self {
            verdict: if findings.is_empty() { TimingVerdict::Met } else { TimingVerdict::Violated },
            file: sources.name().into(),
            sdf: options.sdf.display().to_string(),
            margin: timing.races.first().map(Race::margin),
            required_margin: options.margin,
            branches: timing.branches,
            annotated: findings.iter().map(|found| found.finding.clone()).collect(),
            findings,
            tightest: timing.races.iter().take(options.listed).map(branch).collect(),
            assumptions,
            sources,
        }
    }

    fn headline(&self) -> String {
        let branches = format!(
            "{} {}",
            text::grouped(self.branches as u64),
            if self.branches == 1 { "branch" } else { "branches" }
        );
        let least = self.margin.map_or("no rival path can overtake one".into(), |margin| {
            format!("least margin {}", ratio(margin))
        });
        match self.verdict {
            TimingVerdict::Met => format!("timing met on {branches}; {least}"),
            TimingVerdict::Violated => {
                format!(
                    "timing violated on {} of {branches}; {least}, where {} is asked",
                    self.findings.len(),
                    self.required_margin
                )
            }
        }
    }
}

impl Report for TimingReport {
    fn summary(&self) -> Summary<'_> {
        let (verdict, word) = match self.verdict {
            TimingVerdict::Met => (Verdict::Proved, "met"),
            TimingVerdict::Violated => (Verdict::Violated, "violated"),
        };
        Summary { word, assumptions: &self.assumptions, ..Summary::new(&self.file, verdict, &self.annotated) }
    }

    fn text(&self, color: bool) -> String {
        let shown = &self.annotated[..self.annotated.len().min(MAX_ERRORS)];
        let mut out = report::text::findings(shown, &self.sources, color);
        if !self.tightest.is_empty() {
            out += "margin  branch/ps  rival/ps  wire\n";
        }
        for TimedBranch { node, race } in &self.tightest {
            let wire = printable(&format!(
                "{node} -> {}, against {}",
                race.reader,
                text::abridged(&race.path.join(" "), 80)
            ));
            _ = writeln!(
                out,
                "{:>6}  {:>9}  {:>8}  {wire}",
                ratio(race.margin),
                race.branch_ps,
                race.rival_ps
            );
        }
        _ = writeln!(out, "{}: {}", printable(&self.file), self.headline());
        for assumption in &self.assumptions {
            _ = writeln!(out, "  note: {}", printable(assumption));
        }
        if self.verdict == TimingVerdict::Violated {
            out += "  place it again with another seed, or see with `qdi forks` whether these branches may be late\n";
        }
        out
    }
}
