//! Registers: a pair of cross-coupled gates for each bit, with one write port.
//!
//! A stored bit is stable between writes, so reading it takes no handshake, and either level is at
//! hand. All the statements that write a register share its port and its completion tree.

use super::gates::{Feet, Gates, Join, Term, conjunction, factors};
use crate::model::circuit::{Expr, Literal, NodeId, Word};
use crate::synth::compile::machine::{Purpose, Register};

/// The rails of one bit, false first.
pub type DualRail = [Term; 2];

/// The level at which the writers of a shared port should be on, so that they merge in one gate.
pub const SHARED_LEVEL: bool = false;

pub struct Storage {
    /// The false and the true node of each bit.
    latches: Vec<[NodeId; 2]>,
    start: i128,
    /// Absent if just one statement writes the register.
    shared: Option<SharedPort>,
}

#[derive(Default)]
struct SharedPort {
    writers: Vec<Vec<DualRail>>,
    written: Option<Literal>,
}

impl Storage {
    /// `name` is for a temporary, and `wires` are the process's own.
    pub fn new(register: &Register, name: &str, writers: usize, wires: &[NodeId], gates: &mut Gates) -> Self {
        let latches = match &register.purpose {
            &Purpose::Wire(wire) => vec![[gates.declare("wire", false).node(), gates.outer(wires[wire])]],
            Purpose::Temporary => named_latches(name, register.width, false, gates),
            Purpose::Variable { name, signed } => named_latches(name, register.width, *signed, gates),
        };
        Self { latches, start: register.start, shared: (writers != 1).then(SharedPort::default) }
    }

    pub fn is_shared(&self) -> bool {
        self.shared.is_some()
    }

    /// The literal at `level` that holds while the bit at `place` has `value`.
    pub fn read(&self, place: usize, value: bool, level: bool) -> Literal {
        self.latches[place][usize::from(value == level)].at(level)
    }

    /// Adds a writer. The result is on once the bits are stored, and off once their rails are.
    pub fn write(&mut self, bits: Vec<DualRail>, feet: &mut Feet, gates: &mut Gates) -> Term {
        let Some(port) = &mut self.shared else {
            return self.store(bits, gates);
        };
        port.writers.push(bits);
        feet.share(*port.written.get_or_insert_with(|| gates.declare("written", true)), gates)
    }

    /// Makes a shared port, once all its writers are known.
    pub fn finish(mut self, gates: &mut Gates) {
        let Some(SharedPort { writers, written }) = self.shared.take() else { return };
        let bits = (0..self.latches.len()).map(|place| merge(&writers, place, gates)).collect();
        let stored = self.store(bits, gates);
        if let Some(written) = written {
            gates.drive(written, "written", stored);
        }
    }

    fn store(&self, bits: Vec<DualRail>, gates: &mut Gates) -> Term {
        let stored = bits.into_iter().enumerate().map(|(place, rails)| self.latch(place, rails, gates));
        let stored = stored.collect();
        gates.join("stored", stored, Join::All)
    }

    /// Makes the gates of one bit. A write turns one node, and that turns the other; so the second
    /// acknowledges both.
    fn latch(&self, place: usize, rails: DualRail, gates: &mut Gates) -> Term {
        let rails = fit_for_latch(rails, gates);
        let level = rails[0].level;
        let [no, yes] = [false, true].map(|value| {
            let write = &rails[usize::from(value)].set;
            let settled = self.read(place, value, level);
            let reset = Expr::any((value == (self.start >> place & 1 == 1)).then(|| gates.reset(level)));
            let first = !self.read(place, !value, level);
            gates.define(first, Term::combinational(write.clone() | settled | reset, level));
            write.clone() & settled
        });
        Term {
            set: factored_disjunction(no, yes),
            clear: conjunction(&rails[0].clear, &rails[1].clear),
            level,
        }
    }
}

/// The rails of one bit that are on while those of some sender are.
pub fn merge(senders: &[Vec<DualRail>], place: usize, gates: &mut Gates) -> DualRail {
    [0, 1].map(|rail| {
        gates.join("merge", senders.iter().map(|bits| bits[place][rail].clone()).collect(), Join::Any)
    })
}

fn named_latches(name: &str, width: usize, signed: bool, gates: &mut Gates) -> Vec<[NodeId; 2]> {
    let name = format!("{}{name}", gates.scopes.last().map_or("", String::as_str));
    let mut bit = |place| ["f", "t"].map(|rail| gates.builder.fresh(&format!("{name}.d[{place}].{rail}")));
    let nodes: Vec<_> = (0..width).map(&mut bit).collect();
    gates.builder.facts.words.push(Word { name, digits: nodes.iter().map(Vec::from).collect(), signed });
    nodes.into_iter().map(|rails| rails.map(|rail| gates.outer(rail))).collect()
}

/// The rails at one level, and small enough to be part of the latch's own gates.
fn fit_for_latch(rails: DualRail, gates: &mut Gates) -> DualRail {
    const MOST_LITERALS: usize = 2;
    let used = || rails.iter().filter(|rail| !rail.is_never());
    let first = used().next().is_none_or(|rail| rail.level);
    if used().all(|rail| rail.level == first && rail.set.literal_count() <= MOST_LITERALS) {
        return rails.map(|rail| Term { level: first, ..rail });
    }
    let signals = rails.map(|rail| (!rail.is_never()).then(|| gates.signal("write", rail)));
    let level = signals.iter().flatten().any(|signal| signal.level());
    signals.map(|signal| signal.map_or(Term::never(level), |signal| gates.align(signal, level).into()))
}

/// Either guard, with the factors that they share taken out.
pub fn factored_disjunction(one: Expr, other: Expr) -> Expr {
    let one = factors(&one);
    let other = factors(&other);
    let (common, own): (Vec<_>, Vec<_>) = one.iter().cloned().partition(|factor| other.contains(factor));
    let others = Expr::all(other.iter().filter(|factor| !common.contains(factor)).cloned());
    Expr::all(common) & (Expr::all(own) | others)
}
