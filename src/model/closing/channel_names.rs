//! Finding channels by the names of their wires, as a flat circuit declares none. All spellings are in this
//! file.
//!
//! The channel `L` has the acknowledge `L.e` (high when ready), or `L.a` or `L.ack` (low when ready). A digit
//! `D` is `D.f` and `D.t`, or `D.d[0]`, `D.d[1]` and so on, or `D.d0`, `D.d1` and so on. The rails are the
//! first of these sets that exists and that a rule uses, or else the first that exists.
//!
//! | rails | channel |
//! |---|---|
//! | the digits `L.d[i]`, `L.b[i]` or `L.d.d[i]` | several digits |
//! | `L.d.f[i]` and `L.d.t[i]`, or `L.f[i]` and `L.t[i]` | several bits |
//! | `L.f` and `L.t` | one bit |
//! | `L.r` or `L.req` | no data |
//! | the digit `L` or `L.d` | one digit |
//! | `L.d` | no data |
//!
//! Where no channel is spelt with dots, an underscore may stand for each dot, as in `L_t`, `L_f` and `L_e`.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use crate::model::circuit::{Assumption, Channel, Circuit, Literal, NodeId, Origin, Word};
use crate::model::layout::Layout;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// What may stand between the parts of a name. The suffixes in this file are all written with dots.
const SEPARATORS: [&str; 2] = [".", "_"];
/// The suffixes of an acknowledge, each with its level while the receiver is ready.
const ACKNOWLEDGES: [(&str, bool); 3] = [(".e", true), (".a", false), (".ack", false)];
/// The arrays that may hold a channel's digits. ACT's library keeps them one level down, in a field `d`.
const DIGIT_ARRAYS: [&str; 3] = [".d", ".b", ".d.d"];
/// The last part of the name of any wire of a channel, without its index.
const WIRE_FIELDS: [&str; 6] = ["t", "f", "e", "a", "r", "d"];

/// The rails of each digit.
type Digits = Vec<Vec<NodeId>>;

/// Finds the channels of one circuit.
struct ChannelFinder<'a> {
    circuit: &'a Circuit,
    /// For each node, whether a rule reads it. This takes a pass, so it is made only for a choice of rails.
    is_read: OnceCell<Vec<bool>>,
}

impl<'a> ChannelFinder<'a> {
    fn new(circuit: &'a Circuit) -> Self {
        Self { circuit, is_read: OnceCell::new() }
    }

    fn is_used(&self, node: NodeId) -> bool {
        let circuit = self.circuit;
        let find_read = || {
            let mut is_read = vec![false; circuit.node_count()];
            for read in circuit.rules().iter().flat_map(|rule| circuit.guard(rule).nodes()) {
                is_read[read.index()] = true;
            }
            is_read
        };
        circuit.is_driven(node) || self.is_read.get_or_init(find_read)[node.index()]
    }

    fn channel(&self, name: &str) -> Option<Channel> {
        NamedWires::spellings(self.circuit, name).find_map(|wires| {
            let ready = wires.ready()?;
            let word = Word {
                name: name.into(),
                digits: self.digits(&wires)?,
                signed: false,
                layout: Layout::Plain,
            };
            Some(Channel { word, ready, port: None, played: false, origin: Origin::default() })
        })
    }

    fn digits(&self, wires: &NamedWires) -> Option<Digits> {
        let mut choices = wires.choices_of_rails();
        choices.dedup();
        let is_used = |digits: &Digits| digits.iter().flatten().any(|&rail| self.is_used(rail));
        let used = if choices.len() > 1 { choices.iter().position(is_used) } else { None };
        choices.into_iter().nth(used.unwrap_or(0))
    }
}

/// The wires whose names start with that of a channel.
struct NamedWires<'a> {
    circuit: &'a Circuit,
    channel: &'a str,
    separator: &'static str,
}

impl<'a> NamedWires<'a> {
    fn spellings(circuit: &'a Circuit, channel: &'a str) -> impl Iterator<Item = Self> {
        // In `s._t` the underscore marks an inverted rail, and parts no channel from its field.
        let is_whole_name = !channel.is_empty() && !channel.ends_with('.');
        SEPARATORS
            .into_iter()
            .filter(move |&separator| separator == "." || is_whole_name)
            .map(move |separator| Self { circuit, channel, separator })
    }

    fn wire(&self, suffix: &str) -> Option<NodeId> {
        self.circuit.find(&format!("{}{}", self.channel, suffix.replace('.', self.separator)))
    }

    /// The false and the true rail, whose names have `before` and `after` around the field.
    fn dual_rail(&self, before: &str, after: &str) -> Option<Vec<NodeId>> {
        Some(vec![self.wire(&format!("{before}.f{after}"))?, self.wire(&format!("{before}.t{after}"))?])
    }

    fn one_hot(&self, digit: &str) -> Option<Vec<NodeId>> {
        until_missing(|rail| self.wire(&format!("{digit}.d[{rail}]")))
            .or_else(|| until_missing(|rail| self.wire(&format!("{digit}.d{rail}"))))
    }

    fn digit(&self, digit: &str) -> Option<Vec<NodeId>> {
        self.dual_rail(digit, "").or_else(|| self.one_hot(digit))
    }

    /// Each set of rails in the module's table that exists.
    fn choices_of_rails(&self) -> Vec<Digits> {
        let of_digits = |array| until_missing(|index| self.digit(&format!("{array}[{index}]")));
        let of_rails = |field| until_missing(|index| self.dual_rail(field, &format!("[{index}]")));
        let arrays = DIGIT_ARRAYS.map(of_digits).into_iter().chain([".d", ""].map(of_rails));
        let lone_rail = |suffix| self.wire(suffix).map(|rail| vec![rail]);
        let only_digits = [
            self.dual_rail("", ""),
            lone_rail(".r"),
            lone_rail(".req"),
            self.one_hot(""),
            self.digit(".d"),
            lone_rail(".d"),
        ];
        arrays.flatten().chain(only_digits.into_iter().flatten().map(|digit| vec![digit])).collect()
    }

    /// The literal that is true while the receiver is ready.
    fn ready(&self) -> Option<Literal> {
        ACKNOWLEDGES.into_iter().find_map(|(suffix, level)| Some(self.wire(suffix)?.at(level)))
    }
}

/// The values of `element(0)`, `element(1)`, … up to the first that is missing, if there are any.
fn until_missing<T>(element: impl Fn(usize) -> Option<T>) -> Option<Vec<T>> {
    let found: Vec<T> = (0..).map_while(element).collect();
    if found.is_empty() { None } else { Some(found) }
}

/// The channel whose wires are named after `name`, if there is one.
pub fn named_channel(circuit: &Circuit, name: &str) -> Option<Channel> {
    ChannelFinder::new(circuit).channel(name)
}

/// The wire by which the receiver of an undeclared channel says that the word is valid, if there is one.
pub(super) fn validity_wire(circuit: &Circuit, channel: &Channel) -> Option<NodeId> {
    let mut spellings = NamedWires::spellings(circuit, &channel.word.name);
    spellings.find(|wires| wires.ready() == Some(channel.ready))?.wire(".v")
}

/// Whether the only rail is a bare `d`, which is as likely the data pin of a latch.
pub(super) fn has_doubtful_rail(circuit: &Circuit, channel: &Channel) -> bool {
    let is_only_rail = |rail| channel.word.rails().eq([rail]);
    NamedWires::spellings(circuit, &channel.word.name).any(|wires| wires.wire(".d").is_some_and(is_only_rail))
}

/// The channel whose wires are named after `name`, or an error that says which are lacking.
pub(super) fn require_channel(circuit: &Circuit, name: &str) -> Result<Channel, Diagnostic> {
    const RAIL_NAMES: &str = "rails are named `.t` and `.f`, `.d[i]`, `.d0`, `.d[i].t` and `.d[i].f`, \
        `.d.t[i]` and `.d.f[i]`, `.d[i].d[j]`, `.b[i].d[j]` or `.r`; `_` may stand for each dot";
    if let Some(channel) = named_channel(circuit, name) {
        return Ok(channel);
    }
    let file = circuit.file(Origin::default());
    let lacks = |what: &str| {
        Diagnostic::error(Code::Channel, format!("{file} has no {what} for the channel `{name}`"))
    };
    let spellings = || NamedWires::spellings(circuit, name);
    if let Some(NamedWires { separator, .. }) = spellings().find(|wires| !wires.choices_of_rails().is_empty())
    {
        let hint = format!("name it `{name}{separator}e` (high when ready) or `{name}{separator}a`");
        return Err(lacks("acknowledge").hint(hint));
    }
    let error = lacks("rails").hint(RAIL_NAMES);
    // With no acknowledge either, it is the channel's own name that is likely wrong.
    let has_acknowledge = spellings().any(|wires| wires.ready().is_some());
    Err(if has_acknowledge { error } else { error.suggest(name, candidate_names(circuit)) })
}

/// The names that may be those of channels, as an acknowledge is named after each.
fn candidate_names(circuit: &Circuit) -> impl Iterator<Item = &str> {
    circuit.names().filter_map(|(name, _)| {
        let (channel, field) = name.rsplit_once(['.', '_'])?;
        let is_acknowledge = ACKNOWLEDGES.iter().any(|(suffix, _)| suffix[1..] == *field);
        (is_acknowledge && !channel.is_empty()).then_some(channel)
    })
}

/// The channels that the circuit does not declare but names the wires of, each under its outermost name.
pub fn named_channels(circuit: &Circuit) -> Vec<Channel> {
    let identity = |channel: &Channel| (channel.ready, channel.word.rails().next());
    let mut seen: FxHashSet<_> = circuit.facts().channels.iter().map(identity).collect();
    let mut names: Vec<_> = candidate_names(circuit).collect();
    names.sort_by_cached_key(|name| name.matches('.').count());
    let finder = ChannelFinder::new(circuit);
    let found = names.into_iter().filter_map(|name| finder.channel(name));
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
        Some((channel, digit)) if starts_with_digit(digit) || digit == ".d" => Some(channel),
        _ => Some(owner),
    }
}

/// Whether what follows a channel's name starts with an element of an array of digits, such as `.d[3]`.
fn starts_with_digit(suffix: &str) -> bool {
    DIGIT_ARRAYS.iter().any(|array| suffix.strip_prefix(array).is_some_and(|rest| rest.starts_with('[')))
}

/// What follows a channel's name, with a mark for each number: `.d[#].t`.
fn pattern_of(suffix: &str) -> Vec<char> {
    let mut pattern: Vec<_> = suffix.chars().map(|c| if c.is_ascii_digit() { '#' } else { c }).collect();
    pattern.dedup_by(|one, other| *one == '#' && *other == '#');
    pattern
}

/// Notes the wires that are named like rails of `channel`, but lie past a gap or in a digit that lacks a
/// rail. The user has not asked for them to be left out, so the note makes a proof inconclusive.
pub(super) fn left_out_rails(circuit: &Circuit, channel: &Channel) -> Option<Assumption> {
    let channel_name = &channel.word.name;
    let rails: FxHashSet<_> = channel.word.rails().collect();
    let mut rail_patterns = FxHashSet::default();
    let mut others = Vec::new();
    for (name, node) in circuit.names() {
        let Some(suffix) = name.strip_prefix(channel_name).filter(|suffix| suffix.starts_with(['.', '_']))
        else {
            continue;
        };
        let pattern = pattern_of(suffix);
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
