//! The netlist as a Graphviz graph: a vertex for each gate and port, and a cluster for each instance.
//!
//! Unlike the schematic, which draws each module once, this unfolds every use, so its size is that of the
//! flat netlist.

use std::fmt::Write;

use super::marks::{ISOCHRONIC_COLOR, PictureMarks};
use crate::model::circuit::{Direction, NodeId};
use crate::model::text::abridged;
use crate::synth::export::escape::visible;
use crate::synth::export::hierarchy::{Definition, Hierarchy, ModuleUse};

/// Graphviz reads 16,384 bytes of a string. A label has up to five lines, and an escape up to ten bytes.
const LONGEST_LINE: usize = 300;

/// These lines as a quoted string, in which Graphviz finds no other escape and no entity.
fn quoted_lines(lines: &[&str]) -> String {
    let escape = |line: &&str| {
        visible(&abridged(line, LONGEST_LINE))
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
    };
    format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join("\\n"))
}

/// A gate or a port.
struct Vertex {
    reads: Vec<NodeId>,
    drives: Vec<NodeId>,
}

struct DotWriter<'a> {
    hierarchy: &'a Hierarchy<'a>,
    marks: &'a PictureMarks,
    text: String,
    /// By node: the vertex that drives it.
    drivers: Vec<Option<usize>>,
    vertices: Vec<Vertex>,
}

/// The text of the graph.
pub fn dot(hierarchy: &Hierarchy, marks: &PictureMarks) -> String {
    let top = hierarchy.top_module();
    let mut title = vec![top.name.as_str()];
    title.extend(marks.legend.iter().map(String::as_str));
    let mut text = format!("digraph netlist {{\n  label={}; labelloc=t; rankdir=LR;\n", quoted_lines(&title));
    text += "  node [shape=box, style=filled, fillcolor=white];\n";
    let drivers = vec![None; hierarchy.closed.node_count()];
    let mut writer = DotWriter { hierarchy, marks, text, drivers, vertices: Vec::new() };
    for ((net, direction), &node) in top.ports().zip(&hierarchy.top_use().nodes) {
        let vertex = match direction {
            Direction::In => Vertex { reads: Vec::new(), drives: vec![node] },
            Direction::Out => Vertex { reads: vec![node], drives: Vec::new() },
        };
        writer.write_vertex(vertex, &format!("label={}, shape=cds", quoted_lines(&[&net.name])));
    }
    writer.write_contents(hierarchy.top_use());
    writer.write_edges();
    writer.text + "}\n"
}

impl DotWriter<'_> {
    fn write_vertex(&mut self, vertex: Vertex, attributes: &str) {
        let number = self.vertices.len();
        for node in &vertex.drives {
            self.drivers[node.index()] = Some(number);
        }
        _ = writeln!(self.text, "  v{number} [{attributes}];");
        self.vertices.push(vertex);
    }

    /// The gates of one use of a module, and a cluster for each use within it.
    fn write_contents(&mut self, module_use: &ModuleUse) {
        let hierarchy = self.hierarchy;
        let module = &hierarchy.modules[module_use.module];
        let nodes_on = |nets: &[usize]| nets.iter().map(|&net| module_use.nodes[net]).collect();
        for part in &module.parts {
            let Definition::Cell(cell) = part.definition else { continue };
            let cell = &hierarchy.cells[cell];
            let (inputs, outputs) = part.nets.split_at(cell.logic.inputs);
            let vertex = Vertex { reads: nodes_on(inputs), drives: nodes_on(outputs) };
            let names: Vec<_> = outputs.iter().map(|&net| module.nets[net].name.as_str()).collect();
            let label = quoted_lines(&[&names.join(", "), &cell.name]);
            let fill = self.marks.emphasis(&vertex.drives).fill();
            self.write_vertex(vertex, &format!("label={label}, fillcolor=\"{fill}\""));
        }
        for inner in &module_use.inner {
            let part = &module.parts[inner.part];
            let label = quoted_lines(&[&part.name, hierarchy.name(part.definition)]);
            _ = writeln!(self.text, "  subgraph cluster{} {{\n  label={label};", inner.index);
            self.write_contents(&hierarchy.uses[inner.index]);
            self.text += "  }\n";
        }
    }

    /// The edges come after all clusters, as an edge within one would draw both of its ends into it.
    fn write_edges(&mut self) {
        let marked_style = format!(" [color=\"{ISOCHRONIC_COLOR}\", penwidth=3, label=\"=\"]");
        for (reader, vertex) in self.vertices.iter().enumerate() {
            for &node in &vertex.reads {
                let Some(driver) = self.drivers[node.index()] else { continue };
                let is_port = vertex.drives.is_empty();
                let is_marked = if is_port {
                    self.marks.is_isochronic_output(node)
                } else {
                    self.marks.is_isochronic(node, &vertex.drives)
                };
                let style = if is_marked { marked_style.as_str() } else { "" };
                _ = writeln!(self.text, "  v{driver} -> v{reader}{style};");
            }
        }
    }
}
