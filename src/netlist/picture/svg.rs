//! A schematic: one sheet for each module, the top first, with instances as boxes.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::figure::{BODY, CHARACTER, Figure, LINE, PIN_PITCH, STUB, escape, width};
use super::layout::{self, GRID, Layout, Side};
use super::symbol::{self, Outline, Symbol};
use super::{Emphasis, ISOCHRONIC_COLOR, Marks};
use crate::circuit::{Direction, Literal, NodeId, print};
use crate::netlist::cell::{Pulls, rule_text};
use crate::netlist::hierarchy::{Definition, Hierarchy, Module, NetKind, Part, Port};
use crate::source::Diagnostic;
use crate::text;

const MARGIN: i32 = 20;

/// Each part that a sheet may have allows this many blocks and lanes.
const ITEMS_TO_A_PART: usize = 12;

const STYLE: &str = "text{font:11px monospace;fill:#222}.title{font:bold 15px sans-serif}.note{fill:#777}\
.c{font:bold 15px sans-serif}path,polyline,circle,rect{stroke:#222;stroke-width:1.2}polyline{fill:none}";

/// What is marked in a module, in any of its uses.
#[derive(Clone, Default)]
struct Highlights {
    parts: FxHashMap<usize, Emphasis>,
    /// Blocks and the nets into them.
    branches: FxHashSet<(usize, usize)>,
}

fn highlights(hierarchy: &Hierarchy, marks: &Marks) -> Vec<Highlights> {
    let mut modules = vec![Highlights::default(); hierarchy.modules.len()];
    // For each use, its strongest mark, and the nodes that have an isochronic branch within it.
    let mut uses: Vec<(Emphasis, FxHashSet<NodeId>)> = Vec::new();
    for used in &hierarchy.uses {
        let (parts, inner): (_, FxHashMap<_, _>) = (
            &hierarchy.modules[used.module].parts,
            used.inner.iter().map(|&(inner, part)| (part, inner)).collect(),
        );
        let mut whole = (Emphasis::None, FxHashSet::default());
        for (number, part) in parts.iter().enumerate() {
            let nodes: Vec<_> = part.nets.iter().map(|&net| used.nodes[net]).collect();
            let outputs = match part.definition {
                Definition::Cell(cell) => &nodes[hierarchy.cells[cell].logic.inputs..],
                Definition::Module(_) => &[],
            };
            let within = inner.get(&number).map(|&inner| &uses[inner]);
            let emphasis = within.map_or(marks.emphasis(outputs), |within| within.0);
            let known = modules[used.module].parts.entry(number).or_default();
            (*known, whole.0) = (emphasis.max(*known), emphasis.max(whole.0));
            for (&net, node) in part.nets.iter().zip(&nodes) {
                if marks.is_isochronic(*node, outputs) || within.is_some_and(|within| within.1.contains(node))
                {
                    modules[used.module].branches.insert((number, net));
                    whole.1.insert(*node);
                }
            }
        }
        uses.push(whole);
    }
    // On a sheet the ports follow the parts.
    let (top, used) = hierarchy.top();
    let ports = top.ports().enumerate().filter(|&(port, _)| marks.is_isochronic_output(used.nodes[port]));
    let branches = ports.map(|(port, (net, _))| (top.parts.len() + port, net.copy_of.unwrap_or(port)));
    modules[used.module].branches.extend(branches);
    modules
}

struct Sheet<'a> {
    hierarchy: &'a Hierarchy<'a>,
    module: &'a Module,
    /// For each net that is a reset or is tied, the level that it rests at. These are named, and not wired.
    idle: Vec<Option<bool>>,
    highlights: &'a Highlights,
}

/// A port of a part, and the net on it.
type Pin<'a> = (Port<'a>, usize);

impl Sheet<'_> {
    /// The name to write on a net, unless a port shows it.
    fn label(&self, net: usize) -> Option<&str> {
        let net = &self.module.nets[net];
        (net.kind == NetKind::Wire).then_some(&net.name)
    }

    fn part(&self, number: usize, part: &Part) -> Figure {
        let pins = self.hierarchy.ports(part.definition).into_iter().zip(part.nets.iter().copied());
        let (inputs, outputs): (Vec<Pin>, Vec<Pin>) =
            pins.partition(|(port, _)| port.direction == Direction::In);
        // A gate that only passes a reset on is drawn with its input.
        let all_idle = inputs.iter().all(|&(_, net)| self.idle[net].is_some());
        let (named, inputs): (Vec<Pin>, Vec<Pin>) =
            inputs.into_iter().partition(|&(_, net)| self.idle[net].is_some() && !all_idle);
        let fill = self.highlights.parts.get(&number).copied().unwrap_or_default().fill();
        let mut caption = vec![self.hierarchy.name(part.definition)];
        caption.extend(named.iter().map(|&(_, net)| self.module.nets[net].name.as_str()));
        let Definition::Cell(cell) = part.definition else {
            return self.boxed(&part.name, &inputs, &outputs, fill, &[caption.join(", ")]);
        };
        let cell = &self.hierarchy.cells[cell];
        let mut captions = vec![caption[usize::from(cell.generated)..].join(", ")];
        captions.retain(|caption| !caption.is_empty());
        let idle = |pin: NodeId| {
            named.iter().find(|(port, _)| port.index == pin.index()).and_then(|&(_, net)| self.idle[net])
        };
        let pulls = symbol::running(&cell.logic, &idle);
        if let Some(symbol) =
            pulls.as_ref().and_then(|pulls| symbol::classify(pulls, cell.logic.node_count()))
        {
            return self.classic(&symbol, &inputs, outputs[0].1, fill, &captions);
        }
        captions.splice(0..0, pulls.iter().flat_map(|pulls| guard_lines(pulls, &cell.pins)));
        let title = if cell.logic.arbiters.is_empty() { "" } else { "arbiter" };
        self.boxed(title, &inputs, &outputs, fill, &captions)
    }

    fn classic(
        &self,
        symbol: &Symbol,
        inputs: &[Pin],
        output: usize,
        fill: &str,
        captions: &[String],
    ) -> Figure {
        let mut figure = Figure::new(Side::Middle);
        let height = PIN_PITCH * inputs.len().max(2) as i32;
        let (middle, tip, half) = (height / 2, STUB + BODY, STUB + BODY / 2);
        let levels = (0..).map(|row| middle + GRID + row * PIN_PITCH - GRID * inputs.len() as i32);
        let pins: Vec<_> = inputs.iter().zip(levels).collect();
        pins.iter().for_each(|&(_, y)| figure.line(0, half, y));
        let outline = match symbol.outline {
            Outline::Buffer => format!("M{STUB} 4L{tip} {middle}L{STUB} {}z", height - 4),
            Outline::And | Outline::CElement => {
                format!("M{STUB} 0H{half}A{} {middle} 0 0 1 {half} {height}H{STUB}z", BODY / 2)
            }
            Outline::Or => format!(
                "M{STUB} 0Q{0} 0 {tip} {middle}Q{0} {height} {STUB} {height}Q{1} {middle} {STUB} 0z",
                tip - GRID,
                STUB + 12
            ),
        };
        _ = write!(figure.drawing, r#"<path d="{outline}" fill="{fill}"/>"#);
        for ((port, net), y) in pins {
            let input = symbol.inputs[port.index];
            figure.block.inputs.push((*net, y));
            if input.bubble {
                figure.bubble(STUB - if symbol.outline == Outline::Or { 0 } else { 4 }, y);
            }
            if let Some(level) = input.only {
                figure.text((STUB + 2, y + 4), "", if level { "+" } else { "−" });
            }
        }
        if symbol.outline == Outline::CElement {
            figure.text((half - 5, middle + 5), r#" class="c""#, "C");
        }
        if symbol.inverting {
            figure.bubble(tip + 4, middle);
        }
        figure.output(output, (tip, middle), self.label(output));
        figure.block.height = height;
        figure.finish(tip, captions)
    }

    fn boxed(&self, title: &str, inputs: &[Pin], outputs: &[Pin], fill: &str, captions: &[String]) -> Figure {
        let mut figure = Figure::new(Side::Middle);
        let widest = |pins: &[Pin]| pins.iter().map(|(port, _)| width(port.name)).max().unwrap_or(0);
        let inside = (widest(inputs) + widest(outputs)).max(width(title)) + 2 * GRID;
        let (edge, header) = (STUB + inside, if title.is_empty() { 0 } else { PIN_PITCH });
        let height = header + PIN_PITCH * inputs.len().max(outputs.len()) as i32;
        _ = write!(
            figure.drawing,
            r#"<rect x="{STUB}" width="{inside}" height="{height}" rx="3" fill="{fill}"/>"#
        );
        if !title.is_empty() {
            figure.text(
                (STUB + inside / 2, LINE),
                r#" text-anchor="middle" style="font-weight:bold""#,
                title,
            );
        }
        let levels = |count: usize| {
            (0..).map(move |row| (header + height) / 2 + GRID + row * PIN_PITCH - GRID * count as i32)
        };
        for ((port, net), y) in inputs.iter().zip(levels(inputs.len())) {
            figure.line(0, STUB, y);
            figure.text((STUB + 4, y + 4), "", port.name);
            figure.block.inputs.push((*net, y));
        }
        for ((port, net), y) in outputs.iter().zip(levels(outputs.len())) {
            figure.text((edge - 4, y + 4), r#" text-anchor="end""#, port.name);
            figure.output(*net, (edge, y), self.label(*net));
        }
        (figure.block.width, figure.block.height) = (figure.block.width.max(edge + STUB), height);
        figure.finish(edge, captions)
    }

    /// The sheet's drawing and its size.
    fn draw(&self, most_parts: usize) -> Option<(String, (i32, i32))> {
        let Module { parts, nets, .. } =
            Some(self.module).filter(|module| module.parts.len() <= most_parts)?;
        let mut figures: Vec<_> =
            parts.iter().enumerate().map(|(number, part)| self.part(number, part)).collect();
        let ports = self.module.ports().enumerate();
        figures.extend(
            ports.map(|(number, (net, way))| Figure::port(net.copy_of.unwrap_or(number), &net.name, way)),
        );
        let read: FxHashSet<_> =
            figures.iter().flat_map(|figure| &figure.block.inputs).map(|pin| pin.0).collect();
        let ties = nets
            .iter()
            .enumerate()
            .filter(|(number, net)| matches!(net.kind, NetKind::Tied(_)) && read.contains(number));
        figures.extend(ties.map(|(number, net)| Figure::port(number, &net.name, Direction::In)));
        let (blocks, drawings): (Vec<_>, Vec<_>) =
            figures.into_iter().map(|figure| (figure.block, figure.drawing)).unzip();
        let Layout { corners, wires, junctions, size } =
            layout::arrange(&blocks, nets.len(), most_parts.saturating_mul(ITEMS_TO_A_PART))?;
        let mut out = String::new();
        for ((x, y), drawing) in corners.into_iter().zip(drawings) {
            _ = writeln!(out, r#"<g transform="translate({x} {y})">{drawing}</g>"#);
        }
        for wire in wires {
            let points: Vec<_> = wire.points.iter().map(|(x, y)| format!("{x},{y}")).collect();
            let marked = wire.reader.is_some_and(|branch| self.highlights.branches.contains(&branch));
            _ = writeln!(
                out,
                r#"<polyline{} points="{}"/>"#,
                if marked { r#" class="isochronic""# } else { "" },
                points.join(" ")
            );
        }
        junctions.iter().for_each(|(x, y)| _ = writeln!(out, r#"<circle cx="{x}" cy="{y}" r="2"/>"#));
        Some((out, size))
    }
}

/// What a gate with no classic symbol does.
fn guard_lines(pulls: &Pulls, pins: &[String]) -> Vec<String> {
    let show = |guard| print::expression(guard, &|pin| pins[pin.index()].clone());
    if pulls.guards().count() == 2 && pulls.is_combinational() {
        let [down, up] = pulls.strong.each_ref().map(show);
        return vec![if down.len() < up.len() { format!("= ~({down})") } else { format!("= {up}") }];
    }
    pulls.guards().map(|guard| rule_text(guard, 0, pins)).collect()
}

/// For each node that is a reset or a plain inverse of one, the level that it rests at.
fn resting_levels(hierarchy: &Hierarchy) -> FxHashMap<NodeId, bool> {
    let closed = hierarchy.closed;
    let mut levels: FxHashMap<_, _> =
        closed.facts().resets.iter().map(|reset| (reset.node(), !reset.level())).collect();
    let follower = |node| {
        let input: Literal = Pulls::of(closed, node).copied()?;
        Some((node, *levels.get(&input.node())? == input.level()))
    };
    let followers: Vec<_> =
        closed.nodes().filter(|&node| closed.is_gate(node)).filter_map(follower).collect();
    levels.extend(followers);
    levels
}

/// Refuses a sheet of more than `most_parts`, or of more wires than would go with those.
pub fn write(hierarchy: &Hierarchy, marks: &Marks, most_parts: usize) -> Result<String, Diagnostic> {
    let (highlights, resting) = (highlights(hierarchy, marks), resting_levels(hierarchy));
    let mut body = String::new();
    let (mut right, mut y) = (0, MARGIN);
    for line in &marks.legend {
        _ = writeln!(body, r#"<text x="{MARGIN}" y="{y}">{}</text>"#, escape(line));
        (right, y) = (right.max(line.chars().count() as i32 * CHARACTER), y + LINE);
    }
    let mut drawn = FxHashSet::default();
    for used in hierarchy.uses.iter().rev().filter(|used| drawn.insert(used.module)) {
        let module = &hierarchy.modules[used.module];
        let idle = module.nets.iter().zip(&used.nodes).map(|(net, node)| match net.kind {
            NetKind::Tied(level) => Some(level),
            _ => resting.get(node).copied(),
        });
        let sheet = Sheet { hierarchy, module, idle: idle.collect(), highlights: &highlights[used.module] };
        let (drawing, size) = sheet.draw(most_parts).ok_or_else(|| too_large(module, most_parts))?;
        _ = writeln!(
            body,
            r#"<text class="title" x="{MARGIN}" y="{}">{}</text>"#,
            y + LINE,
            escape(&module.name)
        );
        _ = writeln!(body, "<g transform=\"translate({MARGIN} {})\">\n{drawing}</g>", y + 2 * MARGIN);
        (right, y) = (right.max(size.0).max(2 * width(&module.name)), y + size.1 + 3 * MARGIN);
    }
    let right = right + 2 * MARGIN;
    Ok(format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{right}" height="{y}" viewBox="0 0 {right} {y}">
<style>{STYLE}.isochronic{{stroke:{ISOCHRONIC_COLOR};stroke-width:4}}</style>
<rect width="100%" height="100%" fill="#fff" style="stroke:none"/>
{body}</svg>
"##
    ))
}

fn too_large(module: &Module, most_parts: usize) -> Diagnostic {
    let parts = text::count(module.parts.len(), "part");
    let wires = if module.parts.len() <= most_parts { " and long wires" } else { "" };
    Diagnostic::error("too-large", format!("`{}` has {parts}{wires}, too much to draw", module.name)).hint(
        format!(
            "draw one of its cells with `--top`, write `.dot`, or raise `--max-parts`, which is {most_parts}"
        ),
    )
}
