//! Flags that several commands share.

use std::path::Path;
use std::time::Duration;

use clap::{Args, ValueEnum};

use super::{Ending, console};
use crate::flow::report::{self, Judgement};
use crate::model::budget::Budget;
use crate::model::caps;
use crate::model::circuit::Circuit;
use crate::model::closing::{self, Inputs, Setup};
use crate::model::limits::Limits;
use crate::model::source::{Diagnostics, Source, Sources};
use crate::synth::design::{self, Design};

#[derive(Args, Clone)]
pub struct DesignArgs {
    /// The top cell, such as 'chain<16>' [default: the last in the file]
    #[arg(long, value_name = "CELL")]
    pub top: Option<String>,
    /// The most rules, wires or instances that cells may expand to [default: 33554432]
    #[arg(long, value_name = "N")]
    max_size: Option<u64>,
}

impl DesignArgs {
    pub fn options(&self) -> design::Options {
        design::Options {
            top: self.top.clone(),
            limits: Limits { size: self.max_size.unwrap_or(Limits::DEFAULT.size), ..super::limits() },
            ..design::Options::default()
        }
    }

    /// Loads a file and prints its warnings.
    pub fn load(&self, path: &Path) -> Result<Design, Diagnostics> {
        let design = design::load(Source::read(path, crate::cli::limits())?, &self.options())?;
        console::diagnose(&design.warnings);
        Ok(design)
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum InputsArg {
    /// One at a time, while the circuit is quiet
    Settled,
    /// At any moment
    Free,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Surroundings")]
pub struct SetupArgs {
    /// A reset node and its active level, beside those known by name
    #[arg(long, value_name = "NAME=LEVEL", value_delimiter = ',', value_parser = assignment)]
    reset: Vec<(String, bool)>,
    /// Start values, such as a=0,b=1
    #[arg(long, value_name = "NAME=LEVEL", value_delimiter = ',', value_parser = assignment)]
    init: Vec<(String, bool)>,
    /// Feed this channel with any data at any time
    #[arg(long, value_name = "CHANNEL", value_delimiter = ',')]
    source: Vec<String>,
    /// Drain this channel
    #[arg(long, value_name = "CHANNEL", value_delimiter = ',')]
    sink: Vec<String>,
    /// When the other undriven inputs change
    #[arg(long, value_enum, value_name = "WHEN")]
    inputs: Option<InputsArg>,
}

fn assignment(text: &str) -> Result<(String, bool), String> {
    match text.rsplit_once('=').map(|(name, level)| (name.trim(), level.trim())) {
        Some((name, level @ ("0" | "1"))) if !name.is_empty() => Ok((name.into(), level == "1")),
        _ => Err("expected NAME=0 or NAME=1".into()),
    }
}

impl SetupArgs {
    pub fn setup(&self) -> Setup {
        Setup {
            resets: self.reset.clone(),
            init: self.init.clone(),
            sources: self.source.clone(),
            sinks: self.sink.clone(),
            inputs: self.inputs.map(|inputs| match inputs {
                InputsArg::Settled => Inputs::Settled,
                InputsArg::Free => Inputs::Free,
            }),
        }
    }

    /// Closes a circuit and prints the warnings.
    pub fn close(&self, circuit: Circuit, sources: &Sources) -> Result<Circuit, Diagnostics> {
        close(circuit, &self.setup(), sources)
    }
}

/// Closes a circuit and prints the warnings.
pub fn close(circuit: Circuit, setup: &Setup, sources: &Sources) -> Result<Circuit, Diagnostics> {
    let closed = closing::close(circuit, setup)?;
    if !closed.warnings.is_empty() {
        let sources = sources.with_texts();
        let warnings = closed.warnings.into_iter().map(|warning| warning.located(&closed.circuit, &sources));
        console::diagnose(&warnings.collect::<Vec<_>>());
    }
    Ok(closed.circuit)
}

#[derive(Args, Clone)]
pub struct MemoryArgs {
    /// The memory that the searches may hold, such as 500M or 8G
    #[arg(long, value_name = "BYTES", default_value = "2G", value_parser = bytes)]
    memory: usize,
}

impl MemoryArgs {
    /// A budget that starts now.
    pub fn budget(&self, time: Duration) -> Budget {
        Budget { memory: caps::memory(self.memory), ..console::budget(Some(time)) }
    }
}

/// Parses a size such as `500M`.
pub fn bytes(text: &str) -> Result<usize, String> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let shift = match text[digits.len()..].to_ascii_uppercase().trim_end_matches('B').trim_end_matches('I') {
        "" => Some(0),
        "K" => Some(10),
        "M" => Some(20),
        "G" => Some(30),
        _ => None,
    };
    let size = shift.and_then(|shift| digits.trim().parse::<usize>().ok()?.checked_mul(1 << shift));
    size.filter(|&size| size >= 1 << 20)
        .ok_or_else(|| "expected a size of at least 1M, such as 500M or 8G".into())
}

/// Parses `--timeout`.
pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds, 0 or more".into())
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    Sarif,
    Junit,
    /// Annotations for GitHub Actions
    Github,
}

#[derive(Args, Clone)]
pub struct FormatArgs {
    /// The form of the report on standard output
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
}

impl FormatArgs {
    /// Prints the report of one file or of several, and returns the worst outcome.
    pub fn print(&self, judgements: &[Judgement]) -> Ending {
        match (judgements, self.format) {
            ([only], Format::Text) => console::print(&only.text)?,
            ([only], Format::Json) => console::print(&format!("{:#}\n", only.json))?,
            _ => return self.print_list(judgements),
        }
        Ok(judgements[0].outcome)
    }

    /// The same for a list, whose form does not depend on its length.
    pub fn print_list(&self, judgements: &[Judgement]) -> Ending {
        let summary = report::text::summary(judgements);
        console::print(&match self.format {
            Format::Text => {
                judgements.iter().map(|judgement| judgement.text.as_str()).collect::<String>() + &summary
            }
            Format::Json => format!("{:#}\n", report::list(judgements)),
            Format::Sarif => report::sarif::write(judgements),
            Format::Junit => report::junit::write(judgements)?,
            Format::Github => report::github::write(judgements) + &summary,
        })?;
        Ok(report::worst(judgements))
    }
}
