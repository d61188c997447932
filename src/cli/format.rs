//! Printing a report in the format that was asked for.

use clap::{Args, ValueEnum};
use serde::Serialize;

use super::{Ending, console};
use crate::flow::Radix;
use crate::flow::check::FileList;
use crate::flow::report::{Outcome, Report, github, json, junit, sarif, text};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    Sarif,
    Junit,
    /// Annotations for GitHub Actions
    Github,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum RadixArg {
    #[value(alias = "2", alias = "binary")]
    Bin,
    #[value(alias = "10", alias = "decimal")]
    Dec,
    #[value(alias = "16", alias = "hexadecimal")]
    Hex,
}

impl From<RadixArg> for Radix {
    fn from(radix: RadixArg) -> Self {
        match radix {
            RadixArg::Bin => Self::Binary,
            RadixArg::Dec => Self::Decimal,
            RadixArg::Hex => Self::Hexadecimal,
        }
    }
}

#[derive(Args, Clone)]
pub struct FormatArgs {
    /// The form of the report on standard output
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
}

impl FormatArgs {
    /// Prints the report of one file, and returns its outcome.
    pub fn print(&self, report: &(impl Report + Serialize)) -> Ending {
        if self.format == Format::Text {
            console::print(&report.text(console::color()))?;
            return Ok(report.summary().outcome);
        }
        self.print_files(&[report], report)
    }

    /// Prints the reports of a list of files, and returns the worst outcome.
    pub fn print_list(&self, list: &FileList) -> Ending {
        self.print_files(&list.reports(), list)
    }

    fn print_files(&self, files: &[&dyn Report], whole: &impl Serialize) -> Ending {
        let printed = match self.format {
            Format::Text => {
                let texts = files.iter().map(|file| file.text(console::color()));
                texts.collect::<String>() + &text::totals(files)
            }
            Format::Json => json::write(whole),
            Format::Sarif => sarif::write(files),
            Format::Junit => junit::write(files)?,
            Format::Github => {
                console::print_commands(&github::write(files))?;
                text::totals(files)
            }
        };
        console::print(&printed)?;
        Ok(files.iter().map(|file| file.summary().outcome).max().unwrap_or(Outcome::Holds))
    }
}
