//! Statements. Loosest first, they are joined by `||`, by `;` and by `,`.
//!
//! ```text
//! parallel     = sequence {"||" sequence}
//! sequence     = group {";" group}, with claims in braces before, between and after them
//! group        = command {"," command}
//! command      = "(" parallel ")" | "skip" | "abort" | "log" "(" [item {"," item}] ")" | action
//!              | ("for" | "par") range "{" parallel "}"
//!              | "if" alternatives "fi" | "do" alternatives "od"
//!              | "[" expression "]" | "[" alternatives "]" | "*[" parallel "]" | "*[" alternatives "]"
//! item         = string | expression
//! action       = targets ":=" expressions | wire ("+" | "-") | channel "!" [expression] | channel "?" [target]
//! ```

use nom::Err::Failure;

use super::alternative::{Alternatives, alternatives, starts_alternatives};
use super::expression::{self, BarMeaning, ExpressionParser, is_reserved};
use super::hints::{self, ABOUT_ASSIGNMENT};
use super::{
    Binary, Command, CommandKind, Expression, IndexRange, LogArgument, LoopClaims, Reference, optional, range,
};
use crate::lang::syntax::token::{
    self, Parsed, Spellings, after, check_depth, expected, fail, mismatch, require, skip_blanks,
};
use crate::model::source::{Source, Span};

pub(super) const BECOMES: Spellings = &[":=", "≔"];
const PARALLEL: Spellings = &["||", "‖", "∥"];
const COMMA: Spellings = &[","];
const SECOND_BOUND: &str = "this loop has a bound already";

/// One command as it is, and several under `join`.
fn joined(mut parts: Vec<Command>, join: fn(Vec<Command>) -> CommandKind) -> Command {
    match &parts[..] {
        [first, .., last] => Command { span: first.span.to(last.span), kind: join(parts) },
        _ => parts.remove(0),
    }
}

pub(super) fn parallel<'a>(source: &Source, mut input: &'a str, depth: usize) -> Parsed<'a, Command> {
    let mut branches = Vec::new();
    loop {
        let (rest, branch) = sequence(source, input, depth)?;
        branches.push(branch);
        match after(PARALLEL, rest) {
            Some(rest) => input = rest,
            None => return Ok((rest, joined(branches, CommandKind::Parallel))),
        }
    }
}

/// Statements and assertions. A `;` may follow the last, and need not stand beside an assertion or after a `}`.
fn sequence<'a>(source: &Source, mut input: &'a str, depth: usize) -> Parsed<'a, Command> {
    let mut parts = Vec::new();
    loop {
        let (rest, claims) = claims(source, input, &mut parts)?;
        let (rest, mut group) = optional(rest, group(source, rest, depth))?;
        if let Some(claims) = claims {
            claims.attach_to(group.as_mut())?;
        }
        let Some(group) = group else {
            if parts.is_empty() {
                let hint = Some(hints::for_leftover(rest)).filter(|_| rest.starts_with(token::starts_name));
                let hint = hint.filter(|hint| !hint.is_empty()).unwrap_or("to do nothing, write `skip`");
                return expected(rest, "a statement", hint);
            }
            return Ok((rest, joined(parts, CommandKind::Sequence)));
        };
        let ends_with_brace = source.slice(group.span).ends_with('}') && is_repeated(&group);
        parts.push(group);
        match after(&[";"], rest) {
            Some(rest) => input = rest,
            None if rest.starts_with('{') || ends_with_brace => input = rest,
            None => return Ok((rest, joined(parts, CommandKind::Sequence))),
        }
    }
}

/// Whether a group ends with a `for` or a `par`.
fn is_repeated(group: &Command) -> bool {
    match &group.kind {
        CommandKind::Parallel(parts) => parts.last().is_some_and(is_repeated),
        kind => matches!(kind, CommandKind::For { .. }),
    }
}

/// `{ inv P }` and `{ bound E }`, which wait for the loop that follows them.
struct PendingClaims<'a> {
    /// Where the first of them stands.
    at: &'a str,
    claims: LoopClaims,
}

impl<'a> PendingClaims<'a> {
    fn attach_to(self, next: Option<&mut Command>) -> Parsed<'a, ()> {
        let Self { at, claims } = self;
        // A loop in parentheses may have claims of its own.
        let Some(CommandKind::Do(_, own) | CommandKind::Forever(_, own)) = next.map(|next| &mut next.kind)
        else {
            return fail(at, "no loop follows this", "`inv` and `bound` stand right before a `do`");
        };
        if own.bound.is_some() && claims.bound.is_some() {
            return fail(at, SECOND_BOUND, "");
        }
        own.invariants.splice(..0, claims.invariants);
        own.bound = own.bound.take().or(claims.bound);
        Ok((at, ()))
    }
}

/// Reads any number of `{ … }`. Assertions join `parts`, and what is said of the next loop is returned.
fn claims<'a>(
    source: &Source,
    mut input: &'a str,
    parts: &mut Vec<Command>,
) -> Parsed<'a, Option<PendingClaims<'a>>> {
    let mut pending = None;
    while let Some(inside) = after(&["{"], input) {
        let (rest, label) = claim_label(inside);
        let (rest, claim) = expression::required(source, rest)?;
        if !rest.starts_with('}') {
            return expected(rest, "`}`", hints::for_open_claim(inside, rest));
        }
        let (rest, end) = close(source, rest, "}", "`}`")?;
        if let Some(label) = label {
            let pending = pending.get_or_insert(PendingClaims { at: inside, claims: LoopClaims::default() });
            if label == "inv" {
                pending.claims.invariants.push(claim);
            } else if pending.claims.bound.replace(Box::new(claim)).is_some() {
                return fail(inside, SECOND_BOUND, "");
            }
        } else {
            parts.push(Command { kind: CommandKind::Assert(claim), span: start(source, input).to(end) });
        }
        input = after(&[";"], rest).unwrap_or(rest);
    }
    Ok((input, pending))
}

/// The text after `inv` or `bound`, and that word. Either is a variable's name where a selector, an operator
/// other than `-`, or the end of the claim follows it.
fn claim_label(input: &str) -> (&str, Option<&str>) {
    let Ok((rest, label @ ("inv" | "bound"))) = token::identifier(input) else { return (input, None) };
    let is_operand = expression::operator(rest).is_some_and(|(_, operator)| operator != Binary::Subtract);
    if is_operand || rest.starts_with(['}', '[', '.']) {
        return (input, None);
    }
    (after(&[":"], rest).unwrap_or(rest), Some(label))
}

/// The empty span where `input` starts.
fn start(source: &Source, input: &str) -> Span {
    token::span(source, input, input)
}

/// The token `closer`, and its span. `wanted` says what may stand there, for the error.
pub(super) fn close<'a>(
    source: &Source,
    input: &'a str,
    closer: &'static str,
    wanted: &str,
) -> Parsed<'a, Span> {
    let is_word = closer.starts_with(token::starts_name);
    match input.strip_prefix(closer).filter(|rest| !is_word || !rest.starts_with(token::continues_name)) {
        Some(rest) => Ok((skip_blanks(rest), token::span(source, input, rest))),
        None => expected(input, wanted, hints::for_leftover(input)),
    }
}

/// Commands joined by `,`, which run in parallel.
fn group<'a>(source: &Source, input: &'a str, depth: usize) -> Parsed<'a, Command> {
    const HINT: &str =
        "an assignment takes as many values as it has targets; a further `,` starts a statement";
    let (mut rest, first) = command(source, input, depth)?;
    let mut parts = vec![first];
    while let Some(next) = after(COMMA, rest) {
        let (next, part) = require(|input| command(source, input, depth), "a statement", HINT)(next)?;
        parts.push(part);
        rest = next;
    }
    Ok((rest, joined(parts, CommandKind::Parallel)))
}

/// A statement's kind, and the span of its last token.
type ParsedKind<'a> = Parsed<'a, (CommandKind, Span)>;

fn command<'a>(source: &Source, input: &'a str, depth: usize) -> Parsed<'a, Command> {
    check_depth(input, depth)?;
    let depth = depth + 1;
    let (rest, (kind, end)) = if let Some(rest) = after(&["("], input) {
        let (rest, inner) = parallel(source, rest, depth)?;
        close(source, rest, ")", "`;` or `)`").map(|(rest, end)| (rest, (inner.kind, end)))?
    } else if let Some(rest) = after(&["*"], input).and_then(|rest| after(&["["], rest)) {
        repetition(source, rest, depth)?
    } else if let Some(rest) = after(&["["], input).filter(|_| after(token::BOX, input).is_none()) {
        selection(source, rest, depth)?
    } else {
        starting_with_word(source, input, depth)?
    };
    Ok((rest, Command { kind, span: start(source, input).to(end) }))
}

/// What starts with a word. A wire may be named `abort` or `skip`.
fn starting_with_word<'a>(source: &Source, input: &'a str, depth: usize) -> ParsedKind<'a> {
    let (rest, word) = token::identifier(input)?;
    let is_action =
        [BECOMES, token::UP, token::DOWN, &["?", "!"]].iter().any(|sign| after(sign, rest).is_some());
    let span = token::span(source, word, "");
    match word {
        "skip" if !is_action => Ok((rest, (CommandKind::Skip, span))),
        "abort" if !is_action => Ok((rest, (CommandKind::Abort, span))),
        "for" | "par" if range::starts_index(rest) => {
            let (rest, range) = range::range(source, rest, depth)?;
            repeated(source, range, word == "par", rest, depth)
        }
        "log" if let Some(rest) = after(&["("], rest) => log(source, rest, depth),
        "if" => {
            let (rest, list) = alternatives(source, rest, "fi", depth)?;
            Ok((rest, (CommandKind::If(list.alternatives), list.end)))
        }
        "do" => {
            let (rest, list) = alternatives(source, rest, "od", depth)?;
            Ok((rest, (CommandKind::Do(list.alternatives, LoopClaims::default()), list.end)))
        }
        _ if is_reserved(word) => mismatch(input),
        _ => action(source, input, depth),
    }
}

/// What follows `log(`.
fn log<'a>(source: &Source, mut input: &'a str, depth: usize) -> ParsedKind<'a> {
    let values = ExpressionParser::new(source, BarMeaning::Operator);
    let mut arguments = Vec::new();
    while !input.starts_with(')') {
        if !arguments.is_empty() {
            (input, _) = require(token::symbol(COMMA), "`,` or `)`", hints::ABOUT_LOG)(input)?;
        }
        let (rest, argument) = if let Some(quoted) = input.strip_prefix('"') {
            let (text, rest) = quoted.split_at(quoted.find(['"', '\n']).unwrap_or(quoted.len()));
            let Some(rest) = after(&["\""], rest) else {
                return fail(input, "this quote is not closed on its line", hints::ABOUT_LOG);
            };
            (rest, LogArgument::Text(text.into()))
        } else {
            let value = |input| values.optional(input, depth);
            let (rest, value) = require(value, "a text in quotes or a value", hints::ABOUT_LOG)(input)?;
            (rest, LogArgument::Value(value))
        };
        arguments.push(argument);
        input = rest;
    }
    close(source, input, ")", "`)`").map(|(rest, end)| (rest, (CommandKind::Log(arguments), end)))
}

/// What follows `[`: a wait, or a selection.
fn selection<'a>(source: &Source, input: &'a str, depth: usize) -> ParsedKind<'a> {
    if range::after_for(input).is_none() && !starts_alternatives(source, input, depth) {
        let (rest, condition) = ExpressionParser::new(source, BarMeaning::Operator).required(input, depth)?;
        let (rest, end) = close(source, rest, "]", "`]` or `->`")?;
        return Ok((rest, (CommandKind::Wait(condition), end)));
    }
    let (rest, Alternatives { alternatives, arbitrated, end }) = alternatives(source, input, "]", depth)?;
    Ok((rest, (CommandKind::Select { alternatives, arbitrated }, end)))
}

/// What follows `*[`: guarded commands, or a body that repeats for ever. Looking ahead tells which. That
/// reads no statement, so no text is read more than three times.
fn repetition<'a>(source: &Source, input: &'a str, depth: usize) -> ParsedKind<'a> {
    if starts_alternatives(source, input, depth) {
        let (rest, list) = alternatives(source, input, "]", depth)?;
        return Ok((rest, (CommandKind::Do(list.alternatives, LoopClaims::default()), list.end)));
    }
    let guard = ExpressionParser::new(source, BarMeaning::Operator).optional(input, depth);
    // Where both readings fail, the one that got further was meant.
    let (rest, body) = match (parallel(source, input, depth), guard) {
        (Err(Failure(error)), Ok((rest, _))) if rest.len() < error.at.len() => {
            return expected(rest, "`->` after the guard", "");
        }
        (Err(Failure(error)), Err(Failure(further))) if further.at.len() < error.at.len() => {
            return Err(Failure(further));
        }
        (body, _) => body?,
    };
    let (rest, end) = close(source, rest, "]", "`;` or `]`")?;
    Ok((rest, (CommandKind::Forever(Box::new(body), LoopClaims::default()), end)))
}

/// What follows the range of a `for` or a `par`.
fn repeated<'a>(
    source: &Source,
    range: IndexRange,
    is_parallel: bool,
    input: &'a str,
    depth: usize,
) -> ParsedKind<'a> {
    let (rest, ()) = range::open_brace(input)?;
    if range::after_for(rest).is_none() && starts_alternatives(source, rest, depth) {
        return fail(rest, "this alternative is in no `if`, `do` or selection", hints::ABOUT_ARMS);
    }
    let (rest, body) = parallel(source, rest, depth)?;
    let (rest, end) = close(source, rest, "}", "`;` or `}`")?;
    Ok((rest, (CommandKind::For { range: Box::new(range), is_parallel, body: Box::new(body) }, end)))
}

/// A statement that starts with a variable, a wire or a channel.
fn action<'a>(source: &Source, input: &'a str, depth: usize) -> ParsedKind<'a> {
    let parser = ExpressionParser::new(source, BarMeaning::Separator);
    let (rest, reference) = parser.reference(input, depth)?;
    let (sign, operand) = rest.split_at(rest.chars().next().map_or(0, char::len_utf8));
    let sign_span = token::span(source, sign, "");
    let operand = skip_blanks(operand);
    match sign {
        "?" => {
            let (rest, target) = optional(operand, target(&parser, operand, depth))?;
            let end = target.as_ref().map_or(sign_span, |target| target.span);
            Ok((rest, (CommandKind::Receive(reference, target), end)))
        }
        "!" if !rest.starts_with("!=") => {
            let (rest, value) = optional(operand, parser.optional(operand, depth))?;
            let end = value.as_ref().map_or(sign_span, |value| value.span);
            Ok((rest, (CommandKind::Send(reference, value), end)))
        }
        _ if token::UP.contains(&sign) => Ok((operand, (CommandKind::Drive(reference, true), sign_span))),
        _ if token::DOWN.contains(&sign) && !rest.starts_with("->") => {
            Ok((operand, (CommandKind::Drive(reference, false), sign_span)))
        }
        _ => assignment(&parser, reference, rest, depth),
    }
}

/// What an assignment or a receive writes to.
fn target<'a>(parser: &ExpressionParser<'_, 'a>, input: &'a str, depth: usize) -> Parsed<'a, Reference> {
    match token::identifier(input)? {
        (_, word) if is_reserved(word) => mismatch(input),
        _ => parser.reference(input, depth),
    }
}

/// The rest of an assignment, after its first target.
fn assignment<'a>(
    parser: &ExpressionParser<'_, 'a>,
    first: Reference,
    mut input: &'a str,
    depth: usize,
) -> ParsedKind<'a> {
    let mut end = first.span;
    let mut targets = vec![first];
    while let Some(rest) = after(COMMA, input) {
        let (rest, next) = require(|input| target(parser, input, depth), "a target", ABOUT_ASSIGNMENT)(rest)?;
        targets.push(next);
        input = rest;
    }
    let Some(mut input) = after(BECOMES, input) else {
        let wanted = if targets.len() == 1 { "`:=`, `+`, `-`, `!` or `?`" } else { "`:=`" };
        return expected(input, wanted, &hints::for_no_assignment(&targets[0].name.text, input));
    };
    let mut pairs: Vec<(Reference, Expression)> = Vec::new();
    for target in targets {
        if !pairs.is_empty() {
            (input, _) = require(token::symbol(COMMA), "`,` and another value", ABOUT_ASSIGNMENT)(input)?;
        }
        let (rest, value) = parser.required(input, depth)?;
        input = rest;
        end = value.span;
        pairs.push((target, value));
    }
    Ok((input, (CommandKind::Assign(pairs), end)))
}
