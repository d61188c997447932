//! Diagnostics as text, with their source lines.

use std::fmt::{self, Display, Formatter};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Code, Diagnostic, Diagnostics, Severity, UNDECODED};
use crate::model::text::printable;

impl Diagnostic {
    pub fn render(&self, color: bool) -> String {
        let level = match self.severity {
            Severity::Error | Severity::Refusal | Severity::Unfinished => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(printable(&self.message)).id(self.code.name()));
        let mut hint = self.hint.as_deref();
        if let Some((source, span)) = &self.place {
            // Only the first line is handed over: the file may have millions.
            let line = source.line(*span);
            let whole = source.line_span(line).unwrap_or(*span);
            let text = source.slice(whole);
            if self.code == Code::Syntax {
                hint = doubtful_character(text).or(hint);
            }
            let within = |at: u32| text.floor_char_boundary(at.saturating_sub(whole.start) as usize);
            let mark = AnnotationKind::Primary.span(within(span.start)..within(span.end.max(span.start)));
            group = group
                .element(Snippet::source(text).path(&source.name).line_start(line as usize).annotation(mark));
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

/// What to say of a character on `line`, ahead of any comment, that the reader could not make plain.
fn doubtful_character(line: &str) -> Option<&'static str> {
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
        self.0.iter().try_for_each(|diagnostic| writeln!(out, "{diagnostic}"))
    }
}
