//! `qdi wp`.
//!
//! All but the result is printed as comments, so the whole output parses as that one condition.

use std::fmt::Write;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::Ending;
use super::arguments::{FormatArgs, MemoryArgs, seconds};
use super::programs::{read_program, remedy};
use crate::flow::report::{Judgement, Outcome};
use crate::lang::program::wp::{Derivation, Step, StepKind};
use crate::lang::program::{self, Program};
use crate::lang::syntax::program::is_bare;
use crate::model::source::{Code, Diagnostic, Source};

/// Without `--steps`, the H(k) that are shown, and the most tokens of each.
const FIRST_ROUNDS: usize = 8;
const LONGEST_ROUND: u64 = 200;
/// With `--steps`, the most tokens of each condition, and the most levels that are indented.
const LONGEST_STEP: u64 = 5000;
const DEEPEST_INDENT: usize = 8;

/// Print the weakest precondition of a bare program
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi wp max.qdi
  qdi wp swap.qdi --post 'x < y' --steps")]
pub struct Args {
    /// A .qdi file that is one program, or - for standard input
    file: PathBuf,
    /// The postcondition [default: the assertion that the program ends with, or true]
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    post: Option<String>,
    /// Show the derivation, from the last statement to the first
    #[arg(long)]
    steps: bool,
    /// Write operators in ASCII
    #[arg(long)]
    ascii: bool,
    /// Give up on a loop that has not converged at H(K)
    #[arg(long, value_name = "K", default_value = "1024")]
    rounds: usize,
    /// Stop loops and simplifying after this long, and all else a second later
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    memory: MemoryArgs,
    /// The most elements of variables, and terms that quantifiers may expand to [default: 1048576]
    #[arg(long, value_name = "N")]
    max_size: Option<u64>,
    #[command(flatten)]
    format: FormatArgs,
}

pub fn run(args: Args) -> Ending {
    let limits = crate::model::limits::Limits { size: args.max_size.unwrap_or(1 << 25), ..super::limits() };
    let source = read_program(&args.file)?;
    if !is_bare(&source) {
        let error = Diagnostic::error(Code::Unsupported, format!("{} is not a bare program", source.name));
        return Err(error.hint("`qdi prove` checks the assertions of a cell's processes").into());
    }
    let program = program::check_bare(&source, limits)?;
    let post = args
        .post
        .as_ref()
        .map(|text| program::check_condition(&Source::new("--post", text), &program.variables, limits));
    let budget = args.memory.budget(args.timeout);
    let derivation = Derivation::new(&program, post.transpose()?.as_ref(), args.rounds, &budget);
    let result = derivation.text(derivation.precondition, None).map(|text| args.spelled(text));
    let mut lines = args.lines(&program, &derivation);
    let shortfall = shortfall(&program, &derivation, result.is_some());
    let (outcome, verdict) = if shortfall.is_some() {
        (Outcome::Inconclusive, "inconclusive")
    } else {
        (Outcome::Holds, "derived")
    };
    let json = json!({
        "verdict": verdict,
        "wp": result,
        "steps": lines,
        "assumptions": Vec::from_iter(&shortfall),
        "findings": [],
        "file": source.name,
    });
    lines.extend(shortfall);
    let mut text: String = lines.iter().map(|line| format!("// {line}\n")).collect();
    result.into_iter().for_each(|result| _ = writeln!(text, "{result}"));
    args.format.print(&[Judgement {
        file: source.name.clone(),
        outcome,
        verdict,
        findings: Vec::new(),
        json,
        text,
    }])
}

/// Why the result is not the weakest precondition, if it may not be.
fn shortfall(program: &Program, derivation: &Derivation, is_shown: bool) -> Option<String> {
    let cut = derivation.unfinished.map(|(span, cutoff)| {
        const WORTH: &str = "the result suffices, but may not be the weakest";
        let line = program.source.line(span);
        let remedy = remedy(cutoff, "--rounds");
        format!("inconclusive: the derivation was cut short at line {line}, so {WORTH}; {remedy}")
    });
    if is_shown { cut } else { Some("inconclusive: the result is too long to print".into()) }
}

impl Args {
    fn spelled(&self, text: String) -> String {
        const ASCII: [(char, &str); 6] =
            [('∧', "and"), ('∨', "or"), ('¬', "~"), ('≠', "!="), ('≤', "<="), ('≥', ">=")];
        ASCII.iter().filter(|_| self.ascii).fold(text, |text, (symbol, ascii)| text.replace(*symbol, ascii))
    }

    fn lines(&self, program: &Program, derivation: &Derivation) -> Vec<String> {
        let longest = Some(if self.steps { LONGEST_STEP } else { LONGEST_ROUND });
        let show = |condition| {
            self.spelled(derivation.text(condition, longest).unwrap_or_else(|| "(too long to show)".into()))
        };
        let mut lines = Vec::from_iter(self.steps.then(|| format!("R = {}", show(derivation.postcondition))));
        for &Step { span, depth, kind, condition } in &derivation.steps {
            let line = program.source.line(span);
            let indent = "  ".repeat(if self.steps { depth.min(DEEPEST_INDENT) } else { 0 });
            let mut add = |text: String| lines.push(format!("{indent}{text}"));
            match kind {
                StepKind::Before if self.steps => {
                    add(format!("line {line}: {{ {} }} {}", show(condition), program.quote(span)))
                }
                StepKind::Round(round) if self.steps || round < FIRST_ROUNDS => {
                    if round == 0 {
                        add(format!("the loop at line {line}:"));
                    }
                    add(format!("H({round}) = {}", show(condition)));
                }
                StepKind::Round(FIRST_ROUNDS) => add("…".into()),
                StepKind::Limit(round) => add(format!("the limit is H({round}) = {}", show(condition))),
                StepKind::Before | StepKind::Round(_) => {}
            }
        }
        lines
    }
}
