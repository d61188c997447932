//! Writing the text form.

use std::fmt::{Display, Formatter, Result};

use crate::model::circuit::Expr;
use crate::model::logic::Bit;
use crate::model::source::Columns;
use crate::synth::compile::datapath::{Datapath, Input, InputSource, Register, RegisterKind};
use crate::synth::compile::flow::{Flow, FlowKind, Position};
use crate::synth::compile::function::GateFunction;
use crate::synth::compile::logic::{LogicNode, RegisterId};

/// Deeper statements are indented no further, which keeps the text linear in the flow.
const DEEPEST_INDENT: usize = 32;

/// It displays a flow and all of its datapath.
pub struct Listing<'a> {
    pub datapath: &'a Datapath,
    pub flow: &'a Flow,
}

impl Display for Listing<'_> {
    fn fmt(&self, out: &mut Formatter) -> Result {
        self.write_registers(out)?;
        self.write_inputs(out)?;
        self.write_logic(out)?;
        writeln!(out, "flow")?;
        self.write_statement(out, self.flow, 0)
    }
}

impl Listing<'_> {
    fn write_registers(&self, out: &mut Formatter) -> Result {
        for (id, Register { kind, width, start }) in self.datapath.registers.iter().enumerate() {
            let name = self.register(id);
            match kind {
                RegisterKind::Variable { signed, .. } => {
                    let letter = if *signed { 'i' } else { 'u' };
                    writeln!(out, "variable {name}: {letter}{width} = {start}")?;
                }
                RegisterKind::Wire(wire) => writeln!(out, "output {name}: u{width} = {start} wire {wire}")?,
                RegisterKind::Temporary(thread, role) => {
                    writeln!(out, "temporary {name}: u{width} thread {} {role:?}", thread.0)?;
                }
            }
        }
        match self.datapath.last_thread.0 {
            0 => Ok(()),
            last => writeln!(out, "threads {last}"),
        }
    }

    fn write_inputs(&self, out: &mut Formatter) -> Result {
        for (id, Input { source, request }) in self.datapath.inputs.iter().enumerate() {
            match source {
                InputSource::Probe(channel) => write!(out, "input ?{id}: probe {channel}")?,
                InputSource::Peek(channel, place) => write!(out, "input ?{id}: peek {channel} bit {place}")?,
                InputSource::Wire(wire) => write!(out, "input ?{id}: wire {wire}")?,
            }
            match request {
                Some(level) => writeln!(out, " request {}", u8::from(*level))?,
                None => writeln!(out)?,
            }
        }
        for [one, other] in &self.datapath.rivals {
            writeln!(out, "mutex ?{one} ?{other}")?;
        }
        Ok(())
    }

    fn write_logic(&self, out: &mut Formatter) -> Result {
        // The node 0 is the constant.
        for number in 1..self.datapath.logic.count() {
            let bit = Bit::of_node(number);
            let definition = match self.datapath.logic.node(bit) {
                LogicNode::Gate(function) => self.function(&function),
                _ => self.bit(bit),
            };
            writeln!(out, "#{number} = {definition}")?;
        }
        Ok(())
    }

    fn write_statement(&self, out: &mut Formatter, flow: &Flow, depth: usize) -> Result {
        indent(out, depth)?;
        write!(out, "{}{}", self.heading(&flow.kind), position(flow.position))?;
        match &flow.kind {
            FlowKind::Sequence(parts) | FlowKind::Parallel(parts) if !parts.is_empty() => {
                self.write_block(out, parts, depth)?;
            }
            FlowKind::Loop(body) => self.write_block(out, [&**body], depth)?,
            FlowKind::If(_, arms) => {
                self.write_block(out, &arms[..1], depth)?;
                write!(out, " else")?;
                self.write_block(out, &arms[1..], depth)?;
            }
            FlowKind::Select(arms) => {
                for (guard, arm) in arms {
                    write!(out, " when {}", self.formula(guard))?;
                    self.write_block(out, [arm], depth)?;
                }
            }
            _ => {}
        }
        writeln!(out)
    }

    fn write_block<'a>(
        &self,
        out: &mut Formatter,
        parts: impl IntoIterator<Item = &'a Flow>,
        depth: usize,
    ) -> Result {
        writeln!(out, " {{")?;
        for part in parts {
            self.write_statement(out, part, depth + 1)?;
        }
        indent(out, depth)?;
        write!(out, "}}")
    }

    /// A statement without its position and without the statements within it.
    fn heading(&self, kind: &FlowKind) -> String {
        match kind {
            FlowKind::Assign(writes) => {
                let writes =
                    writes.iter().map(|(&id, bits)| format!("{} := {}", self.register(id), self.value(bits)));
                format!("assign {}", Vec::from_iter(writes).join(", "))
            }
            FlowKind::Drive(register, level) => {
                format!("drive {} := {}", self.register(*register), u8::from(*level))
            }
            FlowKind::Send(channel, bits) => format!("send {channel} {}", self.value(bits)),
            FlowKind::Receive(channel, None) => format!("receive {channel}"),
            FlowKind::Receive(channel, Some(register)) => {
                format!("receive {channel} into {}", self.register(*register))
            }
            FlowKind::Sample(input, register) => format!("sample ?{input} into {}", self.register(*register)),
            FlowKind::Peek(channel, places, register) => {
                let places: String = places.iter().map(|place| format!(" bit {place}")).collect();
                format!("peek {channel}{places} into {}", self.register(*register))
            }
            FlowKind::Toss(register) => format!("toss {}", self.register(*register)),
            FlowKind::Wait(guard) => format!("wait {}", self.formula(guard)),
            FlowKind::Select(_) => "select".into(),
            FlowKind::Sequence(parts) if parts.is_empty() => "skip".into(),
            FlowKind::Sequence(_) => "sequence".into(),
            FlowKind::Parallel(_) => "parallel".into(),
            FlowKind::If(condition, _) => format!("if {}", self.bit(*condition)),
            FlowKind::Loop(_) => "loop".into(),
            FlowKind::Exit => "exit".into(),
            FlowKind::Halt => "halt".into(),
            FlowKind::Fail(claim, message) => format!("fail {claim:?} \"{message}\""),
        }
    }

    fn register(&self, id: RegisterId) -> String {
        match &self.datapath.registers[id].kind {
            RegisterKind::Variable { name, .. } => name.clone(),
            RegisterKind::Wire(_) | RegisterKind::Temporary(..) => format!("%{id}"),
        }
    }

    fn bit(&self, bit: Bit) -> String {
        let sign = if bit.is_negated() { "~" } else { "" };
        match self.datapath.logic.node(bit) {
            LogicNode::False => u8::from(bit == Bit::TRUE).to_string(),
            LogicNode::Stored(register, place) => format!("{sign}{}.{place}", self.register(register)),
            LogicNode::Input(input) => format!("{sign}?{input}"),
            LogicNode::Gate(_) => format!("{sign}#{}", bit.node()),
        }
    }

    fn value(&self, mut bits: &[Bit]) -> String {
        let mut items = Vec::new();
        while let Some(&first) = bits.first() {
            if let LogicNode::Stored(register, 0) = self.datapath.logic.node(first)
                && let Some((own, rest)) = bits.split_at_checked(self.datapath.registers[register].width)
                && self.datapath.are_bits_of(register, own)
            {
                items.push(self.register(register));
                bits = rest;
            } else {
                items.push(self.bit(first));
                bits = &bits[1..];
            }
        }
        format!("({})", items.join(" "))
    }

    fn function(&self, function: &GateFunction) -> String {
        let inputs = function.inputs();
        if (0..inputs.len()).all(|place| function.table.always_needs(place)) {
            return Vec::from_iter(inputs.iter().map(|&input| self.bit(input))).join(" ^ ");
        }
        let over_places = function.table.guard(&[]);
        self.formula(
            &over_places
                .substitute(&mut |rail| inputs[rail.node().index()].is(rail.level()).literal().into()),
        )
    }

    /// A formula over the [literals](Bit::literal) of bits.
    fn formula(&self, formula: &Expr) -> String {
        match formula {
            Expr::Constant(value) => self.bit(Bit::from(*value)),
            Expr::Literal(literal) => self.bit(Bit::from_literal(*literal)),
            Expr::Not(inner) => format!("~({})", self.formula(inner)),
            Expr::Or(operands) => {
                Vec::from_iter(operands.iter().map(|operand| self.formula(operand))).join(" | ")
            }
            Expr::And(operands) => {
                let factor = |operand: &Expr| match operand {
                    Expr::Or(_) => format!("({})", self.formula(operand)),
                    _ => self.formula(operand),
                };
                Vec::from_iter(operands.iter().map(factor)).join(" & ")
            }
        }
    }
}

fn indent(out: &mut Formatter, depth: usize) -> Result {
    write!(out, "{:1$}", "", 2 * depth.min(DEEPEST_INDENT))
}

fn position(Position { line, columns, site }: Position) -> String {
    let place = if line == 0 {
        String::new()
    } else if columns == Columns::default() {
        format!(" @{line}")
    } else {
        format!(" @{line}:{}-{}", columns.start, columns.end)
    };
    if site == 0 { place } else { format!("{place} site {site}") }
}
