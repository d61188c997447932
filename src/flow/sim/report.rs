//! The report of `sim`, which a shard writes and `report` reads back.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::engines::sim::{self, Options, RunSummary};
use crate::flow::report::shard::Stamp;
use crate::flow::report::wording::RunVerdict;
use crate::flow::report::{self, Outcome, Report, Summary};
use crate::model::channel_values::Number;
use crate::model::circuit::{Circuit, print};
use crate::model::closing::Setup;
use crate::model::layout::Layout;
use crate::model::semantics::{Extent, Kind, Verdict};
use crate::model::source::Sources;
use crate::model::text;

/// How many rules that never fired are listed.
const MAX_IDLE_RULES: usize = 100;

/// The report of `sim`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct SimReport {
    verdict: RunVerdict,
    #[serde(flatten)]
    pub totals: RunSummary,
    pub(super) never_fired: NeverFired,
    /// The nodes taken as resets, such as `Reset=1`.
    pub(super) resets: Vec<String>,
    /// What the result rests on.
    pub(super) assumptions: Vec<String>,
    /// Why a result with no findings is not clean: assumptions that the user did not state, or a
    /// set of shards that is not whole.
    pub(super) doubts: Vec<String>,
    #[serde(flatten)]
    pub(super) recipe: Recipe,
    /// A deadlock leaves the exit code at 0.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub allow_deadlock: bool,
    /// Present if these are only one shard's runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    shard: Option<Stamp>,
    /// The files whose lines the findings show.
    #[serde(skip)]
    pub sources: Sources,
    /// What the bits of each channel stand for, where that is not a number.
    #[serde(skip)]
    layouts: FxHashMap<String, Layout>,
}

/// All that it takes to make the runs again, beside the text of the file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Recipe {
    /// The file, as it was named.
    pub file: String,
    /// The top cell, if one was named.
    pub top: Option<String>,
    pub setup: Setup,
    /// The CMOS form was simulated.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub cmos: bool,
    pub options: Options,
}

/// The rules that fired in no run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct NeverFired {
    pub count: usize,
    /// The first of them; all in the report of a shard, so that shards can be compared.
    pub rules: Vec<IdleRule>,
}

/// A rule that never fired.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct IdleRule {
    /// Its place among the circuit's rules.
    pub number: u32,
    /// Its text.
    pub rule: String,
    pub file: String,
    pub line: u32,
}

impl IdleRule {
    fn new(circuit: &Circuit, number: u32) -> Self {
        let rule = &circuit.rules()[number as usize];
        let file = circuit.file(rule.origin).into();
        Self { number, rule: print::rule(circuit, rule), file, line: rule.origin.line.max(1) }
    }
}

fn extent(totals: &RunSummary, doubts: &[String]) -> Extent {
    Extent::whole_if(!totals.interrupted && doubts.is_empty())
}

fn verdict(totals: &RunSummary, doubts: &[String]) -> Verdict {
    Verdict::of(&totals.findings, extent(totals, doubts))
}

impl SimReport {
    pub(super) fn new(
        circuit: &Circuit,
        mut totals: RunSummary,
        recipe: Recipe,
        shard: Option<Stamp>,
        sources: &Sources,
    ) -> Self {
        let idle = std::mem::take(&mut totals.never_fired);
        let most_listed = if shard.is_some() { usize::MAX } else { MAX_IDLE_RULES };
        let rules = idle.iter().take(most_listed).map(|&number| IdleRule::new(circuit, number)).collect();
        let mut assumptions = Vec::new();
        let mut doubts = Vec::new();
        for assumption in &circuit.facts().assumptions {
            let list = if assumption.stated { &mut assumptions } else { &mut doubts };
            list.push(assumption.text.clone());
        }
        let unclaimed = circuit.facts().contracts.iter().filter(|contract| !contract.is_claimed);
        let names = text::names(unclaimed.map(|contract| contract.instance.as_str()));
        if !names.is_empty() {
            assumptions.push(format!(
                "only `check` holds these to the whole order that they were built for: {names}"
            ));
        }
        let words = circuit.facts().channels.iter().map(|channel| &channel.word);
        let typed = words.filter(|word| word.layout != Layout::Plain);
        let resets = circuit.facts().resets.iter();
        Self {
            verdict: verdict(&totals, &doubts).into(),
            sources: if totals.findings.is_empty() { Sources::default() } else { sources.with_texts() },
            totals,
            never_fired: NeverFired { count: idle.len(), rules },
            resets: resets
                .map(|reset| format!("{}={}", circuit.name(reset.node()), u8::from(reset.level())))
                .collect(),
            assumptions,
            doubts,
            recipe,
            allow_deadlock: false,
            shard,
            layouts: typed.map(|word| (word.name.clone(), word.layout.clone())).collect(),
        }
    }

    /// A value of a channel, as text shows it.
    pub fn shown(&self, channel: &str, Number(value): &Number) -> String {
        self.layouts.get(channel).unwrap_or(&Layout::Plain).show(value)
    }

    fn outcome(&self) -> Outcome {
        let findings = &self.totals.findings;
        // A full list may have left out a fault of another kind.
        let is_excused = self.allow_deadlock
            && findings.len() < sim::MAX_FINDINGS
            && findings.iter().all(|finding| finding.kind == Kind::Deadlock);
        Verdict::of(if is_excused { &[] } else { findings }, extent(&self.totals, &self.doubts)).into()
    }

    /// Reads the report of a shard, or says what is wrong with it.
    pub fn read_shard(json: &Value) -> Result<Self, String> {
        let report = Self::deserialize(json).map_err(|cause| cause.to_string())?;
        let RunSummary { findings, runs, failed_runs, .. } = &report.totals;
        if findings.is_empty() != (*failed_runs == 0) || failed_runs > runs {
            Err("`failed_runs` does not fit `findings` and `runs`".into())
        } else if report.verdict != verdict(&report.totals, &report.doubts).into() {
            Err("`verdict` does not fit the rest".into())
        } else if report.never_fired.count != report.never_fired.rules.len() {
            Err("`never_fired` does not list as many rules as it counts".into())
        } else {
            Ok(report)
        }
    }

    /// The report that one machine would have given for all that these shards did. `problems` are those of
    /// the set, such as a shard that is missing.
    pub fn merge(shards: Vec<Self>, problems: Vec<String>) -> Self {
        // A shard that made no run lists no rules, so the list is taken from one that did.
        let busiest = shards.iter().max_by_key(|shard| shard.totals.runs);
        let mut merged = busiest.expect("there is a shard to merge").clone();
        let totals = |shard: Self| RunSummary {
            never_fired: shard.never_fired.rules.iter().map(|rule| rule.number).collect(),
            ..shard.totals
        };
        merged.totals = shards.into_iter().map(totals).fold(RunSummary::default(), RunSummary::join);
        let idle = std::mem::take(&mut merged.totals.never_fired);
        merged.never_fired.count = idle.len();
        merged.never_fired.rules.retain(|rule| idle.binary_search(&rule.number).is_ok());
        merged.never_fired.rules.truncate(MAX_IDLE_RULES);
        merged.doubts.extend(problems);
        merged.verdict = verdict(&merged.totals, &merged.doubts).into();
        merged.shard = None;
        merged
    }
}

impl Report for SimReport {
    fn summary(&self) -> Summary<'_> {
        let verdict = verdict(&self.totals, &self.doubts);
        Summary {
            outcome: self.outcome(),
            word: self.verdict.into(),
            assumptions: &self.assumptions,
            ..Summary::new(&self.recipe.file, verdict, &self.totals.findings)
        }
    }

    fn text(&self, color: bool) -> String {
        let findings = report::text::findings(&self.totals.findings, &self.sources, color);
        format!("{findings}{}: {}\n{}", self.recipe.file, self.headline(), self.details())
    }
}
