//! Diagnostics as text, with their source lines.

use std::fmt::{self, Display, Formatter};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Code, Diagnostic, Diagnostics, Severity, UNDECODED};
use crate::model::text::printable;

impl Diagnostic {
    /// The message in the style of rustc, with its line as the user wrote it.
    pub fn render(&self, color: bool) -> String {
        let level = match self.severity {
            Severity::Error | Severity::Refusal | Severity::Unfinished => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(printable(&self.message)).id(self.code.name()));
        let mut hint = self.hint.as_deref();
        if let Some((source, span)) = &self.place {
            let line = source.line(*span);
            if self.code == Code::Syntax {
                let normalized = source.slice(source.line_span(line).unwrap_or_default());
                hint = character_hint(normalized).or(hint);
            }
            // The renderer gets only the span's first line, as the file may have millions.
            let (text, covered) = source.written_line(*span);
            let snippet = Snippet::source(text).path(printable(&source.name)).line_start(line as usize);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(covered)));
        }
        if !self.trace.is_empty() {
            group = group.element(Level::NOTE.with_name("trace").message(printable(&self.trace.join(" "))));
        }
        if let Some(hint) = hint {
            group = group.element(Level::HELP.message(printable(hint)));
        }
        let renderer = if color { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group])
    }
}

/// The hint for a character on `line`, ahead of any comment, whose meaning normalizing could not tell.
fn character_hint(line: &str) -> Option<&'static str> {
    let starts_comment =
        |rest: &str| ["//", "/*", "#"].iter().any(|mark| rest.starts_with(mark)) && !rest.starts_with("#>");
    let mut code = line.char_indices().take_while(|&(at, _)| !starts_comment(&line[at..]));
    code.find_map(|(_, c)| match c {
        UNDECODED => {
            Some("this line is in a legacy encoding, which only comments may be; save the file as UTF-8")
        }
        '—' => Some("the long dash `—` may stand for one hyphen or for two; type `-` or `->`"),
        _ => None,
    })
}

impl Display for Diagnostic {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}

impl Display for Diagnostics {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        for diagnostic in &self.0 {
            writeln!(out, "{diagnostic}")?;
        }
        Ok(())
    }
}
