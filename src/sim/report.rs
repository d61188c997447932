//! The report of a simulation: one value that is written as JSON, read back from a shard, and told
//! to a reader.

use std::fmt::Write;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::sweep::{IdleRule, Sample, Tally};
use super::{Figures, Options, Stop};
use crate::circuit::Circuit;
use crate::environment::Setup;
use crate::report::{self, Judgement, Outcome};
use crate::source::Sources;
use crate::text;

/// How many rules that never fired are listed in JSON, and how many for a reader.
const MOST_IDLE_RULES: usize = 100;
const MOST_IDLE_RULES_TOLD: usize = 5;
/// A reader is shown this many values, firings and inner channels.
const MOST_VALUES_TOLD: usize = 64;
const MOST_FIRINGS_TOLD: usize = 60;
const MOST_INNER_CHANNELS_TOLD: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NeverFired {
    pub count: usize,
    /// The first of them; all in the report of a shard.
    pub rules: Vec<IdleRule>,
}

/// All that it takes to make the runs again, beside the file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Recipe {
    pub file: String,
    pub top: Option<String>,
    pub setup: Setup,
    pub options: Options,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    #[serde(flatten)]
    pub tally: Tally,
    pub never_fired: NeverFired,
    /// The nodes taken as resets, such as `Reset=1`.
    pub resets: Vec<String>,
    /// What the result rests on.
    pub assumptions: Vec<String>,
    /// Why a result with no findings is not clean: assumptions that the user did not state, or a
    /// set of shards that is not whole.
    pub doubts: Vec<String>,
    #[serde(flatten)]
    pub recipe: Recipe,
}

impl Report {
    /// The report of a `shard` lists every rule that never fired, so that shards can be compared.
    pub fn new(circuit: &Circuit, mut tally: Tally, recipe: Recipe, shard: bool) -> Self {
        let (facts, idle) = (circuit.facts(), std::mem::take(&mut tally.never_fired));
        let listed = idle.iter().take(if shard { usize::MAX } else { MOST_IDLE_RULES });
        let assumptions = |stated: bool| {
            facts.assumptions.iter().filter(|it| it.stated == stated).map(|it| it.text.clone()).collect()
        };
        let resets =
            facts.resets.iter().map(|it| format!("{}={}", circuit.name(it.node()), u8::from(it.level())));
        Self {
            tally,
            never_fired: NeverFired {
                count: idle.len(),
                rules: listed.map(|&it| IdleRule::new(circuit, it)).collect(),
            },
            resets: resets.collect(),
            assumptions: assumptions(true),
            doubts: assumptions(false),
            recipe,
        }
    }

    /// The report that one machine would have given for all that these shards did.
    pub fn merge(shards: Vec<Self>) -> Option<Self> {
        let mut merged = shards.iter().max_by_key(|shard| shard.tally.runs)?.clone();
        let tally = |shard: Self| Tally {
            never_fired: shard.never_fired.rules.iter().map(|rule| rule.number).collect(),
            ..shard.tally
        };
        merged.tally = shards.into_iter().map(tally).fold(Tally::default(), Tally::join);
        let idle = std::mem::take(&mut merged.tally.never_fired);
        merged.never_fired.count = idle.len();
        merged.never_fired.rules.retain(|rule| idle.binary_search(&rule.number).is_ok());
        merged.never_fired.rules.truncate(MOST_IDLE_RULES);
        Some(merged)
    }

    fn verdict(&self) -> (&'static str, Outcome) {
        match &self.tally {
            Tally { failed_runs: 1.., .. } => ("violated", Outcome::Fails),
            Tally { interrupted: false, .. } if self.doubts.is_empty() => ("clean", Outcome::Holds),
            _ => ("inconclusive", Outcome::Inconclusive),
        }
    }

    pub fn judgement(&self, sources: &Sources, color: bool) -> Judgement {
        let (verdict, outcome) = self.verdict();
        let mut json = json!(self);
        json.as_object_mut().map(|keys| keys.shift_insert(0, "verdict".into(), verdict.into()));
        let (file, findings) = (self.recipe.file.clone(), self.tally.findings.clone());
        let text = report::text::findings(&findings, sources, color)
            + &format!("{file}: {}\n", self.headline())
            + &self.details();
        Judgement { file, outcome, verdict, findings, json, text }
    }

    /// The verdict and the work behind it, in one line.
    pub fn headline(&self) -> String {
        let Tally { findings, transitions, time, first, runs, failed_runs, interrupted, .. } = &self.tally;
        let mut line = self.verdict().0.to_owned();
        let kinds: indexmap::IndexSet<_> = findings.iter().map(|finding| finding.kind.to_string()).collect();
        if !kinds.is_empty() {
            _ = write!(line, " ({})", text::list(kinds));
        }
        let (transitions, time) = (text::count(*transitions, "transition"), text::grouped(*time));
        _ = match (runs, first.stop, first.seed) {
            (1, Some(Stop::Trace), _) => write!(line, ": the trace's {transitions} break nothing"),
            (1, _, Some(seed)) => write!(line, " after {transitions}, at time {time}, with seed {seed}"),
            (1, _, None) => write!(line, " after the trace's {transitions}"),
            _ if *failed_runs > 0 => {
                write!(
                    line,
                    " in {} of {}, with {transitions}",
                    text::grouped(*failed_runs),
                    text::count(*runs, "run")
                )
            }
            _ => write!(line, " in {}, with {transitions}", text::count(*runs, "run")),
        };
        line + if *interrupted { "; interrupted" } else { "" }
    }

    fn details(&self) -> String {
        let Sample { received, left_inside, critical_cycle, notes, stop, seed, .. } = &self.tally.first;
        let mut lines = Vec::new();
        if !self.resets.is_empty() {
            lines.push(format!("reset: {}", self.resets.join(", ")));
        }
        lines.extend(self.doubts.iter().chain(&self.assumptions).map(|note| format!("note: {note}")));
        let general = lines.len();
        for (name, values) in received {
            let total = self.tally.first.channels.get(name).map_or(values.len(), |it| it.tokens as usize);
            let most =
                if self.recipe.options.sends.is_empty() { MOST_VALUES_TOLD / 4 } else { MOST_VALUES_TOLD };
            lines.push(format!("{name} received: {}", some_of(values, total, most, ", ")));
        }
        lines.extend(
            left_inside.iter().map(|token| format!("left inside: {} on {}", token.value, token.channel)),
        );
        if self.tally.failed_runs == 0 {
            lines.extend(self.channel_table());
        }
        if let Some(cycle) = critical_cycle {
            let firings = some_of(&cycle.firings, cycle.firings.len(), MOST_FIRINGS_TOLD, " ");
            lines.push(format!("critical cycle, of time {}: {firings}", text::grouped(cycle.time)));
        }
        lines.extend(notes.iter().map(|note| format!("note: {note}")));
        if *stop == Some(Stop::Stalled) {
            lines.push(
                "note: stopped, as firings went on with no time passing or with no wire changing".into(),
            );
        }
        if let Some(seed) = seed.filter(|_| self.tally.runs > 1 && lines.len() > general) {
            lines.insert(general, format!("in the run with seed {seed}:"));
        }
        if self.tally.failed_runs == 0 && self.never_fired.count > 0 {
            lines.push(format!("never fired: {}", text::count(self.never_fired.count, "rule")));
            let rules = self.never_fired.rules.iter().take(MOST_IDLE_RULES_TOLD);
            lines.extend(rules.map(|rule| format!("  {}:{}: {}", rule.file, rule.line, rule.rule)));
        }
        lines.iter().map(|line| format!("  {line}\n")).collect()
    }

    /// The figures of the ports and of the channels asked for, and of the others if they are few.
    fn channel_table(&self) -> Vec<String> {
        let (channels, options) = (&self.tally.first.channels, &self.recipe.options);
        let is_asked =
            |name: &String| options.measure.contains(name) || self.tally.first.received.contains_key(name);
        let is_main = |&(name, figures): &(&String, &Figures)| figures.direction != "inner" || is_asked(name);
        let few = channels.iter().filter(|entry| !is_main(entry)).count() <= MOST_INNER_CHANNELS_TOLD;
        let figure = |figure: Option<f64>| figure.map_or("-".into(), |figure| format!("{figure:.1}"));
        let row = |(name, figures): (&String, &Figures)| {
            let Figures { tokens, cycle_time, latency, transitions_per_token, .. } = *figures;
            [
                name.clone(),
                text::grouped(tokens),
                figure(cycle_time),
                figure(latency),
                figure(transitions_per_token),
            ]
        };
        let mut rows: Vec<_> = channels.iter().filter(|entry| few || is_main(entry)).map(row).collect();
        if !rows.is_empty() {
            rows.insert(
                0,
                ["channel", "tokens", "cycle time", "latency", "transitions/token"].map(String::from),
            );
        }
        let widths: [usize; 5] = std::array::from_fn(|column| {
            rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
        });
        let line = |row: &[String; 5]| {
            let figures = row.iter().zip(widths).skip(1).map(|(cell, width)| format!("  {cell:>width$}"));
            format!("{:1$}", row[0], widths[0]) + &figures.collect::<String>()
        };
        rows.iter().map(line).collect()
    }
}

/// The first `most` of `total` items, and how many are left out.
fn some_of(items: &[impl ToString], total: usize, most: usize, separator: &str) -> String {
    let shown: Vec<_> = items.iter().take(most).map(ToString::to_string).collect();
    match total.saturating_sub(shown.len()) {
        _ if shown.is_empty() => "nothing".into(),
        0 => shown.join(separator),
        more => format!("{} and {} more", shown.join(separator), text::grouped(more as u64)),
    }
}
