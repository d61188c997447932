//! A GTKWave save file, which says what the viewer shows when it opens a waveform.
//!
//! After a header of settings it lists the rows, each as a line of flags and a line with a name. We put a
//! violation, the resets and the ports on top, and show each channel as a value above its wires.

use std::fmt::Write;
use std::path::Path;

use rustc_hash::FxHashSet;

use super::signals::SignalTable;
use crate::model::circuit::{Channel, Circuit, Direction, NodeId};
use crate::model::radix::Radix;
use crate::model::text::abridged;

/// The first line of our save files. GTKWave drops it when a user saves a layout of their own.
pub const SAVE_MARK: &str = "[*] Laid out by qdi";

// GTKWave's flags for a row. A group has one row at its beginning and one at its end.
const BIT: &str = "@28";
const UNSIGNED: &str = "@24";
const SIGNED: &str = "@420";
const HEXADECIMAL: &str = "@22";
const NAMED: &str = "@100000028";
const TITLE: &str = "@200";
const UNFOLDED_GROUP: [&str; 2] = ["@800200", "@1000200"];
const FOLDED_GROUP: [&str; 2] = ["@c00200", "@1401200"];

/// No section lists more than this. The user finds the rest in the viewer's tree.
const MAX_ROWS: usize = 32;
/// GTKWave aborts on a label of 4,096 bytes, and a character takes up to four.
const LONGEST_LABEL: usize = 1000;
/// A channel with more rails than this starts folded.
const MAX_UNFOLDED_RAILS: usize = 4;
/// About how many pixels the waves get.
const PIXELS: f64 = 1000.0;
/// GTKWave shows this many pixels for each 2^-zoom units of time.
const PIXELS_PER_FRAME: f64 = 200.0;
/// The zoom is rounded to a multiple of this.
const ZOOM_STEP: f64 = 0.25;
/// The view is zoomed in until a node changes about this often in it.
const MAX_CHANGES_IN_VIEW: u64 = 40;

/// What decides the part of the waveform that the viewer opens on.
#[derive(Clone, Copy, Debug, Default)]
pub struct InitialView {
    /// The first and the last time in the file.
    pub start: u64,
    pub end: u64,
    /// How often a node changes between those, on average.
    pub changes_per_node: u64,
    /// The node to blame, if the waveform ends in a violation. The view then opens on the end.
    pub blamed: Option<NodeId>,
}

/// GTKWave shows only what follows a label's last dot, so dots become U+2024, which looks the same.
fn label(name: &str) -> String {
    abridged(name, LONGEST_LABEL).replace(|c: char| c.is_control() || c == '}', "_").replace('.', "\u{2024}")
}

struct RowWriter<'a> {
    circuit: &'a Circuit,
    signals: &'a SignalTable,
    text: String,
    /// The nodes that have a row.
    shown: FxHashSet<NodeId>,
}

impl RowWriter<'_> {
    fn row(&mut self, flags: &str, name: &str) {
        _ = writeln!(self.text, "{flags}\n{name}");
    }

    fn title(&mut self, title: &str) {
        self.row(TITLE, &format!("-{title}"));
    }

    fn signal(&mut self, flags: &str, name: &str, signal: u32) {
        self.row(flags, &format!("+{{{}}} {}", label(name), self.signals.path(signal)));
    }

    /// A row for `node`, if the waveform has it.
    fn node(&mut self, node: NodeId) {
        if let Some(signal) = self.signals.signal_of_node[node.index()] {
            self.shown.insert(node);
            self.signal(BIT, self.circuit.name(node), signal);
        }
    }

    /// A row for the value of a word or a field.
    fn value(&mut self, name: &str, signal: u32, signed: bool) {
        let flags = match Radix::chosen() {
            _ if self.signals.enums.contains_key(&signal) => NAMED,
            Radix::Binary => BIT,
            Radix::Decimal if signed => SIGNED,
            Radix::Decimal => UNSIGNED,
            Radix::Hexadecimal => HEXADECIMAL,
        };
        self.signal(flags, name, signal);
    }

    /// A word, with its fields below it.
    fn word(&mut self, number: usize) {
        let signals = self.signals;
        let word = &signals.words[number];
        self.value(&word.name, signals.signal_of_word(number), word.signed);
        for (signal, field) in signals.fields[number].iter().take(MAX_ROWS) {
            self.value(&field.name, *signal, field.signed);
        }
    }

    /// The channel's value, its acknowledge, and a group of its rails.
    fn channel(&mut self, number: usize, channel: &Channel) {
        let rails: Vec<_> = channel.word.digits.iter().flatten().copied().collect();
        let [begin, end] = if rails.len() > MAX_UNFOLDED_RAILS { FOLDED_GROUP } else { UNFOLDED_GROUP };
        let title = format!("-{} rails", label(&channel.word.name));
        self.word(number);
        self.node(channel.ready.node());
        self.row(begin, &title);
        for rail in rails {
            self.node(rail);
        }
        self.row(end, &title);
    }

    /// A section for those of `nodes` that have no row yet, if there are any.
    fn node_section(&mut self, title: &str, nodes: impl Iterator<Item = NodeId>) {
        let mut rows = 0;
        for node in nodes {
            let is_in_file = self.signals.signal_of_node[node.index()].is_some();
            if rows < MAX_ROWS && is_in_file && !self.shown.contains(&node) {
                if rows == 0 {
                    self.title(title);
                }
                self.node(node);
                rows += 1;
            }
        }
    }

    /// A section for the channels that are ports of one direction, or that are no ports.
    fn channel_section(&mut self, title: &str, port: Option<Direction>) {
        let chosen = self.signals.channels.iter().enumerate().filter(|(_, channel)| channel.port == port);
        for (row, (number, channel)) in chosen.take(MAX_ROWS).enumerate() {
            if row == 0 {
                self.title(title);
            }
            self.channel(number, channel);
        }
    }

    fn variable_section(&mut self) {
        let variables = self.signals.channels.len()..self.signals.words.len();
        if !variables.is_empty() {
            self.title("Variables");
        }
        for number in variables.take(MAX_ROWS) {
            self.word(number);
        }
    }
}

/// The settings of the window. GTKWave finds `dump` from any folder only if the save file also names itself.
fn header(view: InitialView, dump: &str, top: &str) -> String {
    let whole = (view.end - view.start).max(1) as f64;
    let share_in_view = (MAX_CHANGES_IN_VIEW as f64 / view.changes_per_node.max(1) as f64).min(1.0);
    let span = whole * share_in_view;
    let start = if view.blamed.is_some() { view.end.saturating_sub(span as u64) } else { view.start };
    let time_per_frame = (span * PIXELS_PER_FRAME / PIXELS).max(1.0);
    let zoom = -(time_per_frame.log2() / ZOOM_STEP).ceil() * ZOOM_STEP;
    let own = Path::new(dump).with_extension("gtkw").display().to_string();
    format!(
        "{SAVE_MARK}\n[dumpfile] \"{dump}\"\n[savefile] \"{own}\"\n\
         [timestart] {start}\n[size] 1500 800\n*{zoom:.2} -1\n[treeopen] {top}.\n\
         [sst_width] 200\n[signals_width] 170\n"
    )
}

/// The save file for the waveform named `dump`, which lies in the same folder.
pub fn text(circuit: &Circuit, signals: &SignalTable, view: InitialView, dump: &str) -> String {
    let text = header(view, dump, signals.top());
    let mut rows = RowWriter { circuit, signals, text, shown: FxHashSet::default() };
    if let Some(blamed) = view.blamed {
        let inputs = circuit.rules_of(blamed).flat_map(|rule| circuit.guard(rule).nodes());
        rows.node_section("Violation", std::iter::once(blamed).chain(inputs));
    }
    rows.node_section("Reset", circuit.facts().resets.iter().map(|reset| reset.node()));
    rows.channel_section("Inputs", Some(Direction::In));
    rows.channel_section("Outputs", Some(Direction::Out));
    rows.node_section("Ports", circuit.ports().map(|(_, node)| node));
    rows.variable_section();
    rows.channel_section("Channels", None);
    rows.node_section("Nodes", circuit.nodes());
    rows.text
}
