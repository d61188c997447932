//! Expressions, by precedence climbing.
//!
//! The parser reads one operand, and then in a loop each operator that binds at least as tightly as it was
//! asked for, with a recursive call for the right operand. That takes linear time. All operators group to the
//! left but `=>`, and comparisons in a row form one chain, as in `a ≤ b < c`.

use std::cell::{Cell, RefCell};

use num_bigint::BigInt;

use super::{Binary, Expression, ExpressionKind, Name, Precedence, Quantified, foreign, hints, range};
use crate::lang::syntax::token::{
    self, Parsed, after, check_depth, expected, fail, keyword, mismatch, require, skip_blanks, symbol,
};
use crate::model::source::{Source, Span};

/// The most characters in a number, as reading one takes quadratic time.
const LONGEST_NUMBER: usize = 5000;

/// Each spelling comes before those that it starts with.
const SYMBOLS: &[(&str, Binary)] = &[
    ("=>", Binary::Implies),
    ("⇒", Binary::Implies),
    ("==", Binary::Equal),
    ("=", Binary::Equal),
    ("!=", Binary::NotEqual),
    ("≠", Binary::NotEqual),
    ("<<", Binary::ShiftLeft(Binary::USUAL_SHIFT)),
    (">>", Binary::ShiftRight(Binary::USUAL_SHIFT)),
    ("<=", Binary::LessOrEqual),
    ("≤", Binary::LessOrEqual),
    (">=", Binary::GreaterOrEqual),
    ("≥", Binary::GreaterOrEqual),
    ("<", Binary::Less),
    (">", Binary::Greater),
    ("+", Binary::Add),
    ("-", Binary::Subtract),
    ("−", Binary::Subtract),
    ("*", Binary::Multiply),
    ("/", Binary::Divide),
    ("%", Binary::Remainder),
    ("&", Binary::And),
    ("∧", Binary::And),
    ("|", Binary::Or),
    ("∨", Binary::Or),
];

/// Whether `word` can never be the name of a variable.
pub(super) fn is_reserved(word: &str) -> bool {
    matches!(word, "if" | "fi" | "do" | "od" | "else" | "true" | "false" | "not" | "non" | "var" | "const")
        || operator_word(word).is_some()
}

fn operator_word(word: &str) -> Option<Binary> {
    Some(match word {
        "and" => Binary::And,
        "cand" => Binary::ConditionalAnd,
        "xor" => Binary::Xor,
        "or" => Binary::Or,
        "cor" => Binary::ConditionalOr,
        _ => return None,
    })
}

/// The binary operator that `input` starts with, and the text after it.
pub(super) fn operator(input: &str) -> Option<(&str, Binary)> {
    if let Ok((rest, word)) = token::identifier(input) {
        return operator_word(word).map(|operator| (rest, operator));
    }
    if ["->", "||", "/*"].iter().any(|other| input.starts_with(other)) {
        return None;
    }
    let &(spelling, operator) = SYMBOLS.iter().find(|(spelling, _)| input.starts_with(spelling))?;
    let rest = skip_blanks(&input[spelling.len()..]);
    let starts_loop = operator == Binary::Multiply && rest.starts_with('[');
    if starts_loop { None } else { Some((rest, operator)) }
}

pub fn name<'a>(source: &Source, input: &'a str) -> Parsed<'a, Name> {
    let (rest, word) = token::identifier(input)?;
    Ok((rest, Name { text: word.into(), span: token::span(source, word, "") }))
}

/// An expression; a mismatch where none starts.
pub fn expression<'a>(source: &Source, input: &'a str) -> Parsed<'a, Expression> {
    ExpressionParser::new(source, BarMeaning::Operator).optional(input, 0)
}

/// An expression that can stand in angle brackets: it ends before `<` or `>`.
pub fn parameter<'a>(source: &Source, input: &'a str) -> Parsed<'a, Expression> {
    ExpressionParser::new(source, BarMeaning::Operator).climb(input, Precedence::Sum, 0)
}

/// An expression; a failure where none starts.
pub(super) fn required<'a>(source: &Source, input: &'a str) -> Parsed<'a, Expression> {
    ExpressionParser::new(source, BarMeaning::Operator).required(input, 0)
}

/// The expression at `span`, with each `a<b>(c)` outside its brackets read as the comparisons `a < b > c`.
pub fn as_comparisons(source: &Source, span: Span) -> Option<Expression> {
    let parser =
        ExpressionParser { reads_parameters: false, ..ExpressionParser::new(source, BarMeaning::Operator) };
    parser.required(source.slice(span), 0).ok().filter(|(rest, _)| rest.is_empty()).map(|(_, read)| read)
}

/// What a `|` outside all brackets means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BarMeaning {
    Operator,
    /// It ends the expression, as another alternative follows.
    Separator,
}

/// Reads expressions. Its state is in cells, as the closures that nom takes share it.
pub(super) struct ExpressionParser<'s, 'a> {
    pub source: &'s Source,
    bar: BarMeaning,
    /// It is directly within parentheses, where a `?` may follow a condition.
    in_parentheses: bool,
    /// `a<b>(c)` is a call.
    pub reads_parameters: bool,
    /// The names of the calls so far that could also be comparisons.
    pub ambiguous: RefCell<Vec<Name>>,
    /// Where a `|` outside all brackets was read as an operator.
    pub bare_bar: Cell<Option<&'a str>>,
    /// Where the last token that was read ends, before any comment.
    pub end: Cell<u32>,
    /// The depth in the whole tree of the deepest leaf of the expression that is being read.
    deepest: Cell<usize>,
}

impl<'s, 'a> ExpressionParser<'s, 'a> {
    pub fn new(source: &'s Source, bar: BarMeaning) -> Self {
        Self {
            source,
            bar,
            in_parentheses: false,
            reads_parameters: true,
            ambiguous: RefCell::default(),
            bare_bar: Cell::new(None),
            end: Cell::new(0),
            deepest: Cell::new(0),
        }
    }

    /// An expression; a mismatch where none starts.
    pub fn optional(&self, input: &'a str, depth: usize) -> Parsed<'a, Expression> {
        let earlier = self.ambiguous.take();
        let (rest, read) = self.climb(input, Precedence::Implication, depth)?;
        if !self.in_parentheses && self.has_two_sides(rest, depth) {
            return fail(rest, "this conditional has no parentheses of its own", foreign::ABOUT_CONDITIONAL);
        }
        let names = self.ambiguous.replace(earlier);
        if names.is_empty() {
            return Ok((rest, read));
        }
        Ok((rest, Expression { span: read.span, kind: ExpressionKind::Ambiguous(Box::new(read), names) }))
    }

    /// Whether `rest` starts like `? E :`.
    fn has_two_sides(&self, rest: &'a str, depth: usize) -> bool {
        let Some(then) = after(&["?"], rest) else { return false };
        let then = self.within(true).optional(then, depth + 1);
        then.is_ok_and(|(rest, _)| rest.starts_with(':') && !rest.starts_with(":="))
    }

    /// An expression; a failure where none starts.
    pub fn required(&self, input: &'a str, depth: usize) -> Parsed<'a, Expression> {
        require(|input| self.optional(input, depth), "an expression", foreign::for_operand(input))(input)
    }

    /// A required expression whose operators bind at least as tightly as `loosest`.
    fn operand(&self, input: &'a str, loosest: Precedence, depth: usize) -> Parsed<'a, Expression> {
        require(|input| self.climb(input, loosest, depth), "an expression", foreign::for_operand(input))(
            input,
        )
    }

    /// A parser for what stands in brackets.
    fn within(&self, in_parentheses: bool) -> Self {
        Self { in_parentheses, ..Self::new(self.source, BarMeaning::Operator) }
    }

    /// An expression within square brackets or braces.
    pub fn bracketed(&self, input: &'a str, depth: usize) -> Parsed<'a, Expression> {
        let within = self.within(false);
        within.required(input, depth + 1).inspect(|_| self.note_depth(within.deepest.get()))
    }

    /// An expression or a conditional within parentheses.
    pub fn parenthesized(&self, input: &'a str, depth: usize) -> Parsed<'a, Expression> {
        let within = self.within(true);
        // Parentheses add no node to the tree.
        within.conditional(input, depth + 1).inspect(|_| self.note_depth(within.deepest.get() - 1))
    }

    /// An expression, or `B ? E : F`, whose sides may be such too.
    fn conditional(&self, input: &'a str, depth: usize) -> Parsed<'a, Expression> {
        let (rest, condition) = self.required(input, depth)?;
        let Some(rest) = after(&["?"], rest) else { return Ok((rest, condition)) };
        let (rest, then) = self.conditional(rest, depth + 1)?;
        let (rest, ()) = require(symbol(&[":"]), "`:`", "a conditional reads `(b ? e : f)`")(rest)?;
        let (rest, otherwise) = self.conditional(rest, depth + 1)?;
        Ok((rest, self.spanned(input, ExpressionKind::Conditional(Box::new([condition, then, otherwise])))))
    }

    fn note_depth(&self, depth: usize) {
        self.deepest.set(self.deepest.get().max(depth));
    }

    pub fn close(&self, input: &'a str, closer: &'static str) -> Parsed<'a, ()> {
        match input.strip_prefix(closer) {
            Some(rest) => Ok((self.token_end(rest), ())),
            None => expected(input, &format!("`{closer}`"), hints::for_leftover(input)),
        }
    }

    /// Notes that a token ends where `rest` starts, and skips the blanks.
    fn token_end(&self, rest: &'a str) -> &'a str {
        self.end.set(token::span(self.source, rest, rest).start);
        skip_blanks(rest)
    }

    /// An expression that reaches from `from` to the last token that was read.
    pub fn spanned(&self, from: &str, kind: ExpressionKind) -> Expression {
        let mut span = token::span(self.source, from, from);
        span.end = self.end.get();
        Expression { kind, span }
    }

    /// Reads the operators that bind at least as tightly as `loosest`.
    fn climb(&self, input: &'a str, loosest: Precedence, depth: usize) -> Parsed<'a, Expression> {
        let deepest_outside = self.deepest.replace(depth);
        let (mut rest, mut left) = self.prefixed(input, depth)?;
        // Whether `left` is a chain that this loop has built. One in parentheses is not continued.
        let mut in_chain = false;
        while let Some((next, operator)) = operator(rest) {
            let level = operator.precedence();
            let is_bar = rest.starts_with('|');
            if level < loosest || (is_bar && self.bar == BarMeaning::Separator) {
                break;
            }
            if is_bar {
                self.bare_bar.set(Some(rest));
            }
            // Each operator pushes all that is on its left one level down, though it is read in a loop.
            self.note_depth(self.deepest.get() + 1);
            check_depth(rest, self.deepest.get())?;
            let right_level = if operator == Binary::Implies { level } else { level.tighter() };
            let (next, right) = self.operand(next, right_level, depth + 1)?;
            let kind = match left.kind {
                _ if level != Precedence::Comparison => {
                    ExpressionKind::Binary(operator, Box::new(left), Box::new(right))
                }
                ExpressionKind::Chain(first, mut links) if in_chain => {
                    links.push((operator, right));
                    ExpressionKind::Chain(first, links)
                }
                _ => ExpressionKind::Chain(Box::new(left), vec![(operator, right)]),
            };
            rest = next;
            left = self.spanned(input, kind);
            in_chain = level == Precedence::Comparison;
        }
        self.note_depth(deepest_outside);
        Ok((rest, left))
    }

    /// A primary expression, with any `~` and `-` before it.
    fn prefixed(&self, input: &'a str, depth: usize) -> Parsed<'a, Expression> {
        check_depth(input, depth)?;
        let word = |word| keyword(word)(input).ok().map(|(rest, ())| rest);
        let after_not = after(token::NOT, input).or_else(|| word("not")).or_else(|| word("non"));
        let (rest, make): (_, fn(_) -> _) = if let Some(rest) = after_not {
            (rest, ExpressionKind::Not)
        } else if let Some((rest, Binary::Subtract)) = operator(input) {
            (rest, ExpressionKind::Negate)
        } else {
            return self.primary(input, depth);
        };
        let (rest, inner) = self.operand(rest, Precedence::Prefix, depth + 1)?;
        Ok((rest, self.spanned(input, make(Box::new(inner)))))
    }

    /// An expression without an operator at its top.
    fn primary(&self, input: &'a str, depth: usize) -> Parsed<'a, Expression> {
        let (rest, kind) = if let Some(rest) = after(&["("], input) {
            if let Some(hint) = foreign::for_cast(rest) {
                return fail(input, "this is no cast", hint);
            }
            let (rest, inner) = self.parenthesized(rest, depth)?;
            self.parts_of(inner, self.close(rest, ")")?.0, depth)?
        } else if input.starts_with(|c: char| c.is_ascii_digit()) {
            self.number(input)?
        } else if let Some(rest) = after(&["∀", "∃"], input) {
            self.quantified(rest, input.starts_with('∀'), depth)?
        } else {
            self.starting_with_word(input, depth)?
        };
        Ok((rest, self.spanned(input, kind)))
    }

    /// What starts with a word. `all`, `some` and `probe` are also good names.
    fn starting_with_word(&self, input: &'a str, depth: usize) -> Parsed<'a, ExpressionKind> {
        let (rest, word) = token::identifier(input)?;
        let binds_a_name = || token::identifier(rest).is_ok_and(|(rest, _)| keyword("in")(rest).is_ok());
        match word {
            "true" | "false" => {
                Ok((self.token_end(&input[word.len()..]), ExpressionKind::Boolean(word == "true")))
            }
            "all" | "some" if binds_a_name() => self.quantified(rest, word == "all", depth),
            "probe" if rest.starts_with('(') => {
                let channel = |input| self.reference(input, depth + 1);
                let (rest, channel) = require(channel, "a channel", "")(skip_blanks(&rest[1..]))?;
                self.close(rest, ")").map(|(rest, ())| (rest, ExpressionKind::Probe(channel)))
            }
            _ if is_reserved(word) => mismatch(input),
            _ => self.named(input, depth),
        }
    }

    fn number(&self, input: &'a str) -> Parsed<'a, ExpressionKind> {
        let (word, rest) = input.split_at(input.find(|c| !token::continues_name(c)).unwrap_or(input.len()));
        if word.len() > LONGEST_NUMBER {
            return fail(
                input,
                format!("this number has more than {LONGEST_NUMBER} digits"),
                "build it with `<<` and `+`",
            );
        } else if rest.strip_prefix('.').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
            return fail(input, "this number is not whole", "all values are integers");
        } else if rest.starts_with('\'') {
            return fail(
                input,
                "a number has no width before it",
                "`8'h2a` is `0x2a`, or with its width `u8(0x2a)`",
            );
        }
        let (radix, digits) = match word.split_at_checked(2) {
            Some(("0x", digits)) => (16, digits),
            Some(("0b", digits)) => (2, digits),
            _ => (10, word),
        };
        match BigInt::parse_bytes(digits.as_bytes(), radix) {
            Some(value) => Ok((self.token_end(rest), ExpressionKind::Integer(value))),
            None => expected(input, "a number", "numbers read `42`, `0x2a` or `0b101010`"),
        }
    }

    /// What follows `all` or `some`.
    fn quantified(&self, input: &'a str, universal: bool, depth: usize) -> Parsed<'a, ExpressionKind> {
        const HINT: &str = "a quantifier reads `all i in 0..4: a[i] > 0`";
        let (rest, index) = require(|input| name(self.source, input), "a name", HINT)(input)?;
        let (rest, ()) = require(keyword("in"), "`in`", HINT)(rest)?;
        let bound = |input| self.operand(input, Precedence::Shift, depth + 1);
        let (rest, bounds) = range::bounds(self, rest, bound, HINT, depth + 1)?;
        let (rest, ()) = require(symbol(&[":"]), "`:`", HINT)(rest)?;
        let (rest, body) = self.required(rest, depth + 1)?;
        Ok((rest, ExpressionKind::Quantified(Box::new(Quantified { universal, index, bounds, body }))))
    }
}
