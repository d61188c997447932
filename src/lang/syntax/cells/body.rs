//! What stands between the braces of a cell, and of its `rules`.

use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::{preceded, terminated};

use super::path::{call, expression, indices, mark, operand, parameter, path, word};
use super::run::Run;
use super::tree::{Bounds, Choice, Connection, Holds, Instance, Item, Loop, Operand};
use super::wires::declarations;
use crate::lang::syntax::program::{self, name};
use crate::lang::syntax::rules::{self, INIT_HINT};
use crate::lang::syntax::token::{
    self, Parsed, after, expected, fail, keyword, near_word, require, span, symbol,
};
use crate::model::source::{Source, Span};

const KEYWORDS: [&str; 11] =
    ["wire", "var", "const", "inst", "rules", "process", "env", "for", "if", "init", "assert"];
const INSTANCE_HINT: &str =
    "an instance reads `inst s[i] = wchb(c[i], c[i + 1])`, or `inst s = wchb(L: a, R: b)`";
const ITEMS: &str = "a cell holds `wire`, `var`, `const`, `inst`, `a = b`, `rules { }`, `process { }`, `env { }`, `for` and `if`";

/// The items of a cell, and the place of its closing brace.
pub(super) fn cell_body<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, (Box<[Item]>, Span)> {
    Reader { source, in_rules: false, depth: 0 }.block(input)
}

/// Reads the items at one place in a cell.
#[derive(Clone, Copy)]
struct Reader<'a> {
    source: &'a Source,
    in_rules: bool,
    depth: usize,
}

impl<'a> Reader<'a> {
    fn deeper(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }

    fn block(self, open: &'a str) -> Parsed<'a, (Box<[Item]>, Span)> {
        token::check_depth(open, self.depth)?;
        let (mut input, ()) = require(symbol(&["{"]), "`{`", "")(open)?;
        let mut items = Vec::new();
        let mut run = Run::new(self.source);
        loop {
            input = rules::separators(input);
            if let Some(rest) = after(&["}"], input) {
                items.extend(run.end());
                return Ok((rest, (items.into(), mark(self.source, input))));
            }
            let starts_cell =
                !self.in_rules && leading_keyword(input).is_some_and(|(_, word)| word == "cell");
            if input.is_empty() || starts_cell {
                return fail(open, "this brace is never closed", "end the block with `}`");
            }
            input = self.deeper().items(input, &mut items, &mut run)?.0;
        }
    }

    /// Reads one item, or all those of a `rules` block.
    fn items(self, input: &'a str, items: &mut Vec<Item>, run: &mut Run<'a>) -> Parsed<'a, ()> {
        let (rest, item) = match leading_keyword(input) {
            Some((rest, "rules")) if !self.in_rules => {
                let (rest, (inner, _)) = Self { in_rules: true, ..self }.block(rest)?;
                items.extend(inner);
                return Ok((rest, ()));
            }
            Some((rest, "for")) => self.repetition(rest)?,
            Some((rest, "if")) => self.condition(rest)?,
            Some((rest, "init")) => self.start_values(rest)?,
            Some((rest, word)) if !self.in_rules => self.statement(input, word, rest)?,
            _ if self.in_rules => return run.read(input).map(|(rest, other)| (rest, items.extend(other))),
            _ => self.connection(input)?,
        };
        // Rules keep their order.
        if matches!(item, Item::For(_) | Item::If(_)) {
            items.extend(run.end());
        }
        items.push(item);
        Ok((rest, ()))
    }

    fn statement(self, input: &'a str, word: &'a str, rest: &'a str) -> Parsed<'a, Item> {
        let source = self.source;
        let block = || require(|input| program::block(source, input), "`{`", "").map(Box::new).parse(rest);
        let place = span(source, word, "");
        match word {
            "wire" => declarations(source, rest).map(|(rest, wires)| (rest, Item::Wires(wires))),
            "inst" => self.instance(rest),
            "process" => block().map(|(rest, block)| (rest, Item::Process(block, place))),
            "env" => block().map(|(rest, block)| (rest, Item::Env(block, place))),
            "assert" => {
                let message =
                    opt(preceded(symbol(&[","]), require(token::string, "a message in quotes", "")));
                let (rest, (condition, message)) =
                    (|input| expression(source, input), message).parse(rest)?;
                Ok((rest, Item::Assert(Box::new(condition), message.map(Into::into))))
            }
            "const" | "var" => match terminated(|input| name(source, input), symbol(&["="])).parse(rest) {
                Ok((rest, name)) if word == "const" => expression(source, rest)
                    .map(|(rest, value)| (rest, Item::Constant(name, Box::new(value)))),
                _ => program::declaration(source, input).map(|(rest, all)| (rest, Item::Variables(all))),
            },
            _ => self.connection(input),
        }
    }

    fn connection(self, input: &'a str) -> Parsed<'a, Item> {
        let assigned = match opt(|input| path(self.source, input)).parse(input)? {
            (rest, Some(one)) if !rest.starts_with("=>") => after(&["="], rest).map(|rest| (rest, one)),
            _ => None,
        };
        let Some((rest, one)) = assigned else {
            return self.stray(input);
        };
        let (rest, other) = operand(self.source, rest, self.depth)?;
        Ok((rest, Item::Connect(Box::new([Operand::Path(one), other]))))
    }

    /// The error for what is no item, with a guess at what was meant.
    fn stray<T>(self, input: &'a str) -> Parsed<'a, T> {
        if Run::new(self.source).read(input).is_ok() {
            return fail(input, "this stands outside `rules`", "put it within `rules { … }`");
        }
        let is_instance = (token::identifier, token::identifier, symbol(&["("])).parse(input).is_ok();
        let hint = if is_instance { INSTANCE_HINT } else { ITEMS };
        expected(input, "an item of a cell", &near_word(&input[..token::word_length(input)], &KEYWORDS, hint))
    }

    /// Unlike a flat file's, these may be variables, and may depend on parameters.
    fn start_values(self, input: &'a str) -> Parsed<'a, Item> {
        let one = (
            require(|input| path(self.source, input), "a wire or a variable", INIT_HINT),
            preceded(require(symbol(&["="]), "`=`", INIT_HINT), |input| parameter(self.source, input)),
        );
        separated_list1(symbol(&[","]), one).map(Item::Init).parse(input)
    }

    fn instance(self, input: &'a str) -> Parsed<'a, Item> {
        let source = self.source;
        let (rest, name) = require(|input| name(source, input), "the instance's name", INSTANCE_HINT)(input)?;
        let (rest, indices) = indices(source, rest)?;
        let (rest, ()) = require(symbol(&["="]), "`=`", INSTANCE_HINT)(rest)?;
        let (mut rest, call) = call(source, rest)?;
        let mut connections = Vec::new();
        if let Some(inner) = after(&["("], rest) {
            rest = inner;
            if !inner.starts_with(')') {
                (rest, connections) =
                    separated_list1(symbol(&[",", ";"]), |input| self.port_connection(input)).parse(inner)?;
            }
            rest = require(symbol(&[")"]), "`,` or `)`", INSTANCE_HINT)(rest)?.0;
        }
        let connections = connections.into();
        Ok((rest, Item::Instance(Box::new(Instance { name, indices, call, connections }))))
    }

    fn port_connection(self, input: &'a str) -> Parsed<'a, Connection> {
        let (rest, port) = opt(terminated(|input| word(self.source, input), symbol(&[":"]))).parse(input)?;
        if let Ok((rest, ())) = keyword("_")(rest) {
            return Ok((rest, Connection { port, operand: None }));
        }
        let (rest, operand) = operand(self.source, rest, self.depth)?;
        Ok((rest, Connection { port, operand: Some(operand) }))
    }

    fn repetition(self, input: &'a str) -> Parsed<'a, Item> {
        const HINT: &str = "a loop reads `for i in 0..N { … }`";
        let source = self.source;
        let (rest, index) = require(|input| name(source, input), "the name of an index", HINT)(input)?;
        let (rest, ()) = require(keyword("in"), "`in`", HINT)(rest)?;
        let (rest, bounds) = if let Ok((rest, _)) = (keyword("indices"), symbol(&["("])).parse(rest) {
            let array = require(|input| path(source, input), "an array", "");
            terminated(array, require(symbol(&[")"]), "`)`", "")).map(Bounds::Indices).parse(rest)?
        } else {
            let (rest, from) = expression(source, rest)?;
            let (rest, ()) = require(symbol(&[".."]), "`..`", HINT)(rest)?;
            expression(source, rest).map(|(rest, to)| (rest, Bounds::Between(from, to)))?
        };
        let (rest, (body, _)) = self.block(rest)?;
        Ok((rest, Item::For(Box::new(Loop { index, bounds, holds: Holds::of(&body), body }))))
    }

    fn condition(self, input: &'a str) -> Parsed<'a, Item> {
        let (rest, condition) = expression(self.source, input)?;
        let (rest, (then, _)) = self.block(rest)?;
        let (rest, otherwise) = match leading_keyword(rest) {
            Some((rest, "else")) => match keyword("if")(rest) {
                Ok((rest, ())) => self.deeper().condition(rest).map(|(rest, item)| (rest, [item].into()))?,
                Err(_) => self.block(rest).map(|(rest, (items, _))| (rest, items))?,
            },
            _ => (rest, Box::default()),
        };
        Ok((rest, Item::If(Box::new(Choice { condition, then, otherwise }))))
    }
}

/// The word that `input` starts with, unless what follows shows it to be a wire's name.
fn leading_keyword(input: &str) -> Option<(&str, &str)> {
    rules::leading_word(input).filter(|(rest, _)| !rest.starts_with('='))
}
