//! A schematic: one sheet for each module, the top first, with instances as boxes.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::figure::{CHARACTER, LINE, escape, width};
use super::highlights::highlights;
use super::marks::{ISOCHRONIC_COLOR, Marks};
use super::sheet::Sheet;
use crate::model::circuit::{Literal, NodeId};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::synth::export::hierarchy::{Hierarchy, Module, NetKind};
use crate::synth::netlist::cell::Pulls;

const MARGIN: i32 = 20;

const STYLE: &str = "text{font:11px monospace;fill:#222}.title{font:bold 15px sans-serif}.note{fill:#777}\
.c{font:bold 15px sans-serif}path,polyline,circle,rect{stroke:#222;stroke-width:1.2}polyline{fill:none}";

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
    let highlights = highlights(hierarchy, marks);
    let resting = resting_levels(hierarchy);
    let mut body = String::new();
    let mut right = 0;
    let mut y = MARGIN;
    for line in &marks.legend {
        _ = writeln!(body, r#"<text x="{MARGIN}" y="{y}">{}</text>"#, escape(line));
        right = right.max(line.chars().count() as i32 * CHARACTER);
        y += LINE;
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
        right = right.max(size.0).max(2 * width(&module.name));
        y = y + size.1 + 3 * MARGIN;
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
    Diagnostic::error(Code::TooLarge, format!("`{}` has {parts}{wires}, too much to draw", module.name)).hint(
        format!(
            "draw one of its cells with `--top`, write `.dot`, or raise `--max-parts`, which is {most_parts}"
        ),
    )
}
