//! Writing a report as JSON, and reading JSON with errors that have a place.

use std::sync::Arc;

use serde::Serialize;
use serde_json::Value;

use super::workflow::{Language, defuse};
use crate::model::source::{Code, Diagnostic, Source, Span};

pub fn write(report: &impl Serialize) -> String {
    let text = serde_json::to_string_pretty(report).expect("the keys of a report are strings");
    format!("{}\n", defuse(&text, Language::Json))
}

pub fn parse(source: &Arc<Source>) -> Result<Value, Diagnostic> {
    serde_json::from_str(&source.text).map_err(|cause| {
        let line = source.line_span(cause.line() as u32).unwrap_or_default();
        let column = (line.start as usize + cause.column().saturating_sub(1)).min(line.end as usize);
        let at = source.text.floor_char_boundary(column);
        let hint = if cause.is_eof() {
            "it ends too early, as when its job is killed or its disk is full"
        } else {
            "reports are written with `--format json`"
        };
        Diagnostic::error(Code::Report, format!("{} is not a JSON report: {cause}", source.name))
            .at(source, Span::new(at, at))
            .hint(hint)
    })
}
