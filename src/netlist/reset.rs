//! Starting a circuit from one `Reset` wire, as a chip and prsim must: with no start values and no constants.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::Pulls;
use super::provenance::Provenance;
use super::{boundary, logic};
use crate::circuit::{Builder, Circuit, Direction, Expr, Literal, NodeId, Origin, Value};
use crate::environment::{self, Setup};
use crate::source::Diagnostic;
use crate::{semantics, text};

const RESET: &str = "Reset";

/// A circuit with what the user says of its surroundings, and what has been done to it.
#[derive(Clone, Debug)]
pub struct Subject {
    /// It is not closed.
    pub circuit: Circuit,
    pub setup: Setup,
    pub notes: Vec<String>,
}

impl Subject {
    /// Moves the start values of `setup` into the circuit, where they follow their nodes through changes.
    pub fn new(circuit: Circuit, mut setup: Setup) -> Result<Self, Diagnostic> {
        let mut given = FxHashMap::default();
        for (name, level) in std::mem::take(&mut setup.init) {
            given.insert(environment::find_node(&circuit, &name, "--init")?, level);
        }
        let mut builder = circuit.edit();
        builder.facts.init.retain(|start| !given.contains_key(&start.node()));
        builder.facts.init.extend(given.into_iter().map(|(node, level)| node.at(level)));
        Ok(Self { circuit: builder.finish(), setup, notes: Vec::new() })
    }

    pub fn close(&self, circuit: Circuit) -> Result<Circuit, Diagnostic> {
        environment::close(circuit, &self.setup).map(|closed| closed.circuit)
    }

    pub fn closed(&self) -> Result<Circuit, Diagnostic> {
        self.close(self.circuit.clone())
    }

    /// Makes `Reset` the only reset but for declared ports: others become its aliases, or follow it through
    /// an inverter.
    pub fn unify_resets(&mut self) -> Result<(), Diagnostic> {
        let circuit = &self.circuit;
        let mut others = self.closed()?.facts().resets.clone();
        if circuit.find(RESET).is_some_and(|node| !others.contains(&node.high())) {
            let error =
                Diagnostic::error("reset", "the name `Reset` is needed for an undriven reset, active high");
            return Err(error.hint("rename the node that has it"));
        }
        let ports: FxHashSet<_> = circuit.ports().map(|(_, node)| node).collect();
        others.retain(|other| !ports.contains(&other.node()) && circuit.find(RESET) != Some(other.node()));
        let inverted: Vec<_> = others.iter().copied().filter(|other| !other.level()).collect();
        let mut builder = rewrite(circuit, |_, pulls| inverted.iter().fold(pulls, |p, &late| hold(p, late)));
        let reset = builder.node(RESET);
        for other in others {
            let name = circuit.name(other.node());
            self.setup.resets.retain(|(given, _)| circuit.find(given) != Some(other.node()));
            if other.level() {
                builder.join(reset, other.node());
                self.notes.push(format!("`{name}` is now another name of `Reset`"));
            } else {
                invert(&mut builder, reset, other.node(), Origin::default());
                self.notes.push(format!("`{name}` is now driven as the inverse of `Reset`"));
            }
        }
        self.circuit = builder.finish();
        Ok(())
    }

    /// Rewrites the design so that holding `Reset` gives every node its start value, with no `init`, no
    /// constant and no supply.
    pub fn stand_alone(&mut self) -> Result<(), Diagnostic> {
        self.unify_resets()?;
        let (closed, circuit) = (self.closed()?, &self.circuit);
        let (mut builder, forced) = without_start_values(circuit, &closed, |node| circuit.is_gate(node));
        let reset = builder.node(RESET);
        let supplies = boundary::supplies(circuit);
        let ports =
            |way| circuit.ports().filter(move |(port, _)| port.direction == way).map(|(_, node)| node);
        // An output that only passes an input on stays undriven.
        let inputs: FxHashSet<_> = ports(Direction::In).collect();
        for node in ports(Direction::Out).filter(|node| !circuit.is_driven(*node) && !inputs.contains(node)) {
            let level = supplies[node.index()] == Some(true);
            builder.rule(&reset.high().into(), node.at(level), Origin::default());
        }
        if !forced.is_empty() {
            let names = text::names(forced.iter().map(|&node| circuit.name(node)));
            self.notes.push(format!("`Reset` now gives {names} the start value that `init` gave"));
        }
        self.circuit = builder.finish();
        Ok(())
    }
}

/// Does for the environment of a closed circuit what [`Subject::stand_alone`] has done for its design.
pub fn stand_alone_closed(closed: &Circuit) -> Circuit {
    let chosen = |node| closed.is_driven(node) && !closed.is_gate(node);
    without_start_values(closed, closed, chosen).0.finish()
}

/// Adds the rules of an inverter.
pub(super) fn invert(builder: &mut Builder, input: NodeId, output: NodeId, origin: Origin) {
    for level in [false, true] {
        builder.rule(&input.at(!level).into(), output.at(level), origin);
    }
}

/// The circuit with the guards of its driven nodes changed. Rules that `change` leaves stay as written.
fn rewrite(circuit: &Circuit, mut change: impl FnMut(NodeId, Pulls) -> Pulls) -> Builder {
    let mut changed = indexmap::IndexMap::new();
    for node in circuit.nodes().filter(|&node| circuit.is_driven(node)) {
        let old = Pulls::of(circuit, node);
        let new = change(node, old.clone());
        if new != old || circuit.rules_of(node).any(|rule| has_constant(&circuit.guard(rule).written())) {
            changed.insert(node, new);
        }
    }
    let mut builder = circuit.clone().edit();
    builder.retain_rules(|rule, _| !changed.contains_key(&rule.firing.node()));
    for (node, pulls) in changed {
        Provenance::of(circuit, node).add_rules(&mut builder, &pulls, node.high());
    }
    builder
}

fn has_constant(expr: &Expr) -> bool {
    match expr {
        Expr::Constant(_) => true,
        Expr::Literal(_) => false,
        Expr::Not(inner) => has_constant(inner),
        Expr::And(operands) | Expr::Or(operands) => operands.iter().any(has_constant),
    }
}

/// The value of `guard` while `reset` holds, if nothing else matters then.
fn during(guard: &Expr, reset: Literal) -> Option<bool> {
    let value = |node| if node == reset.node() { reset.level().into() } else { Value::X };
    guard.evaluate(&value).known()
}

/// Where `reset` forces the node, blocks the other guard too. A reset that comes through an inverter may
/// end after the node's inputs have begun to move, and must then only delay it.
pub(super) fn hold(mut pulls: Pulls, reset: Literal) -> Pulls {
    for level in [false, true] {
        if during(pulls.toward(level), reset) == Some(true) && during(pulls.toward(!level), reset).is_none() {
            pulls.strong[usize::from(!level)] = Expr::from(!reset) & pulls.toward(!level).clone();
        }
    }
    pulls
}

/// Makes `reset` hold the node at `level`.
pub(super) fn force(mut pulls: Pulls, reset: Literal, level: bool) -> Pulls {
    if during(pulls.toward(level), reset) != Some(true) {
        pulls.strong[usize::from(level)] = Expr::from(reset) | pulls.toward(level).clone();
    }
    if during(pulls.toward(!level), reset) != Some(false) {
        pulls.strong[usize::from(!level)] = Expr::from(!reset) & pulls.toward(!level).clone();
    }
    pulls
}

/// Replaces the start values and constants of the chosen nodes by terms in `Reset`. Returns those forced.
fn without_start_values(
    circuit: &Circuit,
    closed: &Circuit,
    chosen: impl Fn(NodeId) -> bool,
) -> (Builder, Vec<NodeId>) {
    let Some(reset) = circuit.find(RESET) else { return (circuit.clone().edit(), Vec::new()) };
    let (needed, supplies) = (needing_reset(closed, &chosen), boundary::supplies(circuit));
    let mut forced = Vec::new();
    let mut builder = rewrite(circuit, |node, pulls| {
        if !chosen(node) {
            return pulls;
        }
        let plain = pulls.map(|guard, _| match logic::restrict(guard, &|node| supplies[node.index()]) {
            Expr::Constant(true) => Expr::any([reset.high(), reset.low()]),
            guard => guard,
        });
        let Some(&level) = needed.get(&node) else { return plain };
        let new = force(plain.clone(), reset.high(), level);
        forced.extend((new != plain).then_some(node));
        new
    });
    builder.facts.init.retain(|start| !chosen(start.node()));
    (builder, forced)
}

/// The chosen start values that need a transistor: those of nodes that hold state or are enabled at the
/// start, and then any that those leave unknown.
fn needing_reset(closed: &Circuit, chosen: &impl Fn(NodeId) -> bool) -> FxHashMap<NodeId, bool> {
    let starts: Vec<_> = closed.facts().init.iter().copied().filter(|start| chosen(start.node())).collect();
    if starts.is_empty() {
        return FxHashMap::default();
    }
    let values = semantics::settle(closed).values;
    let follows = |start: &Literal| {
        let holds = |firing| closed.effective_guard(firing).evaluate(&|node| values[node.index()]);
        holds(*start) == Value::High
            && holds(!*start) == Value::Low
            && !Pulls::of(closed, start.node()).holds_state()
    };
    let followers: FxHashSet<_> = starts.iter().copied().filter(follows).collect();
    let mut trial = closed.clone().edit();
    trial.facts.init.retain(|start| !followers.contains(start));
    let values = semantics::settle(&trial.finish()).values;
    let needed =
        starts.iter().filter(|start| !followers.contains(start) || values[start.node().index()] == Value::X);
    needed.map(|start| (start.node(), start.level())).collect()
}
