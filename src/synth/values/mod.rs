//! Whether a circuit without hazards computes what a program does, for all values and all delays.
//!
//! **Idea.** The circuit is read as its [clocked twin](crate::engines::check::twin), and the program as a
//! [machine](crate::lang::program::eval::Machine). A [`pair`] of their states is moved on by a [`walk`], with gates for
//! data, and each output is compared as it comes. Every loop is cut, and what holds at each cut is an [`invariant`]
//! that is found and proved by induction. Nothing here knows how the circuit was made, or uses any name but a port's.
//!
//! **Soundness.** The [`surroundings`] try all that can change a stream, and whichever way the program is made to
//! [`follow`] is a run of it. What cannot be decided is open. A mismatch needs a [`witness`].
//!
//! **Cost.** It is about linear in the gates of one process, where both sides compute in like ways. It multiplies over
//! the arbiters, and over the processes that run side by side.

mod algebra;
mod clocked;
mod follow;
mod invariant;
mod lockstep;
mod pair;
mod ports;
mod proof;
mod surroundings;
mod walk;
mod witness;
mod words;

pub use self::ports::with_ports_played;

use self::clocked::Clocked;
use self::ports::Port;
use self::walk::Stop;
use self::witness::Mismatch;
use crate::engines::check::{self, EarlyStop};
use crate::lang::program::Network;
use crate::lang::program::eval::{Machine, Preference};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Literal, NodeId};
use crate::model::limits::Limits;
use crate::model::semantics::{self, Finding, Kind};
use crate::model::source::Diagnostic;
use crate::model::{closing, threads};

const ABORTS: &str = "nothing is asked of the circuit for inputs on which the program aborts";

/// How a comparison has come out.
pub enum Values {
    /// With how many cuts, and what it rests on.
    Equal {
        cuts: usize,
        caveats: Vec<String>,
    },
    Mismatch(Box<Finding>, Vec<Literal>),
    /// Why it is not decided.
    Open(String),
}

/// Why there is no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Doubt {
    Budget,
    Twin,
    Invariant,
    Paths,
    Turns,
    Lead,
    Arbitration,
    Sources,
}

impl Doubt {
    fn describe(self, budget: &Budget) -> &'static str {
        match (self, EarlyStop::of(budget)) {
            (_, Some(EarlyStop::Interrupted)) => "the comparison was interrupted",
            (_, Some(_)) => "the budget ran out (see `--timeout`)",
            (Self::Budget, _) => "the comparison ran out of memory (see `--memory`)",
            (Self::Twin, _) => "a weak rule or a hazard may disable a firing, or memory ran out",
            (Self::Invariant, _) => {
                "no mismatch was found, but equalities of the circuit's bits and the program's do not prove that there is none"
            }
            (Self::Paths, _) => {
                "the circuit has a loop that the program lacks, or too many paths (see `--max-size`)"
            }
            (Self::Turns, _) => {
                "a loop of the program turns too often without input or output (see `--max-size`)"
            }
            (Self::Lead, _) => "one side gets too many tokens ahead of the other (see `--max-size`)",
            (Self::Arbitration, _) => "no way was found for the program to arbitrate as the circuit does",
            (Self::Sources, _) => {
                "the time at which the circuit takes an input depends on data in a way that is not followed"
            }
        }
    }
}

/// The limits of a comparison, which `--max-size` moves.
#[derive(Clone, Copy)]
struct Bounds {
    /// The moves of all pairs in one walk.
    moves: u64,
    /// The turns of the program's loops between two cuts.
    turns: u64,
    /// The tokens by which one side may be ahead on one port.
    tokens: usize,
    /// The states that `eval` may search to confirm a mismatch.
    states: usize,
}

/// What is compared.
#[derive(Clone, Copy)]
struct Subject<'a> {
    /// It is closed, and has no instant gates.
    circuit: &'a Circuit,
    start: &'a [bool],
    program: &'a Network,
    /// Neither side can tell in which order its inputs come.
    is_deterministic: bool,
    /// The program arbitrates as soon as the circuit acknowledges an input. That is too soon if the circuit has buffers.
    follows_inputs: bool,
    bounds: Bounds,
    budget: &'a Budget,
}

/// Says why the ports of a closed circuit are not those of a program, if they are not.
pub fn check_ports(circuit: &Circuit, program: &Network) -> Result<(), Diagnostic> {
    ports::matched(circuit, program).map(drop)
}

/// Compares a closed circuit, which must be free of hazards and keep its protocols, with processes that use only channels.
pub fn compare(written: &Circuit, program: &Network, limits: Limits, budget: &Budget) -> Values {
    threads::with_stack(|| {
        let lowered = closing::lower_instants(written);
        let circuit = &*closing::without_shadows(&lowered);
        let mut ports = match ports::matched(circuit, program) {
            Ok(ports) => ports,
            Err(misfit) => return Values::Open(misfit.message),
        };
        let start = semantics::start(&lowered).expect("a circuit without hazards has a start");
        if !circuit.facts().settled_inputs.is_empty() {
            return Values::Open("the circuit has inputs that are no channels".into());
        }
        if let Some(node) = hazardous_node(circuit, &ports) {
            return Values::Open(format!(
                "`{}` may be disabled, so its readers may depend on delays",
                circuit.name(node)
            ));
        }
        let scaled = |usual| limits.scaled(usual);
        let subject = Subject {
            circuit,
            start: &start,
            program,
            is_deterministic: !arbitrates(circuit, &ports)
                && !Machine::new(program, Preference::First).has_probes(),
            follows_inputs: true,
            bounds: Bounds {
                moves: scaled(20_000),
                turns: scaled(2048),
                tokens: scaled(64) as usize,
                states: scaled(200_000) as usize,
            },
            budget,
        };
        let paced = ports::paced(circuit, &mut ports);
        let mut paced_start = start.clone();
        paced_start.resize(paced.node_count(), false);
        let held: Vec<_> = ports.iter().map(Port::held).collect();
        let outcome = check::with_lazy_twin(&paced, &paced_start, &held, budget, |twin| {
            proof::prove(&subject, &mut Clocked::new(twin, &ports))
        });
        match outcome.unwrap_or(Err(Stop::Doubt(Doubt::Twin))) {
            Ok(proof) => Values::Equal {
                cuts: proof.cuts,
                caveats: Vec::from_iter(proof.may_abort.then(|| ABORTS.into())),
            },
            Err(Stop::Doubt(doubt)) => Values::Open(doubt.describe(budget).into()),
            Err(Stop::Mismatch(mismatch)) => shown(written, &subject, &ports, *mismatch),
        }
    })
}

/// Whether the circuit has a choice, other than that of its sources' data.
fn arbitrates(circuit: &Circuit, ports: &[Port]) -> bool {
    let of_sources = |port: &Port| {
        if port.is_input() && port.encoding.radix() > 1 { port.channel.word.digits.len() } else { 0 }
    };
    circuit.facts().arbiters.len() > ports.iter().map(of_sources).sum()
}

/// A node that is allowed to have hazards, and has an effect.
fn hazardous_node(circuit: &Circuit, ports: &[Port]) -> Option<NodeId> {
    let read = circuit.rules().iter().flat_map(|rule| circuit.guard(rule).nodes());
    read.chain(ports.iter().flat_map(|port| port.channel.wires())).find(|&node| circuit.node(node).hazard)
}

/// A mismatch as a finding, at the program's first use of the output.
fn shown(written: &Circuit, subject: &Subject, ports: &[Port], mismatch: Mismatch) -> Values {
    let Mismatch { port, message, mut trace } = mismatch;
    let Port { link, channel, .. } = &ports[port];
    let mut finding = Finding::plain(Kind::Mismatch, channel.word.name.clone(), message, String::new(), 1);
    let used = subject.program.processes.iter().find_map(|process| {
        let place = process.links.iter().position(|other| other == link)?;
        Some((&process.program.source, process.program.channels[place].span))
    });
    let (file, (line, columns)) = match used {
        Some((source, span)) => (source.name.as_str(), source.line_and_columns(span)),
        None => (written.file(channel.origin), (channel.origin.line.max(1), channel.origin.columns)),
    };
    (finding.file, finding.line) = (file.into(), line);
    if !written.facts().instants.is_empty() {
        trace = closing::with_instant_firings(written, subject.start, &trace);
    }
    finding.set_trace(written, &trace);
    Values::Mismatch(Box::new(finding.within(columns)), trace)
}
