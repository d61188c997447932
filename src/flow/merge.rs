//! `report`: merging the JSON reports of shards into the report of the whole job.

use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use serde::Deserialize;
use serde_json::Value;

use super::Context;
use super::check::{FileList, FileReport};
use super::report::json;
use super::report::shard::{self, Selection, Stamp};
use super::sim::SimReport;
use crate::model::source::{Code, Diagnostic, Sources};

const HINT: &str = "`qdi sim` and `qdi check` write such reports with `--shard I/N --format json`";

/// The report that one machine would have given.
pub enum Merged {
    Check(FileList),
    Sim(Box<SimReport>),
}

/// The report of one shard. Its body is read only if its stamp shows that it belongs to the job.
struct Part {
    name: String,
    json: Value,
    stamp: Stamp,
}

impl Part {
    fn new(name: String, json: Value) -> Result<Self, Diagnostic> {
        let Some(stamp) = json.get("shard") else {
            let message = format!("{name} is not the report of a shard");
            return Err(Diagnostic::error(Code::Report, message).hint(HINT));
        };
        match Stamp::deserialize(stamp) {
            Ok(stamp) if stamp.shard.is_valid() => Ok(Self { name, json, stamp }),
            Ok(stamp) => Err(damaged(&name, &format!("there is no shard {}", stamp.shard))),
            Err(cause) => Err(damaged(&name, &format!("in `shard`, {cause}"))),
        }
    }

    fn files(&self) -> Option<&[Value]> {
        self.json["files"].as_array().map(Vec::as_slice)
    }
}

fn damaged(name: &str, cause: &str) -> Diagnostic {
    Diagnostic::error(Code::Report, format!("{name} is damaged: {cause}")).hint("run its shard again")
}

pub fn merge(paths: &[PathBuf], context: Context) -> Result<Merged, Diagnostic> {
    let mut parts = Vec::new();
    let mut empty = Vec::new();
    for path in paths {
        let source = context.read(path)?;
        // That is what a shard leaves behind when its job is killed.
        if source.text.trim().is_empty() {
            empty.push(format!("{} is empty", source.name));
        } else {
            parts.push(Part::new(source.name.clone(), json::parse(&source)?)?);
        }
    }
    let stamps: Vec<_> = parts.iter().map(|part| (part.name.as_str(), &part.stamp)).collect();
    let Selection { taken, mut problems } = shard::select(&stamps);
    problems.extend(empty);
    let parts: Vec<_> = taken.into_iter().map(|position| &parts[position]).collect();
    match parts.first() {
        None => Err(Diagnostic::error(Code::Report, problems.join("; ")).hint(HINT)),
        Some(first) if first.files().is_some() => merge_files(&parts, problems).map(Merged::Check),
        Some(_) => Ok(Merged::Sim(Box::new(merge_runs(&parts, problems, context)?))),
    }
}

fn merge_runs(parts: &[&Part], problems: Vec<String>, context: Context) -> Result<SimReport, Diagnostic> {
    let mut shards = Vec::new();
    for part in parts {
        shards.push(SimReport::read_shard(&part.json).map_err(|cause| damaged(&part.name, &cause))?);
    }
    let mut report = SimReport::merge(shards, problems);
    // Findings show their lines if the files are at hand.
    let files: IndexSet<_> = report.totals.findings.iter().map(|finding| Path::new(&finding.file)).collect();
    let sources = files.into_iter().filter(|file| file.is_file()).flat_map(|file| context.read(file));
    report.sources = Sources(sources.collect());
    Ok(report)
}

/// The files in the order of the whole list. What is wrong with the set counts as one more file.
fn merge_files(parts: &[&Part], problems: Vec<String>) -> Result<FileList, Diagnostic> {
    let mut numbered = Vec::new();
    for part in parts {
        let entries = part.files().ok_or_else(|| damaged(&part.name, "it has no list of `files`"))?;
        let files = FileList::read_shard(entries, &part.stamp);
        numbered.extend(files.map_err(|cause| damaged(&part.name, &cause))?);
    }
    numbered.sort_by_key(|&(number, _)| number);
    let mut reports: Vec<_> = numbered.into_iter().map(|(_, report)| report).collect();
    if !problems.is_empty() {
        reports.push(FileReport::incomplete_shards(problems));
    }
    Ok(FileList::new(reports))
}
