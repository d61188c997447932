//! Finding channels by the names of their wires, as a flat circuit declares none. All spellings are in this
//! file.
//!
//! The channel `L` has the acknowledge `L.e` (high when ready) or `L.a` (low when ready), and the first of
//! these sets of rails that exists. A digit `D` is `D.f` and `D.t`, or else `D.d[0]`, `D.d[1]`, and so on.
//!
//! | rails | channel |
//! |---|---|
//! | the digits `L.d[i]`, `L.b[i]` or `L.d.d[i]` | several digits |
//! | `L.f` and `L.t` | one bit |
//! | `L.r` | no data |
//! | `L.d[j]`, or the digit `L.d` | one digit |
//! | `L.d` | no data |

use rustc_hash::FxHashSet;

use crate::model::circuit::{Assumption, Channel, Circuit, Literal, NodeId, Origin, Word};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

const ENABLE: &str = ".e";
const ACKNOWLEDGE: &str = ".a";
/// The arrays that may hold a channel's digits. ACT's library keeps them one level down, in a field `d`.
const DIGIT_ARRAYS: [&str; 3] = [".d", ".b", ".d.d"];
/// The last part of the name of any wire of a channel, without its index.
const WIRE_FIELDS: [&str; 6] = ["t", "f", "e", "a", "r", "d"];

/// The wires whose names start with that of a channel.
struct NamedWires<'a> {
    circuit: &'a Circuit,
    channel: &'a str,
}

impl NamedWires<'_> {
    fn wire(&self, suffix: &str) -> Option<NodeId> {
        self.circuit.find(&format!("{}{suffix}", self.channel))
    }

    fn dual_rail(&self, digit: &str) -> Option<Vec<NodeId>> {
        Some(vec![self.wire(&format!("{digit}.f"))?, self.wire(&format!("{digit}.t"))?])
    }

    fn one_hot(&self, digit: &str) -> Option<Vec<NodeId>> {
        until_missing(|rail| self.wire(&format!("{digit}.d[{rail}]")))
    }

    fn digit(&self, digit: &str) -> Option<Vec<NodeId>> {
        self.dual_rail(digit).or_else(|| self.one_hot(digit))
    }

    /// The rails of each digit, by the module's table.
    fn digits(&self) -> Option<Vec<Vec<NodeId>>> {
        for array in DIGIT_ARRAYS {
            if let Some(digits) = until_missing(|index| self.digit(&format!("{array}[{index}]"))) {
                return Some(digits);
            }
        }
        let lone_rail = |suffix| self.wire(suffix).map(|rail| vec![rail]);
        let only_digit = self
            .dual_rail("")
            .or_else(|| lone_rail(".r"))
            .or_else(|| self.one_hot(""))
            .or_else(|| self.digit(".d"))
            .or_else(|| lone_rail(".d"))?;
        Some(vec![only_digit])
    }

    /// The literal that is true while the receiver is ready.
    fn ready(&self) -> Option<Literal> {
        match self.wire(ENABLE) {
            Some(enable) => Some(enable.high()),
            None => self.wire(ACKNOWLEDGE).map(NodeId::low),
        }
    }
}

/// The values of `element(0)`, `element(1)`, … up to the first that is missing, if there are any.
fn until_missing<T>(element: impl Fn(usize) -> Option<T>) -> Option<Vec<T>> {
    let found: Vec<T> = (0..).map_while(element).collect();
    if found.is_empty() { None } else { Some(found) }
}

/// The channel whose wires are named after `name`, if there is one.
pub fn named_channel(circuit: &Circuit, name: &str) -> Option<Channel> {
    let wires = NamedWires { circuit, channel: name };
    let word = Word { name: name.into(), digits: wires.digits()?, signed: false };
    Some(Channel { word, ready: wires.ready()?, port: None, played: false, origin: Origin::default() })
}

/// The same, with an error that says which wires are lacking.
pub(super) fn require_channel(circuit: &Circuit, name: &str) -> Result<Channel, Diagnostic> {
    const RAIL_NAMES: &str =
        "rails are named `.t` and `.f`, `.d[i]`, `.d[i].t` and `.d[i].f`, `.d[i].d[j]`, `.b[i].d[j]` or `.r`";
    if let Some(channel) = named_channel(circuit, name) {
        return Ok(channel);
    }
    let file = circuit.file(Origin::default());
    let lacks = |what: &str| {
        Diagnostic::error(Code::Channel, format!("{file} has no {what} for the channel `{name}`"))
    };
    let wires = NamedWires { circuit, channel: name };
    if wires.digits().is_some() {
        return Err(lacks("acknowledge").hint(format!("name it `{name}.e` (high when ready) or `{name}.a`")));
    }
    let error = lacks("rails").hint(RAIL_NAMES);
    // With no acknowledge either, it is the channel's own name that is likely wrong.
    Err(if wires.ready().is_none() { error.suggest(name, candidate_names(circuit)) } else { error })
}

/// The names that may be those of channels, as an acknowledge is named after each.
fn candidate_names(circuit: &Circuit) -> impl Iterator<Item = &str> {
    circuit.names().filter_map(|(name, _)| name.strip_suffix(ENABLE).or(name.strip_suffix(ACKNOWLEDGE)))
}

/// The channels that the circuit does not declare but names the wires of, each under its outermost name.
pub fn named_channels(circuit: &Circuit) -> Vec<Channel> {
    let identity = |channel: &Channel| (channel.ready, channel.word.rails().next());
    let mut seen: FxHashSet<_> = circuit.facts().channels.iter().map(identity).collect();
    let mut names: Vec<_> = candidate_names(circuit).collect();
    names.sort_by_cached_key(|name| name.matches('.').count());
    let found = names.into_iter().filter_map(|name| named_channel(circuit, name));
    found.filter(|channel| seen.insert(identity(channel))).collect()
}

/// The channel that a wire would belong to by its own name alone: `L` for `L.e` and for `L.d[0].t`.
/// The channel's other wires need not exist.
pub fn channel_of_wire(wire: &str) -> Option<&str> {
    let (owner, last_part) = wire.rsplit_once('.')?;
    let field = last_part.split_once('[').map_or(last_part, |(field, _)| field);
    if !WIRE_FIELDS.contains(&field) {
        return None;
    }
    let channel = owner.rfind('.').map(|dot| owner.split_at(dot));
    match channel {
        Some((channel, digit)) if starts_with_digit(digit) => Some(channel),
        _ => Some(owner),
    }
}

/// Whether what follows a channel's name starts with an element of an array of digits, such as `.d[3]`.
fn starts_with_digit(suffix: &str) -> bool {
    DIGIT_ARRAYS.iter().any(|array| suffix.strip_prefix(array).is_some_and(|rest| rest.starts_with('[')))
}

/// Notes the wires that are named like rails of `channel`, but lie past a gap or in a digit that lacks a
/// rail. The user has not asked for them to be left out, so the note makes a proof inconclusive.
pub(super) fn left_out_rails(circuit: &Circuit, channel: &Channel) -> Option<Assumption> {
    let channel_name = &channel.word.name;
    let rails: FxHashSet<_> = channel.word.rails().collect();
    // A pattern is what follows the channel's name, less the numbers: `.d[].t`.
    let mut rail_patterns = FxHashSet::default();
    let mut others = Vec::new();
    for (name, node) in circuit.names() {
        let Some(suffix) = name.strip_prefix(channel_name).filter(|suffix| starts_with_digit(suffix)) else {
            continue;
        };
        let pattern = suffix.replace(|c: char| c.is_ascii_digit(), "");
        if rails.contains(&node) {
            rail_patterns.insert(pattern);
        } else {
            others.push((name, pattern));
        }
    }
    others.retain(|(_, pattern)| rail_patterns.contains(pattern));
    if others.is_empty() {
        return None;
    }
    let names = text::names(others.iter().map(|&(name, _)| name));
    let text =
        format!("the channel `{channel_name}` ends where a rail is missing, and so leaves out {names}");
    Some(Assumption { text, stated: false })
}
