//! Writing gates into a circuit, as rules.

use super::cover::Cube;
use super::guards::SignalGate;
use super::implementation::Implementation;
use crate::engines::petri::code::{has, members};
use crate::engines::petri::net::SignalKind;
use crate::model::circuit::{Builder, Expr, Group, Literal, NodeId, Origin};

/// The circuit's node for each signal.
pub struct SignalNodes(pub(super) Vec<NodeId>);

/// How reset holds a gate.
#[derive(Clone, Copy)]
pub(super) struct GateReset {
    /// The literal of the circuit that is true during reset.
    pub active: Literal,
    /// The level that the gate is held at.
    pub level: bool,
}

impl SignalNodes {
    pub(super) fn node(&self, signal: NodeId) -> NodeId {
        self.0[signal.index()]
    }

    pub(super) fn literal(&self, literal: Literal) -> Literal {
        self.node(literal.node()).at(literal.level())
    }

    pub(super) fn expr(&self, expr: &Expr) -> Expr {
        expr.substitute(&mut |literal| self.literal(literal).into())
    }

    pub(super) fn group(&self, members: &[Literal], origin: Origin) -> Group {
        Group { members: members.iter().map(|&member| self.literal(member)).collect(), origin }
    }

    /// Adds the rules of a gate. `origin_of` places the rule for each firing of its signal.
    pub(super) fn add_rules(
        &self,
        builder: &mut Builder,
        gate: &SignalGate,
        reset: Option<GateReset>,
        origin_of: impl Fn(Literal) -> Origin,
    ) {
        for level in [true, false] {
            let firing = gate.signal.at(level);
            let guard = self.expr(&gate.guards[usize::from(level)]);
            let guard = match reset {
                Some(reset) if level == reset.level => Expr::from(reset.active) | guard,
                Some(reset) => Expr::from(!reset.active) & guard,
                None => guard,
            };
            if guard != Expr::Constant(false) {
                builder.rule(&guard, self.literal(firing), origin_of(firing));
            }
        }
    }
}

/// The node `_Reset`, which is added with its inverter if the circuit lacks it.
fn inverse_reset(builder: &mut Builder, origin: Origin) -> NodeId {
    if let Some(inverse) = builder.find("_Reset") {
        return inverse;
    }
    let reset = builder.node("Reset");
    let inverse = builder.node("_Reset");
    for level in [true, false] {
        builder.rule(&reset.at(!level).into(), inverse.at(level), Origin { instance: 0, ..origin });
    }
    inverse
}

/// A new node for a signal that synthesis added. Its numbering goes on from that of the parts before it.
fn added_node(builder: &mut Builder, prefix: &str, name: &str) -> NodeId {
    let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
    let is_inverse =
        name.strip_prefix('_').is_some_and(|rest| builder.find(&format!("{prefix}{rest}")).is_some());
    let wanted = match name[stem.len()..].parse::<usize>() {
        Ok(first) if !is_inverse => (first..)
            .map(|number| format!("{prefix}{stem}{number}"))
            .find(|name| builder.find(name).is_none())
            .expect("some numbered name is free"),
        _ => format!("{prefix}{name}"),
    };
    builder.fresh(&wanted)
}

impl Implementation {
    /// Adds the gates to a circuit, in the file and the instance of `origin`.
    ///
    /// `nodes` are those of the specification's signals. The signals that synthesis added get fresh nodes,
    /// whose names start with `prefix`.
    pub fn install(
        &self,
        builder: &mut Builder,
        mut nodes: Vec<NodeId>,
        prefix: &str,
        origin: Origin,
    ) -> SignalNodes {
        assert_eq!(nodes.len(), self.declared_signals, "each signal of the specification has a node");
        for name in &self.signal_names()[self.declared_signals..] {
            nodes.push(added_node(builder, prefix, name));
        }
        let nodes = SignalNodes(nodes);
        let origin_of = |firing| self.origin_of(firing, origin);
        for gate in &self.gates {
            let reset = self.reset_of(gate.signal, builder, origin);
            nodes.add_rules(builder, gate, reset, origin_of);
        }
        for signal in members(self.net.unstable) {
            builder.node_mut(nodes.node(signal)).hazard = true;
        }
        for members in self.own_arbiters() {
            builder.facts.arbiters.push(nodes.group(members, origin_of(members[0])));
        }
        nodes
    }

    /// How reset holds the gate of `signal`, if it does. The node that the gate reads is added to the
    /// circuit.
    fn reset_of(&self, signal: NodeId, builder: &mut Builder, origin: Origin) -> Option<GateReset> {
        if !has(self.held_by_reset, signal) {
            return None;
        }
        let level = has(self.graph.codes[0], signal);
        // The pull-up of an inverting gate can read only negated literals.
        let active = if self.inverting && level {
            inverse_reset(builder, self.origin_of(signal.high(), origin)).low()
        } else {
            builder.node("Reset").high()
        };
        Some(GateReset { active, level })
    }

    /// The arbiters of the circuit, as opposed to those of its environment.
    pub(super) fn own_arbiters(&self) -> impl Iterator<Item = &Vec<Literal>> {
        let is_driven = |member: &Literal| {
            let signal = self.net.signals.get(member.node().index());
            signal.is_some_and(|signal| signal.kind != SignalKind::Input)
        };
        self.net.arbiters.iter().filter(move |members| members.iter().all(is_driven))
    }

    /// Where the specification writes `firing`, in the file and the instance of `origin`.
    pub(super) fn origin_of(&self, firing: Literal, origin: Origin) -> Origin {
        origin.at(&self.net.source, self.net.span_of(firing))
    }

    /// The condition on `nodes` that the specification has come to its end, if it has one.
    pub fn finished(&self, nodes: &SignalNodes) -> Option<Expr> {
        let graph = &self.graph;
        let ends = graph.states().filter(|&state| graph.excited[state] == 0);
        let ended = Expr::any(ends.map(|state| Cube::of(graph.signals(), graph.codes[state]).product()));
        (ended != Expr::Constant(false)).then(|| nodes.expr(&ended))
    }

    /// A name for every signal. State variables are `x0`, `x1` and so on, or `_y` for the inverse of `y`.
    fn signal_names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.net.signals.iter().map(|signal| signal.name.clone()).collect();
        let mut numbered = (0..).map(|number| format!("x{number}"));
        for variable in names.len()..self.graph.width {
            let inverse = self.inverse_of(NodeId(variable as u32));
            let preferred = inverse.map(|signal| format!("_{}", self.net.name(signal)));
            let mut candidates = preferred.into_iter().chain(&mut numbered);
            let name = candidates.find(|name| !names.contains(name));
            names.push(name.expect("some numbered name is free"));
        }
        names
    }

    /// The first signal of the net that an inverter joins to `variable`, in either direction.
    fn inverse_of(&self, variable: NodeId) -> Option<NodeId> {
        let inverters = self.gates.iter().filter_map(SignalGate::as_inverter);
        let first = inverters.filter(|ends| ends.contains(&variable)).flatten().min()?;
        (first.index() < self.net.signals.len()).then_some(first)
    }
}
