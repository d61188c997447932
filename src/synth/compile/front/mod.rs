//! From a process to a flow of register transfers.
//!
//! The process is first [lowered](crate::lang::lower) to the core language, and each statement of that
//! becomes a piece of flow. This is syntax-directed translation, as in S. Burns and A. Martin,
//! "Syntax-directed translation of concurrent programs into self-timed circuits" (1988), but to a form that
//! passes simplify before any gate is made. It takes time about linear in the statements, and in the gates of
//! their expressions.
//!
//! Evaluating an expression gives bits of logic, and may leave work that must come first: the [`prelude`].

mod array;
mod assertion;
mod assignment;
mod digits;
mod expression;
mod layout;
mod peek;
mod prelude;
mod selection;
mod word;

use rustc_hash::FxHashMap;

use self::array::Load;
pub use self::assertion::Assertion;
use self::layout::{Layout, Write};
use self::prelude::Precondition;
use self::word::Word;
use super::datapath::{Datapath, InputSource, RegisterKind, Thread};
use super::flow::{Flow, FlowKind, Position, Site};
use super::logic::{InputId, RegisterId};
use super::size::{check_depth, check_gates};
use crate::lang::elaborate::ElaboratedProcess;
use crate::lang::lower::{
    self, Arm, Choice, CoreKind, CoreStatement, Otherwise, Overlap, Pause, Policy, Primitive,
};
use crate::lang::program::{ChannelId, Expr, LocalId, Program};
use crate::model::circuit::ClaimKind;
use crate::model::limits::Limits;
use crate::model::logic::Bit;
use crate::model::source::{Code, Diagnostic, Span};

/// About what a stored bit comes to, with its ports.
const GATES_PER_BIT: usize = 8;

/// A process as register transfers.
pub struct Lowered {
    pub datapath: Datapath,
    pub flow: Flow,
    /// What the statements of the source wait for, by the sites that they have become.
    pub pauses: FxHashMap<Site, Pause>,
    /// Empty unless the policy checks them.
    pub assertions: Vec<Assertion>,
}

/// One process on its way to a flow.
struct FlowBuilder<'a> {
    program: &'a Program,
    limits: Limits,
    datapath: Datapath,
    /// Where each variable is stored, unless nothing writes it.
    layouts: Vec<Option<Layout>>,
    /// For each wire, its register if the process drives it.
    wire_registers: Vec<Option<RegisterId>>,
    input_ids: FxHashMap<InputSource, InputId>,
    /// How many probes name each channel, with the actions that serve them.
    channel_uses: Vec<usize>,
    /// The thread of the current statement.
    thread: Thread,
    /// Where the current statement is.
    position: Position,
    /// What the current statement waits for.
    pause: Option<Box<Pause>>,
    pauses: FxHashMap<Site, Pause>,
    last_site: Site,
    assertions: Vec<Assertion>,
    /// What must hold for the expressions of the current statement to be defined.
    preconditions: Vec<Precondition>,
    /// The elements that those expressions read through a decoder.
    loads: Vec<Load>,
    /// The channels that they peek at, each with the condition that they do.
    peeks: FxHashMap<ChannelId, Bit>,
    /// False within an assertion, which must add no register.
    may_load: bool,
    /// When the current expression is evaluated at all. To the right of `cand` or `cor`, that is not always.
    is_evaluated: Bit,
    /// The value of each local that an expression has bound.
    locals: FxHashMap<LocalId, Word>,
}

/// The registers and the flow of a process. `starts` has the start level of each of its wires.
pub fn lower(
    process: &ElaboratedProcess,
    starts: &[bool],
    policy: Policy,
    limits: Limits,
) -> Result<Lowered, Diagnostic> {
    let program = &*process.program;
    let core = lower::lower(program, policy);
    let mut datapath = Datapath::default();
    let mut wire_registers = Vec::new();
    for (id, (wire, &start)) in program.wires.iter().zip(starts).enumerate() {
        wire_registers.push(wire.driven.then(|| datapath.register(RegisterKind::Wire(id), 1, start.into())));
    }
    let mut builder = FlowBuilder {
        program,
        limits,
        datapath,
        layouts: vec![None; program.variables.len()],
        wire_registers,
        input_ids: FxHashMap::default(),
        channel_uses: selection::channel_uses(&core, &program.channels),
        thread: Thread::default(),
        position: Position { line: process.origin.line, columns: process.origin.columns, site: 0 },
        pause: None,
        pauses: FxHashMap::default(),
        last_site: 0,
        assertions: Vec::new(),
        preconditions: Vec::new(),
        loads: Vec::new(),
        peeks: FxHashMap::default(),
        may_load: true,
        is_evaluated: Bit::TRUE,
        locals: FxHashMap::default(),
    };
    builder.allocate_variables(&core.body)?;
    let flow = builder.statement(&core.body)?;
    Ok(Lowered { datapath: builder.datapath, flow, pauses: builder.pauses, assertions: builder.assertions })
}

impl FlowBuilder<'_> {
    /// Gives registers to the variables that `body` writes. The others are constants.
    fn allocate_variables(&mut self, body: &CoreStatement) -> Result<(), Diagnostic> {
        let mut writes = vec![Vec::new(); self.program.variables.len()];
        body.walk(&mut |statement| {
            let is_received = matches!(statement.kind, CoreKind::Primitive(Primitive::Receive(..)));
            for target in statement.targets() {
                writes[target.variable].push(Write { target, is_received });
            }
        });
        let mut bits = 0;
        for (id, variable) in
            self.program.variables.iter().enumerate().filter(|&(id, _)| !writes[id].is_empty())
        {
            bits += variable.ty.width() as usize * variable.elements();
            check_gates(self.limits, bits * GATES_PER_BIT, self.program, variable.span)?;
            let pieces = layout::pieces(variable, &writes[id], self.program.shared.by_bits.contains(&id));
            self.layouts[id] = Some(Layout::allocate(variable, &pieces, &mut self.datapath));
        }
        Ok(())
    }

    /// A flow at the place of the current statement.
    fn flow(&self, kind: FlowKind) -> Flow {
        Flow::new(kind, self.position, &self.datapath)
    }

    /// The same for one that does more than compute. Its site takes the pause of the current statement.
    fn sited(&mut self, kind: FlowKind) -> Flow {
        self.last_site += 1;
        if let Some(pause) = &self.pause {
            self.pauses.insert(self.last_site, Pause::clone(pause));
        }
        Flow::new(kind, Position { site: self.last_site, ..self.position }, &self.datapath)
    }

    fn sequence(&self, parts: impl IntoIterator<Item = Flow>) -> Flow {
        self.flow(FlowKind::Sequence(parts.into_iter().collect()))
    }

    fn statement(&mut self, statement: &CoreStatement) -> Result<Flow, Diagnostic> {
        let outer = std::mem::replace(&mut self.position, Position::at(&self.program.source, statement.span));
        let outer_pause = std::mem::replace(&mut self.pause, statement.pause.clone());
        let flow = match &statement.kind {
            CoreKind::Primitive(primitive) => self.primitive(*primitive, statement.span)?,
            CoreKind::Sequence(parts) => {
                let parts: Result<Vec<_>, _> = parts.iter().map(|part| self.statement(part)).collect();
                self.sequence(parts?)
            }
            CoreKind::Parallel(branches) => self.parallel(branches)?,
            CoreKind::Choice(choice) => {
                check_depth(choice.arms.len(), self.program, statement.span)?;
                self.choice(choice)?
            }
            CoreKind::Loop(body) => {
                let body = self.statement(body)?;
                self.sited(FlowKind::Loop(Box::new(body)))
            }
            CoreKind::Wait(guard) => self.wait(guard)?,
            CoreKind::Check(kind, claim) => self.assertion(*kind, claim)?,
            CoreKind::Abort => self.flow(FlowKind::Fail(ClaimKind::Abort, "the program reaches `abort`")),
        };
        assert!(
            self.preconditions.is_empty() && self.loads.is_empty(),
            "each statement takes the prelude of its own expressions"
        );
        self.position = outer;
        self.pause = outer_pause;
        check_depth(flow.effects.depth, self.program, statement.span)?;
        Ok(flow)
    }

    // Inlining this would enlarge every frame of the recursion.
    #[inline(never)]
    fn primitive(&mut self, primitive: Primitive, span: Span) -> Result<Flow, Diagnostic> {
        let refuse_any = || {
            let error = Diagnostic::error(Code::Unsupported, "`any` cannot become gates");
            Err(error
                .at(&self.program.source, span)
                .hint("it belongs in an `env` or a specification; give a value here"))
        };
        match primitive {
            Primitive::Choose(_) => refuse_any(),
            Primitive::Send(channel, None) if self.program.channels[channel].width > 0 => refuse_any(),
            Primitive::Assign(pairs) => self.assignment(pairs),
            Primitive::Drive(wire, level) => {
                let register = self.wire_registers[wire].expect("a wire that is driven has a register");
                Ok(self.sited(FlowKind::Drive(register, level)))
            }
            Primitive::Send(channel, value) => self.send(channel, value),
            Primitive::Receive(channel, target) => self.receive(channel, target),
        }
    }

    fn send(&mut self, channel: ChannelId, value: Option<&Expr>) -> Result<Flow, Diagnostic> {
        let mut bits = match value {
            Some(value) => {
                let word = self.value(value)?;
                self.digits_of(word, self.program.channels[channel].encoding, value.span)?
            }
            None => Vec::new(),
        };
        let prelude = self.take_prelude(&mut bits);
        let send = self.sited(FlowKind::Send(channel, bits));
        Ok(self.after_prelude(prelude, send))
    }

    fn parallel(&mut self, branches: &[CoreStatement]) -> Result<Flow, Diagnostic> {
        let outer = self.thread;
        let mut flows = Vec::new();
        for branch in branches {
            self.thread = self.datapath.new_thread();
            flows.push(self.statement(branch)?);
        }
        self.thread = outer;
        Ok(self.sited(FlowKind::Parallel(flows)))
    }

    fn choice(&mut self, choice: &Choice) -> Result<Flow, Diagnostic> {
        let otherwise = match choice.otherwise {
            Otherwise::Wait => return self.selection(choice),
            Otherwise::Abort => FlowKind::Fail(ClaimKind::Abort, "no guard of this `if` holds"),
            Otherwise::ExitLoop => FlowKind::Exit,
        };
        assert_eq!(choice.overlap, Overlap::Free, "the first true guard may be taken");
        let mut guards = Vec::new();
        for arm in &choice.arms {
            // An `else` is tested only after all the other guards have failed.
            guards.push(if arm.is_else { Bit::TRUE } else { self.truth(arm.guard)? });
        }
        let prelude = self.take_prelude(&mut guards);
        let bodies = self.bodies(&choice.arms)?;
        let decision = self.first_true(&guards, bodies, self.flow(otherwise));
        Ok(self.after_prelude(prelude, decision))
    }

    fn bodies(&mut self, arms: &[Arm]) -> Result<Vec<Flow>, Diagnostic> {
        arms.iter().map(|arm| self.statement(&arm.body)).collect()
    }

    /// A chain of if-then-else that runs the body of the first true guard.
    fn first_true(&self, guards: &[Bit], bodies: Vec<Flow>, otherwise: Flow) -> Flow {
        let mut chain = otherwise;
        for (&guard, body) in guards.iter().zip(bodies).rev() {
            chain = self.flow(FlowKind::branch(guard, body, chain));
        }
        chain
    }
}
