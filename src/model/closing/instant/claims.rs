//! Claims about instant gates, as claims about the nodes that they follow.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use super::functions::GateFunctions;
use crate::model::circuit::{Claim, ClaimKind, Expr, Facts, Group, Literal, NodeId, Value};
use crate::model::semantics;

pub(super) fn restate(facts: &mut Facts, functions: &GateFunctions) {
    let during_reset = LazyCell::new(|| semantics::settle(functions.circuit).values);
    for mut claim in std::mem::take(&mut facts.claims) {
        let Some(firing) = claim.firing.filter(|firing| functions.has(firing.node())) else {
            functions.write_out(&mut claim.never);
            facts.claims.push(claim);
            continue;
        };
        let level = functions.of(firing);
        claim.never = functions.before(firing, &claim.never);
        facts.claims.extend(on_causes(&claim, &level));
        if is_broken_by_release(&claim, &level, &facts.resets, &during_reset) {
            facts.claims.push(Claim { never: Expr::Constant(true), firing: None, ..claim });
        }
    }
    for group in &mut facts.exclusions {
        facts.claims.extend(exclusion_claims(group, functions));
        group.members.retain(|member| !functions.has(member.node()));
    }
    facts.exclusions.retain(|group| !group.members.is_empty());
}

/// `expr` where `literal` is true.
fn given(expr: &Expr, literal: Literal) -> Expr {
    let known = |read: Literal| (read.node() == literal.node()).then_some(read == literal);
    expr.substitute(&mut |read| known(read).map_or(read.into(), Expr::Constant))
}

/// For a claim on the moment at which `level` turns true, one on each firing that can make it so.
fn on_causes(claim: &Claim, level: &Expr) -> Vec<Claim> {
    let mut causes = BTreeSet::new();
    level.for_each_literal(&mut |literal| _ = causes.insert(literal));
    let on_cause = |cause: Literal| {
        let never = !given(level, !cause) & given(level, cause) & given(&claim.never, cause);
        Claim { never, firing: Some(cause), message: claim.message.clone(), ..*claim }
    };
    causes.into_iter().map(on_cause).filter(|claim| claim.never != Expr::Constant(false)).collect()
}

/// Whether the end of reset, which is no firing, turns `level` true against the claim.
fn is_broken_by_release(claim: &Claim, level: &Expr, resets: &[Literal], during_reset: &[Value]) -> bool {
    let held = |node: NodeId| during_reset[node.index()];
    let released =
        |node| if resets.iter().any(|reset| reset.node() == node) { !held(node) } else { held(node) };
    level.evaluate(&held) == Value::Low
        && level.evaluate(&released) == Value::High
        && claim.never.evaluate(&released) == Value::High
}

/// The claims that no instant member of an exclusion holds beside another member.
fn exclusion_claims(group: &Group, functions: &GateFunctions) -> Vec<Claim> {
    let claim = |&member: &Literal| {
        let others = group.members.iter().filter(|&&other| other != member);
        let name = functions.circuit.name(member.node());
        let level = if member.level() { "high" } else { "low" };
        Claim {
            kind: ClaimKind::Exclusion,
            node: member.node(),
            never: functions.of(member) & Expr::any(others.map(|&other| functions.of(other))),
            firing: None,
            message: format!("`{name}` is {level} together with another member of its exclusion"),
            origin: group.origin,
        }
    };
    group.members.iter().filter(|member| functions.has(member.node())).map(claim).collect()
}
