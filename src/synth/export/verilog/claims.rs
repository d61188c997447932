//! A circuit's claims and exclusions, as checks in its test bench.
//!
//! Each check is a process that reads all its nodes at once, so it sees no glitch of its own logic. Gates that fire
//! at the same instant do not depend on one another, so whichever of them it sees fired, that state is reachable.
//! A node that is X fails no check. The text is linear in the claims.

use std::fmt::{self, Formatter};

use indexmap::IndexMap;

use super::structure::Verilog;
use super::syntax::{constant, expression, string_literal};
use crate::model::circuit::{Circuit, Claim, Expr, Group, Literal, NodeId, Origin};
use crate::model::closing::lower_instants;
use crate::model::text::{self, printable};

/// Writes the checks. `wires` has the bench's own identifiers; other nodes are read from within the netlist.
pub fn write_claims(out: &mut Formatter, netlist: &Verilog, wires: &IndexMap<NodeId, String>) -> fmt::Result {
    // An instant gate changes a moment after its inputs, which a check must not see.
    let closed = &*lower_instants(netlist.hierarchy.closed);
    let writer = CheckWriter { closed, wires, paths: netlist.names.paths(netlist.hierarchy) };
    let claims = closed.facts().claims.iter().filter_map(|claim| writer.claim(claim));
    let exclusions = closed.facts().exclusions.iter().filter_map(|group| writer.exclusion(group));
    let (inner, outer): (Vec<_>, Vec<_>) = claims.chain(exclusions).partition(|check| check.is_inner);
    writeln!(out, "\n  // The claims hold from when the end of reset has reached the wires.")?;
    writeln!(out, "  wire #0.001 checking$ = running;")?;
    for check in outer {
        writeln!(out, "  {}", check.text)?;
    }
    if !inner.is_empty() {
        writeln!(out, "`ifndef QDI_PORTS_ONLY")?;
        for check in inner {
            writeln!(out, "  {}", check.text)?;
        }
        writeln!(out, "`endif")?;
    }
    Ok(())
}

struct Check {
    text: String,
    /// It reads a net within the netlist.
    is_inner: bool,
}

struct CheckWriter<'a> {
    closed: &'a Circuit,
    wires: &'a IndexMap<NodeId, String>,
    /// By node: its path within the netlist.
    paths: Vec<Option<String>>,
}

impl CheckWriter<'_> {
    fn claim(&self, Claim { never, firing, message, origin, .. }: &Claim) -> Option<Check> {
        // A process wakes after the firing, and the claim is about the state before it.
        let never = never.substitute(&mut |read| match firing {
            Some(firing) if firing.node() == read.node() => Expr::Constant(read != *firing),
            _ => read.into(),
        });
        let mut nodes = Vec::from_iter(firing.map(Literal::node));
        never.for_each_literal(&mut |read| nodes.push(read.node()));
        let is_inner = self.reads_inner_nets(&nodes)?;
        let never = expression(&never, &|node| self.name(node));
        let failure = self.failure(*origin, message);
        let text = match *firing {
            Some(firing) => {
                let name = self.name(firing.node());
                format!("always @({name}) if (checking$ && {} && ({never})) {failure}", self.holds(firing))
            }
            None => format!("initial wait (checking$ && ({never})) {failure}"),
        };
        Some(Check { text, is_inner })
    }

    fn exclusion(&self, Group { members, origin }: &Group) -> Option<Check> {
        let nodes: Vec<_> = members.iter().map(|member| member.node()).collect();
        let is_inner = self.reads_inner_nets(&nodes)?;
        let level = if members.first()?.level() { "high" } else { "low" };
        let names = text::names(nodes.iter().map(|&node| self.closed.name(node)));
        let failure = self.failure(*origin, &format!("more than one of {names} is {level}"));
        let terms: Vec<_> = members.iter().map(|&member| self.holds(member)).collect();
        Some(Check {
            text: format!("initial wait (checking$ && {} > 1) {failure}", terms.join(" + ")),
            is_inner,
        })
    }

    /// Whether one of `nodes` lies within the netlist. Nothing if one has no net at all, as no gate touches it.
    fn reads_inner_nets(&self, nodes: &[NodeId]) -> Option<bool> {
        let mut inner = nodes.iter().filter(|&node| !self.wires.contains_key(node));
        inner.clone().all(|node| self.paths[node.index()].is_some()).then(|| inner.next().is_some())
    }

    fn name(&self, node: NodeId) -> String {
        let inner = || format!("dut.{}", self.paths[node.index()].as_ref().expect("a check reads only nets"));
        self.wires.get(&node).cloned().unwrap_or_else(inner)
    }

    fn holds(&self, literal: Literal) -> String {
        format!("({} === {})", self.name(literal.node()), constant(&[literal.level().into()]))
    }

    /// The statement that ends the run with this message.
    fn failure(&self, origin: Origin, message: &str) -> String {
        let origin = self.closed.users_origin(origin);
        let line = format!("{}:{}: {message}", self.closed.file(origin), origin.line.max(1));
        format!("$fatal(1, \"%0s\", {});", string_literal(&printable(&line)))
    }
}
