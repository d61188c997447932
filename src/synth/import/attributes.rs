//! What a netlist of ours says of itself in attributes, which Yosys and nextpnr hand on.
//!
//! `qdi_interface`, on the top module, is a list of items such as these. All names but those after `=` in the
//! first are identifiers of ports.
//!
//! ```text
//! names L_f=L.f L_t=L.t L_e=L.e; resets Reset=1; starts R_e=1; source L unsigned L_e=1 L_f,L_t
//! ```
//!
//! A channel is a `source` or a `sink`, with its name, its sign, its acknowledge while ready, and its digits.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use crate::model::circuit::{Channel, Circuit, Direction, Literal, NodeId};

pub const INTERFACE: &str = "qdi_interface";
/// The source's name for the output of a cell.
pub const NAME: &str = "qdi_name";
/// The cell is one side of a mutex.
pub const ARBITER: &str = "qdi_arbiter";
pub const INSTANT: &str = "qdi_instant";
/// The start value of a cell's output.
pub const INIT: &str = "qdi_init";
/// The production rules of a black box.
pub const RULES: &str = "qdi_rules";

/// The name that [`encoded`] has made this text of.
pub(super) fn decoded(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        let escape = part
            .split_at_checked(2)
            .and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest)));
        let (byte, rest) = escape.unwrap_or((b'%', part));
        bytes.push(byte);
        bytes.extend(rest.bytes());
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A name with `%` and two hexadecimal digits for each byte that a tool or our own syntax might trip over.
pub fn encoded(name: &str) -> String {
    let mut text = String::new();
    for byte in name.bytes() {
        if byte.is_ascii_alphanumeric() || b"_.[]<>:".contains(&byte) {
            text.push(byte.into());
        } else {
            _ = write!(text, "%{byte:02X}");
        }
    }
    text
}

/// The text of `qdi_interface` for a closed circuit, given the identifier and the node of each port.
pub fn interface(closed: &Circuit, ports: &[(&str, NodeId)]) -> String {
    let identifiers: FxHashMap<_, _> =
        ports.iter().rev().map(|&(name, node)| (node, encoded(name))).collect();
    let level = |literal: &Literal| {
        Some(format!("{}={}", identifiers.get(&literal.node())?, u8::from(literal.level())))
    };
    let item = |keyword: &str, words: Vec<String>| format!("{keyword} {}", words.join(" "));
    let channel = |channel: &Channel| {
        let keyword = if channel.port? == Direction::In { "source" } else { "sink" };
        let sign = if channel.word.signed { "signed" } else { "unsigned" };
        let mut words = vec![encoded(&channel.word.name), sign.into(), level(&channel.ready)?];
        for rails in &channel.word.digits {
            let rails: Option<Vec<_>> = rails.iter().map(|rail| identifiers.get(rail).cloned()).collect();
            words.push(rails?.join(","));
        }
        Some(item(keyword, words))
    };
    let facts = closed.facts();
    let names = ports.iter().map(|&(name, node)| format!("{}={}", encoded(name), encoded(closed.name(node))));
    let starts = facts.init.iter().filter(|start| !closed.is_gate(start.node()) && start.level());
    let mut items = vec![
        item("names", names.collect()),
        item("resets", facts.resets.iter().filter_map(level).collect()),
        item("starts", starts.filter_map(level).collect()),
    ];
    // Surroundings that were guessed must not come back as stated.
    if facts.assumptions.iter().all(|assumption| assumption.stated || assumption.is_guessed_mutex()) {
        items.extend(facts.channels.iter().filter(|channel| channel.played).filter_map(channel));
    }
    items.join("; ")
}
