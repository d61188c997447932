//! Findings that a file declares of itself, in a comment: `// expect: unstable y`.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use nom::Offset;

use crate::circuit::Circuit;
use crate::semantics::{Finding, Kind};
use crate::source::{Diagnostic, Source, Span};

pub struct Expectation {
    kind: Kind,
    node: Option<String>,
}

impl Expectation {
    /// The first declaration in the file, if it has one.
    pub fn declared_in(source: &Arc<Source>) -> Result<Option<Self>, Diagnostic> {
        let comments = source
            .text
            .lines()
            .map(str::trim)
            .filter_map(|line| line.strip_prefix("//").or(line.strip_prefix('#')));
        let Some(words) =
            comments.into_iter().find_map(|comment| comment.trim_start().strip_prefix("expect:"))
        else {
            return Ok(None);
        };
        let words = words.trim();
        let (kind, node) =
            words.split_once(char::is_whitespace).map_or((words, None), |(kind, node)| (kind, Some(node)));
        let start = source.text.offset(kind);
        let unknown = |_| {
            Diagnostic::error("expectation", format!("`{kind}` is no kind of finding"))
                .at(source, Span::new(start, start + kind.len()))
                .hint("write `// expect: KIND` or `// expect: KIND NODE`, such as `// expect: unstable y`")
        };
        let kind = serde_json::from_value(kind.into()).map_err(unknown)?;
        Ok(Some(Self { kind, node: node.map(|node| node.trim().trim_matches('"').into()) }))
    }

    /// The node may be declared by any of its names.
    pub fn is_met_by(&self, finding: &Finding, circuit: Option<&Circuit>) -> bool {
        let shown = |name: &str| circuit.and_then(|circuit| Some(circuit.name(circuit.find(name)?)));
        finding.kind == self.kind
            && self.node.as_deref().is_none_or(|node| shown(node).unwrap_or(node) == finding.node)
    }
}

impl Display for Expectation {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "{}", self.kind)?;
        self.node.iter().try_for_each(|node| write!(out, " on `{node}`"))
    }
}
