//! The report of `check` on a list of files, which a shard writes and `report` reads back.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::report::{FileDetails, FileReport};
use crate::flow::report::shard::Stamp;
use crate::flow::report::{Outcome, Report};
use crate::model::semantics::{Extent, Verdict};
use crate::model::shard::Shard;
use crate::model::text;

/// The report of `check` on several files.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct FileList {
    /// The worst of the files' verdicts.
    verdict: Verdict,
    files: Vec<ListedFile>,
    /// Present if these are only one shard's files.
    #[serde(skip_serializing_if = "Option::is_none")]
    shard: Option<Stamp>,
}

/// The report on one of several files.
#[derive(Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct ListedFile {
    #[serde(flatten)]
    report: FileReport,
    outcome: Outcome,
}

impl FileList {
    pub fn new(reports: Vec<FileReport>) -> Self {
        let results = || reports.iter().map(|report| &report.result);
        let first_faults = results().map(|result| &result.findings[..]).find(|findings| !findings.is_empty());
        let extent = Extent::whole_if(results().all(|result| result.verdict == Verdict::Proved));
        let verdict = Verdict::of(first_faults.unwrap_or_default(), extent);
        let listed = |report: FileReport| ListedFile { outcome: report.outcome, report };
        Self { verdict, files: reports.into_iter().map(listed).collect(), shard: None }
    }

    /// The list of one shard of the job whose fingerprint is `input`.
    pub(super) fn of_shard(reports: Vec<FileReport>, shard: Shard, input: String) -> Self {
        let texts = reports.iter().map(|report| report.text(false)).collect();
        Self { shard: Some(Stamp { shard, input, texts }), ..Self::new(reports) }
    }

    pub fn reports(&self) -> Vec<&dyn Report> {
        self.files.iter().map(|file| &file.report as &dyn Report).collect()
    }

    /// The reports in a shard's list, each with its number in the whole job; or what is wrong with the list.
    pub fn read_shard(entries: &[Value], stamp: &Stamp) -> Result<Vec<(u64, FileReport)>, String> {
        if entries.len() != stamp.texts.len() {
            let listed = text::count(entries.len(), "file");
            return Err(format!("it lists {listed}, but its shard judged {}", stamp.texts.len()));
        }
        let mut reports = Vec::new();
        for (position, (entry, text)) in (0..).zip(entries.iter().zip(&stamp.texts)) {
            let report = read_entry(entry, text)
                .map_err(|cause| format!("in entry {} of `files`, {cause}", position + 1))?;
            reports.push((stamp.shard.item(position), report));
        }
        Ok(reports)
    }
}

fn read_entry(entry: &Value, text: &str) -> Result<FileReport, String> {
    let ListedFile { report, outcome } = ListedFile::deserialize(entry).map_err(|cause| cause.to_string())?;
    // Serde takes flattened keys that it cannot read for keys that are absent.
    if report.checked.is_none() && entry.get("setup").is_some() {
        return Err("`setup` or `top` cannot be read".into());
    }
    let verdict = report.result.verdict;
    let findings = &report.result.findings;
    if verdict != Verdict::of(findings, Extent::whole_if(verdict == Verdict::Proved)) {
        let findings = text::count(findings.len(), "finding");
        return Err(format!("the verdict `{}` does not fit {findings}", verdict.name()));
    }
    Ok(FileReport { outcome, details: FileDetails::Recorded(text.into()), ..report })
}
