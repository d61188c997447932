//! What a module holds.

use super::Parser;
use super::token::Class;
use crate::model::circuit::Value;
use crate::model::source::{Code, Diagnostic, Span};
use crate::synth::import::attributes;
use crate::synth::import::primitives::is_gate_keyword;
use crate::synth::import::scanner::Read;
use crate::synth::import::tree::{
    Assignment, Attributes, Binding, Declaration, Expression, Instance, Module, PortKind,
};

const NET_TYPES: [&str; 6] = ["wire", "tri", "uwire", "logic", "supply0", "supply1"];

/// Nets with several drivers, and the primitives that need them.
const RESOLVED: [&str; 18] = [
    "wand", "wor", "tri0", "tri1", "trireg", "bufif0", "bufif1", "notif0", "notif1", "nmos", "pmos", "cmos",
    "tran", "tranif0", "tranif1", "pullup", "pulldown", "triand",
];

/// All of a declaration but its names.
#[derive(Default)]
struct NetType {
    port: Option<PortKind>,
    range: Option<[Expression; 2]>,
    supply: Option<Value>,
}

impl Parser<'_> {
    /// The parameters and the ports, up to the semicolon.
    pub(super) fn header(&mut self, module: &mut Module) -> Read<()> {
        if self.eat("#") {
            self.require("(")?;
            while !self.eat(")") {
                self.parameter(module)?;
                self.eat(",");
            }
        }
        if self.eat("(") {
            let mut declared = None;
            while !self.eat(")") {
                self.attributes()?;
                if self.starts_declaration() {
                    declared = Some(self.net_type()?);
                }
                let (name, span) = self.name("a port or `)`")?;
                if let Some(declared) = &declared {
                    self.declare(module, declared, name.clone(), span);
                }
                module.ports.push(name);
                self.eat(",");
            }
        }
        self.require(";")
    }

    /// The items before the token `last`.
    pub(super) fn items(&mut self, module: &mut Module, last: usize) -> Read<()> {
        while self.at < last {
            let is_instant = self.is_marked_instant();
            let mut attributes = self.attributes()?;
            if is_instant {
                attributes.0.push((attributes::INSTANT.into(), "1".into()));
            }
            let token = self.peek();
            if self.eat("specify") {
                self.skip_past("endspecify")?;
            } else if self.eat("specparam") || self.eat("timeunit") || self.eat("timeprecision") {
                self.skip_past(";")?;
            } else if token.is("parameter") || token.is("localparam") {
                self.list(|parser| parser.parameter(module))?;
            } else if self.starts_declaration() {
                let declared = self.net_type()?;
                self.list(|parser| parser.net(module, &declared))?;
            } else if self.eat("assign") {
                self.skip_delay()?;
                self.list(|parser| parser.assignment(module, &attributes))?;
            } else if RESOLVED.iter().any(|keyword| token.is(keyword)) {
                let message = format!("`{}` is for nets that float or have several drivers", token.text);
                let error = Diagnostic::error(Code::Unsupported, message).at(self.source, token.span);
                return Err(error.hint("each net must be driven by one gate, at all times"));
            } else if !self.eat(";") {
                self.instances(module, &attributes)?;
            }
        }
        Ok(())
    }

    /// Items with commas between them, and a semicolon.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Read<()>) -> Read<()> {
        item(self)?;
        while self.eat(",") {
            item(self)?;
        }
        self.require(";")
    }

    fn range(&mut self) -> Read<Option<[Expression; 2]>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let first = self.expression()?;
        self.require(":")?;
        let last = self.expression()?;
        self.require("]")?;
        Ok(Some([first, last]))
    }

    fn skip_delay(&mut self) -> Read<()> {
        if !self.eat("#") {
            return Ok(());
        }
        if !self.eat("(") {
            let is_value = matches!(self.peek().class, Class::Number | Class::Word);
            self.at += usize::from(is_value);
            return if is_value { Ok(()) } else { Err(self.expected("a delay")) };
        }
        self.skip_past(")")
    }

    fn parameter(&mut self, module: &mut Module) -> Read<()> {
        while ["parameter", "localparam", "integer", "real", "signed"].iter().any(|word| self.eat(word)) {}
        self.range()?;
        let (name, _) = self.name("the name of a parameter")?;
        self.require("=")?;
        module.parameters.push((name, self.expression()?));
        Ok(())
    }

    fn starts_declaration(&self) -> bool {
        let token = self.peek();
        token.class == Class::Word
            && (PortKind::named(token.text).is_some() || NET_TYPES.contains(&token.text))
    }

    fn net_type(&mut self) -> Read<NetType> {
        let mut declared = NetType::default();
        while self.starts_declaration() || self.peek().is("signed") {
            let word = self.peek().text;
            declared.port = declared.port.or(PortKind::named(word));
            declared.supply = word.strip_prefix("supply").map(|level| (level == "1").into());
            self.at += 1;
        }
        declared.range = self.range()?;
        self.skip_delay()?;
        Ok(declared)
    }

    fn declare(&self, module: &mut Module, declared: &NetType, name: String, span: Span) {
        let source_name = self.source_name(span);
        module.declarations.push(Declaration {
            name,
            span,
            range: declared.range.clone(),
            port: declared.port,
            source_name,
        });
    }

    fn net(&mut self, module: &mut Module, declared: &NetType) -> Read<()> {
        let (name, span) = self.name("the name of a net")?;
        if self.peek().is("[") {
            return Err(super::needs_synthesis(self.source, span, "an array of nets"));
        }
        self.declare(module, declared, name.clone(), span);
        let tie = declared.supply.map(|level| Expression::Number(vec![level]));
        if let Some(value) = if self.eat("=") { Some(self.expression()?) } else { tie } {
            let target = Expression::Name(name, span);
            let span = span.to(self.previous().span);
            module.assignments.push(Assignment { target, value, span, attributes: Attributes::default() });
        }
        Ok(())
    }

    fn assignment(&mut self, module: &mut Module, attributes: &Attributes) -> Read<()> {
        let start = self.peek().span;
        let target = self.primary()?;
        self.require("=")?;
        let value = self.expression()?;
        let span = self.span_from(start);
        module.assignments.push(Assignment { target, value, span, attributes: attributes.clone() });
        Ok(())
    }

    fn span_from(&self, start: Span) -> Span {
        start.to(self.previous().span)
    }

    fn instances(&mut self, module: &mut Module, attributes: &Attributes) -> Read<()> {
        let (kind, start) = self.name("a declaration or an instance")?;
        let mut parameters = Vec::new();
        if self.peek().is("#") && self.tokens[self.at + 1].is("(") && !is_gate_keyword(&kind) {
            self.at += 1;
            parameters = self.bindings()?;
        }
        self.skip_delay()?;
        self.list(|parser| {
            let name =
                if parser.peek().is("(") { String::new() } else { parser.name("the name of an instance")?.0 };
            let span = parser.span_from(start);
            if parser.peek().is("[") {
                return Err(super::needs_synthesis(parser.source, span, "an array of instances"));
            }
            let connections = parser.bindings()?;
            let (kind, attributes, parameters) = (kind.clone(), attributes.clone(), parameters.clone());
            module.instances.push(Instance { kind, name, span, attributes, parameters, connections });
            Ok(())
        })
    }

    /// `(a, , b)` or `(.x(a), .y(), .z)`.
    fn bindings(&mut self) -> Read<Vec<Binding>> {
        self.require("(")?;
        let mut bindings = Vec::new();
        while !self.eat(")") {
            self.attributes()?;
            bindings.push(if self.eat(".") {
                self.named_binding()?
            } else {
                (None, self.optional_expression()?)
            });
            if !self.eat(",") && !self.peek().is(")") {
                return Err(self.expected("`,` or `)`"));
            }
        }
        Ok(bindings)
    }

    fn named_binding(&mut self) -> Read<Binding> {
        let (name, span) = self.name("the name of a pin")?;
        if !self.eat("(") {
            return Ok((Some(name.clone()), Some(Expression::Name(name, span))));
        }
        let value = self.optional_expression()?;
        self.require(")")?;
        Ok((Some(name), value))
    }

    fn optional_expression(&mut self) -> Read<Option<Expression>> {
        if self.peek().is(",") || self.peek().is(")") { Ok(None) } else { self.expression().map(Some) }
    }
}
