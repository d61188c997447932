//! `wp`: the weakest precondition of a bare program.
//!
//! In the text all but the result is a comment, so that the whole of it parses as that one condition.

use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;

use super::Context;
use super::programs::{read_program, remedy};
use super::report::wording::DerivationVerdict;
use super::report::{Report, Summary};
use crate::lang::program::wp::{Derivation, DerivationStep, StepKind};
use crate::lang::program::{self, Program};
use crate::lang::syntax::program::is_bare;
use crate::model::phase::Phase;
use crate::model::semantics::{Extent, Finding, Verdict};
use crate::model::source::{Code, Diagnostic, Diagnostics, Source};
use crate::model::text;

/// Unless all steps are shown: how many of a loop's H(k) are, and the most tokens of each.
const FIRST_ROUNDS: usize = 8;
const LONGEST_ROUND: u64 = 200;
/// If all steps are shown: the most tokens of each condition, and the most levels that are indented.
const LONGEST_STEP: u64 = 5000;
const DEEPEST_INDENT: usize = 8;

const ASCII: [(char, &str); 6] =
    [('∧', "and"), ('∨', "or"), ('¬', "~"), ('≠', "!="), ('≤', "<="), ('≥', ">=")];

pub struct Options {
    pub file: PathBuf,
    /// By default the assertion that the program ends with, or true.
    pub postcondition: Option<String>,
    /// Show the derivation, from the last statement to the first.
    pub steps: bool,
    /// Write operators in ASCII.
    pub ascii: bool,
    /// Give up on a loop that has not converged by this H(k).
    pub rounds: usize,
    pub timeout: Duration,
}

/// The report of `wp`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct WpReport {
    verdict: DerivationVerdict,
    /// The precondition; none if it is too long to print.
    wp: Option<String>,
    /// The lines of the derivation.
    steps: Vec<String>,
    /// Why the result may not be the weakest precondition.
    assumptions: Vec<String>,
    /// Always empty.
    findings: Vec<Finding>,
    /// The file, as it was named.
    file: String,
}

pub fn wp(options: &Options, context: Context) -> Result<WpReport, Diagnostics> {
    let source = read_program(&options.file, context)?;
    if !is_bare(&source) {
        let error = Diagnostic::error(Code::Unsupported, format!("{} is not a bare program", source.name));
        return Err(error.hint("`qdi prove` checks the assertions of a cell's processes").into());
    }
    let program = program::check_bare(&source, context.limits)?;
    let read = |text| program::check_condition(&Source::new("--post", text), &program);
    let (postcondition, warnings) = options.postcondition.as_deref().map(read).transpose()?.unzip();
    context.warn(program.warnings.iter().cloned().chain(warnings.into_iter().flatten()));

    let phase = Phase::start("wp");
    let budget = context.budget(options.timeout);
    let derivation = Derivation::new(&program, postcondition.as_ref(), options.rounds, &budget);
    phase.end(|| text::count(derivation.steps.len(), "step"));

    let wp = derivation.text(derivation.precondition, None).map(|text| options.spelled(text));
    let assumptions = match wp {
        Some(_) => Vec::from_iter(cut_short(&program, &derivation)),
        None => vec!["inconclusive: the result is too long to print".into()],
    };
    Ok(WpReport {
        verdict: verdict(&assumptions).into(),
        wp,
        steps: options.lines(&program, &derivation),
        assumptions,
        findings: Vec::new(),
        file: source.name.clone(),
    })
}

fn verdict(assumptions: &[String]) -> Verdict {
    Verdict::of(&[], Extent::whole_if(assumptions.is_empty()))
}

/// Says where the derivation gave up, if it did.
fn cut_short(program: &Program, derivation: &Derivation) -> Option<String> {
    let (span, cutoff) = derivation.unfinished?;
    Some(format!(
        "inconclusive: the derivation was cut short at line {}, so the result suffices, but may not be the \
         weakest; {}",
        program.source.line(span),
        remedy(cutoff, "--rounds"),
    ))
}

impl Options {
    fn spelled(&self, mut text: String) -> String {
        if self.ascii {
            for (symbol, ascii) in ASCII {
                text = text.replace(symbol, ascii);
            }
        }
        text
    }

    fn lines(&self, program: &Program, derivation: &Derivation) -> Vec<String> {
        let longest = if self.steps { LONGEST_STEP } else { LONGEST_ROUND };
        let show = |condition| match derivation.text(condition, Some(longest)) {
            Some(text) => self.spelled(text),
            None => "(too long to show)".into(),
        };
        let mut lines = Vec::new();
        if self.steps {
            lines.push(format!("R = {}", show(derivation.postcondition)));
        }
        for &DerivationStep { span, depth, kind, condition } in &derivation.steps {
            let line = program.source.line(span);
            let indent = "  ".repeat(if self.steps { depth.min(DEEPEST_INDENT) } else { 0 });
            let mut add = |text: String| lines.push(format!("{indent}{text}"));
            match kind {
                StepKind::Before if self.steps => {
                    add(format!("line {line}: {{ {} }} {}", show(condition), program.quote(span)));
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

impl Report for WpReport {
    fn summary(&self) -> Summary<'_> {
        Summary {
            word: self.verdict.into(),
            assumptions: &self.assumptions,
            ..Summary::new(&self.file, verdict(&self.assumptions), &self.findings)
        }
    }

    fn text(&self, _color: bool) -> String {
        let comments = self.steps.iter().chain(&self.assumptions).map(|line| format!("// {line}\n"));
        comments.chain(self.wp.iter().map(|wp| format!("{wp}\n"))).collect()
    }
}
