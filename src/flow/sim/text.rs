//! The report of a simulation, as text.

use std::fmt::Write;

use super::report::SimReport;
use crate::engines::sim::{ChannelStats, FirstRun, RunSummary, StopReason};
use crate::flow::report::Report;
use crate::flow::report::text::MAX_FIRINGS;
use crate::model::text;

/// How much a reader is shown. JSON has more.
const MAX_IDLE_RULES: usize = 5;
const MAX_VALUES: usize = 64;
const MAX_RANDOM_VALUES: usize = 16;
const MAX_INNER_CHANNELS: usize = 8;

impl SimReport {
    /// The verdict and the work behind it, in one line.
    pub(super) fn headline(&self) -> String {
        let RunSummary { findings, transitions, time, first, runs, failed_runs, interrupted, .. } =
            &self.totals;
        let mut line = self.summary().word.to_owned();
        let kinds: indexmap::IndexSet<_> = findings.iter().map(|finding| finding.kind.to_string()).collect();
        if !kinds.is_empty() {
            _ = write!(line, " ({})", text::list(kinds));
        }
        let transitions = text::count(*transitions, "transition");
        let time = text::grouped(*time);
        _ = match (runs, first.stop, first.seed) {
            (1, Some(StopReason::Trace), _) => write!(line, ": the trace's {transitions} break nothing"),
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

    /// The lines under the headline.
    pub(super) fn details(&self) -> String {
        let mut lines = Vec::new();
        if !self.resets.is_empty() {
            lines.push(format!("reset: {}", self.resets.join(", ")));
        }
        lines.extend(self.doubts.iter().chain(&self.assumptions).map(|note| format!("note: {note}")));
        let first_run = self.first_run();
        if let Some(seed) = self.totals.first.seed.filter(|_| self.totals.runs > 1 && !first_run.is_empty()) {
            lines.push(format!("in the run with seed {seed}:"));
        }
        lines.extend(first_run);
        if self.totals.failed_runs == 0 && self.never_fired.count > 0 {
            lines.push(format!("never fired: {}", text::count(self.never_fired.count, "rule")));
            let rules = self.never_fired.rules.iter().take(MAX_IDLE_RULES);
            lines.extend(rules.map(|rule| format!("  {}:{}: {}", rule.file, rule.line, rule.rule)));
        }
        lines.iter().map(|line| format!("  {line}\n")).collect()
    }

    /// The values, figures and notes of the first run.
    fn first_run(&self) -> Vec<String> {
        let FirstRun { received, left_inside, channels, critical_cycle, notes, stop, .. } =
            &self.totals.first;
        let most = if self.recipe.options.sends.is_empty() { MAX_RANDOM_VALUES } else { MAX_VALUES };
        let mut lines = Vec::new();
        for (name, values) in received {
            let total = channels.get(name).map_or(values.len(), |figures| figures.tokens as usize);
            let values: Vec<_> = values.iter().take(most).map(|value| self.shown(name, value)).collect();
            lines.push(format!("{name} received: {}", some_of(&values, total, most, ", ")));
        }
        lines.extend(left_inside.iter().map(|token| {
            format!("left inside: {} on {}", self.shown(&token.channel, &token.value), token.channel)
        }));
        if self.totals.failed_runs == 0 {
            lines.extend(self.channel_table());
        }
        if let Some(cycle) = critical_cycle {
            let firings = some_of(&cycle.firings, cycle.firings.len(), MAX_FIRINGS, " ");
            lines.push(format!("critical cycle, of time {}: {firings}", text::grouped(cycle.time)));
        }
        lines.extend(notes.iter().map(|note| format!("note: {note}")));
        if *stop == Some(StopReason::Stalled) {
            lines.push(
                "note: stopped, as firings went on with no time passing or with no wire changing".into(),
            );
        }
        lines
    }

    /// The figures of the ports and of the channels asked for, and of the others if they are few.
    fn channel_table(&self) -> Vec<String> {
        let channels = &self.totals.first.channels;
        let options = &self.recipe.options;
        let is_asked =
            |name: &String| options.measure.contains(name) || self.totals.first.received.contains_key(name);
        let is_main =
            |&(name, figures): &(&String, &ChannelStats)| figures.direction != "inner" || is_asked(name);
        let few = channels.iter().filter(|entry| !is_main(entry)).count() <= MAX_INNER_CHANNELS;
        let figure = |figure: Option<f64>| figure.map_or("-".into(), |figure| format!("{figure:.1}"));
        let row = |(name, figures): (&String, &ChannelStats)| {
            let ChannelStats { tokens, cycle_time, latency, transitions_per_token, .. } = *figures;
            [
                name.clone(),
                text::grouped(tokens),
                figure(cycle_time),
                figure(latency),
                figure(transitions_per_token),
            ]
        };
        let rows: Vec<_> = channels.iter().filter(|entry| few || is_main(entry)).map(row).collect();
        let header = ["channel", "tokens", "cycle time", "latency", "transitions/token"].map(String::from);
        if rows.is_empty() { Vec::new() } else { aligned(&[vec![header], rows].concat()) }
    }
}

/// The lines of a table, with its first column to the left and the others to the right.
fn aligned<const COLUMNS: usize>(rows: &[[String; COLUMNS]]) -> Vec<String> {
    let width = |cell: &String| cell.chars().count();
    let widths: [_; COLUMNS] =
        std::array::from_fn(|column| rows.iter().map(|row| width(&row[column])).max().unwrap_or(0));
    // `format!` panics on a width beyond 16 bits, which a name can have.
    let cell = |(column, cell): (usize, &String)| {
        let blanks = " ".repeat(widths[column] - width(cell));
        if column == 0 { format!("{cell}{blanks}") } else { format!("  {blanks}{cell}") }
    };
    rows.iter().map(|row| row.iter().enumerate().map(cell).collect()).collect()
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
