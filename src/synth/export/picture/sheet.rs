//! Drawing one module: a figure for each part and port, and the wires between them.

use std::fmt::Write;

use rustc_hash::FxHashSet;

use super::figure::{BODY_WIDTH, Figure, LINE_HEIGHT, PIN_PITCH, STUB, text_width};
use super::highlights::Highlights;
use super::layout::{self, GRID, SheetLayout, Side};
use super::symbol::{self, GateSymbol, Outline};
use crate::model::circuit::{Direction, NodeId, print};
use crate::synth::export::hierarchy::{Definition, Hierarchy, Module, ModulePart, NetKind, PartPort};
use crate::synth::netlist::cell::{CellType, Pulls, rule_text};

/// A sheet may have this many blocks and lanes for each part that it may have.
const ITEMS_PER_PART: usize = 12;

/// Where the body of a classic symbol has its middle, and where it ends.
const BODY_MIDDLE: i32 = STUB + BODY_WIDTH / 2;
const BODY_END: i32 = STUB + BODY_WIDTH;

pub struct Sheet<'a> {
    pub hierarchy: &'a Hierarchy<'a>,
    pub module: &'a Module,
    /// By net: the level that it keeps once reset is over, if it is a reset or a supply. Such a net goes to
    /// most gates, so it is named below each and not wired.
    pub constant_levels: Vec<Option<bool>>,
    pub highlights: &'a Highlights,
}

/// A finished sheet.
pub struct SheetDrawing {
    pub svg: String,
    pub width: i32,
    pub height: i32,
}

/// A port of a part, and the net on it.
struct Connection<'a> {
    port: PartPort<'a>,
    net: usize,
}

/// The ports of a part, by how they are drawn.
struct Connections<'a> {
    inputs: Vec<Connection<'a>>,
    /// The inputs that are named in the caption, and not wired.
    constants: Vec<Connection<'a>>,
    outputs: Vec<Connection<'a>>,
}

/// The heights of `count` pins that are centred on `middle`, from the top down.
fn pin_heights(count: usize, middle: i32) -> impl Iterator<Item = i32> {
    let first = middle - (count as i32 - 1) * PIN_PITCH / 2;
    (0..count as i32).map(move |row| first + row * PIN_PITCH)
}

/// The body of a classic symbol, as the data of an SVG path.
fn outline_path(outline: Outline, height: i32) -> String {
    let middle = height / 2;
    match outline {
        Outline::Buffer => format!("M{STUB} 4L{BODY_END} {middle}L{STUB} {}z", height - 4),
        Outline::And | Outline::CElement => {
            let radius = BODY_WIDTH / 2;
            format!("M{STUB} 0H{BODY_MIDDLE}A{radius} {middle} 0 0 1 {BODY_MIDDLE} {height}H{STUB}z")
        }
        Outline::Or => {
            // These are the control points of the two curves at the front, and of the one at the back.
            let front = BODY_END - GRID;
            let back = STUB + 12;
            format!(
                "M{STUB} 0Q{front} 0 {BODY_END} {middle}Q{front} {height} {STUB} {height}Q{back} {middle} {STUB} 0z"
            )
        }
    }
}

impl Sheet<'_> {
    /// The name to write on a net, unless a port shows it.
    fn label(&self, net: usize) -> Option<&str> {
        let net = &self.module.nets[net];
        (net.kind == NetKind::Wire).then_some(&net.name)
    }

    fn connections(&self, part: &ModulePart) -> Connections<'_> {
        let ports = self.hierarchy.ports(part.definition).into_iter();
        let all = ports.zip(&part.nets).map(|(port, &net)| Connection { port, net });
        let (inputs, outputs): (Vec<_>, Vec<_>) = all.partition(|pin| pin.port.direction == Direction::In);
        let is_constant = |pin: &Connection| self.constant_levels[pin.net].is_some();
        // A gate that only passes a reset on is drawn with its input.
        if inputs.iter().all(is_constant) {
            return Connections { inputs, constants: Vec::new(), outputs };
        }
        let (constants, inputs) = inputs.into_iter().partition(is_constant);
        Connections { inputs, constants, outputs }
    }

    fn part_figure(&self, number: usize, part: &ModulePart) -> Figure {
        let pins = self.connections(part);
        let fill = self.highlights.parts.get(&number).copied().unwrap_or_default().fill();
        let mut names = vec![self.hierarchy.name(part.definition)];
        names.extend(pins.constants.iter().map(|pin| self.module.nets[pin.net].name.as_str()));
        let Definition::Cell(cell) = part.definition else {
            return self.box_figure(&part.name, &pins, fill, &[names.join(", ")]);
        };
        let cell = &self.hierarchy.cells[cell];
        // The name of a generated cell would tell the reader nothing.
        if cell.generated {
            names.remove(0);
        }
        self.gate_figure(cell, &pins, fill, names.join(", "))
    }

    /// A gate as its classic symbol, or else as a box with its rules below it.
    fn gate_figure(&self, cell: &CellType, pins: &Connections, fill: &str, caption: String) -> Figure {
        let mut captions = if caption.is_empty() { Vec::new() } else { vec![caption] };
        if let [pulls] = &cell.logic.pulls[..] {
            // The gate is drawn as it behaves once reset is over.
            let constant_level = |node: NodeId| {
                let pin = pins.constants.iter().find(|pin| pin.port.index == node.index())?;
                self.constant_levels[pin.net]
            };
            let pulls = pulls.restricted(constant_level);
            if let Some(symbol) = symbol::classify(&pulls, cell.logic.node_count()) {
                return self.symbol_figure(&symbol, pins, fill, &captions);
            }
            captions.splice(0..0, function_lines(&pulls, &cell.pins));
        }
        let title = if cell.logic.arbiters.is_empty() { "" } else { "arbiter" };
        self.box_figure(title, pins, fill, &captions)
    }

    fn symbol_figure(
        &self,
        symbol: &GateSymbol,
        pins: &Connections,
        fill: &str,
        captions: &[String],
    ) -> Figure {
        let mut figure = Figure::new(Side::Middle);
        let height = PIN_PITCH * pins.inputs.len().max(2) as i32;
        let middle = height / 2;
        // The input wires run on under the body, so that they meet a curved back too.
        for y in pin_heights(pins.inputs.len(), middle) {
            figure.horizontal_line(0, BODY_MIDDLE, y);
        }
        _ = write!(figure.drawing, r#"<path d="{}" fill="{fill}"/>"#, outline_path(symbol.outline, height));
        for (pin, y) in pins.inputs.iter().zip(pin_heights(pins.inputs.len(), middle)) {
            let input = symbol.inputs[pin.port.index];
            figure.add_input(pin.net, y);
            if input.bubble {
                figure.bubble(if symbol.outline == Outline::Or { STUB } else { STUB - 4 }, y);
            }
            if let Some(is_for_setting) = input.only_for {
                figure.text((STUB + 2, y + 4), "", if is_for_setting { "+" } else { "−" });
            }
        }
        if symbol.outline == Outline::CElement {
            figure.text((BODY_MIDDLE - 5, middle + 5), r#" class="c""#, "C");
        }
        if symbol.inverting {
            figure.bubble(BODY_END + 4, middle);
        }
        let output = pins.outputs[0].net;
        figure.add_output(output, (BODY_END, middle), self.label(output));
        figure.block.height = height;
        figure.finish(BODY_END, captions)
    }

    /// A rectangle with the names of its ports inside, below a title unless that is empty.
    fn box_figure(&self, title: &str, pins: &Connections, fill: &str, captions: &[String]) -> Figure {
        let Connections { inputs, outputs, .. } = pins;
        let mut figure = Figure::new(Side::Middle);
        let widest =
            |pins: &[Connection]| pins.iter().map(|pin| text_width(pin.port.name)).max().unwrap_or(0);
        let width = (widest(inputs) + widest(outputs)).max(text_width(title)) + 2 * GRID;
        let right = STUB + width;
        let header = if title.is_empty() { 0 } else { PIN_PITCH };
        let height = header + PIN_PITCH * inputs.len().max(outputs.len()) as i32;
        _ = write!(
            figure.drawing,
            r#"<rect x="{STUB}" width="{width}" height="{height}" rx="3" fill="{fill}"/>"#
        );
        if !title.is_empty() {
            let style = r#" text-anchor="middle" style="font-weight:bold""#;
            figure.text((STUB + width / 2, LINE_HEIGHT), style, title);
        }
        let middle = (header + height) / 2;
        for (pin, y) in inputs.iter().zip(pin_heights(inputs.len(), middle)) {
            figure.horizontal_line(0, STUB, y);
            figure.text((STUB + 4, y + 4), "", pin.port.name);
            figure.add_input(pin.net, y);
        }
        for (pin, y) in outputs.iter().zip(pin_heights(outputs.len(), middle)) {
            figure.text((right - 4, y + 4), r#" text-anchor="end""#, pin.port.name);
            figure.add_output(pin.net, (right, y), self.label(pin.net));
        }
        figure.block.width = figure.block.width.max(right + STUB);
        figure.block.height = height;
        figure.finish(right, captions)
    }

    /// The parts, then the ports, and then the supplies that are wired. [`Highlights`] relies on this order.
    fn figures(&self) -> Vec<Figure> {
        let mut figures = Vec::new();
        for (number, part) in self.module.parts.iter().enumerate() {
            figures.push(self.part_figure(number, part));
        }
        for (number, (net, direction)) in self.module.ports().enumerate() {
            figures.push(Figure::port(net.copy_of.unwrap_or(number), &net.name, direction));
        }
        let wired: FxHashSet<_> =
            figures.iter().flat_map(|figure| &figure.block.inputs).map(|pin| pin.net).collect();
        for (number, net) in self.module.nets.iter().enumerate() {
            if matches!(net.kind, NetKind::Tied(_)) && wired.contains(&number) {
                figures.push(Figure::port(number, &net.name, Direction::In));
            }
        }
        figures
    }

    /// Draws the sheet, unless it has more than `most_parts`, or more wires than would go with those.
    pub fn draw(&self, most_parts: usize) -> Option<SheetDrawing> {
        if self.module.parts.len() > most_parts {
            return None;
        }
        let (blocks, drawings): (Vec<_>, Vec<_>) =
            self.figures().into_iter().map(|figure| (figure.block, figure.drawing)).unzip();
        let most_items = most_parts.saturating_mul(ITEMS_PER_PART);
        let SheetLayout { corners, wires, junctions, width, height } =
            layout::lay_out(&blocks, self.module.nets.len(), most_items)?;
        let mut svg = String::new();
        for ((x, y), drawing) in corners.into_iter().zip(drawings) {
            _ = writeln!(svg, r#"<g transform="translate({x} {y})">{drawing}</g>"#);
        }
        for wire in wires {
            let points: Vec<_> = wire.points.iter().map(|(x, y)| format!("{x},{y}")).collect();
            let is_marked = wire.branch.is_some_and(|branch| self.highlights.branches.contains(&branch));
            let class = if is_marked { r#" class="isochronic""# } else { "" };
            _ = writeln!(svg, r#"<polyline{class} points="{}"/>"#, points.join(" "));
        }
        for (x, y) in junctions {
            _ = writeln!(svg, r#"<circle cx="{x}" cy="{y}" r="2"/>"#);
        }
        Some(SheetDrawing { svg, width, height })
    }
}

/// What a gate with no classic symbol does: the shorter form of its function if it is combinational, or else
/// its rules.
fn function_lines(pulls: &Pulls, pins: &[String]) -> Vec<String> {
    let show = |guard| print::expression(guard, &|pin| pins[pin.index()].clone());
    if pulls.guards().count() == 2 && pulls.is_combinational() {
        let [down, up] = pulls.strong.each_ref().map(show);
        return vec![if down.len() < up.len() { format!("= ~({down})") } else { format!("= {up}") }];
    }
    pulls.guards().map(|guard| rule_text(guard, 0, pins)).collect()
}
