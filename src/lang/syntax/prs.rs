//! Flat `.prs` files, read straight into a circuit.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::rules::{self, Item, Names};
use super::token::{self, Parsed, blank, continues_name, fail, mismatch, starts_name};
use crate::model::circuit::{Builder, Circuit, Literal, NodeId, Origin};
use crate::model::source::{Code, Diagnostic, Diagnostics, MOST_ERRORS, Source, Span};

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
        if let Some(field) = rest.strip_prefix('.').filter(|field| field.starts_with(continues_name)) {
            rest = field;
        } else if let Some(index) = rest.strip_prefix('[').filter(|index| index.starts_with(char::is_numeric))
        {
            match index.trim_start_matches(char::is_numeric).strip_prefix(']') {
                Some(after) if !after.starts_with(continues_name) => rest = after,
                _ => return fail(rest, "this index is not a number in brackets", "quote the whole name"),
            }
        } else {
            return Ok((blank(rest), &input[..input.len() - rest.len()]));
        }
    }
}

impl<'a> Names<'a> for Builder {
    fn node(&mut self, input: &'a str) -> Parsed<'a, NodeId> {
        name(input).map(|(rest, name)| (rest, Builder::node(self, name)))
    }
}

/// Reads a whole file, or returns its first errors.
pub fn parse(source: &Arc<Source>) -> Result<Circuit, Diagnostics> {
    let mut builder = Builder::new(source.stem());
    let mut origin = Origin { file: builder.file(&source.name), line: 1, ..Origin::default() };
    let mut errors = Vec::new();
    let mut started = FxHashSet::default();
    let mut counted = source.text.as_str();
    let mut input = rules::separators(blank(counted));
    while !input.is_empty() && errors.len() < MOST_ERRORS {
        origin.line +=
            counted[..counted.len() - input.len()].bytes().filter(|&byte| byte == b'\n').count() as u32;
        counted = input;
        input = match rules::item(input, &mut builder) {
            Ok((rest, item)) => {
                if let Some(node) = started_both_ways(&item, &mut started) {
                    let message = format!("`init` starts `{}` both at 0 and at 1", builder.name(node));
                    let at = source.text.len() - input.len();
                    errors.push(
                        Diagnostic::error(Code::Init, message).at(source, Span::new(at, at + "init".len())),
                    );
                }
                add(item, &mut builder, origin);
                rest
            }
            Err(error) => {
                let (at, diagnostic) = token::diagnose(source, error);
                errors.push(with_open_quote(diagnostic, input, at, origin.line));
                resume(at)
            }
        };
        input = rules::separators(input);
    }
    if errors.is_empty() && builder.rule_count() == 0 {
        let error = Diagnostic::error(Code::NoRules, format!("{} has no rules", source.name));
        errors.push(error.at(source, Span::default()).hint("a rule reads `a & ~b -> y+`"));
    }
    if errors.is_empty() { Ok(builder.finish()) } else { Err(Diagnostics(errors)) }
}

/// A node that `item` starts at the other level than one of those `started` before.
fn started_both_ways(item: &Item, started: &mut FxHashSet<Literal>) -> Option<NodeId> {
    let Item::Init(values) = item else { return None };
    started.extend(values);
    values.iter().find(|&&value| started.contains(&!value)).map(|value| value.node())
}

fn add(item: Item, builder: &mut Builder, origin: Origin) {
    match item {
        Item::Rule(rule) => {
            builder.node_mut(rule.firing.node()).hazard |= rule.unstab;
            rule.spell_out(|drive, guard, firing| builder.rule_with(drive, guard, firing, origin));
        }
        Item::Alias(one, other) => builder.join(one, other),
        Item::Directive(directive, nodes) => directive.add_to(builder, &nodes, origin),
        Item::Init(values) => builder.facts.init.extend(values),
    }
}

/// A lost quote shows only at the next one, so an error in an item whose name spans lines points back.
fn with_open_quote(error: Diagnostic, item: &str, at: &str, line: u32) -> Diagnostic {
    let before = item[..item.len() - at.len()].split('"').skip(1).step_by(2);
    let blamed = token::string(at).ok().map(|(_, name)| name);
    let spans_lines = before.chain(blamed).any(|name| name.contains('\n'));
    if spans_lines {
        error.hint(format!("a closing quote may be missing from the item on line {line}"))
    } else {
        error
    }
}

/// Where to go on after an error: the next line, as most files have an item to a line.
fn resume(at: &str) -> &str {
    match at.find('\n') {
        Some(end) if !at.starts_with("/*") => blank(&at[end..]),
        _ => &at[at.len()..],
    }
}
