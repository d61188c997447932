//! The lines that `log` writes. They are no part of a state, so a loop that only logs still goes round.

use serde::Serialize;

use super::value::ProcessView;
use super::{EvalState, Evaluator, Move, Witness};
use crate::lang::program::{LogPart, StatementKind};

/// A line that a `log` statement has written.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct LogLine {
    /// The path of its process's instance; empty in the top cell.
    pub instance: String,
    /// Its texts and values, with nothing between them.
    pub text: String,
}

/// The parts side by side. A circuit has no gates for a log, so an undefined value cannot abort.
pub(super) fn text(view: ProcessView, parts: &[LogPart]) -> String {
    let show = |part: &LogPart| match part {
        LogPart::Text(text) => text.clone(),
        LogPart::Value(value, layout) => {
            view.value(value).map_or("undefined".into(), |value| layout.show(&value))
        }
    };
    parts.iter().map(show).collect()
}

impl Evaluator<'_> {
    /// The line that a move writes from the state `before`, if it writes one.
    pub fn logged(&self, before: &EvalState, step: &Move) -> Option<LogLine> {
        let StatementKind::Log(parts) = &self.next_statement(before, step.actor)?.kind else { return None };
        let view = self.thread_view(before, step.actor);
        Some(LogLine { instance: view.process.path.clone(), text: text(view, parts) })
    }

    /// The lines that the run of a witness writes.
    pub fn log_of(&self, witness: &Witness) -> Vec<LogLine> {
        let mut lines = Vec::new();
        self.replay_moves(&mut witness.start.clone(), &witness.moves, |before, step| {
            lines.extend(self.logged(before, step));
        });
        lines
    }

    /// Whether any process has a `log` statement.
    pub fn has_log(&self) -> bool {
        self.graph.points.iter().any(|point| matches!(point.statement.kind, StatementKind::Log(_)))
    }
}
