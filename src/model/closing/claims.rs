//! The claims that closing adds to those of the file.

use crate::model::circuit::{Builder, Channel, Claim, ClaimKind, Direction, Expr, Literal, Word};

/// Holds the circuit to the four-phase order on a port.
pub(super) fn protocol(builder: &mut Builder, channel: &Channel) {
    let word @ Word { name, digits, .. } = &channel.word;
    let ready = channel.ready;
    let origin = channel.origin;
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
        for (place, &rail) in rails.iter().enumerate() {
            forbid(rail.high(), (!ready).into(), &format!("while the receiver of `{name}` is not ready"));
            forbid(rail.low(), ready.into(), &format!("before the receiver of `{name}` has acknowledged"));
            if rails.len() > 1 {
                let others = Expr::any(rails[..place].iter().chain(&rails[place + 1..]).map(|r| r.high()));
                let when = format!("while another rail of that digit of `{name}` is high");
                forbid(rail.high(), others.clone(), &when);
                // No rise shows two rails that reset leaves high, or that are one node.
                forbid(rail.low(), others, &when);
            }
        }
    }
}

/// Engines compare a member of an exclusion with the other nodes only, so one that stands twice gets a claim.
pub(super) fn repeated_members(builder: &mut Builder) {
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
