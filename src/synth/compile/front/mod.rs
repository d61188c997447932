//! From a typed program to a flow, statement by statement.

mod array;
mod assignment;
mod expression;
mod layout;
mod selection;
mod word;

use rustc_hash::FxHashMap;

use self::array::Load;
use self::expression::Demand;
use self::layout::Layout;
use super::bit::Bit;
use super::flow::{Flow, Kind};
use super::logic::{InputId, Node, RegisterId};
use super::machine::{Machine, Purpose, Slot, Source, Thread};
use super::size::{check_depth, check_gates};
use crate::lang::elaborate::Process;
use crate::lang::program::{Alternative, Program, Statement, StatementKind};
use crate::model::circuit::ClaimKind;
use crate::model::limits::Limits;
use crate::model::source::Diagnostic;

/// About what a stored bit comes to, with its ports.
const GATES_TO_A_BIT: usize = 8;

struct Lowering<'a> {
    program: &'a Program,
    machine: Machine,
    /// Where each variable is stored, unless nothing writes it.
    layouts: Vec<Option<Layout>>,
    /// The register of each wire that the process drives.
    driven: Vec<Option<RegisterId>>,
    input_ids: FxHashMap<Source, InputId>,
    /// How often each channel is probed or received from.
    mentions: Vec<usize>,
    limits: Limits,
    thread: Thread,
    line: u32,
    /// What the expressions of the statement at hand demand so far.
    demands: Vec<Demand>,
    loads: Vec<Load>,
    /// When the expression at hand is evaluated at all, as `cand` and `cor` have it.
    evaluated: Bit,
}

/// `starts` has the start level of each of the program's wires.
pub fn lower(process: &Process, starts: &[bool], limits: Limits) -> Result<(Machine, Flow), Diagnostic> {
    let program = &*process.program;
    let mut machine = Machine::default();
    let wires = program.wires.iter().zip(starts).enumerate();
    let driven = wires.map(|(id, (wire, &start))| {
        wire.driven.then(|| machine.register(Purpose::Wire(id), 1, start.into()))
    });
    let mut lowering = Lowering {
        program,
        driven: driven.collect(),
        machine,
        layouts: vec![None; program.variables.len()],
        input_ids: FxHashMap::default(),
        mentions: selection::mentions(program),
        thread: Thread::default(),
        line: process.origin.line,
        demands: Vec::new(),
        loads: Vec::new(),
        limits,
        evaluated: Bit::TRUE,
    };
    lowering.allocate_variables()?;
    let flow = lowering.statement(&program.body)?;
    Ok((lowering.machine, flow))
}

impl Lowering<'_> {
    fn allocate_variables(&mut self) -> Result<(), Diagnostic> {
        let mut written = vec![false; self.program.variables.len()];
        self.program.body.walk(&mut |statement| {
            for target in &statement.targets() {
                written[target.variable] = true;
            }
        });
        let mut bits = 0;
        for (id, variable) in self.program.variables.iter().enumerate().filter(|&(id, _)| written[id]) {
            bits += variable.ty.width() as usize * variable.elements();
            check_gates(self.limits, bits * GATES_TO_A_BIT, self.program, variable.span)?;
            let by_bits = self.program.shared.by_bits.contains(&id);
            self.layouts[id] = Some(Layout::allocate(variable, by_bits, &mut self.machine));
        }
        Ok(())
    }

    fn flow(&self, kind: Kind) -> Flow {
        Flow::new(kind, self.line, &self.machine)
    }

    fn sequence(&self, parts: impl IntoIterator<Item = Flow>) -> Flow {
        self.flow(Kind::Sequence(parts.into_iter().collect()))
    }

    fn statement(&mut self, statement: &Statement) -> Result<Flow, Diagnostic> {
        check_depth(statement.alternatives().len(), self.program, statement.span)?;
        let outer = std::mem::replace(&mut self.line, self.program.source.line(statement.span));
        let flow = match &statement.kind {
            StatementKind::Skip | StatementKind::Assert(_) => self.sequence([]),
            StatementKind::Abort => self.flow(Kind::Fail(ClaimKind::Abort, "the program reaches `abort`")),
            StatementKind::Assign(pairs) => self.assignment(pairs)?,
            StatementKind::Receive(channel, target) => self.receive(*channel, target.as_ref())?,
            StatementKind::Send(channel, value) => {
                let width = self.program.channels[*channel].width as usize;
                let value = value.as_ref().map(|value| self.value(value)).transpose()?;
                let mut bits = value.map_or_else(Vec::new, |value| value.low(width));
                let checks = self.checks(&mut bits);
                self.checked(checks, self.flow(Kind::Send(*channel, bits)))
            }
            StatementKind::Drive(wire, level) => {
                self.sequence(self.driven[*wire].map(|register| self.flow(Kind::Drive(register, *level))))
            }
            StatementKind::Sequence(parts) => {
                let parts: Result<Vec<_>, _> = parts.iter().map(|part| self.statement(part)).collect();
                self.sequence(parts?)
            }
            StatementKind::Parallel(branches) => self.parallel(branches)?,
            StatementKind::If(alternatives) => {
                self.first_true(alternatives, Kind::Fail(ClaimKind::Abort, "no guard of this `if` holds"))?
            }
            StatementKind::Do(alternatives, _) => {
                let body = self.first_true(alternatives, Kind::Exit)?;
                self.flow(Kind::Loop(Box::new(body)))
            }
            StatementKind::Forever(body, _) => {
                let body = self.statement(body)?;
                self.flow(Kind::Loop(Box::new(body)))
            }
            StatementKind::Select { alternatives, arbitrated } => {
                self.selection(alternatives, *arbitrated)?
            }
            StatementKind::Wait(guard) => self.wait(guard)?,
        };
        self.line = outer;
        check_depth(flow.effects.depth, self.program, statement.span).map(|()| flow)
    }

    fn parallel(&mut self, branches: &[Statement]) -> Result<Flow, Diagnostic> {
        let outer = self.thread;
        let branch = |branch| {
            self.thread = self.machine.new_thread();
            self.statement(branch)
        };
        let branches: Result<Vec<_>, _> = branches.iter().map(branch).collect();
        self.thread = outer;
        Ok(self.flow(Kind::Parallel(branches?)))
    }

    /// Where guards overlap any choice is right, so the first is taken and no arbiter is needed.
    fn first_true(&mut self, alternatives: &[Alternative], otherwise: Kind) -> Result<Flow, Diagnostic> {
        let guard = |alternative: &Alternative| {
            if alternative.is_else { Ok(Bit::TRUE) } else { self.truth(&alternative.guard) }
        };
        let mut guards = alternatives.iter().map(guard).collect::<Result<Vec<_>, _>>()?;
        let checks = self.checks(&mut guards);
        let bodies = self.bodies(alternatives)?;
        Ok(self.checked(checks, self.chain(&guards, bodies, self.flow(otherwise))))
    }

    fn bodies(&mut self, alternatives: &[Alternative]) -> Result<Vec<Flow>, Diagnostic> {
        alternatives.iter().map(|alternative| self.statement(&alternative.body)).collect()
    }

    fn chain(&self, guards: &[Bit], bodies: Vec<Flow>, otherwise: Flow) -> Flow {
        let arms = guards.iter().zip(bodies).rev();
        arms.fold(otherwise, |otherwise, (&guard, body)| self.flow(Kind::branch(guard, body, otherwise)))
    }

    /// Takes the loads and demands made so far. In the demands and in `bits`, samples replace the inputs.
    fn checks(&mut self, bits: &mut [Bit]) -> Checks {
        let mut demands = std::mem::take(&mut self.demands);
        let roots: Vec<_> = bits.iter().copied().chain(demands.iter().map(|demand| demand.holds)).collect();
        let mut samples = Vec::new();
        let mut sampled = FxHashMap::default();
        for input in self.machine.logic.inputs(&roots) {
            // A sender may come at any moment, so a probe is never stable enough to just read.
            if matches!(self.machine.inputs[input].source, Source::Probe(_)) {
                self.machine.inputs[input].request = Some(true);
            }
            let register = self.machine.temporary(self.thread, Slot::Sample(input), 1);
            sampled.insert(Node::Input(input), self.machine.bits(register)[0]);
            samples.push(self.flow(Kind::Sample(input, register)));
        }
        if !samples.is_empty() {
            let roots = self.machine.logic.substitute(&roots, |node| sampled.get(&node).copied());
            let places = bits.iter_mut().chain(demands.iter_mut().map(|demand| &mut demand.holds));
            for (place, bit) in places.zip(roots) {
                *place = bit;
            }
        }
        Checks { samples, loads: std::mem::take(&mut self.loads), demands }
    }

    /// `flow`, after its inputs are sampled and if its expressions are defined.
    fn checked(&self, Checks { samples, loads, demands }: Checks, flow: Flow) -> Flow {
        let guarded = demands.into_iter().rev().fold(flow, |flow, Demand { holds, message, span }| {
            let line = self.program.source.line(span);
            let abort = Flow::new(Kind::Fail(ClaimKind::Abort, message), line, &self.machine);
            self.flow(Kind::branch(holds, flow, abort))
        });
        let loads = self.sequence(loads.into_iter().map(|load| load.flow));
        self.sequence([self.flow(Kind::Parallel(samples)), loads, guarded])
    }
}

/// What has to happen before a statement can evaluate its expressions.
struct Checks {
    samples: Vec<Flow>,
    loads: Vec<Load>,
    demands: Vec<Demand>,
}
