//! Finding a flat circuit's channels by the names of their wires.

use rustc_hash::FxHashSet;

use crate::model::circuit::{Assumption, Channel, Circuit, Literal, NodeId, Origin, Word};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// The values of `each(0)`, `each(1)`, … up to the first that is missing, if there are any.
fn run<T>(each: impl Fn(usize) -> Option<T>) -> Option<Vec<T>> {
    Some((0..).map_while(each).collect::<Vec<_>>()).filter(|found| !found.is_empty())
}

/// The digits and the ready literal whose wires are named after `name`.
fn wires(circuit: &Circuit, name: &str) -> (Option<Vec<Vec<NodeId>>>, Option<Literal>) {
    let wire = |suffix: &str| circuit.find(&format!("{name}{suffix}"));
    let dual_rail = |at: &str| Some(vec![wire(&format!("{at}.f"))?, wire(&format!("{at}.t"))?]);
    let one_hot = |at: &str| run(|rail| wire(&format!("{at}.d[{rail}]")));
    let digit = |at: &str| dual_rail(at).or_else(|| one_hot(at));
    // ACT's library keeps the rails one level down, in a field `d`.
    let digits = ([".d", ".b", ".d.d"].iter().find_map(|array| run(|i| digit(&format!("{array}[{i}]")))))
        .or_else(|| dual_rail("").map(|rails| vec![rails]))
        .or_else(|| wire(".r").map(|rail| vec![vec![rail]]))
        .or_else(|| one_hot("").or_else(|| digit(".d")).map(|rails| vec![rails]))
        .or_else(|| wire(".d").map(|rail| vec![vec![rail]]));
    (digits, wire(".e").map(NodeId::high).or(wire(".a").map(NodeId::low)))
}

/// The channel whose wires are named after `name`, if there is one.
pub fn named_channel(circuit: &Circuit, name: &str) -> Option<Channel> {
    let (digits, ready) = wires(circuit, name);
    let word = Word { name: name.into(), digits: digits?, signed: false };
    Some(Channel { word, ready: ready?, port: None, played: false, origin: Origin::default() })
}

/// Names the wires that look like rails of `channel`, but lie past a gap or in a digit that lacks a rail.
pub(super) fn left_out(circuit: &Circuit, channel: &Channel) -> Option<Assumption> {
    let stem = &channel.word.name;
    let shape = |name: &str| {
        let rest = name.strip_prefix(stem)?;
        let is_indexed = [".d[", ".b[", ".d.d["].iter().any(|array| rest.starts_with(array));
        is_indexed.then(|| rest.replace(|c: char| c.is_ascii_digit(), ""))
    };
    let rails: FxHashSet<_> = channel.word.digits.iter().flatten().collect();
    let (taken, others): (Vec<_>, Vec<_>) = (circuit.names())
        .filter_map(|(name, node)| Some((shape(name)?, name, node)))
        .partition(|(_, _, node)| rails.contains(node));
    let shapes: FxHashSet<_> = taken.into_iter().map(|(shape, ..)| shape).collect();
    let names = text::names(others.iter().filter(|(shape, ..)| shapes.contains(shape)).map(|other| other.1));
    let text = format!("the channel `{stem}` ends where a rail is missing, and so leaves out {names}");
    (!names.is_empty()).then_some(Assumption { text, stated: false })
}

/// The names that an acknowledge is named after.
fn stems(circuit: &Circuit) -> impl Iterator<Item = &str> {
    circuit.names().filter_map(|(name, _)| name.strip_suffix(".e").or(name.strip_suffix(".a")))
}

/// The channels that the circuit does not declare but names the wires of, each under its outermost name.
pub fn named_channels(circuit: &Circuit) -> Vec<Channel> {
    let identity = |channel: &Channel| (channel.ready, channel.word.digits.iter().flatten().next().copied());
    let mut seen: FxHashSet<_> = circuit.facts().channels.iter().map(identity).collect();
    let mut stems: Vec<_> = stems(circuit).collect();
    stems.sort_by_cached_key(|stem| stem.matches('.').count());
    let found = stems.into_iter().filter_map(|stem| named_channel(circuit, stem));
    found.filter(|channel| seen.insert(identity(channel))).collect()
}

/// The same as [`named_channel`], or what it lacks.
pub(super) fn find(circuit: &Circuit, name: &str) -> Result<Channel, Diagnostic> {
    let file = circuit.file(Origin::default());
    let error = |lacking: &str| {
        Diagnostic::error(Code::Channel, format!("{file} has no {lacking} for the channel `{name}`"))
    };
    named_channel(circuit, name).ok_or_else(|| match wires(circuit, name) {
        (Some(_), _) => error("acknowledge").hint(format!("name it `{name}.e` (high when ready) or `{name}.a`")),
        (None, ready) => {
            let forms = "rails are named `.t` and `.f`, `.d[i]`, `.d[i].t` and `.d[i].f`, `.d[i].d[j]`, `.b[i].d[j]` or `.r`";
            error("rails").hint(forms).suggest(name, stems(circuit).filter(|_| ready.is_none()))
        }
    })
}
