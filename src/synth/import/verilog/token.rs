//! The tokens of Verilog, after its preprocessor. `SYNTHESIS` is defined, so that a file shows its structure.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};
use crate::synth::import::scanner::{Read, Scanner};

/// The symbols of more than one character, the longer first.
const LONG_SYMBOLS: [&str; 14] =
    ["===", "!==", ">>>", "(*", "*)", "&&", "||", "~^", "^~", ">>", "<<", "==", "!=", "<="];

/// The directives that bear on nothing here, and end with their line.
const PASSED_OVER: [&str; 8] = [
    "timescale",
    "default_nettype",
    "celldefine",
    "endcelldefine",
    "resetall",
    "line",
    "pragma",
    "begin_keywords",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// A keyword or a plain name.
    Word,
    /// A name after a backslash, which is never a keyword.
    Escaped,
    Number,
    Text,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub class: Class,
    /// Without the quotes of a text, or the backslash of a name.
    pub text: &'a str,
    pub span: Span,
}

impl Token<'_> {
    /// Whether it is this keyword or symbol.
    pub fn is(&self, text: &str) -> bool {
        matches!(self.class, Class::Word | Class::Symbol) && self.text == text
    }
}

#[derive(Default)]
pub(super) struct Tokens<'a> {
    /// The last is of the class `End`.
    pub tokens: Vec<Token<'a>>,
    /// Each comment's text and place, in order.
    pub comments: Vec<(&'a str, Span)>,
}

/// An open `ifdef`.
struct Condition {
    span: Span,
    is_active: bool,
    /// No later branch is to be taken.
    is_decided: bool,
}

struct Lexer<'a> {
    scanner: Scanner<'a>,
    limits: Limits,
    read: Tokens<'a>,
    macros: FxHashMap<&'a str, Vec<Token<'a>>>,
    conditions: Vec<Condition>,
    /// How many tokens macros have been expanded to.
    expanded: u64,
}

pub(super) fn tokens(source: &Arc<Source>, limits: Limits) -> Read<Tokens<'_>> {
    let macros = [("SYNTHESIS", Vec::new())].into_iter().collect();
    let scanner = Scanner::new(source);
    let mut lexer =
        Lexer { scanner, limits, read: Tokens::default(), macros, conditions: Vec::new(), expanded: 0 };
    loop {
        lexer.scanner.take_while(char::is_whitespace);
        if lexer.scanner.peek().is_none() {
            break;
        }
        lexer.step()?;
    }
    if let Some(open) = lexer.conditions.last() {
        return Err(scanner.error(open.span, "this has no `` `endif ``"));
    }
    let end = source.text.trim_end().len();
    lexer.read.tokens.push(Token { class: Class::End, text: "", span: Span::new(end, end) });
    Ok(lexer.read)
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '$'
}

impl<'a> Lexer<'a> {
    fn is_active(&self) -> bool {
        self.conditions.last().is_none_or(|condition| condition.is_active)
    }

    /// Reads a comment, a directive or a token.
    fn step(&mut self) -> Read<()> {
        let start = self.scanner.at;
        if let Some(comment) = self.scanner.comment()? {
            if self.is_active() {
                self.read.comments.push((comment, self.scanner.since(start)));
            }
        } else if self.scanner.eat("`") {
            let name = self.scanner.take_while(is_in_word);
            self.directive(name, self.scanner.since(start))?;
        } else {
            let token = self.token()?;
            if self.is_active() {
                self.read.tokens.push(token);
            }
        }
        Ok(())
    }

    fn token(&mut self) -> Read<Token<'a>> {
        let scanner = &mut self.scanner;
        let start = scanner.at;
        let first = scanner.peek().expect("the text has not ended");
        if let Some(inside) = scanner.quoted()? {
            return Ok(Token {
                class: Class::Text,
                text: scanner.source.slice(inside),
                span: scanner.since(start),
            });
        }
        if scanner.eat("\\") {
            let text = scanner.take_while(|c| !c.is_whitespace());
            return Ok(Token { class: Class::Escaped, text, span: scanner.since(start) });
        }
        let class = if first.is_ascii_digit() || first == '\'' {
            number(scanner);
            Class::Number
        } else if is_in_word(first) {
            scanner.take_while(is_in_word);
            Class::Word
        } else {
            if !LONG_SYMBOLS.iter().any(|symbol| scanner.eat(symbol)) {
                scanner.at += first.len_utf8();
            }
            Class::Symbol
        };
        let span = scanner.since(start);
        Ok(Token { class, text: scanner.source.slice(span), span })
    }

    fn macro_name(&mut self) -> Read<&'a str> {
        self.scanner.take_while(char::is_whitespace);
        match self.scanner.take_while(is_in_word) {
            "" => Err(self.scanner.expected("the name of a macro")),
            name => Ok(name),
        }
    }

    fn directive(&mut self, name: &'a str, span: Span) -> Read<()> {
        match name {
            "ifdef" | "ifndef" => {
                let tested = self.macro_name()?;
                let holds = self.macros.contains_key(tested) == (name == "ifdef");
                let is_within = self.is_active();
                self.conditions.push(Condition {
                    span,
                    is_active: is_within && holds,
                    is_decided: !is_within || holds,
                });
            }
            "elsif" | "else" | "endif" => {
                let tested = if name == "elsif" { Some(self.macro_name()?) } else { None };
                let holds = tested.is_none_or(|tested| self.macros.contains_key(tested));
                let open = self
                    .conditions
                    .pop()
                    .ok_or_else(|| self.scanner.error(span, "this follows no `` `ifdef ``"))?;
                if name != "endif" {
                    let is_active = holds && !open.is_decided;
                    self.conditions.push(Condition {
                        is_active,
                        is_decided: holds || open.is_decided,
                        ..open
                    });
                }
            }
            _ if !self.is_active() => {}
            "define" => self.define()?,
            "undef" => {
                let name = self.macro_name()?;
                self.macros.remove(name);
            }
            _ if PASSED_OVER.contains(&name) => _ = self.scanner.take_while(|c| c != '\n'),
            _ => self.expand(name, span)?,
        }
        Ok(())
    }

    fn define(&mut self) -> Read<()> {
        let name = self.macro_name()?;
        let has_arguments = self.scanner.peek() == Some('(');
        let start = self.scanner.at;
        self.scanner.take_escaped_while(|c| c != '\n');
        if has_arguments {
            return Ok(());
        }
        let line = Scanner::within(self.scanner.source, self.scanner.since(start));
        let after = std::mem::replace(&mut self.scanner, line);
        let mut body = Vec::new();
        loop {
            self.scanner.skip_blanks()?;
            if self.scanner.peek().is_none() {
                break;
            }
            if !self.scanner.eat("\\\n") {
                body.push(self.token()?);
            }
        }
        self.scanner = after;
        self.macros.insert(name, body);
        Ok(())
    }

    fn expand(&mut self, name: &str, span: Span) -> Read<()> {
        let source = self.scanner.source;
        let Some(body) = self.macros.get(name).filter(|body| !body.iter().any(|token| token.is("`"))) else {
            let error = Diagnostic::error(
                Code::Unsupported,
                format!("`{name}` is no directive or plain macro that qdi knows"),
            );
            let hint = format!(
                "Yosys expands it: `yosys -p 'read_verilog {}; write_json netlist.json'`",
                source.name
            );
            return Err(error.at(source, span).hint(hint));
        };
        self.expanded += body.len() as u64;
        self.limits.count(self.expanded, "tokens from macros").map_err(|error| error.at(source, span))?;
        self.read.tokens.extend(body.iter().map(|&token| Token { span, ..token }));
        Ok(())
    }
}

/// Steps over `12`, `0.5`, `1ns` or `4'b 10x1`.
fn number(scanner: &mut Scanner) {
    scanner.take_while(|c| is_in_word(c) || c == '.');
    let mut ahead = *scanner;
    ahead.take_while(|c| c == ' ');
    if ahead.eat("'") {
        let has_digits =
            ahead.take_while(|c| is_in_word(c) || c == '?').chars().any(|c| !"sSbBoOdDhH".contains(c));
        *scanner = ahead;
        ahead.take_while(|c| c == ' ');
        if !has_digits && !ahead.take_while(is_in_word).is_empty() {
            *scanner = ahead;
        }
    }
}
