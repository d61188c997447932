//! The pieces of Verilog that netlists and benches share.

use crate::model::circuit::{Direction, Expr, NodeId, Value, print};
use crate::synth::export::names::{Dialect, quoted};
use crate::synth::netlist::cell::Logic;

pub const DIALECT: Dialect = Dialect {
    reserved: include_str!("reserved.txt"),
    ignores_case: false,
    instance_prefix: "",
    supplies: ["1'b0", "1'b1"],
};

pub fn direction(direction: Direction) -> &'static str {
    if direction == Direction::In { "input" } else { "output" }
}

/// A comment with the source's name, if the identifier is not that.
pub fn renamed(identifier: &str, name: &str) -> String {
    if identifier == name { String::new() } else { format!(" // {}", quoted(name)) }
}

/// The digits of a constant whose least significant bit is the first value.
pub fn bits(values: &[Value]) -> String {
    let digit = |value: &Value| value.known().map_or('x', |level| if level { '1' } else { '0' });
    values.iter().rev().map(digit).collect()
}

pub fn vector(values: &[Value]) -> String {
    format!("{}'b{}", values.len(), bits(values))
}

pub fn expression(expr: &Expr, name: &impl Fn(NodeId) -> String) -> String {
    match expr {
        Expr::Constant(value) => vector(&[(*value).into()]),
        _ => print::expression(expr, name),
    }
}

/// An instance of `qdi_drive` for some nodes of `logic`, with further `parameters`.
pub fn drive(
    logic: &Logic,
    nodes: std::ops::Range<usize>,
    parameters: &str,
    instance: &str,
    name: &impl Fn(NodeId) -> String,
) -> String {
    let joined = |each: &dyn Fn(NodeId) -> String| {
        let items: Vec<_> = nodes.clone().rev().map(|node| each(NodeId(node as u32))).collect();
        if items.len() == 1 { items.concat() } else { format!("{{{}}}", items.join(", ")) }
    };
    let guard =
        |node: NodeId, level| logic.pulls[node.index()].effective(level) & logic.unopposed(node.at(level));
    let [up, down] = [true, false].map(|level| joined(&|node| expression(&guard(node, level), name)));
    let holds = u8::from(nodes.len() > 1 || logic.pulls[nodes.start].holds_state());
    let parameters = format!(".N({}), .HOLDS({holds}), {parameters}", nodes.len());
    format!("qdi_drive #({parameters}) {instance} (.up({up}), .down({down}), .y({}));", joined(name))
}
