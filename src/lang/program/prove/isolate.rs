//! A process on its own, in surroundings that may do anything.
//!
//! Before each statement that reads a wire or a probe, a receive puts any level into a new variable, which the
//! statement reads instead. Then the only thing that a process learns from outside is what it receives, and the
//! evaluator can run it as it is.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lang::program::eval::{Flaw, Machine, Witness};
use crate::lang::program::typing::none_of;
use crate::lang::program::{
    Alternative, Channel, ChannelId, Expr, ExprKind, Link, Net, Network, Process, Program, Statement,
    StatementKind, Target, Type, Variable, VariableId, WireId,
};
use crate::model::source::Span;

pub(super) struct Isolated {
    /// Its one process has the original's variables, and then the new ones.
    pub network: Network,
    /// Where wires and probes are read.
    samples: Vec<Span>,
    /// What each of the new variables holds a sample of.
    inputs: FxHashMap<VariableId, Input>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Input {
    Wire(WireId),
    Probe(ChannelId),
}

impl Isolated {
    pub fn new(original: &Program, path: &str) -> Self {
        let mut program = original.clone();
        let width = 1;
        let span = Span::default();
        let source = Channel {
            name: String::new(),
            handle: u32::MAX,
            width,
            sends: false,
            receives: true,
            probed: false,
            span,
        };
        let mut sampler =
            Sampler { original, added: Vec::new(), samples: Vec::new(), inputs: FxHashMap::default() };
        sampler.statement(&mut program.body);
        program.variables.append(&mut sampler.added);
        program.channels.push(source);
        for channel in &mut program.channels {
            channel.probed = false;
        }
        let links: Vec<_> = program
            .channels
            .iter()
            .map(|channel| Link { name: channel.name.clone(), width: channel.width, port: None })
            .collect();
        let nets: Vec<_> =
            program.wires.iter().map(|wire| Net { name: wire.name.clone(), start: false }).collect();
        let process = Process {
            program: Arc::new(program),
            links: (0..links.len()).collect(),
            nets: (0..nets.len()).collect(),
            path: path.into(),
            environment: false,
        };
        let Sampler { samples, inputs, .. } = sampler;
        Self { network: Network { processes: vec![process], links, nets }, samples, inputs }
    }

    /// Whether a flaw may come only from letting wires and probes change at will.
    pub fn may_be_spurious(&self, machine: &Machine, witness: &Witness) -> bool {
        let has_sample = |span: Span| {
            self.samples.iter().any(|sample| span.start <= sample.start && sample.end <= span.end)
        };
        matches!(witness.flaw, Flaw::Fails(failure) if has_sample(failure.span))
            || !self.can_be_given(machine.performed(witness))
    }

    /// Whether surroundings can give all the samples of a run. They have no say in the process's own wires and
    /// sends, and a sender that waits cannot leave.
    fn can_be_given(&self, run: Vec<(&Statement, u64)>) -> bool {
        let program = &self.network.processes[0].program;
        let mut waiting = FxHashSet::default();
        run.into_iter().all(|(statement, value)| {
            let StatementKind::Receive(from, target) = &statement.kind else { return true };
            waiting.remove(from);
            match target.as_ref().and_then(|target| self.inputs.get(&target.variable)) {
                None => true,
                Some(&Input::Wire(wire)) => !program.wires[wire].driven,
                Some(&Input::Probe(channel)) => {
                    waiting.extend((value == 1).then_some(channel));
                    !program.channels[channel].sends && waiting.contains(&channel) == (value == 1)
                }
            }
        })
    }
}

struct Sampler<'a> {
    original: &'a Program,
    added: Vec<Variable>,
    samples: Vec<Span>,
    inputs: FxHashMap<VariableId, Input>,
}

/// The variable for each input that one statement reads.
type Sampled = FxHashMap<Input, VariableId>;

impl Sampler<'_> {
    fn statement(&mut self, statement: &mut Statement) {
        let repeats = statement.annotations().is_some();
        let first = self.added.len();
        let exclusion = own_exclusion(statement);
        let (expressions, children) = parts(&mut statement.kind);
        let mut sampled = Sampled::default();
        for expr in expressions {
            self.expr(expr, &mut sampled);
        }
        let mut receives: Vec<_> = (first..self.added.len()).map(|number| self.receive(number)).collect();
        for child in children {
            self.statement(child);
            if repeats && !receives.is_empty() {
                surround(child, &[], &receives);
            }
        }
        if receives.is_empty() {
            return;
        }
        // Whether guards on wires and probes exclude any other is up to the surroundings.
        if let StatementKind::Select { arbitrated, .. } = &mut statement.kind {
            *arbitrated = true;
            receives.extend(exclusion);
        }
        surround(statement, &receives, &[]);
    }

    fn receive(&self, number: usize) -> Statement {
        let variable = self.original.variables.len() + number;
        let span = self.added[number].span;
        let target = Target { variable, element: None, bit: None, span };
        Statement { kind: StatementKind::Receive(self.original.channels.len(), Some(target)), span }
    }

    fn expr(&mut self, expr: &mut Expr, sampled: &mut Sampled) {
        let input = match &mut expr.kind {
            ExprKind::Wire(wire) => Input::Wire(*wire),
            ExprKind::Probe(channel) => Input::Probe(*channel),
            ExprKind::Constant(_) | ExprKind::Variable(_) => return,
            ExprKind::Element(_, inner)
            | ExprKind::Not(inner)
            | ExprKind::Complement(inner)
            | ExprKind::Negate(inner) => {
                return self.expr(inner, sampled);
            }
            ExprKind::Bit { value: left, index: right, .. } | ExprKind::Binary(_, left, right) => {
                return [left, right].into_iter().for_each(|side| self.expr(side, sampled));
            }
        };
        self.samples.push(expr.span);
        let variable = sampled.entry(input).or_insert_with(|| {
            let name = self.original.quote(expr.span).replace(['|', '\\'], " ");
            let start = Some(vec![0]);
            self.added.push(Variable {
                name,
                ty: Type::Bool,
                length: None,
                constant: false,
                start,
                used: true,
                span: expr.span,
            });
            self.original.variables.len() + self.added.len() - 1
        });
        self.inputs.insert(*variable, input);
        expr.kind = ExprKind::Variable(*variable);
    }
}

/// For a selection with no arbiter, one that does nothing but fail where two of its guards on variables hold.
fn own_exclusion(selection: &Statement) -> Option<Statement> {
    let StatementKind::Select { alternatives, arbitrated: false } = &selection.kind else { return None };
    let own = alternatives.iter().filter(|one| !one.is_else && !one.guard.looks_outside());
    let guards: Vec<_> = own.map(|one| one.guard.clone()).collect();
    let span = guards.get(1)?.span;
    let idle =
        |guard, is_else| Alternative { guard, is_else, body: Statement { kind: StatementKind::Skip, span } };
    let otherwise = idle(none_of(guards.clone(), span), true);
    let alternatives = guards.into_iter().map(|guard| idle(guard, false)).chain([otherwise]).collect();
    Some(Statement { kind: StatementKind::Select { alternatives, arbitrated: false }, span })
}

fn surround(statement: &mut Statement, before: &[Statement], after: &[Statement]) {
    let middle =
        Statement { kind: std::mem::replace(&mut statement.kind, StatementKind::Skip), span: statement.span };
    statement.kind = StatementKind::Sequence(
        before.iter().cloned().chain([middle]).chain(after.iter().cloned()).collect(),
    );
}

/// The expressions and the statements directly within a statement.
fn parts(kind: &mut StatementKind) -> (Vec<&mut Expr>, Vec<&mut Statement>) {
    use StatementKind::*;
    fn indices(target: &mut Target) -> impl Iterator<Item = &mut Expr> {
        target.element.iter_mut().chain(&mut target.bit)
    }
    match kind {
        Skip | Abort | Drive(..) => (Vec::new(), Vec::new()),
        Assign(pairs) => (
            pairs.iter_mut().flat_map(|(target, value)| indices(target).chain([value])).collect(),
            Vec::new(),
        ),
        Wait(claim) | Assert(claim) => (vec![claim], Vec::new()),
        Send(_, value) => (value.iter_mut().collect(), Vec::new()),
        Receive(_, target) => (target.iter_mut().flat_map(indices).collect(), Vec::new()),
        Sequence(children) | Parallel(children) => (Vec::new(), children.iter_mut().collect()),
        Forever(body, claims) => (claims.invariants.iter_mut().collect(), vec![body]),
        If(all) | Select { alternatives: all, .. } => {
            all.iter_mut().map(|one| (&mut one.guard, &mut one.body)).unzip()
        }
        Do(all, claims) => {
            let (mut expressions, bodies): (Vec<_>, _) =
                all.iter_mut().map(|one| (&mut one.guard, &mut one.body)).unzip();
            expressions.extend(claims.invariants.iter_mut().chain(&mut claims.bound));
            (expressions, bodies)
        }
    }
}
