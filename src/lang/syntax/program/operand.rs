//! Operands that start with a name: references, calls and the values of structs; and the lists within them.

use nom::Parser;
use nom::multi::separated_list1;

use super::expression::{self, ExpressionParser, name};
use super::{Expression, ExpressionKind, FunctionCall, Name, Reference, Selector, StructValue, foreign};
use crate::lang::syntax::token::{
    self, Parsed, after, check_depth, expected, fail, require, skip_blanks, symbol,
};

/// How far the `>` of a call's parameters is looked for, in bytes. It bounds the text that is read twice.
const LONGEST_PARAMETERS: usize = 200;

/// Whether `text`, which follows a name at once, looks like `<…>(`.
fn has_parameters(text: &str) -> bool {
    let Some(inner) = text.strip_prefix('<') else { return false };
    let mut open = 0_usize;
    for (at, character) in inner.char_indices().take_while(|&(at, _)| at < LONGEST_PARAMETERS) {
        match character {
            '(' | '[' => open += 1,
            ')' | ']' if open > 0 => open -= 1,
            _ if open > 0 => {}
            '>' => return has_arguments(&inner[at + 1..]),
            _ if token::continues_name(character) || " +-*/%,.".contains(character) => {}
            _ => return false,
        }
    }
    false
}

/// Whether a `(` is next on this line. On the next, it may start a rule or a statement.
fn has_arguments(text: &str) -> bool {
    text.trim_start_matches([' ', '\t']).starts_with('(')
}

impl<'a> ExpressionParser<'_, 'a> {
    /// A reference, a call or the value of a struct.
    pub fn named(&self, input: &'a str, depth: usize) -> Parsed<'a, ExpressionKind> {
        let (rest, name) = self.name(input)?;
        let next = &input[name.text.len()..];
        let (rest, kind) = if has_arguments(next) {
            self.call(name, Vec::new(), rest, depth)?
        } else if let Some((rest, parameters)) = self.parameters(&name, next, depth) {
            self.call(name, parameters, rest, depth)?
        } else if self.starts_fields(rest, depth) {
            self.struct_value(name, rest, depth)?
        } else {
            return self.reference(input, depth).map(|(rest, path)| (rest, ExpressionKind::Reference(path)));
        };
        self.parts_of(self.spanned(input, kind), rest, depth)
    }

    /// `value`, with what the text `rest` selects from it.
    pub fn parts_of(&self, value: Expression, rest: &'a str, depth: usize) -> Parsed<'a, ExpressionKind> {
        let (rest, selectors) = self.selectors(rest, depth)?;
        Ok((
            rest,
            if selectors.is_empty() {
                value.kind
            } else {
                ExpressionKind::Selected(Box::new(value), selectors)
            },
        ))
    }

    /// The `<…>` of a call, and the text from its `(` on.
    fn parameters(&self, name: &Name, input: &'a str, depth: usize) -> Option<(&'a str, Vec<Expression>)> {
        if !self.reads_parameters || !has_parameters(input) || check_depth(input, depth).is_err() {
            return None;
        }
        let one = |input| expression::parameter(self.source, input);
        let (rest, parameters) = separated_list1(symbol(&[","]), one).parse(skip_blanks(&input[1..])).ok()?;
        // In a file that can know no function `a`, `x, y := a<b, c>(d)` has two comparisons.
        let text = &self.source.text;
        let follows = |word, next: &str| {
            text.match_indices(word)
                .any(|(at, word): (_, &str)| skip_blanks(&text[at + word.len()..]).starts_with(next))
        };
        let may_be_function = || follows("fn", &name.text) || follows("use", "\"");
        let rest = after(&[">"], rest).filter(|rest| rest.starts_with('('))?;
        (parameters.len() == 1 || may_be_function()).then_some((rest, parameters))
    }

    /// A call, from its `(` on.
    fn call(
        &self,
        name: Name,
        parameters: Vec<Expression>,
        input: &'a str,
        depth: usize,
    ) -> Parsed<'a, ExpressionKind> {
        let argument = |input: &'a str| {
            if input.starts_with('[') {
                self.value_or_list(input, depth + 1)
            } else {
                self.parenthesized(input, depth + 1)
            }
        };
        let (rest, arguments) = self.list(input, ")", "a call reads `larger(x, y)`", argument)?;
        if parameters.len() == 1 && arguments.len() == 1 {
            self.ambiguous.borrow_mut().push(name.clone());
        }
        Ok((rest, ExpressionKind::Call(Box::new(FunctionCall { name, parameters, arguments }))))
    }

    /// Whether `input` starts like `{ field:`, and is no claim such as `{ inv: P }` before a loop.
    fn starts_fields(&self, input: &'a str, depth: usize) -> bool {
        let Some(Ok((rest, field))) = after(&["{"], input).map(token::identifier) else { return false };
        let Some(value) = after(&[":"], rest).filter(|_| !rest.starts_with(":=")) else { return false };
        if !matches!(field, "inv" | "bound") {
            return true;
        }
        let claim = Self::new(self.source, expression::BarMeaning::Operator).required(value, depth + 1);
        let Some(rest) = claim.ok().and_then(|(rest, _)| after(&["}"], rest)) else { return true };
        let next = after(&[";"], rest).unwrap_or(rest);
        !(next.starts_with(['{', '*', '(']) || token::keyword("do")(next).is_ok())
    }

    /// The value of a struct, from its `{` on.
    fn struct_value(&self, name: Name, input: &'a str, depth: usize) -> Parsed<'a, ExpressionKind> {
        const HINT: &str = foreign::ABOUT_STRUCT;
        let field = |input| {
            let (rest, field) = require(|input| self.name(input), "the name of a field", HINT)(input)?;
            let (rest, ()) = require(symbol(&[":"]), "`:`", HINT)(rest)?;
            self.value_or_list(rest, depth + 1).map(|(rest, value)| (rest, (field, value)))
        };
        let (rest, fields) = self.list(input, "}", HINT, field)?;
        Ok((rest, ExpressionKind::StructValue(Box::new(StructValue { name, fields }))))
    }

    /// An expression, or the elements of an array in brackets.
    pub fn value_or_list(&self, input: &'a str, depth: usize) -> Parsed<'a, Expression> {
        const HINT: &str = "a table reads `const rom[3]: u8 = [1, 2, 3]`";
        check_depth(input, depth)?;
        if !input.starts_with('[') {
            return self.bracketed(input, depth);
        }
        let (rest, values) = self.list(input, "]", HINT, |input| self.value_or_list(input, depth + 1))?;
        if values.is_empty() {
            return expected(skip_blanks(&input[1..]), "an expression", HINT);
        }
        Ok((rest, self.spanned(input, ExpressionKind::List(values))))
    }

    /// Items with commas between them, from the bracket that opens them up to and with `closer`.
    fn list<T>(
        &self,
        input: &'a str,
        closer: &'static str,
        hint: &str,
        item: impl Fn(&'a str) -> Parsed<'a, T>,
    ) -> Parsed<'a, Vec<T>> {
        let mut items = Vec::new();
        let mut rest = skip_blanks(&input[1..]);
        while !rest.starts_with(closer) {
            let (next, one) = item(rest)?;
            items.push(one);
            rest = match after(&[","], next) {
                Some(next) => next,
                None if next.starts_with(closer) => next,
                None => return expected(next, &format!("`,` or `{closer}`"), hint),
            };
        }
        self.close(rest, closer).map(|(rest, ())| (rest, items))
    }

    fn name(&self, input: &'a str) -> Parsed<'a, Name> {
        name(self.source, input).inspect(|(_, name)| self.end.set(name.span.end))
    }

    /// A name, with its fields, indices and slices.
    pub fn reference(&self, input: &'a str, depth: usize) -> Parsed<'a, Reference> {
        let (rest, name) = self.name(input)?;
        let (rest, selectors) = self.selectors(rest, depth)?;
        let mut span = name.span;
        span.end = self.end.get();
        Ok((rest, Reference { name, selectors, span }))
    }

    /// Any number of selectors. `[]` is none, as it separates alternatives.
    fn selectors(&self, mut rest: &'a str, depth: usize) -> Parsed<'a, Vec<Selector>> {
        let mut selectors = Vec::new();
        loop {
            let selector;
            if let Some(next) = after(&["."], rest).filter(|_| !rest.starts_with("..")) {
                let field = require(|input| self.name(input), "a name after `.`", "");
                (rest, selector) = field.map(Selector::Field).parse(next)?;
            } else if let Some(next) = after(&["["], rest).filter(|_| after(token::BOX, rest).is_none()) {
                (rest, selector) = self.index_or_slice(next, depth)?;
            } else if let Some(hint) = foreign::after_name(rest) {
                return fail(rest, "this selects nothing", hint);
            } else {
                return Ok((rest, selectors));
            }
            selectors.push(selector);
        }
    }

    /// What follows a `[`, up to and with the `]`.
    fn index_or_slice(&self, input: &'a str, depth: usize) -> Parsed<'a, Selector> {
        let (rest, first) = self.bracketed(input, depth)?;
        let (rest, selector) = if let Some(rest) = after(&[".."], rest) {
            self.bracketed(rest, depth).map(|(rest, end)| (rest, Selector::Slice(Box::new([first, end]))))?
        } else if let Some(lowest) = rest.strip_prefix(':').and_then(|rest| rest.split(']').next()) {
            return expected(rest, "`]` or `..`", &foreign::for_slice(self.source.slice(first.span), lowest));
        } else if rest.starts_with(',') {
            return expected(rest, "`]`", "each index has its own brackets: `m[i][j]`");
        } else {
            (rest, Selector::Index(first))
        };
        self.close(rest, "]").map(|(rest, ())| (rest, selector))
    }
}
