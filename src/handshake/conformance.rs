//! Proving rules against a specification: no hazard, nothing that it forbids, and all that it asks.
//!
//! The search visits every pair of a circuit state and a specification state that can be reached
//! when the specification plays the inputs. It uses the plain semantics and makes no reduction.
//! "All that it asks" is judged state by state: each output that is due must be able to fire after
//! inner firings alone, so a circuit may not wait for an input or an output that it need not.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Specification;
use super::code::{Code, bit, firings, has, members};
use super::graph::spread_back;
use super::net::SignalKind;
use crate::budget::Budget;
use crate::check::{Engine, Report, Verdict};
use crate::circuit::{Assumption, Builder, Circuit, Expr, Literal, NodeId, Origin, Role};
use crate::environment::{self, Setup};
use crate::semantics::{self, Finding, Kind, Semantics, State, Violation};
use crate::source::Diagnostic;
use crate::text;

/// Checks a circuit that is not yet closed. Returns it closed, as the report's traces refer to that.
pub fn conform(
    circuit: Circuit,
    specification: &Specification,
    setup: &Setup,
    budget: &Budget,
) -> Result<(Circuit, Report), Diagnostic> {
    let circuit = close(circuit, specification, setup)?;
    let mut report = Report::new(&circuit, Engine::Full);
    let mut product = Product::new(&circuit, specification);
    let outcome = product.search(budget);
    report.states = product.states.len() as u64;
    match outcome {
        Ok(()) => (report.verdict, report.otherwise_proved) = (Verdict::Proved, true),
        Err(Stop::Fault(fault)) => {
            report.verdict = Verdict::Violated;
            report.findings.push(fault.0);
            report.trace = fault.1;
        }
        Err(Stop::Early(why)) => {
            report.assumptions.push(format!("{why} after {}", text::count(report.states, "state")))
        }
    }
    Ok((circuit, report))
}

/// Takes the circuit's own environment away, and makes the specification's inputs its only ones.
fn close(circuit: Circuit, specification: &Specification, setup: &Setup) -> Result<Circuit, Diagnostic> {
    let (net, start) = (&specification.net, specification.reach.codes[0]);
    let file = circuit.file(Origin::default()).to_owned();
    let is_gate = |node: NodeId| circuit.is_driven(node) && circuit.node(node).role == Role::Design;
    for signal in net.signals.iter().filter(|signal| signal.kind != SignalKind::Internal) {
        let name = &signal.name;
        let error = |message: String| Diagnostic::error("mismatch", message).at(&net.source, signal.span);
        match (circuit.find(name).is_some_and(is_gate), signal.kind) {
            (true, SignalKind::Input) => {
                let error = error(format!("{file} drives `{name}`, which is an input of the specification"));
                return Err(
                    error.hint("leave the environment's rules out: the specification plays that part")
                );
            }
            (false, SignalKind::Output) => {
                let gates = circuit.names().filter(|&(_, node)| is_gate(node)).map(|(name, _)| name);
                return Err(error(format!("{file} has no rule for the output `{name}`")).suggest(name, gates));
            }
            _ => {}
        }
    }
    let mut builder = without_environment(circuit);
    for input in members(net.of_kind(SignalKind::Input)) {
        let node = builder.node(net.name(input));
        builder.node_mut(node).role = Role::Environment;
        keep_from_closing(&mut builder, node.at(has(start, input)));
    }
    let closed = environment::close(builder.finish(), setup)?.circuit;
    let mut ports: Vec<_> = members(net.ports()).filter_map(|port| closed.find(net.name(port))).collect();
    ports.sort_unstable();
    if let Some(pair) = ports.windows(2).find(|pair| pair[0] == pair[1]) {
        let message = format!("{file} joins `{}` to another port of the specification", closed.name(pair[0]));
        return Err(Diagnostic::error("mismatch", message));
    }
    if let Some(&loose) = closed.facts().settled_inputs.first() {
        let name = closed.name(loose);
        let message =
            format!("{file} reads `{name}`, which no rule drives and {} does not play", net.source.name);
        return Err(
            Diagnostic::error("mismatch", message).suggest(name, net.signals.iter().map(|s| s.name.as_str()))
        );
    }
    Ok(if closed.facts().resets.is_empty() { with_start_values(closed, specification) } else { closed })
}

/// Starts a node at a level, and gives it a rule that never fires, so that closing the circuit
/// takes it neither for a loose input nor for a reset.
pub(super) fn keep_from_closing(builder: &mut Builder, start: Literal) {
    builder.rule(&Expr::Constant(false), start, Origin::default());
    builder.facts.init.retain(|given| given.node() != start.node());
    builder.facts.init.push(start);
}

fn without_environment(circuit: Circuit) -> Builder {
    let is_design: Vec<_> = circuit.nodes().map(|node| circuit.node(node).role == Role::Design).collect();
    let is_hidden: Vec<_> = circuit.nodes().map(|node| circuit.node(node).role == Role::Hidden).collect();
    let mut builder = circuit.edit();
    builder.retain_rules(|rule, _| is_design[rule.firing.node().index()]);
    let facts = &mut builder.facts;
    facts.arbiters.retain(|group| group.members.iter().all(|member| is_design[member.node().index()]));
    facts.claims.retain(|claim| {
        let mut stands = !is_hidden[claim.node.index()];
        claim.never.for_each_literal(&mut |literal| stands &= !is_hidden[literal.node().index()]);
        stands
    });
    facts.channels.iter_mut().for_each(|channel| (channel.port, channel.played) = (None, false));
    builder
}

/// Rules without a reset start where the specification does, as far as nothing else says.
fn with_start_values(circuit: Circuit, specification: &Specification) -> Circuit {
    let (net, start) = (&specification.net, specification.reach.codes[0]);
    let settled = semantics::settle(&circuit).values;
    let named = members(net.driven())
        .filter_map(|signal| Some(circuit.find(net.name(signal))?.at(has(start, signal))));
    let open: Vec<_> = named.filter(|given| settled[given.node().index()].known().is_none()).collect();
    if open.is_empty() {
        return circuit;
    }
    let names = text::names(open.iter().map(|given| circuit.name(given.node())));
    let mut builder = circuit.edit();
    let text = format!("there is no reset, so these start as in the specification: {names}");
    builder.facts.assumptions.push(Assumption { text, stated: true });
    builder.facts.init.extend(open);
    builder.finish()
}

enum Stop {
    Fault(Box<(Finding, Vec<Literal>)>),
    Early(&'static str),
}

struct Product<'a> {
    semantics: Semantics<'a>,
    specification: &'a Specification,
    /// The node of each port, and the port of each such node.
    nodes: FxHashMap<NodeId, NodeId>,
    ports: FxHashMap<NodeId, NodeId>,
    states: IndexSet<(State, usize), FxBuildHasher>,
    /// For each state but the first, the state and the firing that first led to it.
    parents: Vec<(usize, Literal)>,
    /// For each state, the outputs that are enabled; and the moves that no port shows.
    offers: Vec<Code>,
    inner_moves: Vec<(u32, u32)>,
    /// The outputs that have been seen to fall, and to rise.
    seen: [Code; 2],
}

impl<'a> Product<'a> {
    fn new(circuit: &'a Circuit, specification: &'a Specification) -> Self {
        let net = &specification.net;
        let pairs = || members(net.ports()).filter_map(|port| Some((port, circuit.find(net.name(port))?)));
        Self {
            semantics: Semantics::new(circuit),
            specification,
            nodes: pairs().collect(),
            ports: pairs().map(|(port, node)| (node, port)).collect(),
            states: IndexSet::default(),
            parents: Vec::new(),
            offers: Vec::new(),
            inner_moves: Vec::new(),
            seen: [0; 2],
        }
    }

    fn search(&mut self, budget: &Budget) -> Result<(), Stop> {
        let circuit = self.semantics.circuit;
        let start = semantics::start(circuit).map_err(|violation| self.fault(&violation, 0, None))?;
        if let Some(violation) = self.semantics.inspect(&start) {
            return Err(self.fault(&violation, 0, None));
        }
        let position = self.position_after_reset(&start)?;
        self.states.insert((start, position));
        while self.offers.len() < self.states.len() {
            let bytes = self.states.len() * (2 * circuit.node_count() + 128) + 16 * self.inner_moves.len();
            match () {
                () if bytes > budget.memory => return Err(Stop::Early("the search ran out of memory")),
                () if budget.interrupted() => return Err(Stop::Early("the search was interrupted")),
                () if budget.spent() => return Err(Stop::Early("the budget ran out")),
                () => self.expand(self.offers.len())?,
            }
        }
        self.check_duties()?;
        self.check_choices()
    }

    /// Outputs that are due at the start may have fired while reset was held.
    fn position_after_reset(&mut self, start: &[bool]) -> Result<usize, Stop> {
        let graph = &self.specification.ports.graph;
        let code =
            self.nodes.iter().fold(0, |code, (port, node)| code | Code::from(start[node.index()]) << port.0);
        let mut position = 0;
        while let Some(first) = firings(graph.codes[position] ^ code, graph.codes[position]).next() {
            let early = graph.moves[position]
                .iter()
                .find(|step| has(graph.codes[position] ^ code, step.firing.node()));
            let Some(step) = early else {
                let (name, level) = (self.specification.net.name(first.node()), u8::from(first.level()));
                let message =
                    format!("`{name}` starts at {level}, but the specification starts it at {}", 1 - level);
                return Err(self.breach(Kind::Protocol, message, self.wire(first), 0, None));
            };
            self.seen[usize::from(step.firing.level())] |= bit(step.firing.node());
            position = step.state as usize;
        }
        Ok(position)
    }

    fn wire(&self, firing: Literal) -> Literal {
        self.nodes[&firing.node()].at(firing.level())
    }

    fn expand(&mut self, from: usize) -> Result<(), Stop> {
        let (net, graph) = (&self.specification.net, &self.specification.ports.graph);
        let (state, position) = self.states[from].clone();
        let mut offers = 0;
        for firing in self.semantics.enabled(&state).collect::<Vec<_>>() {
            let Some(&port) = self.ports.get(&firing.node()) else {
                let target = self.fire(from, firing, position)?;
                self.inner_moves.push((from as u32, target as u32));
                continue;
            };
            let Some(next) = graph.after(position, port.at(firing.level())) else {
                return Err(self.forbidden(from, port.at(firing.level())));
            };
            offers |= bit(port);
            self.seen[usize::from(firing.level())] |= bit(port);
            self.fire(from, firing, next)?;
        }
        let is_input = |firing: Literal| net.signals[firing.node().index()].kind == SignalKind::Input;
        for step in graph.moves[position].iter().filter(|step| is_input(step.firing)) {
            self.fire(from, self.wire(step.firing), step.state as usize)?;
        }
        self.offers.push(offers);
        Ok(())
    }

    fn fire(&mut self, from: usize, firing: Literal, position: usize) -> Result<usize, Stop> {
        let mut state = self.states[from].0.clone();
        if let Some(violation) = self.semantics.fire(firing, &mut state) {
            return Err(self.fault(&violation, from, Some(firing)));
        }
        let (target, new) = self.states.insert_full((state, position));
        if new {
            self.parents.push((from, firing));
        }
        Ok(target)
    }

    fn forbidden(&self, from: usize, firing: Literal) -> Stop {
        let (net, graph) = (&self.specification.net, &self.specification.ports.graph);
        let allowed =
            graph.moves[self.states[from].1].iter().map(|step| format!("`{}`", net.firing_name(step.firing)));
        let allowed = Some(text::list(allowed))
            .filter(|list| !list.is_empty())
            .map_or("nothing".into(), |list| format!("only {list}"));
        let message = format!("`{}` comes when the specification allows {allowed}", net.firing_name(firing));
        self.breach(Kind::Protocol, message, self.wire(firing), from, Some(self.wire(firing)))
    }

    /// Blames, if there is one, a state where the inner gates have come to rest.
    fn check_duties(&mut self) -> Result<(), Stop> {
        spread_back(&mut self.offers, &self.inner_moves);
        let (net, ports) = (&self.specification.net, &self.specification.ports);
        let withheld = |state: usize| {
            let (position, offers) = (self.states[state].1, self.offers[state]);
            let duty = ports.duties[position];
            let any = if duty.some && offers == 0 { ports.graph.excited[position] & net.driven() } else { 0 };
            let owed = if duty.each & !offers != 0 { duty.each & !offers } else { any };
            Some((state, firings(owed, ports.graph.codes[position]).next()?))
        };
        let is_busy =
            |state: usize| self.inner_moves.binary_search_by_key(&(state as u32), |step| step.0).is_ok();
        let Some((state, firing)) =
            (0..self.states.len()).filter_map(withheld).min_by_key(|found| is_busy(found.0))
        else {
            return Ok(());
        };
        let circuit = self.semantics.circuit;
        let mut lacking = IndexSet::new();
        circuit.effective_guard(self.wire(firing)).for_each_literal(&mut |literal| {
            if self.states[state].0[literal.node().index()] != literal.level()
                && !circuit.facts().resets.contains(&literal)
            {
                lacking.insert(format!("`{}`", circuit.firing_name(literal)));
            }
        });
        let why = if lacking.is_empty() {
            "no rule makes it".into()
        } else {
            format!("it waits for {}", text::list(lacking))
        };
        let message = format!("the specification asks for `{}`, but {why}", net.firing_name(firing));
        Err(self.breach(Kind::Deadlock, message, self.wire(firing), state, None))
    }

    /// No single state owes one side of an arbiter's choice, but each side must be taken somewhere.
    fn check_choices(&self) -> Result<(), Stop> {
        let (net, graph) = (&self.specification.net, &self.specification.ports.graph);
        let unseen = (0..).zip(&self.states).find_map(|(state, &(_, position))| {
            let mut outputs = firings(graph.excited[position] & net.driven(), graph.codes[position]);
            Some((state, outputs.find(|firing| !has(self.seen[usize::from(firing.level())], firing.node()))?))
        });
        unseen.map_or(Ok(()), |(state, firing)| {
            let message =
                format!("the specification may choose `{}`, but the rules never do", net.firing_name(firing));
            Err(self.breach(Kind::Deadlock, message, self.wire(firing), state, None))
        })
    }

    fn finding(
        &self,
        violation: &Violation,
        mut state: usize,
        last: Option<Literal>,
    ) -> (Finding, Vec<Literal>) {
        let mut trace = Vec::from_iter(last);
        while state != 0 {
            trace.push(self.parents[state - 1].1);
            state = self.parents[state - 1].0;
        }
        trace.reverse();
        (Finding::new(self.semantics.circuit, violation, &trace), trace)
    }

    fn fault(&self, violation: &Violation, state: usize, last: Option<Literal>) -> Stop {
        Stop::Fault(self.finding(violation, state, last).into())
    }

    /// A fault against the specification, placed at the rule for `blamed`.
    fn breach(
        &self,
        kind: Kind,
        message: String,
        blamed: Literal,
        state: usize,
        last: Option<Literal>,
    ) -> Stop {
        let rule = self.semantics.circuit.rules_for(blamed).next();
        let origin = rule.map_or_else(Origin::default, |rule| rule.origin);
        let placed = Violation::Deadlock { blocked: blamed, lacking: Vec::new(), origin, running: false };
        let (finding, trace) = self.finding(&placed, state, last);
        Stop::Fault((Finding { kind, message, ..finding }, trace).into())
    }
}
