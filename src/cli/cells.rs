//! `qdi cells`.

use serde_json::json;

use super::{Ending, console};
use crate::flow::report::Outcome;
use crate::lang::elaborate::{Entry, catalogue};
use crate::model::source::{Code, Diagnostic};

/// List the built-in cells, or print the source of one
///
/// Any .qdi file can use these cells without `use`, and may define its own of the same name.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  qdi cells\n  qdi cells wchb > stage.qdi && qdi check stage.qdi")]
pub struct Args {
    /// The cells to print, each with its environment
    #[arg(value_name = "CELL")]
    names: Vec<String>,
    /// Print each cell's name, head, summary, file and source as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Ending {
    let all: Vec<_> = catalogue().collect();
    let find = |name: &String| {
        all.iter().find(|entry| entry.name == name).copied().ok_or_else(|| {
            Diagnostic::error(Code::UnknownName, format!("there is no built-in cell `{name}`"))
                .hint("`qdi cells` lists them all")
                .suggest(name, all.iter().map(|entry| entry.name))
        })
    };
    let named: Vec<_> = args.names.iter().map(find).collect::<Result<_, _>>()?;
    console::print(&match (args.json, named.is_empty()) {
        (true, true) => as_json(&all),
        (true, false) => as_json(&named),
        (false, true) => listing(&all),
        (false, false) => {
            named.iter().map(|entry| format!("{}\n", entry.text)).collect::<Vec<_>>().join("\n")
        }
    })?;
    Ok(Outcome::Holds)
}

fn listing(entries: &[Entry]) -> String {
    let section = |entries: &[Entry]| {
        let lines = entries.iter().map(|entry| format!("  {}\n      {}\n", entry.head, entry.summary));
        format!("{}\n{}", entries[0].file, lines.collect::<String>())
    };
    entries.chunk_by(|one, other| one.file == other.file).map(section).collect::<Vec<_>>().join("\n")
}

fn as_json(entries: &[Entry]) -> String {
    format!("{:#}\n", json!({ "cells": entries }))
}
