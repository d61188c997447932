//! The claims that closing adds to those of the file.

use crate::model::circuit::{
    Builder, Channel, Claim, ClaimKind, Direction, Expr, Literal, NodeId, Origin, Word,
};

/// A firing on a channel that would be out of turn.
pub(super) struct OutOfTurn {
    pub firing: Literal,
    /// The states in which it is.
    pub never: Expr,
    /// The same in words.
    when: String,
}

impl OutOfTurn {
    /// What the sender of the channel `name` must not do with one of its rails.
    pub fn of_sender(name: &str, rail: NodeId, ready: Literal) -> [Self; 2] {
        [
            Self::new(rail.high(), (!ready).into(), format!("while the receiver of `{name}` is not ready")),
            Self::new(rail.low(), ready.into(), format!("before the receiver of `{name}` has acknowledged")),
        ]
    }

    /// What the receiver of the channel `name` must not do, given when its word is valid and when neutral.
    pub fn of_receiver(name: &str, valid: Expr, neutral: Expr, ready: Literal) -> [Self; 2] {
        [
            Self::new(!ready, !valid, format!("before `{name}` is valid")),
            Self::new(ready, !neutral, format!("before `{name}` is neutral")),
        ]
    }

    fn new(firing: Literal, never: Expr, when: String) -> Self {
        Self { firing, never, when }
    }

    /// The claim that it never happens. `wire` is the name of its node.
    pub fn claim(self, wire: &str, origin: Origin) -> Claim {
        let Self { firing, never, when } = self;
        let message = format!("`{wire}{}` comes {when}", firing.sign());
        Claim { kind: ClaimKind::Protocol, node: firing.node(), never, firing: Some(firing), message, origin }
    }
}

/// Holds the circuit to the four-phase order on a port: as the receiver of an input, or the sender of an
/// output.
pub(super) fn add_protocol(builder: &mut Builder, channel: &Channel) {
    let Channel { ref word, ready, origin, .. } = *channel;
    let Word { name, digits, .. } = word;
    let mut forbid = |fault: OutOfTurn| {
        let node = fault.firing.node();
        let claim = fault.claim(builder.name(node), origin);
        builder.facts.claims.push(claim);
    };
    if channel.port == Some(Direction::In) {
        OutOfTurn::of_receiver(name, word.valid(), word.neutral(), ready).into_iter().for_each(forbid);
        return;
    }
    for rails in digits {
        for (index, &rail) in rails.iter().enumerate() {
            OutOfTurn::of_sender(name, rail, ready).into_iter().for_each(&mut forbid);
            if rails.len() > 1 {
                let other_rails = rails[..index].iter().chain(&rails[index + 1..]);
                let others = Expr::any(other_rails.map(|other| other.high()));
                let when = format!("while another rail of that digit of `{name}` is high");
                forbid(OutOfTurn::new(rail.high(), others.clone(), when.clone()));
                // Two rails can also be high without one rising beside the other: reset may leave them so, or
                // they may be one node. The first fall then shows it.
                forbid(OutOfTurn::new(rail.low(), others, when));
            }
        }
    }
}

/// Forbids the level of a node that is two members of one exclusion, as it is after `= a b; exclhi(a, b)`.
/// The engines compare a member only with other nodes, and would miss that.
pub(super) fn add_repeated_members(builder: &mut Builder) {
    let mut claims = Vec::new();
    let mut sorted = Vec::new();
    for group in &builder.facts.exclusions {
        sorted.clone_from(&group.members);
        sorted.sort_unstable();
        for repeats in sorted.chunk_by(Literal::eq).filter(|repeats| repeats.len() > 1) {
            let member = repeats[0];
            let kind = ClaimKind::Exclusion;
            let origin = group.origin;
            let node = member.node();
            let level = if member.level() { "high" } else { "low" };
            let message = format!("`{}` is {level}, and is two members of one exclusion", builder.name(node));
            claims.push(Claim { kind, node, never: member.into(), firing: None, message, origin });
        }
    }
    builder.facts.claims.extend(claims);
}
