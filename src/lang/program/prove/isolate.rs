//! A process on its own, in surroundings that may do anything.
//!
//! **Idea.** Others can change a wire or a probe at any time. So before each statement that reads one, a receive
//! from an extra channel puts any level into a new variable, its *sample*, and the statement reads that instead.
//! The only thing that the process then learns from outside is what it receives. The prover takes a received value
//! as an unknown, and the evaluator tries each, so neither has to know of wires.
//!
//! A channel that it peeks at is received one value ahead, into a variable that each peek and the next receive read.
//!
//! **Soundness.** Every run of the process in a network is a run of the isolated process, with the samples that
//! the network gave. So a proof carries over. One claim is left out: that guards on wires and probes exclude the
//! other guards of a selection, which is up to the surroundings. A run that goes wrong need not carry over, as no
//! surroundings may be able to give its samples. [`IsolatedProcess::may_be_spurious`] tells those apart.
//!
//! **Cost.** The program is copied once, and gains a receive for each wire or probe that each statement reads.

use std::collections::BTreeMap;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::One;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::lang::program::eval::{Evaluator, Flaw, TraceEvent, Witness};
use crate::lang::program::typing::none_of;
use crate::lang::program::{
    Alternative, Channel, ChannelId, Expr, ExprKind, Link, Network, ProcessInstance, Program, Statement,
    StatementKind, Target, Type, Variable, VariableId, WireId, WireNet,
};
use crate::model::encoding::Encoding;
use crate::model::layout::Layout;
use crate::model::source::Span;

pub(super) struct IsolatedProcess {
    /// Its one process has the original's variables and channels, then the samples and the channel that gives them.
    pub network: Network,
    /// Where the original reads wires and probes.
    sampled_spans: Vec<Span>,
    /// What each of the new variables is a sample of.
    sampled_signals: FxHashMap<VariableId, OuterSignal>,
    /// Where the original peeks.
    peek_spans: FxHashSet<Span>,
}

/// A level that others can change at any time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum OuterSignal {
    Wire(WireId),
    Probe(ChannelId),
}

impl IsolatedProcess {
    pub fn new(original: &Program, path: &str) -> Self {
        let mut program = original.clone();
        let mut sampler = Sampler {
            original,
            samples: Vec::new(),
            sampled_spans: Vec::new(),
            sampled_signals: FxHashMap::default(),
            next_values: BTreeMap::new(),
            peek_spans: FxHashSet::default(),
        };
        sampler.add_next_values();
        sampler.rewrite_statement(&mut program.body);
        let first_values: Vec<_> =
            sampler.next_values.keys().map(|&channel| sampler.fetch(channel)).collect();
        program.body.surround(&first_values, &[]);
        // The formulas would take two reads of one wire for the same level, which would prove too much.
        program.body.walk(&mut |statement| {
            let reads_signal = statement.expressions().into_iter().any(Expr::looks_outside);
            assert!(!reads_signal, "an isolated process reads wires and probes only through samples");
        });
        program.variables.append(&mut sampler.samples);
        for channel in &mut program.channels {
            channel.probed = false;
        }
        program.channels.push(sample_channel());
        Self {
            network: network_of(program, path),
            sampled_spans: sampler.sampled_spans,
            sampled_signals: sampler.sampled_signals,
            peek_spans: sampler.peek_spans,
        }
    }

    pub fn program(&self) -> &Program {
        &self.network.processes[0].program
    }

    /// Whether a flaw may come only from letting wires and probes change at will.
    pub fn may_be_spurious(&self, evaluator: &Evaluator, witness: &Witness) -> bool {
        let fails_on_sample =
            matches!(witness.flaw, Flaw::Fails(failure) if self.has_sample_within(failure.span));
        fails_on_sample || !self.can_surroundings_give(&evaluator.executed_statements(witness))
    }

    /// The events of a run, without the waits that its peeks add, and the values taken ahead that it never gets to.
    pub fn events(&self, evaluator: &Evaluator, witness: &Witness) -> Vec<TraceEvent> {
        let fails_on_peek = matches!(witness.flaw, Flaw::Fails(failure)
            if self.peek_spans.iter().any(|peek| failure.span.start <= peek.start && peek.end <= failure.span.end));
        let mut read_later = FxHashSet::default();
        let mut events = Vec::new();
        for (statement, event) in evaluator.executed_events(witness).into_iter().rev() {
            let is_shown = match &statement.kind {
                _ if !self.peek_spans.contains(&statement.span) => true,
                StatementKind::Receive(_, Some(target))
                    if !self.sampled_signals.contains_key(&target.variable) =>
                {
                    // A value that another follows has been received.
                    !read_later.insert(target.variable) || fails_on_peek
                }
                _ => false,
            };
            for expr in statement.expressions() {
                expr.walk(&mut |part| {
                    if let ExprKind::Variable(variable) = part.kind {
                        read_later.insert(variable);
                    }
                });
            }
            events.extend(is_shown.then_some(event));
        }
        events.reverse();
        events
    }

    fn has_sample_within(&self, span: Span) -> bool {
        self.sampled_spans.iter().any(|sample| span.start <= sample.start && sample.end <= span.end)
    }

    /// Whether surroundings are free to give all the samples of a run. They do not control a wire that the process
    /// drives, nor the probe of a channel of which it has both ends. And a probe stays true until the process acts.
    fn can_surroundings_give(&self, run: &[(&Statement, BigInt)]) -> bool {
        let program = self.program();
        let mut has_waiting_partner = FxHashSet::default();
        for (statement, value) in run {
            let (channel, target) = match &statement.kind {
                StatementKind::Receive(channel, target) => (channel, target),
                StatementKind::Send(channel, _) => (channel, &None),
                _ => continue,
            };
            has_waiting_partner.remove(channel);
            let signal = target.as_ref().and_then(|target| self.sampled_signals.get(&target.variable));
            let is_possible = match signal {
                None => true,
                Some(&OuterSignal::Wire(wire)) => !program.wires[wire].driven,
                Some(&OuterSignal::Probe(probed))
                    if program.channels[probed].sends && program.channels[probed].receives =>
                {
                    false
                }
                Some(&OuterSignal::Probe(probed)) if value.is_one() => {
                    has_waiting_partner.insert(probed);
                    true
                }
                Some(OuterSignal::Probe(probed)) => !has_waiting_partner.contains(probed),
            };
            if !is_possible {
                return false;
            }
        }
        true
    }
}

/// The extra channel that all samples are received from.
fn sample_channel() -> Channel {
    Channel {
        name: String::new(),
        handle: u32::MAX,
        width: 1,
        encoding: Encoding::DualRail(1),
        layout: Layout::Plain,
        sends: false,
        receives: true,
        probed: false,
        span: Span::default(),
    }
}

/// The network of one process, with a link for each of its channels and a net for each of its wires.
fn network_of(program: Program, path: &str) -> Network {
    let link = |channel: &Channel| Link {
        name: channel.name.clone(),
        encoding: channel.encoding,
        layout: channel.layout.clone(),
        port: None,
    };
    let links: Vec<_> = program.channels.iter().map(link).collect();
    let nets: Vec<_> = program
        .wires
        .iter()
        .map(|wire| WireNet { name: wire.name.clone(), start: false, is_unplayed: false })
        .collect();
    let process = ProcessInstance {
        path: path.into(),
        program: Arc::new(program),
        environment: false,
        links: (0..links.len()).collect(),
        nets: (0..nets.len()).collect(),
    };
    Network { processes: vec![process], links, nets }
}

/// Replaces the reads of wires and probes by samples.
struct Sampler<'a> {
    original: &'a Program,
    /// The new variables, which are numbered after those of the original.
    samples: Vec<Variable>,
    sampled_spans: Vec<Span>,
    sampled_signals: FxHashMap<VariableId, OuterSignal>,
    /// For each channel that is peeked at, the variable with its next value.
    next_values: BTreeMap<ChannelId, VariableId>,
    peek_spans: FxHashSet<Span>,
}

/// The sample of each signal that one statement reads. A statement sees one level of each.
type StatementSamples = FxHashMap<OuterSignal, VariableId>;

impl Sampler<'_> {
    fn add_next_values(&mut self) {
        let original = self.original;
        original.body.walk(&mut |statement| {
            for expr in statement.expressions() {
                expr.walk(&mut |part| {
                    let ExprKind::Peek(channel) = part.kind else { return };
                    self.peek_spans.insert(part.span);
                    if original.channels[channel].width > 0 && !self.next_values.contains_key(&channel) {
                        let variable =
                            self.add_variable(Type::Unsigned(original.channels[channel].width), part.span);
                        self.next_values.insert(channel, variable);
                    }
                });
            }
        });
    }

    /// The variable with the next value of a channel.
    fn next_value(&self, channel: ChannelId) -> Target {
        let variable = self.next_values[&channel];
        let Variable { ty, span, .. } = self.samples[variable - self.original.variables.len()];
        Target::whole(variable, ty, span)
    }

    /// The statement that gives that variable its value.
    fn fetch(&self, channel: ChannelId) -> Statement {
        let next = self.next_value(channel);
        Statement { span: next.span, kind: StatementKind::Receive(channel, Some(next)) }
    }

    /// Makes a receive from a channel that is peeked at take the value that has been fetched.
    fn receive_ahead(&self, statement: &mut Statement) {
        let StatementKind::Receive(channel, ref target) = statement.kind else { return };
        if !self.next_values.contains_key(&channel) {
            return;
        }
        let Target { variable, ty, span, .. } = self.next_value(channel);
        let value = Expr { kind: ExprKind::Variable(variable), range: ty.range(), span };
        statement.kind =
            target.clone().map_or(StatementKind::Skip, |target| StatementKind::Assign(vec![(target, value)]));
        statement.surround(&[], &[self.fetch(channel)]);
    }

    fn rewrite_statement(&mut self, statement: &mut Statement) {
        if let StatementKind::Log(_) = statement.kind {
            statement.kind = StatementKind::Skip;
        }
        let is_loop = statement.is_loop();
        let exclusion_check = exclusion_check(statement);
        let first_sample = self.samples.len();
        let (expressions, children) = parts_mut(&mut statement.kind);
        let mut samples = StatementSamples::default();
        for expr in expressions {
            self.rewrite_expr(expr, &mut samples);
        }
        let mut receives: Vec<_> =
            (first_sample..self.samples.len()).map(|number| self.receive(number)).collect();
        for child in children {
            self.rewrite_statement(child);
            // A loop reads its guards and annotations again after each round.
            if is_loop && !receives.is_empty() {
                child.surround(&[], &receives);
            }
        }
        self.receive_ahead(statement);
        if receives.is_empty() {
            return;
        }
        // Only the guards on variables alone are still required to exclude each other.
        if let StatementKind::Select { arbitrated, .. } = &mut statement.kind {
            *arbitrated = true;
            receives.extend(exclusion_check);
        }
        statement.surround(&receives, &[]);
    }

    /// The statement that gives any level to the sample with this index.
    fn receive(&self, number: usize) -> Statement {
        let variable = self.original.variables.len() + number;
        let span = self.samples[number].span;
        let target = Target::whole(variable, Type::Bool, span);
        let sample_channel = self.original.channels.len();
        Statement { kind: StatementKind::Receive(sample_channel, Some(target)), span }
    }

    fn rewrite_expr(&mut self, expr: &mut Expr, samples: &mut StatementSamples) {
        use ExprKind::*;
        match &mut expr.kind {
            Constant(_) | Variable(_) | Local(_) => {}
            &mut Wire(wire) => self.replace_by_sample(expr, OuterSignal::Wire(wire), samples),
            &mut Probe(channel) => self.replace_by_sample(expr, OuterSignal::Probe(channel), samples),
            // A channel without bits carries only 0.
            Peek(channel) => {
                expr.kind =
                    self.next_values.get(channel).map_or(Constant(BigInt::ZERO), |&next| Variable(next))
            }
            Element(_, inner) | Not(inner) | Complement(inner) | Negate(inner) => {
                self.rewrite_expr(inner, samples)
            }
            Slice { value, .. } | Bounded { value, .. } => self.rewrite_expr(value, samples),
            Conditional(parts) => parts.iter_mut().for_each(|part| self.rewrite_expr(part, samples)),
            Let(bindings, value) => {
                let parts = bindings.iter_mut().flat_map(|binding| [&mut binding.when, &mut binding.value]);
                parts.chain([&mut **value]).for_each(|part| self.rewrite_expr(part, samples));
            }
            Bit { value: left, index: right, .. } | Binary(_, left, right) => {
                self.rewrite_expr(left, samples);
                self.rewrite_expr(right, samples);
            }
        }
    }

    fn replace_by_sample(&mut self, expr: &mut Expr, signal: OuterSignal, samples: &mut StatementSamples) {
        let sample = *samples.entry(signal).or_insert_with(|| self.add_sample(signal, expr.span));
        // The probe that makes a peek wait has no say in the value there.
        if !self.peek_spans.contains(&expr.span) {
            self.sampled_spans.push(expr.span);
        }
        expr.kind = ExprKind::Variable(sample);
    }

    fn add_sample(&mut self, signal: OuterSignal, span: Span) -> VariableId {
        let id = self.add_variable(Type::Bool, span);
        self.sampled_signals.insert(id, signal);
        id
    }

    /// Adds a variable for what is read at `span`, and names it by that text.
    fn add_variable(&mut self, ty: Type, span: Span) -> VariableId {
        let id = self.original.variables.len() + self.samples.len();
        self.samples.push(Variable {
            // A symbol of SMT-LIB can hold any other character.
            name: self.original.quote(span).replace(['|', '\\'], " "),
            ty,
            layout: Layout::Plain,
            length: None,
            inner_lengths: Vec::new(),
            constant: false,
            start: Some(vec![BigInt::ZERO]),
            used: true,
            span,
        });
        id
    }
}

/// For a selection with no arbiter, a statement that does nothing but fail where two of its guards hold that read
/// only variables. There is none if it has fewer than two such guards.
fn exclusion_check(selection: &Statement) -> Option<Statement> {
    let StatementKind::Select { alternatives, arbitrated: false } = &selection.kind else { return None };
    let local =
        alternatives.iter().filter(|alternative| !alternative.is_else && !alternative.guard.looks_outside());
    let guards: Vec<_> = local.map(|alternative| alternative.guard.clone()).collect();
    let span = guards.get(1)?.span;
    let skip_if =
        |guard, is_else| Alternative { guard, is_else, body: Statement { kind: StatementKind::Skip, span } };
    let otherwise = skip_if(none_of(guards.clone(), span), true);
    let mut alternatives: Vec<_> = guards.into_iter().map(|guard| skip_if(guard, false)).collect();
    alternatives.push(otherwise);
    Some(Statement { kind: StatementKind::Select { alternatives, arbitrated: false }, span })
}

/// The expressions and the statements directly within a statement, to be changed.
fn parts_mut(kind: &mut StatementKind) -> (Vec<&mut Expr>, Vec<&mut Statement>) {
    use StatementKind::*;
    fn indices(target: &mut Target) -> impl Iterator<Item = &mut Expr> {
        target.element.iter_mut().chain(&mut target.bit)
    }
    fn guards_and_bodies(alternatives: &mut [Alternative]) -> (Vec<&mut Expr>, Vec<&mut Statement>) {
        alternatives.iter_mut().map(|alternative| (&mut alternative.guard, &mut alternative.body)).unzip()
    }
    match kind {
        Skip | Abort | Drive(..) | Log(_) => (Vec::new(), Vec::new()),
        Assign(pairs) => {
            let expressions = pairs.iter_mut().flat_map(|(target, value)| indices(target).chain([value]));
            (expressions.collect(), Vec::new())
        }
        Wait(claim) | Assert(claim) => (vec![claim], Vec::new()),
        Send(_, value) => (value.iter_mut().collect(), Vec::new()),
        Receive(_, target) => (target.iter_mut().flat_map(indices).collect(), Vec::new()),
        Choose(target) => (indices(target).collect(), Vec::new()),
        Sequence(children) | Parallel(children) => (Vec::new(), children.iter_mut().collect()),
        Forever(body, annotations) => (annotations.invariants.iter_mut().collect(), vec![body]),
        If(alternatives) | Select { alternatives, .. } => guards_and_bodies(alternatives),
        Do(alternatives, annotations) => {
            let (mut expressions, bodies) = guards_and_bodies(alternatives);
            expressions.extend(annotations.invariants.iter_mut().chain(&mut annotations.bound));
            (expressions, bodies)
        }
    }
}
