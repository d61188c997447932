//! Findings that a file declares of itself, in a comment: `// expect: unstable y`.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use nom::Offset;

use crate::model::circuit::Circuit;
use crate::model::semantics::{Finding, Kind};
use crate::model::source::{Code, Diagnostic, Source, Span};

const KINDS_OF_A_CHECK: [Kind; 9] = [
    Kind::Unstable,
    Kind::Interference,
    Kind::Exclusion,
    Kind::Deadlock,
    Kind::Uninitialized,
    Kind::Protocol,
    Kind::Abort,
    Kind::Assertion,
    Kind::Unimplementable,
];

/// The words after `expect:`, if the line is such a comment.
fn declaration(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let comment = line.strip_prefix("//").or(line.strip_prefix('#'))?;
    Some(comment.trim_start().strip_prefix("expect:")?.trim())
}

#[derive(Clone, Debug)]
pub struct Expectation {
    kind: Kind,
    node: Option<String>,
}

impl Expectation {
    /// The file's declaration, if it has one.
    pub fn declared_in(source: &Arc<Source>) -> Result<Option<Self>, Diagnostic> {
        let error = |word: &str, message: String| {
            let start = source.text.offset(word);
            Diagnostic::error(Code::Expectation, message).at(source, Span::new(start, start + word.len()))
        };
        let mut declarations = source.text.lines().filter_map(declaration);
        let Some(words) = declarations.next() else { return Ok(None) };
        if let Some(second) = declarations.next() {
            return Err(error(second, "a file can expect only one finding".into())
                .hint("a check stops at its first; give each fault a file of its own"));
        }
        let (kind, node) = match words.split_once(char::is_whitespace) {
            Some((kind, node)) => (kind, Some(node)),
            None => (words, None),
        };
        let unknown = |_| {
            error(kind, format!("`{kind}` is no kind of finding"))
                .hint("write `// expect: KIND` or `// expect: KIND NODE`, such as `// expect: unstable y`")
                .suggest(kind, KINDS_OF_A_CHECK.map(Kind::name))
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
