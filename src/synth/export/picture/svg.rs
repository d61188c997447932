//! A schematic: one sheet for each module, the top first, with instances as boxes.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::figure::{CHARACTER_WIDTH, LINE_HEIGHT, text_width, xml_text};
use super::highlights::highlights;
use super::marks::{ISOCHRONIC_COLOR, PictureMarks};
use super::sheet::Sheet;
use crate::model::circuit::{Circuit, NodeId};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::synth::export::hierarchy::{Hierarchy, Module, NetKind};
use crate::synth::netlist::cell::Pulls;

const MARGIN: i32 = 20;

const STYLE: &str = "text{font:11px monospace;fill:#222}.title{font:bold 15px sans-serif}.note{fill:#777}\
.c{font:bold 15px sans-serif}path,polyline,circle,rect{stroke:#222;stroke-width:1.2}polyline{fill:none}";

/// For each reset, and each buffer or inverter that reads one, its level once reset is over.
fn levels_after_reset(closed: &Circuit) -> FxHashMap<NodeId, bool> {
    let resets: FxHashMap<_, _> =
        closed.facts().resets.iter().map(|reset| (reset.node(), !reset.level())).collect();
    let mut levels = resets.clone();
    for gate in closed.nodes().filter(|&node| closed.is_gate(node)) {
        if let Some(input) = Pulls::of(closed, gate).copied()
            && let Some(&level) = resets.get(&input.node())
        {
            levels.insert(gate, level == input.level());
        }
    }
    levels
}

/// The text of the schematic. Refuses a sheet of more than `most_parts`, or of more wires than would go with
/// those.
pub fn svg(hierarchy: &Hierarchy, marks: &PictureMarks, most_parts: usize) -> Result<String, Diagnostic> {
    let highlights = highlights(hierarchy, marks);
    let after_reset = levels_after_reset(hierarchy.closed);
    let mut body = String::new();
    let mut widest = 0;
    let mut y = MARGIN;
    for line in &marks.legend {
        _ = writeln!(body, r#"<text x="{MARGIN}" y="{y}">{}</text>"#, xml_text(line));
        widest = widest.max(line.chars().count() as i32 * CHARACTER_WIDTH);
        y += LINE_HEIGHT;
    }
    let mut drawn = FxHashSet::default();
    for module_use in hierarchy.uses.iter().rev().filter(|module_use| drawn.insert(module_use.module)) {
        let module = &hierarchy.modules[module_use.module];
        let constant_levels = module.nets.iter().zip(&module_use.nodes).map(|(net, node)| match net.kind {
            NetKind::Tied(level) => Some(level),
            _ => after_reset.get(node).copied(),
        });
        let highlights = &highlights[module_use.module];
        let sheet = Sheet { hierarchy, module, constant_levels: constant_levels.collect(), highlights };
        let drawing = sheet.draw(most_parts).ok_or_else(|| too_large(module, most_parts))?;
        let title = xml_text(&module.name);
        _ = writeln!(body, r#"<text class="title" x="{MARGIN}" y="{}">{title}</text>"#, y + LINE_HEIGHT);
        _ = writeln!(body, "<g transform=\"translate({MARGIN} {})\">\n{}</g>", y + 2 * MARGIN, drawing.svg);
        // A title's letters are up to twice as wide as those of other text.
        widest = widest.max(drawing.width).max(2 * text_width(&module.name));
        y += drawing.height + 3 * MARGIN;
    }
    Ok(document(&body, widest + 2 * MARGIN, y))
}

fn document(body: &str, width: i32, height: i32) -> String {
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">
<style>{STYLE}.isochronic{{stroke:{ISOCHRONIC_COLOR};stroke-width:4}}</style>
<rect width="100%" height="100%" fill="#fff" style="stroke:none"/>
{body}</svg>
"##
    )
}

fn too_large(module: &Module, most_parts: usize) -> Diagnostic {
    let parts = text::count(module.parts.len(), "part");
    let wires = if module.parts.len() <= most_parts { " and long wires" } else { "" };
    let message = format!("`{}` has {parts}{wires}, too much to draw", module.name);
    let hint = format!(
        "draw one of its cells with `--top`, write `.dot`, or raise `--max-parts`, which is {most_parts}"
    );
    Diagnostic::error(Code::TooLarge, message).hint(hint)
}
