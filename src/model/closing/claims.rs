//! The claims that closing adds to those of the file.

use crate::model::circuit::{Builder, Channel, Claim, ClaimKind, Direction, Expr, Literal, Word};

/// Holds the circuit to the four-phase order on a port: as the receiver of an input, or the sender of an
/// output.
pub(super) fn add_protocol(builder: &mut Builder, channel: &Channel) {
    let Channel { ref word, ready, origin, .. } = *channel;
    let Word { name, digits, .. } = word;
    let mut forbid = |firing: Literal, never: Expr, when: &str| {
        let kind = ClaimKind::Protocol;
        let node = firing.node();
        let message = format!("`{}{}` comes {when}", builder.name(node), firing.sign());
        builder.facts.claims.push(Claim { kind, node, never, firing: Some(firing), message, origin });
    };
    if channel.port == Some(Direction::In) {
        forbid(!ready, !word.valid(), &format!("before `{name}` is valid"));
        forbid(ready, !word.neutral(), &format!("before `{name}` is neutral"));
        return;
    }
    for rails in digits {
        for (index, &rail) in rails.iter().enumerate() {
            forbid(rail.high(), (!ready).into(), &format!("while the receiver of `{name}` is not ready"));
            forbid(rail.low(), ready.into(), &format!("before the receiver of `{name}` has acknowledged"));
            if rails.len() > 1 {
                let other_rails = rails[..index].iter().chain(&rails[index + 1..]);
                let others = Expr::any(other_rails.map(|other| other.high()));
                let when = format!("while another rail of that digit of `{name}` is high");
                forbid(rail.high(), others.clone(), &when);
                // Two rails can also be high without one rising beside the other: reset may leave them so, or
                // they may be one node. The first fall then shows it.
                forbid(rail.low(), others, &when);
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
