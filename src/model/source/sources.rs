//! The files that make up one design.

use std::path::Path;
use std::sync::Arc;

use super::{Columns, Diagnostic, Source};
use crate::model::limits::Limits;

/// A longer file is not worth keeping in memory during a long run.
const LONG_TEXT: usize = 1 << 20;

/// The files that a circuit came from, to show its lines.
#[derive(Clone, Debug, Default)]
pub struct Sources(pub Vec<Arc<Source>>);

impl Sources {
    /// The name of the file that the user gave.
    pub fn name(&self) -> &str {
        self.0.first().map_or("", |source| &source.name)
    }

    /// Drops the text of large files, which [`with_texts`](Self::with_texts) reads again.
    pub fn without_long_texts(self) -> Self {
        let without_text = |source: Arc<Source>| {
            let is_long = source.text.len() > LONG_TEXT && Path::new(&source.name).is_file();
            if is_long { Source::new(&source.name, "") } else { source }
        };
        Self(self.0.into_iter().map(without_text).collect())
    }

    /// These sources with any text that was dropped, for a message that must show a line.
    pub fn with_texts(&self) -> Self {
        let with_text = |source: &Arc<Source>| {
            if !source.text.is_empty() {
                return source.clone();
            }
            // The file has passed the user's limit once already.
            let limits = Limits { input: Limits::LARGEST_INPUT, ..Limits::DEFAULT };
            Source::read(Path::new(&source.name), limits).unwrap_or_else(|_| source.clone())
        };
        Self(self.0.iter().map(with_text).collect())
    }

    /// Points `diagnostic` at a part of a line, if that is in one of the files.
    pub fn locate(&self, diagnostic: Diagnostic, file: &str, line: u32, columns: Columns) -> Diagnostic {
        let Some(source) = self.0.iter().find(|source| source.name == file) else { return diagnostic };
        match source.span_at(line, columns) {
            Some(span) => diagnostic.at(source, span),
            None => diagnostic,
        }
    }
}
