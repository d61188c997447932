//! The JSON netlist of Yosys and nextpnr. Nets are numbered bits, and a name or a port is a list of them.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::attributes;
use super::scanner::Read;
use super::tree::{Assignment, Attributes, Declaration, Expression, Instance, Module, PortKind};
use crate::model::circuit::Value;
use crate::model::source::{Code, Diagnostic, Source, Span};

/// An object whose values are left as text, which tells where they are.
type Members<'a> = IndexMap<String, &'a RawValue>;
type Properties = IndexMap<String, serde_json::Value>;

#[derive(Deserialize)]
#[serde(expecting = "an object with `modules`")]
struct JsonFile<'a> {
    #[serde(borrow)]
    modules: Option<Members<'a>>,
}

#[derive(Default, Deserialize)]
#[serde(default, expecting = "a module")]
struct JsonModule<'a> {
    attributes: Properties,
    #[serde(borrow)]
    ports: Members<'a>,
    #[serde(borrow)]
    cells: Members<'a>,
    #[serde(borrow)]
    netnames: Members<'a>,
}

/// A port or a name.
#[derive(Deserialize)]
#[serde(expecting = "an object with `bits`")]
struct JsonNet {
    bits: Vec<JsonBit>,
    direction: Option<String>,
    #[serde(default)]
    offset: i32,
    #[serde(default)]
    upto: u8,
    #[serde(default)]
    attributes: Properties,
}

#[derive(Deserialize)]
#[serde(expecting = "a cell")]
struct JsonCell {
    r#type: String,
    #[serde(default)]
    parameters: Properties,
    #[serde(default)]
    attributes: Properties,
    connections: IndexMap<String, Vec<JsonBit>>,
}

#[derive(Deserialize)]
#[serde(try_from = "serde_json::Value")]
struct JsonBit(Expression);

impl TryFrom<serde_json::Value> for JsonBit {
    type Error = &'static str;

    fn try_from(bit: serde_json::Value) -> Result<Self, Self::Error> {
        let constant = bit.as_str().filter(|text| text.len() == 1).and_then(number);
        let bit = bit.as_u64().map(Expression::Numbered).or(constant);
        bit.map(Self).ok_or("a bit is the number of a net, or \"0\", \"1\", \"x\" or \"z\"")
    }
}

/// A text of bits, the most significant first.
fn number(text: &str) -> Option<Expression> {
    let bit = |c| match c {
        '0' | '1' => Some(Value::from(c == '1')),
        'x' | 'z' => Some(Value::X),
        _ => None,
    };
    text.chars().rev().map(bit).collect::<Option<_>>().map(Expression::Number)
}

fn vector(bits: Vec<JsonBit>) -> Expression {
    Expression::Concatenation(bits.into_iter().rev().map(|JsonBit(bit)| bit).collect())
}

fn texts(properties: Properties) -> Attributes {
    let text = |value: serde_json::Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    Attributes(properties.into_iter().map(|(name, value)| (name, text(value))).collect())
}

struct JsonReader<'a> {
    source: &'a Arc<Source>,
}

pub(super) fn parse(source: &Arc<Source>) -> Read<Vec<Module>> {
    let reader = JsonReader { source };
    let file: JsonFile = reader.read(&source.text)?;
    let Some(modules) = file.modules else {
        let message = format!("{} is JSON, but no netlist: it has no `modules`", source.name);
        let hint =
            "Yosys's `write_json` and nextpnr's `--write` make one; `qdi report` reads the reports of qdi";
        return Err(Diagnostic::error(Code::Syntax, message).at(source, Span::default()).hint(hint));
    };
    modules.into_iter().map(|(name, text)| reader.module(name, text)).collect()
}

impl<'a> JsonReader<'a> {
    /// Where a part of the source's text starts.
    fn offset(&self, part: &str) -> usize {
        part.as_ptr().addr() - self.source.text.as_ptr().addr()
    }

    fn read<T: Deserialize<'a>>(&self, part: &'a str) -> Read<T> {
        serde_json::from_str(part).map_err(|error| {
            let lines_before: usize =
                part.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let at = part.floor_char_boundary(lines_before + error.column().saturating_sub(1));
            let at = self.offset(part) + at.min(part.trim_end().len());
            let text = error.to_string();
            let cause = text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause);
            let cause = if error.is_eof() { "it ends too early" } else { cause };
            let message = format!("this is not the JSON of a netlist: {cause}");
            Diagnostic::error(Code::Syntax, message).at(self.source, Span::new(at, at))
        })
    }

    /// The place of the key whose value this is.
    fn key(&self, value: &RawValue) -> Span {
        let before = &self.source.text[..self.offset(value.get())];
        let closing = before.rfind('"').unwrap_or(0);
        Span::new(before[..closing].rfind('"').unwrap_or(0), closing + 1)
    }

    fn module(&self, name: String, text: &'a RawValue) -> Read<Module> {
        let json: JsonModule = self.read(text.get())?;
        let ports = json.ports.keys().cloned().collect();
        let mut module = Module {
            name,
            span: self.key(text),
            attributes: texts(json.attributes),
            ports,
            ..Module::default()
        };
        for (name, text) in &json.ports {
            self.net(&mut module, name.clone(), text, true, true)?;
        }
        // Ports are all that a cell's declaration has to say.
        if module.attributes.is_set("blackbox") {
            return Ok(module);
        }
        for (name, text) in json.netnames {
            let is_listed_port = json.ports.contains_key(&name);
            self.net(&mut module, name, text, false, is_listed_port)?;
        }
        for (name, text) in json.cells {
            module.instances.push(self.instance(name, text)?);
        }
        Ok(module)
    }

    fn net(
        &self,
        module: &mut Module,
        name: String,
        text: &'a RawValue,
        is_port: bool,
        is_listed_port: bool,
    ) -> Read<()> {
        let net: JsonNet = self.read(text.get())?;
        let span = self.key(text);
        let port = net.direction.as_deref().and_then(PortKind::named);
        if is_port && port.is_none() {
            let message = format!("the port `{name}` has no `direction` of input, output or inout");
            return Err(Diagnostic::error(Code::Syntax, message).at(self.source, span));
        }
        if net.bits.is_empty() {
            return Ok(());
        }
        let lowest = i64::from(net.offset);
        let highest = lowest + net.bits.len() as i64 - 1;
        let ends = if net.upto == 0 { [highest, lowest] } else { [lowest, highest] };
        let range = (ends != [0, 0]).then(|| ends.map(Expression::Integer));
        let source_name = texts(net.attributes).get(attributes::NAME).map(String::from);
        module.declarations.push(Declaration { name: name.clone(), span, range, port, source_name });
        // A port is listed among the names too, and is connected once.
        if !is_port && is_listed_port {
            return Ok(());
        }
        let target = Expression::Name(name, span);
        module.assignments.push(Assignment {
            target,
            value: vector(net.bits),
            span,
            attributes: Attributes::default(),
        });
        Ok(())
    }

    fn instance(&self, name: String, text: &'a RawValue) -> Read<Instance> {
        let cell: JsonCell = self.read(text.get())?;
        let parameter = |(name, value): (String, serde_json::Value)| {
            let value = value.as_i64().map(Expression::Integer).or_else(|| number(value.as_str()?));
            (Some(name), Some(value.unwrap_or(Expression::Other)))
        };
        let connection =
            |(pin, bits): (String, Vec<JsonBit>)| (Some(pin), (!bits.is_empty()).then(|| vector(bits)));
        Ok(Instance {
            kind: cell.r#type,
            name,
            span: self.key(text),
            attributes: texts(cell.attributes),
            parameters: cell.parameters.into_iter().map(parameter).collect(),
            connections: cell.connections.into_iter().map(connection).collect(),
        })
    }
}
