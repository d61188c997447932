//! Flat `.prs` files, read straight into a circuit: one pass, with no syntax tree.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::rules::{self, NodeParser, RuleItem};
use super::token::{self, Parsed, continues_name, fail, mismatch, skip_blanks, starts_name};
use crate::model::circuit::{Builder, Circuit, Expr, Literal, NodeId, Origin};
use crate::model::source::{Code, Diagnostic, Diagnostics, LineCounter, MAX_ERRORS, Source, Span};

/// A quoted name, or a bare one with dots and indices such as `L.d[0].t`.
fn name(input: &str) -> Parsed<'_, &str> {
    if input.starts_with('"') {
        return match token::string(input)? {
            (_, "") => fail(input, "this name is empty", "put the node's name between the quotes"),
            parsed => Ok(parsed),
        };
    }
    if !input.starts_with(starts_name) {
        return mismatch(input);
    }
    let mut rest = input;
    loop {
        rest = &rest[token::word_length(rest)..];
        if let Some(field) = rest.strip_prefix('.')
            && field.starts_with(continues_name)
        {
            rest = field;
        } else if let Some(index) = rest.strip_prefix('[')
            && index.starts_with(char::is_numeric)
        {
            match index.trim_start_matches(char::is_numeric).strip_prefix(']') {
                Some(after) if !after.starts_with(continues_name) => rest = after,
                _ => return fail(rest, "this index is not a number in brackets", "quote the whole name"),
            }
        } else {
            return Ok((skip_blanks(rest), &input[..input.len() - rest.len()]));
        }
    }
}

impl<'a> NodeParser<'a> for Builder {
    fn node(&mut self, input: &'a str) -> Parsed<'a, NodeId> {
        name(input).map(|(rest, name)| (rest, Builder::node(self, name)))
    }
}

/// Reads a whole file, or returns its first errors.
pub fn parse(source: &Arc<Source>) -> Result<Circuit, Diagnostics> {
    let mut parser = FlatParser::new(source);
    let mut input = rules::skip_separators(skip_blanks(&source.text));
    while !input.is_empty() && parser.errors.len() < MAX_ERRORS {
        input = rules::skip_separators(parser.item(input));
    }
    let FlatParser { builder, mut errors, .. } = parser;
    if errors.is_empty() && builder.rule_count() == 0 {
        let error = Diagnostic::error(Code::NoRules, format!("{} has no rules", source.name));
        errors.push(error.at(source, Span::default()).hint("a rule reads `a & ~b -> y+`"));
    }
    if errors.is_empty() { Ok(builder.finish()) } else { Err(Diagnostics(errors)) }
}

struct FlatParser<'a> {
    source: &'a Arc<Source>,
    /// The number of the source among the builder's files.
    file: u32,
    lines: LineCounter<'a>,
    builder: Builder,
    /// The start values so far.
    starts: FxHashSet<Literal>,
    errors: Vec<Diagnostic>,
}

impl<'a> FlatParser<'a> {
    fn new(source: &'a Arc<Source>) -> Self {
        let mut builder = Builder::new(source.stem());
        let file = builder.file(&source.name);
        let lines = LineCounter::new(source);
        Self { source, file, lines, builder, starts: FxHashSet::default(), errors: Vec::new() }
    }

    /// Reads the item that `input` starts with, or notes its error. Returns the text to go on with.
    fn item(&mut self, input: &'a str) -> &'a str {
        match rules::item(input, &mut self.builder) {
            Ok((rest, item)) => {
                self.add(item, input);
                rest
            }
            Err(error) => {
                let (at, mut diagnostic) = token::diagnose(self.source, error);
                if may_lack_a_quote(input, at) {
                    let line = self.source.line(token::span(self.source, input, input));
                    diagnostic = diagnostic
                        .hint(format!("a closing quote may be missing from the item on line {line}"));
                }
                self.errors.push(diagnostic);
                resume_after_error(at)
            }
        }
    }

    fn origin(&mut self, first_line: &str) -> Origin {
        let (line, columns) = self.lines.line_and_columns(token::span(self.source, first_line, ""));
        Origin { file: self.file, line, columns, instance: 0 }
    }

    /// Adds an item, which was read from the start of `text`.
    fn add(&mut self, item: RuleItem, text: &str) {
        match item {
            RuleItem::Rule(rule) => {
                let origin = self.origin(rule.first_line);
                self.builder.node_mut(rule.firing.node()).hazard |= rule.unstab;
                rule.expand(|drive, guard, firing| self.builder.rule_with(drive, guard, firing, origin));
            }
            RuleItem::Alias(one, other) => self.builder.join(one, other),
            RuleItem::Directive { kind, nodes, first_line } => {
                let origin = self.origin(first_line);
                kind.add_to(&mut self.builder, &nodes, origin);
            }
            RuleItem::Init(values) => self.add_start_values(values, &text[.."init".len()]),
            RuleItem::Ends(guard) => {
                let finished = &mut self.builder.facts.finished;
                *finished = Some(Expr::any(finished.take()) | guard);
            }
        }
    }

    fn add_start_values(&mut self, values: Vec<Literal>, keyword: &str) {
        self.starts.extend(&values);
        if let Some(contradicted) = values.iter().find(|&&value| self.starts.contains(&!value)) {
            let name = self.builder.name(contradicted.node());
            let error = Diagnostic::error(Code::Init, format!("`init` starts `{name}` both at 0 and at 1"));
            self.errors.push(error.at(self.source, token::span(self.source, keyword, "")));
        }
        self.builder.facts.init.extend(values);
    }
}

/// Whether a quoted name spans lines in `item`, up to or at the error `at`. A name that has lost its closing
/// quote runs on to the next quote in the file, and the error shows only there.
fn may_lack_a_quote(item: &str, at: &str) -> bool {
    let names_before = item[..item.len() - at.len()].split('"').skip(1).step_by(2);
    let name_at_error = token::string(at).ok().map(|(_, name)| name);
    names_before.chain(name_at_error).any(|name| name.contains('\n'))
}

/// Where to go on after an error: the next line, as most files have one item to a line. An unclosed comment
/// takes the rest of the file.
fn resume_after_error(at: &str) -> &str {
    match at.find('\n') {
        Some(end) if !at.starts_with("/*") => skip_blanks(&at[end..]),
        _ => &at[at.len()..],
    }
}
