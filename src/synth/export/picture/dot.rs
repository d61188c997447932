//! The netlist as a Graphviz graph: a node for each gate and port, and a cluster for each instance.

use std::fmt::Write;

use super::marks::{ISOCHRONIC_COLOR, Marks};
use crate::model::circuit::{Direction, NodeId};
use crate::synth::export::hierarchy::{Definition, Hierarchy};
use crate::synth::export::names::visible;

/// A string in which Graphviz finds no escape and no entity.
fn string(lines: &[&str]) -> String {
    let escape = |line: &&str| visible(line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join("\\n"))
}

struct Graph<'a> {
    hierarchy: &'a Hierarchy<'a>,
    marks: &'a Marks,
    text: String,
    /// The vertex that drives each node.
    drivers: Vec<Option<usize>>,
    /// For each vertex, the nodes that it reads and those that it drives.
    vertices: Vec<[Vec<NodeId>; 2]>,
}

pub fn write(hierarchy: &Hierarchy, marks: &Marks) -> String {
    let (top, used) = hierarchy.top();
    let title: Vec<_> = [&top.name].into_iter().chain(&marks.legend).map(String::as_str).collect();
    let mut text = format!("digraph netlist {{\n  label={}; labelloc=t; rankdir=LR;\n", string(&title));
    text += "  node [shape=box, style=filled, fillcolor=white];\n";
    let drivers = vec![None; hierarchy.closed.node_count()];
    let mut graph = Graph { hierarchy, marks, text, drivers, vertices: Vec::new() };
    for ((net, direction), &node) in top.ports().zip(&used.nodes) {
        let ends = if direction == Direction::In { [vec![], vec![node]] } else { [vec![node], vec![]] };
        graph.vertex(&format!("label={}, shape=cds", string(&[&net.name])), ends);
    }
    graph.contents(hierarchy.uses.len() - 1);
    graph.edges();
    graph.text + "}\n"
}

impl Graph<'_> {
    fn vertex(&mut self, attributes: &str, ends: [Vec<NodeId>; 2]) {
        for node in &ends[1] {
            self.drivers[node.index()] = Some(self.vertices.len());
        }
        _ = writeln!(self.text, "  v{} [{attributes}];", self.vertices.len());
        self.vertices.push(ends);
    }

    fn contents(&mut self, used: usize) {
        let hierarchy = self.hierarchy;
        let used = &hierarchy.uses[used];
        let module = &hierarchy.modules[used.module];
        for part in &module.parts {
            let Definition::Cell(cell) = part.definition else { continue };
            let (inputs, outputs) = part.nets.split_at(hierarchy.cells[cell].logic.inputs);
            let names: Vec<_> = outputs.iter().map(|&net| module.nets[net].name.as_str()).collect();
            let ends =
                [inputs, outputs].map(|nets| nets.iter().map(|&net| used.nodes[net]).collect::<Vec<_>>());
            let label = string(&[&names.join(", "), &hierarchy.cells[cell].name]);
            self.vertex(
                &format!("label={label}, fillcolor=\"{}\"", self.marks.emphasis(&ends[1]).fill()),
                ends,
            );
        }
        for &(inner, part) in &used.inner {
            let part = &module.parts[part];
            let label = string(&[&part.name, hierarchy.name(part.definition)]);
            _ = writeln!(self.text, "  subgraph cluster{inner} {{\n  label={label};");
            self.contents(inner);
            self.text += "  }\n";
        }
    }

    fn edges(&mut self) {
        let marked = format!(" [color=\"{ISOCHRONIC_COLOR}\", penwidth=3, label=\"=\"]");
        for (reader, [inputs, outputs]) in self.vertices.iter().enumerate() {
            for (&node, driver) in inputs.iter().filter_map(|node| Some((node, self.drivers[node.index()]?)))
            {
                let to_port = outputs.is_empty() && self.marks.is_isochronic_output(node);
                let style =
                    if to_port || self.marks.is_isochronic(node, outputs) { marked.as_str() } else { "" };
                _ = writeln!(self.text, "  v{driver} -> v{reader}{style};");
            }
        }
    }
}
