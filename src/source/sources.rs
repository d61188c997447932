//! The files that make up one design.

use std::sync::Arc;

use super::{Diagnostic, Source};

/// The files that a circuit came from, to show its lines.
#[derive(Clone, Debug, Default)]
pub struct Sources(pub Vec<Arc<Source>>);

impl Sources {
    /// The name of the file that the user gave.
    pub fn name(&self) -> &str {
        self.0.first().map_or("", |source| &source.name)
    }

    /// Points `diagnostic` at a line, if that is in one of the files.
    pub fn locate(&self, diagnostic: Diagnostic, file: &str, line: u32) -> Diagnostic {
        let source = self.0.iter().find(|source| source.name == file);
        match source.and_then(|source| Some((source, source.line_span(line)?))) {
            Some((source, mut span)) => {
                let text = source.slice(span);
                span.start += (text.len() - text.trim_start().len()) as u32;
                diagnostic.at(source, span)
            }
            None => diagnostic,
        }
    }
}
