//! The pieces of Verilog that netlists and benches share.

use std::ops::Range;
use std::sync::LazyLock;

use rustc_hash::FxHashSet;

use crate::model::circuit::{Direction, Expr, NodeId, Value, print};
use crate::synth::export::escape::quoted;
use crate::synth::export::identifiers::Dialect;
use crate::synth::netlist::cell::CellLogic;

pub const DIALECT: Dialect = Dialect {
    reserved: include_str!("reserved.txt"),
    suits_top_port,
    ignores_case: false,
    instance_prefix: "",
    supplies: ["1'b0", "1'b1"],
};

/// Verilator makes the top a C++ class, with its ports as members. So a port cannot be named as the module or the class
/// is, nor as one of that class's own members, the types that it uses, or a macro of the headers that it includes.
fn suits_top_port(port: &str, top: &str) -> bool {
    static CPP_NAMES: LazyLock<FxHashSet<&str>> =
        LazyLock::new(|| include_str!("cpp_names.txt").split_whitespace().collect());
    port != top && port.strip_prefix('V') != Some(top) && !CPP_NAMES.contains(port)
}

pub fn direction(direction: Direction) -> &'static str {
    if direction == Direction::In { "input" } else { "output" }
}

/// A comment with the source's name, if the identifier is not that.
pub fn name_comment(identifier: &str, name: &str) -> String {
    if identifier == name { String::new() } else { format!(" // {}", quoted(name)) }
}

/// The digits of a constant whose least significant bit is the first value.
pub fn bits(values: &[Value]) -> String {
    let digit = |value: &Value| match value {
        Value::Low => '0',
        Value::X => 'x',
        Value::High => '1',
    };
    values.iter().rev().map(digit).collect()
}

/// A constant such as `3'b1x0`, whose least significant bit is the first value.
pub fn constant(values: &[Value]) -> String {
    format!("{}'b{}", values.len(), bits(values))
}

/// A guard in Verilog, whose operators are those of production rules.
pub fn expression(expr: &Expr, name: &impl Fn(NodeId) -> String) -> String {
    match expr {
        Expr::Constant(value) => constant(&[(*value).into()]),
        _ => print::expression(expr, name),
    }
}

/// An instance of `qdi_drive` for some of the nodes that `logic` drives, with further `parameters`.
/// `name` gives the identifier of each node of `logic`.
pub fn drive_instance(
    logic: &CellLogic,
    nodes: Range<usize>,
    parameters: &str,
    instance: &str,
    name: &impl Fn(NodeId) -> String,
) -> String {
    // One item for each node, with the first node's as the least significant.
    let concatenation = |item: &dyn Fn(NodeId) -> String| {
        let items: Vec<_> = nodes.clone().rev().map(|node| item(NodeId(node as u32))).collect();
        if items.len() == 1 { items.concat() } else { format!("{{{}}}", items.join(", ")) }
    };
    let guard = |node: NodeId, level| {
        let enabled = logic.pulls[node.index()].effective(level) & logic.unopposed(node.at(level));
        expression(&enabled, name)
    };
    let up = concatenation(&|node| guard(node, true));
    let down = concatenation(&|node| guard(node, false));
    let outputs = concatenation(name);
    let holds_state = u8::from(nodes.len() > 1 || logic.pulls[nodes.start].holds_state());
    let parameters = format!(".N({}), .HOLDS({holds_state}), {parameters}", nodes.len());
    format!("qdi_drive #({parameters}) {instance} (.up({up}), .down({down}), .y({outputs}));")
}

/// `text` in quotes, with an octal escape for every byte that might mean something to Verilog.
pub fn string_literal(text: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_.[] :,+-=<>()".contains(&byte);
    let escape = |byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("\\{byte:03o}") };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}
