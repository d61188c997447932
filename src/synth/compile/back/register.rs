//! Registers: a pair of cross-coupled gates for each bit, with one write port.
//!
//! A stored bit is stable between writes, so reading it takes no handshake, and either level is at
//! hand. All the statements that write a register share its port and its completion tree.

use num_bigint::BigInt;

use super::driver::{Driver, Join, conjunction, factored_disjunction};
use super::network::{Enable, GateNetwork};
use crate::model::circuit::{Expr, Literal, NodeId, Word};
use crate::model::layout::Layout;

/// The rails of one bit, false first.
pub type DualRail = [Driver; 2];

/// The level at which the writers of a shared port should be on, so that they merge in one gate.
pub const SHARED_LEVEL: bool = false;

/// The false and the true node of a stored bit. One of them is high.
pub type Latch = [NodeId; 2];

/// The gates of one register.
pub struct Storage {
    latches: Vec<Latch>,
    start: BigInt,
    /// Absent if just one statement writes the register.
    shared: Option<SharedPort>,
}

/// A write port that is built last, when all its writers are known.
#[derive(Default)]
struct SharedPort {
    /// The bits that each writer puts on it.
    writers: Vec<Vec<DualRail>>,
    /// The acknowledgement that all writers read.
    written: Option<Literal>,
}

impl Storage {
    /// A register that so many statements write, and that resets to `start`.
    pub fn new(latches: Vec<Latch>, start: BigInt, writers: usize) -> Self {
        Self { latches, start, shared: (writers != 1).then(SharedPort::default) }
    }

    pub fn is_shared(&self) -> bool {
        self.shared.is_some()
    }

    /// The literal at `level` that holds while the bit at `place` has `value`.
    pub fn read(&self, place: usize, value: bool, level: bool) -> Literal {
        self.latches[place][usize::from(value == level)].at(level)
    }

    /// Adds a writer. The result is on once the bits are stored, and off once their rails are.
    pub fn write(&mut self, bits: Vec<DualRail>, enable: &mut Enable, gates: &mut GateNetwork) -> Driver {
        assert_eq!(bits.len(), self.latches.len(), "a register is written whole");
        let Some(port) = &mut self.shared else {
            return self.store(bits, gates);
        };
        port.writers.push(bits);
        let written = *port.written.get_or_insert_with(|| gates.declare("written", true));
        enable.share(written, gates)
    }

    /// Makes a shared port, once all its writers are known.
    pub fn finish(mut self, gates: &mut GateNetwork) {
        let Some(SharedPort { writers, written }) = self.shared.take() else { return };
        let bits = (0..self.latches.len()).map(|place| merge(&writers, place, gates)).collect();
        let stored = self.store(bits, gates);
        if let Some(written) = written {
            gates.drive(written, "written", stored);
        }
    }

    /// Makes the gates of all bits, and the completion tree over them.
    fn store(&self, bits: Vec<DualRail>, gates: &mut GateNetwork) -> Driver {
        let stored = bits.into_iter().enumerate().map(|(place, rails)| self.latch(place, rails, gates));
        let stored = stored.collect();
        gates.join("stored", stored, Join::All)
    }

    /// Makes the gates of one bit. Writing 1 is `write.t | t => f-` and then `write.f | f => t-` letting `t` rise:
    /// the write turns the old value's node off, and that turns the new one on. So the new one acknowledges both.
    fn latch(&self, place: usize, rails: DualRail, gates: &mut GateNetwork) -> Driver {
        let mut rails = fit_for_latch(rails, gates);
        let turn_off = |rails: &DualRail, value: bool| {
            let Driver { set: write, level, .. } = &rails[usize::from(value)];
            Driver::combinational(write.clone() | self.read(place, value, *level), *level)
        };
        let sides = [turn_off(&rails, false), turn_off(&rails, true), self.stored(place, &rails, gates)];
        if !sides.iter().all(|driver| gates.fits(driver)) {
            rails = as_signals(rails, gates);
        }
        let start = self.start.bit(place as u64);
        for value in [false, true] {
            let Driver { set, level, .. } = turn_off(&rails, value);
            let reset = if value == start { gates.reset(level).into() } else { Expr::Constant(false) };
            gates.define(!self.read(place, !value, level), Driver::combinational(set | reset, level));
        }
        self.stored(place, &rails, gates)
    }

    /// On once a bit has the value on `rails`, and off once those are.
    fn stored(&self, place: usize, rails: &DualRail, gates: &GateNetwork) -> Driver {
        let level = rails[0].level;
        let [stored_false, stored_true] =
            [false, true].map(|value| rails[usize::from(value)].set.clone() & self.read(place, value, level));
        let set = factored_disjunction(stored_false, stored_true);
        // The bit keeps its value while a rail is on, so a gate that follows plain rails need hold no state.
        if gates.target.is_some() && rails.iter().all(Driver::is_combinational) {
            return Driver::combinational(set, level);
        }
        Driver { set, clear: conjunction(&rails[0].clear, &rails[1].clear), level }
    }
}

/// The rails of one bit that are on while those of some sender are.
fn merge(senders: &[Vec<DualRail>], place: usize, gates: &mut GateNetwork) -> DualRail {
    [0, 1].map(|rail| {
        gates.join("merge", senders.iter().map(|bits| bits[place][rail].clone()).collect(), Join::Any)
    })
}

/// The latch of a one-bit register whose true node is `node` of the circuit.
pub fn wire_latch(node: NodeId, gates: &mut GateNetwork) -> Vec<Latch> {
    vec![[gates.declare("wire", false).node(), gates.wire_of(node)]]
}

/// Latches on new nodes of the circuit, which waveforms show as one number.
pub fn named_latches(
    name: &str,
    width: usize,
    signed: bool,
    layout: &Layout,
    gates: &mut GateNetwork,
) -> Vec<Latch> {
    let name = format!("{}{name}", gates.scopes.last().map_or("", String::as_str));
    let bit = |place| ["f", "t"].map(|rail| gates.builder.fresh(&format!("{name}.d[{place}].{rail}")));
    let nodes: Vec<_> = (0..width).map(bit).collect();
    gates.builder.facts.words.push(Word {
        name,
        digits: nodes.iter().map(Vec::from).collect(),
        signed,
        layout: layout.clone(),
    });
    nodes.into_iter().map(|rails| rails.map(|rail| gates.wire_of(rail))).collect()
}

/// The rails at one level, and small enough to be part of the latch's own gates.
fn fit_for_latch(rails: DualRail, gates: &mut GateNetwork) -> DualRail {
    const MAX_LITERALS: usize = 2;
    let level = rails.iter().find(|rail| !rail.is_never()).is_none_or(|rail| rail.level);
    let fits =
        |rail: &Driver| rail.is_never() || rail.level == level && rail.set.literal_count() <= MAX_LITERALS;
    if rails.iter().all(fits) {
        return rails.map(|rail| Driver { level, ..rail });
    }
    as_signals(rails, gates)
}

/// The rails with gates of their own, at one level.
fn as_signals(rails: DualRail, gates: &mut GateNetwork) -> DualRail {
    let signals = rails.map(|rail| (!rail.is_never()).then(|| gates.signal("write", rail)));
    let level = signals.iter().flatten().any(|signal| signal.level());
    signals.map(|signal| match signal {
        Some(signal) => gates.at_level(signal, level).into(),
        None => Driver::never(level),
    })
}
