//! Structural Verilog: modules of nets, instances, gate primitives and `assign`. Delays and strengths are passed over.

mod comments;
mod expression;
mod items;
mod token;

use std::sync::Arc;

use self::token::{Class, Token};
use super::scanner::Read;
use super::tree::{Attributes, Instance, Module};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};
use crate::model::text;

/// The keywords by which a module is known to be more than a structure.
const BEHAVIOURAL: [&str; 17] = [
    "always",
    "always_comb",
    "always_ff",
    "always_latch",
    "initial",
    "generate",
    "genvar",
    "for",
    "if",
    "case",
    "function",
    "task",
    "reg",
    "integer",
    "defparam",
    "primitive",
    "begin",
];

struct Parser<'a> {
    source: &'a Arc<Source>,
    limits: Limits,
    tokens: &'a [Token<'a>],
    comments: &'a [(&'a str, Span)],
    /// The index of the next token.
    at: usize,
    /// The nesting of the expression that is being read.
    depth: usize,
}

pub(super) fn parse(source: &Arc<Source>, limits: Limits) -> Read<Vec<Module>> {
    let read = token::tokens(source, limits)?;
    let mut parser =
        Parser { source, limits, tokens: &read.tokens, comments: &read.comments, at: 0, depth: 0 };
    let mut modules = Vec::new();
    while parser.peek().class != Class::End {
        if !parser.eat(";") {
            modules.push(parser.module()?);
        }
    }
    Ok(modules)
}

/// The error for what only a synthesizer can make gates of.
pub(super) fn needs_synthesis(source: &Arc<Source>, span: Span, what: &str) -> Diagnostic {
    let hint = format!(
        "make gates of it with `yosys -p 'read_verilog -sv {}; synth -flatten -auto-top; write_json {}.json'`, \
        and give qdi that file",
        source.name,
        source.stem()
    );
    let message = format!("{what} is behavioural Verilog, and qdi reads only structural netlists");
    Diagnostic::error(Code::Unsupported, message).at(source, span).hint(hint)
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.at]
    }

    fn previous(&self) -> Token<'a> {
        self.tokens[self.at.saturating_sub(1)]
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_next = self.peek().is(text);
        self.at += usize::from(is_next);
        is_next
    }

    fn error(&self, span: Span, message: String) -> Diagnostic {
        Diagnostic::error(Code::Syntax, message).at(self.source, span)
    }

    fn behavioural(&self, token: Token) -> Diagnostic {
        needs_synthesis(self.source, token.span, &format!("`{}`", token.text))
    }

    fn expected(&self, wanted: &str) -> Diagnostic {
        let token = self.peek();
        let found = match token.class {
            Class::End => "the end of the file".into(),
            _ => format!("`{}`", text::printable(&text::abridged(token.text, 40))),
        };
        self.error(token.span, format!("expected {wanted}, found {found}"))
    }

    fn require(&mut self, text: &str) -> Read<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn name(&mut self, what: &str) -> Read<(String, Span)> {
        let token = self.peek();
        let is_name = matches!(token.class, Class::Word | Class::Escaped) && !token.text.is_empty();
        if !is_name || token.is("endmodule") {
            return Err(self.expected(what));
        }
        self.at += 1;
        Ok((token.text.into(), token.span))
    }

    /// Steps to just after the next `end`.
    fn skip_past(&mut self, end: &str) -> Read<()> {
        while !self.eat(end) {
            if self.peek().class == Class::End || self.peek().is("endmodule") {
                return Err(self.expected(&format!("`{end}`")));
            }
            self.at += 1;
        }
        Ok(())
    }

    /// Any `(* name = value, … *)`.
    fn attributes(&mut self) -> Read<Attributes> {
        let mut attributes = Attributes::default();
        while self.eat("(*") {
            while !self.eat("*)") {
                let (name, _) = self.name("an attribute or `*)`")?;
                let mut value = "1";
                if self.eat("=") {
                    let token = self.peek();
                    self.expression()?;
                    let digits = token.text.split_once('\'').filter(|_| token.class == Class::Number);
                    value =
                        digits.map_or(token.text, |(_, based)| based.trim_start_matches(char::is_alphabetic));
                }
                attributes.0.push((name, value.into()));
                self.eat(",");
            }
        }
        Ok(attributes)
    }

    fn module(&mut self) -> Read<Module> {
        let attributes = self.attributes()?;
        let first = self.at;
        let end = match () {
            () if self.eat("module") || self.eat("macromodule") => "endmodule",
            () if self.eat("primitive") => "endprimitive",
            () => return Err(self.expected("`module`")),
        };
        let (name, span) = self.name("the name of the module")?;
        let ends = |token: &Token| token.is(end) || token.is("module") || token.class == Class::End;
        let last = self.at + self.tokens[self.at..].iter().position(ends).expect("the tokens have an end");
        let mut module = Module { name, span, attributes, ..Module::default() };
        let body = &self.tokens[first..last];
        let read = match first_behavioural(body) {
            Some(keyword) => Err(self.behavioural(keyword)),
            None => self.header(&mut module).and_then(|()| self.items(&mut module, last)),
        };
        match read {
            Ok(()) => module.starts = self.start_values(span.to(self.tokens[last].span)),
            Err(error) if error.code == Code::Unsupported => refuse(&mut module, error, &body[2..]),
            Err(error) => return Err(error),
        }
        self.at = last;
        self.require(end)?;
        if self.eat(":") {
            self.name("the name of the module")?;
        }
        Ok(module)
    }
}

/// A keyword of behaviour, outside any block of delays.
fn first_behavioural<'a>(body: &[Token<'a>]) -> Option<Token<'a>> {
    let mut in_specify = false;
    let mut after_parameter = false;
    body.iter().copied().find(|token| {
        in_specify = token.is("specify") || in_specify && !token.is("endspecify");
        let is_type =
            std::mem::replace(&mut after_parameter, token.is("parameter") || token.is("localparam"));
        token.class == Class::Word && !in_specify && !is_type && BEHAVIOURAL.contains(&token.text)
    })
}

/// Keeps of a module only why it cannot be used, and what it may instantiate, so that the top can still be told.
fn refuse(module: &mut Module, why: Diagnostic, body: &[Token]) {
    let is_name = |token: &Token| matches!(token.class, Class::Word | Class::Escaped);
    let kinds = body.windows(2).filter(|pair| is_name(&pair[0]) && (is_name(&pair[1]) || pair[1].is("#")));
    let instance = |pair: &[Token]| Instance {
        kind: pair[0].text.into(),
        name: String::new(),
        span: pair[0].span,
        attributes: Attributes::default(),
        parameters: Vec::new(),
        connections: Vec::new(),
    };
    module.instances = kinds.map(instance).collect();
    module.refusal = Some(why);
}
