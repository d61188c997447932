//! From flows to gates.

mod block;
mod choice;
mod control;
mod emit;
mod gates;
mod ports;
mod register;
mod transfer;

pub use gates::Gates;

use self::block::Operands;
use self::gates::Join;
use self::ports::Ports;
use self::register::Storage;
use super::flow::{Flow, Kind};
use super::machine::{Machine, Purpose};
use crate::lang::elaborate::Process;
use crate::model::circuit::{Claim, ClaimKind, Direction, Expr, Literal, Origin, Port};

/// A place where a process stops for a fault.
pub struct Failure {
    signal: Literal,
    kind: ClaimKind,
    message: &'static str,
    origin: Origin,
}

/// The gates of one process, under construction.
struct Wiring<'a, 'circuit> {
    gates: &'a mut Gates<'circuit>,
    machine: &'a Machine,
    operands: Operands<'a>,
    ports: Ports,
    failures: &'a mut Vec<Failure>,
}

/// Adds the gates of a process. Returns the signal that says that it has ended, if it can.
pub fn wire(
    process: &Process,
    machine: &Machine,
    flow: &Flow,
    gates: &mut Gates,
    failures: &mut Vec<Failure>,
) -> Option<Literal> {
    gates.enter(&process.prefix, process.origin);
    let mut operands =
        Operands { logic: &machine.logic, storage: Default::default(), held: Default::default() };
    let mut temporaries = 0;
    for (index, (register, writers)) in machine.registers.iter().zip(writers(flow, machine)).enumerate() {
        if writers > 0 || flow.effects.reads.contains(index) || matches!(register.purpose, Purpose::Wire(_)) {
            temporaries += usize::from(matches!(register.purpose, Purpose::Temporary));
            let name = format!("process.temporary{temporaries}");
            operands.storage.insert(index, Storage::new(register, &name, writers, &process.wires, gates));
        }
    }
    let ports = Ports::new(process, machine, flow, gates);
    let start = gates.start();
    let mut wiring = Wiring { gates, machine, operands, ports, failures };
    let ended = wiring.process(flow, start);
    let Wiring { operands, ports, gates, .. } = wiring;
    gates.origin = process.origin;
    for storage in operands.storage.into_values() {
        storage.finish(gates);
    }
    ports.finish(gates);
    ended
}

/// How many statements write each register.
fn writers(flow: &Flow, machine: &Machine) -> Vec<usize> {
    let mut counts = vec![0; machine.registers.len()];
    flow.walk(&mut |kind| match *kind {
        Kind::Assign(ref writes) => {
            for &register in writes.keys() {
                counts[register] += 1;
            }
        }
        Kind::Drive(register, _)
        | Kind::Receive(_, Some(register))
        | Kind::Sample(_, register)
        | Kind::Toss(register) => counts[register] += 1,
        _ => {}
    });
    counts
}

/// Claims that no failure happens, and gives the top cell an output `abort` if a process can abort.
pub fn claim(failures: &[Failure], gates: &mut Gates) {
    let aborts = failures.iter().filter(|failure| failure.kind == ClaimKind::Abort);
    let raised = gates.join_signals("aborted", aborts.map(|failure| failure.signal).collect(), Join::Any);
    let output = raised.map(|raised| {
        let node = gates.builder.fresh("abort");
        let port = Port { name: gates.builder.name(node).into(), direction: Direction::Out };
        let facts = &mut gates.builder.facts;
        if let Some(top) = facts.instances.first_mut() {
            top.pins.push(node);
            facts.cells[top.cell as usize].ports.push(port);
        }
        let output = gates.outer(node).high();
        gates.origin.instance = 0;
        gates.connect(output, raised);
        output
    });
    for &Failure { signal, kind, message, origin } in failures {
        let shown = output.filter(|_| kind == ClaimKind::Abort).unwrap_or(signal);
        let never = Expr::all([signal, shown]);
        gates.claims.push(Claim {
            kind,
            node: shown.node(),
            never,
            firing: None,
            message: message.into(),
            origin,
        });
    }
}
