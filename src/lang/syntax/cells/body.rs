//! What stands between the braces of a cell, and of its `rules`.

use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::{preceded, terminated};

use super::collect::RuleCollector;
use super::path::{call, expression, first_character, indices, operand, parameter, path, range, word};
use super::tree::{BlockSummary, CellItem, Conditional, Connection, Instantiation, Loop, Operand};
use super::wires::{declarations, refuse_foreign_type};
use crate::lang::syntax::program::{self, Name, name};
use crate::lang::syntax::rules::{self, INIT_HINT};
use crate::lang::syntax::token::{
    self, Parsed, after, expected, fail, keyword, require, span, spelling_hint, symbol,
};
use crate::model::source::{Source, Span};

const KEYWORDS: [&str; 11] =
    ["wire", "var", "const", "inst", "rules", "process", "env", "for", "if", "init", "assert"];
const INSTANCE_HINT: &str =
    "an instance reads `inst s[i] = wchb(c[i], c[i + 1])`, or `inst s = wchb(L: a, R: b)`";
const ITEMS_HINT: &str = "a cell holds `wire`, `var`, `const`, `inst`, `a = b`, `rules { }`, `process { }`, `env { }`, `for` and `if`";

/// The items of a cell, and the span of its closing brace.
pub(super) fn cell_body<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, (Box<[CellItem]>, Span)> {
    BodyParser { source, in_rules: false, depth: 0 }.block(input)
}

/// Reads the items at one level of nesting in a cell.
#[derive(Clone, Copy)]
struct BodyParser<'a> {
    source: &'a Source,
    /// The items are within `rules { … }`.
    in_rules: bool,
    depth: usize,
}

impl<'a> BodyParser<'a> {
    fn deeper(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }

    /// `{ … }`: its items, and the span of its closing brace.
    fn block(self, open: &'a str) -> Parsed<'a, (Box<[CellItem]>, Span)> {
        token::check_depth(open, self.depth)?;
        let (mut input, ()) = require(symbol(&["{"]), "`{`", "")(open)?;
        let mut items = Vec::new();
        let mut collector = RuleCollector::new(self.source);
        loop {
            input = rules::skip_separators(input);
            if let Some(rest) = after(&["}"], input) {
                items.extend(collector.end_run());
                return Ok((rest, (items.into(), first_character(self.source, input))));
            }
            let starts_cell =
                !self.in_rules && leading_keyword(input).is_some_and(|(_, word)| word == "cell");
            if input.is_empty() || starts_cell {
                return fail(open, "this brace is never closed", "end the block with `}`");
            }
            input = self.deeper().items(input, &mut items, &mut collector)?.0;
        }
    }

    /// Reads one item, or all those of a `rules` block.
    fn items(
        self,
        input: &'a str,
        items: &mut Vec<CellItem>,
        collector: &mut RuleCollector<'a>,
    ) -> Parsed<'a, ()> {
        let (rest, item) = match leading_keyword(input) {
            Some((rest, "rules")) if !self.in_rules => {
                let (rest, (inner, _)) = Self { in_rules: true, ..self }.block(rest)?;
                items.extend(inner);
                return Ok((rest, ()));
            }
            Some((rest, "for")) => self.for_loop(rest)?,
            Some((rest, "if")) => self.conditional(rest)?,
            Some((rest, "init")) => self.start_values(rest)?,
            Some((rest, word)) if !self.in_rules => self.statement(input, word, rest)?,
            _ if self.in_rules => {
                let (rest, item) = collector.read(input)?;
                items.extend(item);
                return Ok((rest, ()));
            }
            _ => self.connection(input)?,
        };
        // These may hold rules, which must come after those that were collected so far.
        if matches!(item, CellItem::For(_) | CellItem::If(_)) {
            items.extend(collector.end_run());
        }
        items.push(item);
        Ok((rest, ()))
    }

    /// An item outside `rules` that starts at `input` with `word`, which `rest` follows.
    fn statement(self, input: &'a str, word: &'a str, rest: &'a str) -> Parsed<'a, CellItem> {
        let source = self.source;
        match word {
            "wire" => declarations(source, rest).map(|(rest, wires)| (rest, CellItem::Wires(wires))),
            "inst" => self.instance(rest),
            "process" | "env" => {
                let (rest, block) = require(|input| program::block(source, input), "`{`", "")(rest)?;
                let item = if word == "env" { CellItem::Env } else { CellItem::Process };
                Ok((rest, item(Box::new(block), span(source, word, ""))))
            }
            "assert" => self.assertion(rest),
            // `const N = 4` names a number. With a type it is a constant of the programs.
            "const" if let Some((rest, name)) = self.name_and_equals(rest) => {
                let (rest, value) = expression(source, rest)?;
                Ok((rest, CellItem::Constant(name, Box::new(value))))
            }
            "const" | "var" => {
                let (rest, declarations) = program::declaration(source, input)?;
                Ok((rest, CellItem::Variables(declarations)))
            }
            _ => self.connection(input),
        }
    }

    fn name_and_equals(self, input: &'a str) -> Option<(&'a str, Name)> {
        let (rest, name) = name(self.source, input).ok()?;
        Some((after(&["="], rest)?, name))
    }

    /// What follows `assert`.
    fn assertion(self, input: &'a str) -> Parsed<'a, CellItem> {
        let (rest, condition) = expression(self.source, input)?;
        let message = require(token::string, "a message in quotes", "");
        let (rest, message) = opt(preceded(symbol(&[","]), message)).parse(rest)?;
        Ok((rest, CellItem::Assert(Box::new(condition), message.map(Into::into))))
    }

    /// `a = b`.
    fn connection(self, input: &'a str) -> Parsed<'a, CellItem> {
        let (rest, Some(one)) = opt(|input| path(self.source, input)).parse(input)? else {
            return self.unknown_item(input);
        };
        let Some(rest) = after(&["="], rest).filter(|_| !rest.starts_with("=>")) else {
            return self.unknown_item(input);
        };
        let (rest, other) = operand(self.source, rest, self.depth)?;
        Ok((rest, CellItem::Connect(Box::new([Operand::Path(one), other]))))
    }

    /// The error for what is no item, with a guess at what was meant.
    fn unknown_item<T>(self, input: &'a str) -> Parsed<'a, T> {
        if RuleCollector::new(self.source).read(input).is_ok() {
            return fail(input, "this stands outside `rules`", "put it within `rules { … }`");
        }
        if let Some(hint) = program::for_misplaced_definition(input) {
            return expected(input, "an item of a cell", hint);
        }
        refuse_foreign_type(input)?;
        let is_instance = (token::identifier, token::identifier, symbol(&["("])).parse(input).is_ok();
        let hint = if is_instance { INSTANCE_HINT } else { ITEMS_HINT };
        expected(
            input,
            "an item of a cell",
            &spelling_hint(&input[..token::word_length(input)], &KEYWORDS, hint),
        )
    }

    /// What follows `init`. Unlike in a flat file, it may set variables, and its values may depend on
    /// parameters.
    fn start_values(self, input: &'a str) -> Parsed<'a, CellItem> {
        let one = (
            require(|input| path(self.source, input), "a wire or a variable", INIT_HINT),
            preceded(require(symbol(&["="]), "`=`", INIT_HINT), |input| parameter(self.source, input)),
        );
        separated_list1(symbol(&[","]), one).map(CellItem::Init).parse(input)
    }

    /// What follows `inst`.
    fn instance(self, input: &'a str) -> Parsed<'a, CellItem> {
        let source = self.source;
        let (rest, name) = require(|input| name(source, input), "the instance's name", INSTANCE_HINT)(input)?;
        let (rest, indices) = indices(source, rest)?;
        let (rest, ()) = require(symbol(&["="]), "`=`", INSTANCE_HINT)(rest)?;
        let (rest, call) = call(source, rest)?;
        let (rest, connections) = self.port_connections(rest)?;
        let connections = connections.into();
        Ok((rest, CellItem::Instance(Box::new(Instantiation { name, indices, call, connections }))))
    }

    /// The list in parentheses after an instance's cell, which may be empty or missing.
    fn port_connections(self, input: &'a str) -> Parsed<'a, Vec<Connection>> {
        let Some(inner) = after(&["("], input) else { return Ok((input, Vec::new())) };
        if let Some(rest) = after(&[")"], inner) {
            return Ok((rest, Vec::new()));
        }
        let (rest, connections) =
            separated_list1(symbol(&[",", ";"]), |input| self.port_connection(input)).parse(inner)?;
        let (rest, ()) = require(symbol(&[")"]), "`,` or `)`", INSTANCE_HINT)(rest)?;
        Ok((rest, connections))
    }

    /// `a`, `L: a`, or `_`.
    fn port_connection(self, input: &'a str) -> Parsed<'a, Connection> {
        let (rest, port) = opt(terminated(|input| word(self.source, input), symbol(&[":"]))).parse(input)?;
        if let Ok((rest, ())) = keyword("_")(rest) {
            return Ok((rest, Connection { port, operand: None }));
        }
        let (rest, operand) = operand(self.source, rest, self.depth)?;
        Ok((rest, Connection { port, operand: Some(operand) }))
    }

    /// What follows `for`.
    fn for_loop(self, input: &'a str) -> Parsed<'a, CellItem> {
        let (rest, (index, bounds)) = range(self.source, input, "a loop reads `for i in 0..N { … }`")?;
        let (rest, (body, _)) = self.block(rest)?;
        Ok((rest, CellItem::For(Box::new(Loop { index, bounds, summary: BlockSummary::of(&body), body }))))
    }

    /// What follows `if`.
    fn conditional(self, input: &'a str) -> Parsed<'a, CellItem> {
        let (rest, condition) = expression(self.source, input)?;
        let (rest, (then, _)) = self.block(rest)?;
        let (rest, otherwise) = self.else_branch(rest)?;
        Ok((rest, CellItem::If(Box::new(Conditional { condition, then, otherwise }))))
    }

    /// The items of `else { … }` or `else if …`; none if no `else` follows.
    fn else_branch(self, input: &'a str) -> Parsed<'a, Box<[CellItem]>> {
        let Some((rest, "else")) = leading_keyword(input) else { return Ok((input, Box::default())) };
        if let Ok((rest, ())) = keyword("if")(rest) {
            let (rest, inner) = self.deeper().conditional(rest)?;
            return Ok((rest, [inner].into()));
        }
        let (rest, (items, _)) = self.block(rest)?;
        Ok((rest, items))
    }
}

/// The word that `input` starts with, unless what follows shows it to be a wire's name.
fn leading_keyword(input: &str) -> Option<(&str, &str)> {
    rules::possible_keyword(input).filter(|(rest, _)| !rest.starts_with('='))
}
