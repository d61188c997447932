//! From a [`Flow`], the compiler's tree of register transfers, to gates.
//!
//! Each statement becomes a four-phase handshake ([`control`]) around gates that move dual-rail data ([`transfer`],
//! [`block`], [`register`], [`ports`]) or that choose ([`choice`]). All are made in a [`GateNetwork`], which [`emit`]
//! writes into the circuit at the end. The number of gates is linear in the statements and in the logic that each
//! of them reads.
//!
//! For a target of tables or cells, each of those asks whether its gate fits, and falls back on gates of two or three
//! inputs that are sound for the same reasons. Wide guards then become the networks of [`watch`].
//!
//! The circuit has no hazards because operands stay put while they are read, and because every change of a gate is
//! acknowledged, by a reader or by a completion tree, before the statement is done. As in any QDI circuit, a fork of
//! which only one branch acknowledges a change must be isochronic; `qdi forks` lists those. None of this is trusted:
//! the result is checked like any other circuit.

mod block;
mod choice;
mod claims;
mod control;
mod digit;
mod driver;
mod emit;
mod network;
mod pauses;
mod ports;
mod register;
mod transfer;
mod watch;

pub use network::GateNetwork;

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use self::block::StableOperands;
use self::driver::Join;
use self::ports::Ports;
use self::register::Storage;
use super::assertions::{Anchor, AnchoredClaim};
use super::datapath::{Datapath, RegisterKind};
use super::flow::{Flow, Site};
use super::front::Lowered;
use super::logic::RegisterId;
use crate::lang::elaborate::{ElaboratedProcess, PartyBuilder};
use crate::lang::lower::Pause;
use crate::model::circuit::{Claim, ClaimKind, Direction, Expr, Literal, Origin, PartyKind, Port};
use crate::model::layout::Layout;

/// A place where a process stops for a fault.
pub struct FailureSite {
    /// It comes on when control gets there.
    signal: Literal,
    kind: ClaimKind,
    message: &'static str,
    origin: Origin,
}

/// The gates of one process, under construction.
struct ProcessWiring<'a, 'circuit> {
    gates: &'a mut GateNetwork<'circuit>,
    datapath: &'a Datapath,
    operands: StableOperands<'a>,
    ports: Ports,
    failures: &'a mut Vec<FailureSite>,
    pauses: &'a FxHashMap<Site, Pause>,
    parties: PartyBuilder,
    /// The signal that comes on at each anchor so far.
    anchors: FxHashMap<Anchor, Literal>,
}

/// Adds the gates of a process. Returns the signal that says that it has ended, if it can. `pulled` has the channels of
/// the circuit that their senders probe.
pub fn add_process(
    process: &ElaboratedProcess,
    Lowered { datapath, flow, pauses, .. }: &Lowered,
    claims: &[AnchoredClaim],
    pulled: &FxHashSet<usize>,
    gates: &mut GateNetwork,
    failures: &mut Vec<FailureSite>,
) -> Option<Literal> {
    gates.enter(&process.prefix, process.origin);
    let storage = build_registers(process, datapath, flow, gates);
    let reads_one_node = gates.target.is_some() && !gates.cmos;
    let operands =
        StableOperands { logic: &datapath.logic, storage, held: Default::default(), reads_one_node };
    let ports = Ports::new(process, datapath, flow, pulled, gates);
    let start = gates.start();
    let parties = PartyBuilder::new(PartyKind::Process, process, &gates.builder.facts);
    let parties = parties.renumbered(|node| gates.wire_of(node));
    let anchors = FxHashMap::from_iter([(Anchor::START, start)]);
    let mut wiring = ProcessWiring { gates, datapath, operands, ports, failures, pauses, parties, anchors };
    let ended = wiring.process(flow, start);
    for claim in claims {
        wiring.add_claim(claim, process.origin);
    }
    let ProcessWiring { operands, ports, gates, parties, .. } = wiring;
    gates.parties.extend(parties.finish(process, Expr::any(ended)));
    gates.origin = process.origin;
    for storage in operands.storage.into_values() {
        storage.finish(gates);
    }
    ports.finish(gates);
    ended
}

/// The latches of the registers that the flow uses, and of all that drive wires.
fn build_registers(
    process: &ElaboratedProcess,
    datapath: &Datapath,
    flow: &Flow,
    gates: &mut GateNetwork,
) -> BTreeMap<RegisterId, Storage> {
    let writers = flow.count_writers(datapath);
    let mut storage = BTreeMap::new();
    let mut temporaries = 0;
    for (id, register) in datapath.registers.iter().enumerate() {
        let is_used = writers[id] > 0 || flow.effects.reads.contains(id);
        let latches = match &register.kind {
            RegisterKind::Wire(wire) => register::wire_latch(process.wires[*wire], gates),
            _ if !is_used => continue,
            RegisterKind::Variable { name, signed, layout } => {
                register::named_latches(name, register.width, *signed, layout, gates)
            }
            RegisterKind::Temporary(..) => {
                temporaries += 1;
                register::named_latches(
                    &format!("process.temporary{temporaries}"),
                    register.width,
                    false,
                    &Layout::Plain,
                    gates,
                )
            }
        };
        storage.insert(id, Storage::new(latches, register.start.clone(), writers[id]));
    }
    storage
}

/// Claims that no failure happens, and gives the top cell an output `abort` if a process can abort.
pub fn add_failure_claims(failures: &[FailureSite], gates: &mut GateNetwork) {
    let aborts = failures.iter().filter(|failure| failure.kind == ClaimKind::Abort);
    let raised = gates.join_signals("aborted", aborts.map(|failure| failure.signal).collect(), Join::Any);
    let abort_output = raised.map(|raised| add_abort_output(raised, gates));
    for &FailureSite { signal, kind, message, origin } in failures {
        // An abort counts once it shows at the output, so that a trace includes that.
        let shown = match abort_output {
            Some(output) if kind == ClaimKind::Abort => output,
            _ => signal,
        };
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

/// A new output of the top cell, which is high once `raised` is on.
fn add_abort_output(raised: Literal, gates: &mut GateNetwork) -> Literal {
    let node = gates.builder.fresh("abort");
    let port = Port { name: gates.builder.name(node).into(), direction: Direction::Out };
    let facts = &mut gates.builder.facts;
    if let Some(top) = facts.instances.first_mut() {
        top.pins.push(node);
        facts.cells[top.cell as usize].ports.push(port);
    }
    let output = gates.wire_of(node).high();
    gates.origin.instance = 0;
    gates.connect(output, raised);
    output
}
