//! Writing gates into a circuit.

use super::cover::Cube;
use super::logic::Gate;
use super::synthesis::Synthesis;
use crate::engines::petri::code::has;
use crate::engines::petri::net::SignalKind;
use crate::model::circuit::{Builder, Expr, Group, Literal, NodeId, Origin};

/// The node of each signal.
pub struct Wiring(pub(super) Vec<NodeId>);

impl Wiring {
    pub fn literal(&self, literal: Literal) -> Literal {
        self.0[literal.node().index()].at(literal.level())
    }

    pub fn expr(&self, expr: &Expr) -> Expr {
        expr.substitute(&mut |literal| self.literal(literal).into())
    }

    pub fn group(&self, members: &[Literal], origin: Origin) -> Group {
        Group { members: members.iter().map(|&member| self.literal(member)).collect(), origin }
    }

    /// Adds the gate's rules. While the literal of `reset` is true, the gate is held at its level.
    pub fn add(
        &self,
        builder: &mut Builder,
        gate: &Gate,
        reset: Option<(Literal, bool)>,
        origin: impl Fn(Literal) -> Origin,
    ) {
        for level in [true, false] {
            let guard = self.expr(&gate.guards[usize::from(level)]);
            let guard = match reset {
                Some((reset, start)) if level == start => Expr::from(reset) | guard,
                Some((reset, _)) => Expr::from(!reset) & guard,
                None => guard,
            };
            if guard != Expr::Constant(false) {
                builder.rule(&guard, self.literal(gate.signal.at(level)), origin(gate.signal.at(level)));
            }
        }
    }
}

/// The literal that is true during reset, in the polarity that a pull-up can read.
fn inverse_reset(builder: &mut Builder, origin: Origin) -> Literal {
    let inverse = builder.find("_Reset").unwrap_or_else(|| {
        let reset = builder.node("Reset");
        let inverse = builder.node("_Reset");
        for level in [true, false] {
            builder.rule(&reset.at(!level).into(), inverse.at(level), Origin { instance: 0, ..origin });
        }
        inverse
    });
    inverse.low()
}

impl Synthesis {
    /// Adds the gates. `nodes` are those of the specification's signals; the signals that synthesis
    /// added get fresh nodes, whose names start with `prefix`.
    pub fn install(
        &self,
        builder: &mut Builder,
        mut nodes: Vec<NodeId>,
        prefix: &str,
        origin: Origin,
    ) -> Wiring {
        let names = self.names();
        nodes.extend(names[self.declared..].iter().map(|name| builder.fresh(&format!("{prefix}{name}"))));
        let wiring = Wiring(nodes);
        let origin_of = |firing| Origin { line: self.line_of(firing), ..origin };
        for gate in &self.gates {
            let start = has(self.graph.codes[0], gate.signal);
            let reset = has(self.held, gate.signal).then(|| match self.inverting && start {
                true => (inverse_reset(builder, origin_of(gate.signal.high())), start),
                false => (builder.node("Reset").high(), start),
            });
            wiring.add(builder, gate, reset, origin_of);
        }
        let is_own = |member: &Literal| {
            self.net.signals.get(member.node().index()).is_some_and(|s| s.kind != SignalKind::Input)
        };
        for members in self.net.arbiters.iter().filter(|members| members.iter().all(is_own)) {
            builder.facts.arbiters.push(wiring.group(members, origin_of(members[0])));
        }
        wiring
    }

    pub(super) fn line_of(&self, firing: Literal) -> u32 {
        self.net.source.line(self.net.span_of(firing))
    }

    /// True once the specification has come to its end, over the nodes of `wiring`.
    pub fn finished(&self, wiring: &Wiring) -> Option<Expr> {
        let graph = &self.graph;
        let ends = graph.states().filter(|&state| graph.excited[state] == 0);
        let ended = Expr::any(ends.map(|state| Cube::of(graph.signals(), graph.codes[state]).product()));
        (ended != Expr::Constant(false)).then(|| wiring.expr(&ended))
    }

    /// A name for every signal. A state variable that is just the inverse of `y` is called `_y`.
    fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.net.signals.iter().map(|signal| signal.name.clone()).collect();
        let inverters: Vec<_> = self.gates.iter().filter_map(Gate::inverted).collect();
        let mut plain = (0..).map(|number| format!("x{number}"));
        for variable in (names.len()..self.graph.width).map(|number| NodeId(number as u32)) {
            let partner = inverters.iter().filter(|pair| pair.contains(&variable)).flatten().min();
            let named = partner.filter(|partner| partner.index() < self.net.signals.len());
            let inverse = named.map(|partner| format!("_{}", names[partner.index()]));
            let name = inverse.into_iter().chain(&mut plain).find(|name| !names.contains(name));
            names.extend(name);
        }
        names
    }
}
