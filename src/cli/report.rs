//! `qdi report`.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use super::arguments::FormatArgs;
use super::{Ending, console};
use crate::flow::report::shard::{self, Selection, Stamp};
use crate::flow::report::{Judgement, json};
use crate::flow::sim;
use crate::model::source::{Code, Diagnostic, Source, Sources};

/// Merge the JSON reports of shards into the report of the whole job
#[derive(clap::Args)]
#[command(after_help = "Example:
  parallel 'qdi sim ring.prs --runs 1000 --shard {}/4 --format json > {}.json' ::: 1 2 3 4
  qdi report 1.json 2.json 3.json 4.json")]
pub struct Args {
    /// What `qdi sim` or `qdi check` wrote with --shard I/N --format json, in any order
    #[arg(required = true, value_name = "REPORT")]
    reports: Vec<PathBuf>,
    #[command(flatten)]
    format: FormatArgs,
}

const HINT: &str = "`qdi sim` and `qdi check` write such reports with `--shard I/N --format json`";

struct Part {
    name: String,
    json: Value,
    stamp: Stamp,
}

impl Part {
    fn new(name: String, json: Value) -> Result<Self, Diagnostic> {
        let Some(stamp) = json.get("shard") else {
            return Err(
                Diagnostic::error(Code::Report, format!("{name} is not the report of a shard")).hint(HINT)
            );
        };
        match Stamp::deserialize(stamp) {
            Ok(stamp) if stamp.shard.is_valid() => Ok(Self { name, json, stamp }),
            Ok(stamp) => Err(damaged(&name, &format!("there is no shard {}", stamp.shard))),
            Err(cause) => Err(damaged(&name, &format!("in `shard`, {cause}"))),
        }
    }
}

fn damaged(name: &str, cause: &str) -> Diagnostic {
    Diagnostic::error(Code::Report, format!("{name} is damaged: {cause}")).hint("run its shard again")
}

pub fn run(args: Args) -> Ending {
    let mut parts = Vec::new();
    let mut empty = Vec::new();
    for path in &args.reports {
        let source = Source::read(path, crate::cli::limits())?;
        // That is what a shard leaves behind when its job is killed.
        if source.text.trim().is_empty() {
            empty.push(format!("{} is empty", source.name));
        } else {
            parts.push(Part::new(source.name.clone(), json::parse(&source)?)?);
        }
    }
    let stamps: Vec<_> = parts.iter().map(|part| (part.name.as_str(), &part.stamp)).collect();
    let Selection { taken, mut problems } = shard::select(&stamps);
    let parts: Vec<_> = taken.into_iter().map(|position| &parts[position]).collect();
    problems.extend(empty);
    match parts.first() {
        None => Err(Diagnostic::error(Code::Report, problems.join("; ")).hint(HINT).into()),
        Some(first) if first.json["files"].is_array() => {
            args.format.print_list(&merge_files(&parts, problems)?)
        }
        Some(_) => args.format.print(merge_runs(&parts, problems)?.as_slice()),
    }
}

fn merge_runs(parts: &[&Part], problems: Vec<String>) -> Result<Option<Judgement>, Diagnostic> {
    let reports = parts
        .iter()
        .map(|part| sim::Report::of_shard(&part.json).map_err(|cause| damaged(&part.name, &cause)));
    Ok(sim::Report::merge(reports.collect::<Result<_, _>>()?).map(|mut report| {
        report.doubts.extend(problems);
        // Findings show their lines if the files are at hand.
        let files: indexmap::IndexSet<_> =
            report.tally.findings.iter().map(|it| Path::new(&it.file)).collect();
        let sources = files
            .into_iter()
            .filter(|file| file.is_file())
            .flat_map(|file| Source::read(file, crate::cli::limits()));
        report.judgement(&Sources(sources.collect()), console::color())
    }))
}

/// The files in the order of the whole list. What is wrong with the set counts as one more file.
fn merge_files(parts: &[&Part], problems: Vec<String>) -> Result<Vec<Judgement>, Diagnostic> {
    let mut files = Vec::new();
    for part in parts {
        files.extend(shard::files(&part.json, &part.stamp).map_err(|cause| damaged(&part.name, &cause))?);
    }
    files.sort_by_key(|&(number, _)| number);
    let mut judgements: Vec<_> = files.into_iter().map(|(_, judgement)| judgement).collect();
    if !problems.is_empty() {
        judgements.push(Judgement::incomplete_shards(&problems));
    }
    Ok(judgements)
}
