//! A GTKWave save file: resets and ports on top, then each channel as a value over its wires.

use std::fmt::Write;
use std::path::Path;

use rustc_hash::FxHashSet;

use super::layout::Layout;
use crate::model::circuit::{Channel, Circuit, Direction, NodeId};

/// The first line of our save files. GTKWave drops it when a user saves a layout of their own.
pub const MARK: &str = "[*] Laid out by qdi";

/// GTKWave's flags for a row.
const BIT: &str = "@28";
const UNSIGNED: &str = "@24";
const SIGNED: &str = "@420";
const TITLE: &str = "@200";
const OPEN_GROUP: [&str; 2] = ["@800200", "@1000200"];
const CLOSED_GROUP: [&str; 2] = ["@c00200", "@1401200"];

/// No section lists more than this; the rest is in the viewer's tree.
const MOST_ROWS: usize = 32;
/// A channel with more rails than this starts folded.
const MOST_OPEN_RAILS: usize = 4;
/// About how many pixels the waves get.
const PIXELS: f64 = 1000.0;
/// GTKWave shows this many pixels for each 2^-zoom units of time, and takes the zoom in these steps.
const PIXELS_PER_FRAME: f64 = 200.0;
const ZOOM_STEP: f64 = 0.25;
/// The view is zoomed in until a node changes about this often in it.
const MOST_CHANGES_IN_VIEW: u64 = 40;

/// What the view opens on.
#[derive(Clone, Copy, Debug, Default)]
pub struct View {
    pub start: u64,
    pub end: u64,
    /// How often a node changes, on average.
    pub changes: u64,
    /// The node that a violation harmed, if the waveform ends in one.
    pub culprit: Option<NodeId>,
}

/// GTKWave shows only what follows a label's last dot, so dots become the leader that looks like one.
fn label(name: &str) -> String {
    name.replace(|c: char| c.is_control() || c == '}', "_").replace('.', "\u{2024}")
}

struct Rows<'a> {
    layout: &'a Layout,
    text: String,
    shown: FxHashSet<NodeId>,
}

impl Rows<'_> {
    fn row(&mut self, flags: &str, name: &str) {
        _ = writeln!(self.text, "{flags}\n{name}");
    }

    fn node(&mut self, name: &str, node: NodeId) {
        if let Some(signal) = self.layout.signals[node.index()] {
            self.shown.insert(node);
            self.signal(BIT, name, signal);
        }
    }

    fn signal(&mut self, flags: &str, name: &str, signal: u32) {
        self.row(flags, &format!("+{{{}}} {}", label(name), self.layout.path(signal)));
    }

    /// A titled list of those of `nodes` that have no row yet.
    fn section(&mut self, title: &str, circuit: &Circuit, nodes: impl Iterator<Item = NodeId>) {
        let mut rows = 0;
        let layout = self.layout;
        for node in nodes.filter(|node| layout.signals[node.index()].is_some()) {
            if rows < MOST_ROWS && !self.shown.contains(&node) {
                if rows == 0 {
                    self.row(TITLE, &format!("-{title}"));
                }
                self.node(circuit.name(node), node);
                rows += 1;
            }
        }
    }

    fn word(&mut self, number: usize) {
        let word = &self.layout.words[number];
        let signal = (self.layout.nodes.len() + number) as u32;
        self.signal(if word.signed { SIGNED } else { UNSIGNED }, &word.name, signal);
    }

    fn channel(&mut self, circuit: &Circuit, number: usize, channel: &Channel) {
        let rails: Vec<_> = channel.word.digits.iter().flatten().copied().collect();
        let [begin, end] = if rails.len() > MOST_OPEN_RAILS { CLOSED_GROUP } else { OPEN_GROUP };
        let title = format!("-{} rails", label(&channel.word.name));
        self.word(number);
        self.node(circuit.name(channel.ready.node()), channel.ready.node());
        self.row(begin, &title);
        for rail in rails {
            self.node(circuit.name(rail), rail);
        }
        self.row(end, &title);
    }

    fn channels(&mut self, title: &str, circuit: &Circuit, port: Option<Direction>) {
        let chosen = self.layout.channels.iter().enumerate().filter(|(_, channel)| channel.port == port);
        for (row, (number, channel)) in chosen.take(MOST_ROWS).enumerate() {
            if row == 0 {
                self.row(TITLE, &format!("-{title}"));
            }
            self.channel(circuit, number, channel);
        }
    }
}

/// The save file for the waveform named `dump`, which lies in the same folder. GTKWave finds it from
/// anywhere only if the save file also names itself.
pub fn text(circuit: &Circuit, layout: &Layout, view: View, dump: &str) -> String {
    let whole = (view.end - view.start).max(1) as f64;
    let span = whole * (MOST_CHANGES_IN_VIEW as f64 / view.changes.max(1) as f64).min(1.0);
    let start = if view.culprit.is_some() { view.end.saturating_sub(span as u64) } else { view.start };
    let zoom = -((span * PIXELS_PER_FRAME / PIXELS).max(1.0).log2() / ZOOM_STEP).ceil() * ZOOM_STEP;
    let own = Path::new(dump).with_extension("gtkw").display().to_string();
    let mut rows = Rows { layout, text: String::new(), shown: FxHashSet::default() };
    _ = writeln!(
        rows.text,
        "{MARK}\n[dumpfile] \"{dump}\"\n[savefile] \"{own}\"\n\
         [timestart] {start}\n[size] 1500 800\n*{zoom:.2} -1\n[treeopen] {}.\n\
         [sst_width] 200\n[signals_width] 170",
        layout.top()
    );

    let facts = circuit.facts();
    let rules = view.culprit.into_iter().flat_map(|culprit| circuit.rules_of(culprit));
    let inputs = rules.flat_map(|rule| circuit.guard(rule).nodes());
    rows.section("Violation", circuit, view.culprit.into_iter().chain(inputs));
    rows.section("Reset", circuit, facts.resets.iter().map(|reset| reset.node()));
    rows.channels("Inputs", circuit, Some(Direction::In));
    rows.channels("Outputs", circuit, Some(Direction::Out));
    rows.section("Ports", circuit, circuit.ports().map(|(_, node)| node));
    if layout.words.len() > layout.channels.len() {
        rows.row(TITLE, "-Variables");
        for number in (layout.channels.len()..layout.words.len()).take(MOST_ROWS) {
            rows.word(number);
        }
    }
    rows.channels("Channels", circuit, None);
    rows.section("Nodes", circuit, circuit.nodes());
    rows.text
}
