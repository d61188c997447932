//! The variables and expressions of an `env`.
//!
//! Each bit of a variable is one hidden node. An expression is bit-blasted to the prover's gates, and each of
//! its bits is then written out as a guard over those nodes. As a guard is a tree and shares nothing,
//! arithmetic would grow exponentially. So a part that gets large is latched in a node of its own, by steps
//! ahead of the statement, which keeps the rules linear in the gates. A part that reads a wire is never
//! latched, as a wait must go on watching the wire.

use indexmap::IndexSet;
use num_traits::ToPrimitive;
use rustc_hash::{FxHashMap, FxHashSet};

use super::control::{ControlGraph, Point, Work};
use crate::lang::elaborate::{Checked, ElaboratedProcess};
use crate::lang::lower;
use crate::lang::program::logic::{Blaster, Term, Terms, Valuation};
use crate::lang::program::{
    self, Binary, ChannelId, ExprKind, Program, Range, StatementKind, Target, Type, Variable, VariableId,
};
use crate::model::circuit::{Channel, Expr, NodeId, Origin, Reading};
use crate::model::encoding::Encoding;
use crate::model::layout::Layout;
use crate::model::limits::Limits;
use crate::model::logic::{Bit, Gate};
use crate::model::source::{Code, Diagnostic, Span};

/// A part of an expression with more literals than this is latched.
const LARGEST_PART: u64 = 24;
/// The most literals in a guard that cannot be latched. This and the next rise with `--max-size`.
const LARGEST_GUARD: u64 = 1 << 20;
const MAX_STORED_BITS: u64 = 1 << 16;

/// A program's variables, and after them those that stand for rails: for each channel the digits that arrive, side
/// by side; the same again for `peek`; and one for each width that `any` is taken in.
pub fn variables(program: &Program) -> Vec<Variable> {
    let hidden = |name: String, width: u32| Variable {
        name,
        ty: Type::Unsigned(width.max(1)),
        layout: Layout::Plain,
        length: None,
        inner_lengths: Vec::new(),
        constant: false,
        start: None,
        used: false,
        span: Span::default(),
    };
    let mut all = program.variables.clone();
    for sign in ["?", "??"] {
        for program::Channel { name, encoding, .. } in &program.channels {
            all.push(hidden(format!("{name}{sign}"), encoding.digit_width() * encoding.digits()));
        }
    }
    let mut widths = IndexSet::new();
    program.body.walk(&mut |statement| {
        if let StatementKind::Choose(target) = &statement.kind {
            widths.insert(target.ty.width());
        }
    });
    all.extend(widths.into_iter().map(|width| hidden(format!("any {width}"), width)));
    all
}

/// What is known of the guard that stands for a gate's output.
#[derive(Clone)]
struct Part {
    /// Its own guard, if it is an input or latched.
    leaf: Option<Expr>,
    /// The size of the guard, written out.
    literals: u64,
    /// How many steps of latching must come first.
    level: usize,
    /// It reads a wire, which may change at any time.
    reads_wires: bool,
}

impl Part {
    /// A node that holds still after so many steps of latching.
    fn node(node: NodeId, level: usize) -> Self {
        Self { leaf: Some(node.high().into()), literals: 1, level, reads_wires: false }
    }
}

/// The part for each gate, by the gate's number.
type Parts = FxHashMap<usize, Part>;

/// Nodes, each with the guard whose value it takes.
type Latches = Vec<(NodeId, Expr)>;

/// The bits of some expressions, as guards that have their values from `point` on.
pub struct Evaluated {
    pub point: Point,
    pub bits: Vec<Expr>,
    /// Some bit depends on a wire or a probe, and so may change at any time.
    pub reads_wires: bool,
}

/// A variable, or one element of an array.
struct StoredElement {
    /// What stands for its present value in expressions.
    term: Term,
    /// Its bits, least significant first.
    nodes: Vec<NodeId>,
}

/// The variables of one `env` block, and the logic that computes on them.
pub struct Datapath<'p> {
    program: &'p Program,
    limits: Limits,
    terms: Terms,
    blaster: Blaster,
    /// Each variable as an unknown, so that an expression's term is a function of the present state.
    state: Valuation<'p>,
    /// What each input of the gates stands for.
    inputs: Parts,
    /// The elements of each variable; none for one that is constant or unused.
    stored: Vec<Vec<StoredElement>>,
    /// For a bit of a variable, the node that holds its next value until all the old values have been read.
    next_nodes: FxHashMap<NodeId, NodeId>,
}

impl<'p> Datapath<'p> {
    /// Adds the nodes of a block's variables. `variables` are those that [`variables`] gives.
    pub fn new(
        control: &mut ControlGraph,
        process: &'p ElaboratedProcess,
        variables: &'p [Variable],
        channels: &[Channel],
    ) -> Checked<Self> {
        let program = &*process.program;
        let mut terms = Terms::default();
        let state = Valuation::unknown(&mut terms, variables);
        let mut data = Self {
            program,
            limits: process.limits,
            terms,
            blaster: Blaster::default(),
            state,
            inputs: Parts::default(),
            stored: Vec::new(),
            next_nodes: FxHashMap::default(),
        };
        data.add_variables(control)?;
        for (wire, node) in process.wires.iter().enumerate() {
            data.add_wire_input(ExprKind::Wire(wire), node.high().into());
        }
        for (number, Channel { word, ready, .. }) in channels.iter().enumerate() {
            data.add_wire_input(ExprKind::Probe(number), word.valid() & *ready);
            let arriving = program.variables.len() + number;
            data.add_digits(arriving, &word.digits, false);
            // In a guard, a peek is read while the rails may still be rising.
            let peeked = arriving + channels.len();
            data.add_digits(peeked, &word.digits, true);
            let value = data.carried(peeked, number, Span::default());
            data.state.peeked.push(data.state.value(&mut data.terms, &value).term);
        }
        Ok(data)
    }

    fn add_variables(&mut self, control: &mut ControlGraph) -> Checked<()> {
        let mut bits = 0;
        for (number, variable) in self.program.variables.iter().enumerate() {
            self.stored.push(Vec::new());
            if !variable.used || variable.constant {
                continue;
            }
            let Some(starts) = &variable.start else { continue };
            bits += starts.len() as u64 * u64::from(variable.ty.width());
            self.check_limit(bits, MAX_STORED_BITS, "bits in the variables of an `env`", variable.span)?;
            for (element, term) in self.state.elements(&mut self.terms, number).into_iter().enumerate() {
                let name = variable.element_name(element);
                let node = |bit: u32| {
                    control.hidden_node(&format!("{name}[{bit}]"), starts[element].bit(bit.into()))
                };
                let nodes: Vec<_> = (0..variable.ty.width()).map(node).collect();
                self.add_inputs(term, &nodes);
                self.stored[number].push(StoredElement { term, nodes });
            }
        }
        Ok(())
    }

    /// The low `width` bits of a term, as outputs of gates.
    fn blast(&mut self, term: Term, width: usize) -> Vec<Bit> {
        let word = self.blaster.word(&self.terms, term);
        (0..width).map(|place| word.bit(place)).collect()
    }

    /// Says that the bits of the unknown `term` are held in `nodes`.
    fn add_inputs(&mut self, term: Term, nodes: &[NodeId]) {
        for (bit, node) in self.blast(term, nodes.len()).into_iter().zip(nodes) {
            self.inputs.insert(bit.node(), Part::node(*node, 0));
        }
    }

    /// Says that a bit of a digit in `variable` is set if the digit's high rail has it in its number.
    fn add_digits(&mut self, variable: VariableId, digits: &[Vec<NodeId>], reads_wires: bool) {
        let width = digits[0].len().next_power_of_two().ilog2() as usize;
        for (place, bit) in
            self.blast(self.state.values[variable], width * digits.len()).into_iter().enumerate()
        {
            let rails = digits[place / width].iter().enumerate();
            let rails: Vec<_> = rails
                .filter(|(number, _)| number >> (place % width) & 1 == 1)
                .map(|(_, rail)| rail.high())
                .collect();
            let literals = rails.len() as u64;
            self.inputs
                .insert(bit.node(), Part { leaf: Some(Expr::any(rails)), literals, level: 0, reads_wires });
        }
    }

    /// Says that the wire or probe `kind` has the value of `guard`.
    fn add_wire_input(&mut self, kind: ExprKind, guard: Expr) {
        let expr = program::Expr { kind, range: Range::truth(), span: Span::default() };
        let term = self.state.value(&mut self.terms, &expr).term;
        let gate = self.blast(term, 1)[0].node();
        self.inputs.insert(gate, Part { leaf: Some(guard), literals: 1, level: 0, reads_wires: true });
    }

    /// Refuses a `count` beyond a limit that is `usual` by default.
    fn check_limit(&self, count: u64, usual: u64, noun: &str, span: Span) -> Checked<()> {
        let outcome = self.limits.within(count, self.limits.scaled(usual).min(1 << 30), noun);
        outcome.map_err(|error| error.at(&self.program.source, span))
    }

    /// The bits of each digit of a value that is sent in `encoding`.
    pub fn digits(
        &mut self,
        control: &mut ControlGraph,
        point: Point,
        expr: &program::Expr,
        encoding: Encoding,
    ) -> Checked<Evaluated> {
        let value = self.state.value(&mut self.terms, expr);
        let mut bits = Vec::new();
        if encoding.is_sliced() {
            bits = self.blast(value.term, encoding.width() as usize);
        } else {
            let radix = self.terms.constant(encoding.radix());
            let mut rest = value.term;
            for _ in 0..encoding.digits() {
                let digit = self.terms.binary(Binary::Remainder, rest, radix);
                bits.extend(self.blast(digit, encoding.digit_width() as usize));
                rest = self.terms.binary(Binary::Divide, rest, radix);
            }
        }
        self.evaluate(control, point, bits, value.defined, expr.span)
    }

    /// One bit for each of `conditions`.
    pub fn conditions(
        &mut self,
        control: &mut ControlGraph,
        point: Point,
        conditions: &[&program::Expr],
    ) -> Checked<Evaluated> {
        let (terms, defined) = self.state.guards(&mut self.terms, conditions.iter().copied());
        let bits = terms.into_iter().flat_map(|term| self.blast(term, 1)).collect();
        let span = conditions.first().map_or_else(Span::default, |first| first.span);
        self.evaluate(control, point, bits, defined, span)
    }

    /// The variables of an assertion at `origin`, which is checked at the step `control`.
    pub fn readings(&self, claim: &program::Expr, control: NodeId, origin: Origin) -> Vec<Reading> {
        let reading = |(variable, element): (usize, usize)| {
            let declared = &self.program.variables[variable];
            let bits =
                self.stored[variable].get(element)?.nodes.iter().map(|node| node.high().into()).collect();
            let name = declared.element_name(element);
            Some(Reading {
                name,
                bits,
                signed: declared.ty.is_signed(),
                layout: declared.layout.clone(),
                control,
                origin,
            })
        };
        lower::shown_elements(claim, self.program).into_iter().filter_map(reading).collect()
    }

    /// Adds the steps of an assignment, and returns the point after them.
    pub fn assign(
        &mut self,
        control: &mut ControlGraph,
        point: Point,
        pairs: &[(Target, program::Expr)],
    ) -> Checked<Point> {
        let mut next = self.state.clone();
        let defined = next.assign(&mut self.terms, pairs);
        let (targets, bits): (Vec<_>, Vec<_>) = self.changes(&next, pairs).into_iter().unzip();
        let Evaluated { mut point, mut bits, reads_wires } =
            self.evaluate(control, point, bits, defined, pairs[0].0.span)?;
        let written = FxHashSet::from_iter(&targets);
        let mut reads_target = false;
        for bit in &bits {
            bit.for_each_literal(&mut |read| reads_target |= written.contains(&read.node()));
        }
        // Values that could change while the targets are written are copied aside first.
        if reads_target || reads_wires {
            let copies: Vec<_> = targets.iter().map(|&target| self.next_node(control, target)).collect();
            point = control.work(point, Work::copy(copies.iter().copied().zip(bits)));
            bits = copies.iter().map(|copy| copy.high().into()).collect();
        }
        Ok(control.work(point, Work::copy(targets.into_iter().zip(bits))))
    }

    /// The nodes that `pairs` may write, with their values in `next`. The other bits of the same variables
    /// are left alone, as a parallel branch may be writing them.
    fn changes(&mut self, next: &Valuation, pairs: &[(Target, program::Expr)]) -> Vec<(NodeId, Bit)> {
        // Each bit of a target, with its variable and element. An element that is absent or computed is `None`: any.
        let constant = |index: &Option<program::Expr>| index.as_ref()?.constant()?.to_usize();
        let mut targets = FxHashSet::default();
        let mut variables = IndexSet::new();
        for (target, _) in pairs {
            targets
                .extend(target.bits().map(|bit| (target.variable, constant(&target.element), bit as usize)));
            variables.insert(target.variable);
        }
        let mut changes = Vec::new();
        for variable in variables {
            for (element, new) in next.elements(&mut self.terms, variable).into_iter().enumerate() {
                if new == self.stored[variable][element].term {
                    continue;
                }
                let is_target = |bit| {
                    targets.contains(&(variable, None, bit))
                        || targets.contains(&(variable, Some(element), bit))
                };
                let width = self.stored[variable][element].nodes.len();
                for (place, bit) in self.blast(new, width).into_iter().enumerate() {
                    if is_target(place) {
                        changes.push((self.stored[variable][element].nodes[place], bit));
                    }
                }
            }
        }
        changes
    }

    fn next_node(&mut self, control: &mut ControlGraph, target: NodeId) -> NodeId {
        let number = self.next_nodes.len();
        *self
            .next_nodes
            .entry(target)
            .or_insert_with(|| control.hidden_node(&format!("next[{number}]"), false))
    }

    /// Stores the value that waits on a channel, whose rails must be valid at `point`.
    pub fn receive(
        &mut self,
        control: &mut ControlGraph,
        point: Point,
        channel: ChannelId,
        target: &Target,
    ) -> Checked<Point> {
        let value = self.carried(self.program.variables.len() + channel, channel, target.span);
        self.assign(control, point, &[(target.clone(), value)])
    }

    /// Stores any value.
    pub fn choose(&mut self, control: &mut ControlGraph, point: Point, target: &Target) -> Checked<Point> {
        let ty = Type::Unsigned(target.ty.width());
        let variable =
            self.state.variables.iter().rposition(|it| it.ty == ty).expect("each width has a variable");
        let (digits, choice) = control.free_digits(2, ty.width() as usize);
        self.add_digits(variable, &digits, false);
        let point = control.work(point, choice);
        let point = self.assign(control, point, &[(target.clone(), self.whole(variable, target.span))])?;
        Ok(control.work(point, Work::set(digits.iter().flatten().map(|rail| rail.low()))))
    }

    fn whole(&self, variable: VariableId, span: Span) -> program::Expr {
        program::Expr {
            kind: ExprKind::Variable(variable),
            range: self.state.variables[variable].ty.range(),
            span,
        }
    }

    /// The value that the digits in `variable` stand for on a channel.
    fn carried(&self, variable: VariableId, channel: ChannelId, span: Span) -> program::Expr {
        program::from_digits(self.whole(variable, span), self.program.channels[channel].encoding)
    }

    /// `roots` as guards. Adds the steps that latch their large parts, and that abort unless `defined`.
    fn evaluate(
        &mut self,
        control: &mut ControlGraph,
        mut point: Point,
        mut roots: Vec<Bit>,
        defined: Term,
        span: Span,
    ) -> Checked<Evaluated> {
        roots.extend(self.blast(defined, 1));
        if self.blaster.gates.is_full() || self.terms.is_full() {
            let error = Diagnostic::error(Code::TooLarge, "this is too much for an `env` to compute");
            return Err(error.at(&self.program.source, span).hint("use narrower types and shorter arrays"));
        }
        let (parts, levels) = self.cut_into_parts(control, &roots, span)?;
        for latches in levels {
            point = control.work(point, Work::copy(latches));
        }
        let reads_wires = roots.iter().any(|root| parts[&root.node()].reads_wires);
        let mut bits: Vec<_> = roots.iter().map(|&root| self.bit_guard(root, &parts)).collect();
        let is_defined = bits.pop().expect("the last root says whether the others are defined");
        let point = control.abort_if(point, !is_defined, "the environment meets an undefined expression");
        Ok(Evaluated { point, bits, reads_wires })
    }

    /// The part for each gate that `roots` depend on, and what each step of latching must copy.
    fn cut_into_parts(
        &self,
        control: &mut ControlGraph,
        roots: &[Bit],
        span: Span,
    ) -> Checked<(Parts, Vec<Latches>)> {
        let mut parts = Parts::default();
        let mut levels = Vec::<Latches>::new();
        for number in self.blaster.gates.cone(roots).into_iter().map(Bit::node) {
            let part = self.inputs.get(&number).cloned().unwrap_or_else(|| self.measure(number, &parts));
            let noun = "literals, as it computes on wires and not on variables";
            self.check_limit(part.literals, LARGEST_GUARD, noun, span)?;
            let is_latched = part.literals > LARGEST_PART && !part.reads_wires;
            let level = part.level;
            parts.insert(number, part);
            if is_latched {
                let latch = control.hidden_node(&format!("part[{}]", control.builder.node_count()), false);
                levels.resize_with(levels.len().max(level + 1), Vec::new);
                levels[level].push((latch, self.gate_guard(number, &parts)));
                parts.insert(number, Part::node(latch, level + 1));
            }
        }
        Ok((parts, levels))
    }

    /// The part for a gate that is not latched, from the parts of its inputs.
    fn measure(&self, number: usize, parts: &Parts) -> Part {
        let gate = self.blaster.gates.gate(number);
        let inputs = || gate.inputs().iter().map(|input| &parts[&input.node()]);
        // The guard of any gate but an `and` has each input about twice.
        let copies = if matches!(gate, Gate::And(_)) { 1 } else { 2 };
        Part {
            leaf: None,
            literals: copies * inputs().map(|input| input.literals).sum::<u64>(),
            level: inputs().map(|input| input.level).max().unwrap_or(0),
            reads_wires: inputs().any(|input| input.reads_wires),
        }
    }

    fn bit_guard(&self, bit: Bit, parts: &Parts) -> Expr {
        let guard = self.gate_guard(bit.node(), parts);
        if bit.is_negated() { !guard } else { guard }
    }

    /// A gate's output, written out down to inputs and latches.
    fn gate_guard(&self, number: usize, parts: &Parts) -> Expr {
        if let Some(leaf) = &parts[&number].leaf {
            return leaf.clone();
        }
        let of = |bit| self.bit_guard(bit, parts);
        match self.blaster.gates.gate(number) {
            // An input with no leaf is the value of a channel without data.
            Gate::False | Gate::Input(_) => Expr::Constant(false),
            Gate::And([one, other]) => of(one) & of(other),
            Gate::Xor([one, other]) => of(one) & of(!other) | of(!one) & of(other),
            Gate::IfThenElse([select, one, other]) => of(select) & of(one) | of(!select) & of(other),
            Gate::Majority([one, other, third]) => of(one) & of(other) | (of(one) | of(other)) & of(third),
        }
    }
}
