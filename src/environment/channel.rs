//! The most general source and sink of a channel, and finding a flat circuit's rails by name.

use rustc_hash::FxHashSet;

use crate::circuit::{
    Builder, Channel, Circuit, Claim, ClaimKind, Direction, Expr, Group, Literal, NodeId, Origin, Role, Word,
};
use crate::source::Diagnostic;

/// Marks the channel `name` as played, adding it to `channels` if it is not there.
pub(super) fn play(
    circuit: &Circuit,
    channels: &mut Vec<Channel>,
    name: &str,
    direction: Direction,
) -> Result<(), Diagnostic> {
    let known = channels.iter().position(|channel| channel.word.name == name);
    let mut channel = match known {
        Some(position) => channels.remove(position),
        None => find(circuit, name)?,
    };
    if channel.port.is_some_and(|port| port != direction) {
        let error = Diagnostic::error("channel", format!("`{name}` cannot be both fed and drained"));
        return Err(error.hint("`--source` feeds an input channel, and `--sink` drains an output"));
    }
    (channel.port, channel.played) = (Some(direction), true);
    channels.insert(known.unwrap_or(channels.len()), channel);
    Ok(())
}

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
fn find(circuit: &Circuit, name: &str) -> Result<Channel, Diagnostic> {
    let file = circuit.file(Origin::default());
    let error = |lacking: &str| {
        Diagnostic::error("channel", format!("{file} has no {lacking} for the channel `{name}`"))
    };
    named_channel(circuit, name).ok_or_else(|| match wires(circuit, name) {
        (Some(_), _) => error("acknowledge").hint(format!("name it `{name}.e` (high when ready) or `{name}.a`")),
        (None, ready) => {
            let forms = "rails are named `.t` and `.f`, `.d[i]`, `.d[i].t` and `.d[i].f`, `.d[i].d[j]`, `.b[i].d[j]` or `.r`";
            error("rails").hint(forms).suggest(name, stems(circuit).filter(|_| ready.is_none()))
        }
    })
}

/// The wires that the channel's source or sink drives, at the levels that they start at.
pub(super) fn start_values(channel: &Channel) -> Vec<Literal> {
    match channel.port {
        Some(Direction::In) => channel.word.digits.iter().flatten().map(|rail| rail.low()).collect(),
        _ => vec![channel.ready],
    }
}

/// Adds the rules of the source or sink.
pub(super) fn attach(builder: &mut Builder, channel: &Channel) {
    let (word, ready, origin) = (&channel.word, channel.ready, channel.origin);
    // With a reset term the rules also work in a simulator that knows no start values.
    let reset = Expr::any(builder.facts.resets.first().copied());
    for start in start_values(channel) {
        let (away, back) = match channel.port {
            Some(Direction::In) => (ready.into(), (!ready).into()),
            _ => (word.valid(), word.neutral()),
        };
        builder.node_mut(start.node()).role = Role::Environment;
        builder.rule(&(!reset.clone() & away), !start, origin);
        builder.rule(&(reset.clone() | back), start, origin);
    }
    if channel.port == Some(Direction::In) {
        let choices = word.digits.iter().filter(|rails| rails.len() > 1);
        let group =
            |rails: &Vec<NodeId>| Group { members: rails.iter().map(|rail| rail.high()).collect(), origin };
        builder.facts.arbiters.extend(choices.map(group));
    }
}

/// Adds the claims that the circuit keeps to the protocol of a port.
pub(super) fn claim_protocol(builder: &mut Builder, channel: &Channel) {
    let (word @ Word { name, digits, .. }, ready, origin) = (&channel.word, channel.ready, channel.origin);
    let mut forbid = |firing: Literal, never: Expr, when: &str| {
        let message = format!("`{}{}` comes {when}", builder.name(firing.node()), firing.sign());
        let claim = Claim {
            kind: ClaimKind::Protocol,
            node: firing.node(),
            never,
            firing: Some(firing),
            message,
            origin,
        };
        builder.facts.claims.push(claim);
    };
    if channel.port == Some(Direction::In) {
        forbid(!ready, !word.valid(), &format!("before `{name}` is valid"));
        forbid(ready, !word.neutral(), &format!("before `{name}` is neutral"));
        return;
    }
    for rails in digits {
        for &rail in rails {
            forbid(rail.high(), (!ready).into(), &format!("while the receiver of `{name}` is not ready"));
            forbid(rail.low(), ready.into(), &format!("before the receiver of `{name}` has acknowledged"));
            if rails.len() > 1 {
                let others =
                    Expr::any(rails.iter().filter(|&&other| other != rail).map(|other| other.high()));
                forbid(rail.high(), others, &format!("while another rail of that digit of `{name}` is high"));
            }
        }
    }
}
