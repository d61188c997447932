//! Drawing one module: a figure for each part and port, and the wires between them.

use std::fmt::Write;

use rustc_hash::FxHashSet;

use super::figure::{BODY, Figure, LINE, PIN_PITCH, STUB, width};
use super::highlights::Highlights;
use super::layout::{self, GRID, Layout, Side};
use super::symbol::{self, Outline, Symbol};
use crate::model::circuit::{Direction, NodeId, print};
use crate::synth::export::hierarchy::{Definition, Hierarchy, Module, NetKind, Part, Port};
use crate::synth::netlist::cell::{Pulls, rule_text};

/// Each part that a sheet may have allows this many blocks and lanes.
const ITEMS_TO_A_PART: usize = 12;

pub struct Sheet<'a> {
    pub hierarchy: &'a Hierarchy<'a>,
    pub module: &'a Module,
    /// For each net that is a reset or is tied, the level that it rests at. These are named, and not wired.
    pub idle: Vec<Option<bool>>,
    pub highlights: &'a Highlights,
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
        let middle = height / 2;
        let tip = STUB + BODY;
        let half = STUB + BODY / 2;
        let levels = (0..).map(|row| middle + GRID + row * PIN_PITCH - GRID * inputs.len() as i32);
        let pins: Vec<_> = inputs.iter().zip(levels).collect();
        for &(_, y) in &pins {
            figure.line(0, half, y);
        }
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
        let edge = STUB + inside;
        let header = if title.is_empty() { 0 } else { PIN_PITCH };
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
        figure.block.width = figure.block.width.max(edge + STUB);
        figure.block.height = height;
        figure.finish(edge, captions)
    }

    /// The parts, then the ports, and then the supplies that are wired.
    fn figures(&self) -> Vec<Figure> {
        let Module { parts, nets, .. } = self.module;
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
        figures
    }

    /// The sheet's drawing and its size, unless that is too much.
    pub fn draw(&self, most_parts: usize) -> Option<(String, (i32, i32))> {
        let figures = (self.module.parts.len() <= most_parts).then(|| self.figures())?;
        let (blocks, drawings): (Vec<_>, Vec<_>) =
            figures.into_iter().map(|figure| (figure.block, figure.drawing)).unzip();
        let most_items = most_parts.saturating_mul(ITEMS_TO_A_PART);
        let Layout { corners, wires, junctions, size } =
            layout::arrange(&blocks, self.module.nets.len(), most_items)?;
        let mut out = String::new();
        for ((x, y), drawing) in corners.into_iter().zip(drawings) {
            _ = writeln!(out, r#"<g transform="translate({x} {y})">{drawing}</g>"#);
        }
        for wire in wires {
            let points: Vec<_> = wire.points.iter().map(|(x, y)| format!("{x},{y}")).collect();
            let marked = wire.reader.is_some_and(|branch| self.highlights.branches.contains(&branch));
            let class = if marked { r#" class="isochronic""# } else { "" };
            _ = writeln!(out, r#"<polyline{class} points="{}"/>"#, points.join(" "));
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
