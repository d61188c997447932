//! The variables and expressions of an `env`.
//!
//! Each bit of a variable is one hidden node, and an expression is a guard over those. Written out
//! as a tree, arithmetic would grow without bound, so a part that gets large is first latched in a
//! node of its own, in steps ahead of the statement. Parts that read wires are never latched, as a
//! wait must go on watching those.

use indexmap::IndexSet;
use num_traits::ToPrimitive;
use rustc_hash::{FxHashMap, FxHashSet};

use super::control::{Control, Point, Work};
use crate::lang::elaborate::{Checked, Process};
use crate::lang::program::logic::{Bit, Blaster, Gate, Term, Terms, Valuation};
use crate::lang::program::{self, ChannelId, ExprKind, Program, Range, Target, Type, Variable};
use crate::model::circuit::{Channel, Expr, NodeId};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Span};

/// A part of an expression with more literals than this is latched.
const LARGEST_PART: u64 = 24;
/// The most literals in a guard that cannot be latched. This and the next rise with `--max-size`.
const LARGEST_GUARD: u64 = 1 << 20;
const MOST_STORED_BITS: u64 = 1 << 16;

/// A program's variables, and after them one for the value that arrives on each channel.
pub fn variables(program: &Program) -> Vec<Variable> {
    let arriving = program.channels.iter().map(|channel| Variable {
        name: format!("{}?", channel.name),
        ty: Type::Unsigned(channel.width.max(1)),
        length: None,
        constant: false,
        start: None,
        used: false,
        span: channel.span,
    });
    program.variables.iter().cloned().chain(arriving).collect()
}

/// A gate's output as a guard.
#[derive(Clone, Default)]
struct Part {
    /// Its own guard, if it is an input or latched.
    leaf: Option<Expr>,
    literals: u64,
    /// How many steps of latching must come first.
    level: usize,
    /// It reads a wire, which may change at any time.
    is_live: bool,
}

impl Part {
    /// A node that holds still after so many steps of latching.
    fn node(node: NodeId, level: usize) -> Self {
        Self { leaf: Some(node.high().into()), literals: 1, level, is_live: false }
    }
}

/// By the number of the gate.
type Parts = FxHashMap<usize, Part>;

/// Nodes, each with the guard whose value it takes.
type Latches = Vec<(NodeId, Expr)>;

/// Guards that hold their meaning from `point` on.
pub struct Values {
    pub point: Point,
    pub bits: Vec<Expr>,
    pub is_live: bool,
}

pub struct Data<'p> {
    program: &'p Program,
    limits: Limits,
    terms: Terms,
    blaster: Blaster,
    state: Valuation<'p>,
    /// What each input of the gates stands for.
    inputs: Parts,
    /// For each variable, the term and the nodes of each element.
    stored: Vec<Vec<(Term, Vec<NodeId>)>>,
    /// Where a bit's next value waits until all the old ones have been read.
    shadows: FxHashMap<NodeId, NodeId>,
}

impl<'p> Data<'p> {
    pub fn new(
        control: &mut Control,
        process: &'p Process,
        variables: &'p [Variable],
        channels: &[Channel],
    ) -> Checked<Self> {
        let program = &*process.program;
        let mut terms = Terms::default();
        let state = Valuation::unknown(&mut terms, variables);
        let (blaster, inputs, stored, shadows) = Default::default();
        let mut data =
            Self { program, limits: process.limits, terms, blaster, state, inputs, stored, shadows };
        data.add_variables(control)?;
        for (wire, node) in process.wires.iter().enumerate() {
            data.add_live_input(ExprKind::Wire(wire), node.high().into());
        }
        for (number, Channel { word, ready, .. }) in channels.iter().enumerate() {
            data.add_live_input(ExprKind::Probe(number), word.valid() & *ready);
            let true_rails = word.digits.iter().filter_map(|rails| rails.get(1).copied());
            data.add_inputs(data.state.values[program.variables.len() + number], &Vec::from_iter(true_rails));
        }
        Ok(data)
    }

    fn add_variables(&mut self, control: &mut Control) -> Checked<()> {
        let mut bits = 0;
        for (number, variable) in self.program.variables.iter().enumerate() {
            self.stored.push(Vec::new());
            let Some(starts) = variable.start.as_ref().filter(|_| variable.used && !variable.constant) else {
                continue;
            };
            bits += starts.len() as u64 * u64::from(variable.ty.width());
            self.within(bits, MOST_STORED_BITS, "bits in the variables of an `env`", variable.span)?;
            for (element, term) in self.state.elements(&mut self.terms, number).into_iter().enumerate() {
                let name = variable.element_name(element);
                let node = |bit| control.hidden(&format!("{name}[{bit}]"), starts[element] >> bit & 1 == 1);
                let nodes: Vec<_> = (0..variable.ty.width()).map(node).collect();
                self.add_inputs(term, &nodes);
                self.stored[number].push((term, nodes));
            }
        }
        Ok(())
    }

    fn blast(&mut self, term: Term, width: usize) -> Vec<Bit> {
        let word = self.blaster.word(&self.terms, term);
        (0..width).map(|place| word.bit(place)).collect()
    }

    fn add_inputs(&mut self, term: Term, nodes: &[NodeId]) {
        for (bit, node) in self.blast(term, nodes.len()).into_iter().zip(nodes) {
            self.inputs.insert(bit.gate(), Part::node(*node, 0));
        }
    }

    fn add_live_input(&mut self, kind: ExprKind, guard: Expr) {
        let expr = program::Expr { kind, range: Range::truth(), span: Span::default() };
        let term = self.state.value(&mut self.terms, &expr).term;
        let gate = self.blast(term, 1)[0].gate();
        self.inputs.insert(gate, Part { leaf: Some(guard), literals: 1, level: 0, is_live: true });
    }

    fn within(&self, count: u64, usual: u64, noun: &str, span: Span) -> Checked<()> {
        let outcome = self.limits.within(count, self.limits.scaled(usual).min(1 << 30), noun);
        outcome.map_err(|error| error.at(&self.program.source, span))
    }

    /// The low bits of an expression.
    pub fn bits(
        &mut self,
        control: &mut Control,
        point: Point,
        expr: &program::Expr,
        width: usize,
    ) -> Checked<Values> {
        let value = self.state.value(&mut self.terms, expr);
        let bits = self.blast(value.term, width);
        self.evaluate(control, point, bits, value.defined, expr.span)
    }

    pub fn conditions(
        &mut self,
        control: &mut Control,
        point: Point,
        all: &[&program::Expr],
    ) -> Checked<Values> {
        let (terms, defined) = self.state.guards(&mut self.terms, all.iter().copied());
        let bits = terms.into_iter().flat_map(|term| self.blast(term, 1)).collect();
        let span = all.first().map_or_else(Span::default, |first| first.span);
        self.evaluate(control, point, bits, defined, span)
    }

    pub fn assign(
        &mut self,
        control: &mut Control,
        point: Point,
        pairs: &[(Target, program::Expr)],
    ) -> Checked<Point> {
        let mut next = self.state.clone();
        let defined = next.assign(&mut self.terms, pairs);
        let (targets, bits) = self.changes(&next, pairs).into_iter().unzip::<_, _, Vec<_>, _>();
        let Values { mut point, mut bits, is_live } =
            self.evaluate(control, point, bits, defined, pairs[0].0.span)?;
        let written = FxHashSet::from_iter(&targets);
        let mut reads_target = false;
        for bit in &bits {
            bit.for_each_literal(&mut |read| reads_target |= written.contains(&read.node()));
        }
        if reads_target || is_live {
            let shadows: Vec<_> = targets.iter().map(|&target| self.shadow(control, target)).collect();
            point = control.work(point, Work::copy(shadows.iter().copied().zip(bits)));
            bits = shadows.iter().map(|shadow| shadow.high().into()).collect();
        }
        Ok(control.work(point, Work::copy(targets.into_iter().zip(bits))))
    }

    /// The nodes that `pairs` may write, with their values in `next`. The other bits of the same variables
    /// are left alone, as a parallel branch may be writing them.
    fn changes(&mut self, next: &Valuation, pairs: &[(Target, program::Expr)]) -> Vec<(NodeId, Bit)> {
        let fixed = |index: &Option<program::Expr>| index.as_ref()?.constant()?.to_usize();
        let place = |(target, _): &(Target, _)| (target.variable, fixed(&target.element), fixed(&target.bit));
        let places: FxHashSet<_> = pairs.iter().map(place).collect();
        let variables: IndexSet<_> = pairs.iter().map(|(target, _)| target.variable).collect();
        let mut changes = Vec::new();
        for variable in variables {
            let elements =
                next.elements(&mut self.terms, variable).into_iter().zip(self.stored[variable].clone());
            for (element, (new, (_, nodes))) in elements.enumerate().filter(|(_, (new, (old, _)))| new != old)
            {
                let is_named =
                    |bit| [None, Some(element)].iter().any(|&at| places.contains(&(variable, at, bit)));
                let bits = self.blast(new, nodes.len());
                let all = nodes.into_iter().zip(bits).enumerate();
                changes.extend(
                    all.filter(|&(bit, _)| is_named(None) || is_named(Some(bit))).map(|(_, change)| change),
                );
            }
        }
        changes
    }

    fn shadow(&mut self, control: &mut Control, target: NodeId) -> NodeId {
        let number = self.shadows.len();
        *self.shadows.entry(target).or_insert_with(|| control.hidden(&format!("next[{number}]"), false))
    }

    /// Stores the value on a channel that is valid.
    pub fn receive(
        &mut self,
        control: &mut Control,
        point: Point,
        channel: ChannelId,
        target: &Target,
    ) -> Checked<Point> {
        let variable = self.program.variables.len() + channel;
        let range = self.state.variables[variable].ty.range();
        let value = program::Expr { kind: ExprKind::Variable(variable), range, span: target.span };
        self.assign(control, point, &[(target.clone(), value)])
    }

    /// The gates that `roots` depend on, inputs first.
    fn cone(&self, roots: &[Bit]) -> Vec<usize> {
        let mut seen = FxHashSet::default();
        let mut waiting = roots.to_vec();
        while let Some(bit) = waiting.pop() {
            if seen.insert(bit.gate()) {
                waiting.extend(self.blaster.gates.gate(bit.gate()).inputs());
            }
        }
        let mut cone = Vec::from_iter(seen);
        cone.sort_unstable();
        cone
    }

    /// Adds the steps that latch the large parts of `roots`, and that abort unless `defined`.
    fn evaluate(
        &mut self,
        control: &mut Control,
        mut point: Point,
        mut roots: Vec<Bit>,
        defined: Term,
        span: Span,
    ) -> Checked<Values> {
        roots.extend(self.blast(defined, 1));
        if self.blaster.gates.is_full() || self.terms.is_full() {
            let error = Diagnostic::error(Code::TooLarge, "this is too much for an `env` to compute");
            return Err(error.at(&self.program.source, span).hint("use narrower types and shorter arrays"));
        }
        let (parts, levels) = self.cut_into_parts(control, &roots, span)?;
        for latches in levels {
            point = control.work(point, Work::copy(latches));
        }
        let is_live = roots.iter().any(|root| parts[&root.gate()].is_live);
        let mut bits: Vec<_> = roots.iter().map(|&root| self.signed(root, &parts)).collect();
        let point =
            control.abort_if(point, !Expr::all(bits.pop()), "the environment meets an undefined expression");
        Ok(Values { point, bits, is_live })
    }

    /// The part for each gate that `roots` depend on, and what each step of latching must copy.
    fn cut_into_parts(
        &self,
        control: &mut Control,
        roots: &[Bit],
        span: Span,
    ) -> Checked<(Parts, Vec<Latches>)> {
        let mut parts = Parts::default();
        let mut levels = Vec::<Latches>::new();
        for number in self.cone(roots) {
            let part = self.inputs.get(&number).cloned().unwrap_or_else(|| self.measure(number, &parts));
            let noun = "literals, as it computes on wires and not on variables";
            self.within(part.literals, LARGEST_GUARD, noun, span)?;
            let is_latched = part.literals > LARGEST_PART && !part.is_live;
            let level = part.level;
            parts.insert(number, part);
            if is_latched {
                let latch = control.hidden(&format!("part[{}]", control.builder.node_count()), false);
                levels.resize_with(levels.len().max(level + 1), Vec::new);
                levels[level].push((latch, self.guard(number, &parts)));
                parts.insert(number, Part::node(latch, level + 1));
            }
        }
        Ok((parts, levels))
    }

    fn measure(&self, number: usize, parts: &Parts) -> Part {
        let gate = self.blaster.gates.gate(number);
        let inputs = || gate.inputs().iter().map(|input| &parts[&input.gate()]);
        let copies = if matches!(gate, Gate::And(_)) { 1 } else { 2 };
        Part {
            leaf: None,
            literals: copies * inputs().map(|input| input.literals).sum::<u64>(),
            level: inputs().map(|input| input.level).max().unwrap_or(0),
            is_live: inputs().any(|input| input.is_live),
        }
    }

    fn signed(&self, bit: Bit, parts: &Parts) -> Expr {
        let guard = self.guard(bit.gate(), parts);
        if bit.is_inverted() { !guard } else { guard }
    }

    fn guard(&self, number: usize, parts: &Parts) -> Expr {
        let of = |bit| self.signed(bit, parts);
        parts[&number].leaf.clone().unwrap_or_else(|| match self.blaster.gates.gate(number) {
            // An input with no leaf is the value of a channel that has none.
            Gate::Low | Gate::Input(_) => Expr::Constant(false),
            Gate::And([one, other]) => of(one) & of(other),
            Gate::Xor([one, other]) => of(one) & of(!other) | of(!one) & of(other),
            Gate::Choice([select, one, other]) => of(select) & of(one) | of(!select) & of(other),
            Gate::Majority([one, other, third]) => of(one) & of(other) | (of(one) | of(other)) & of(third),
        })
    }
}
