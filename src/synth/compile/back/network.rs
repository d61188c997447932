//! A network of inverting gates under construction.
//!
//! A *signal* is a literal: the signal is on while its literal is true. A gate inverts, so it is on
//! at the level opposite to that of the signals that turn it on. Where a reader needs the other
//! level it gets an inverter of its own, which it must acknowledge like any other gate. To *acknowledge* a
//! gate is to wait for each of its changes before its inputs may change again, which is what keeps it stable.

use rustc_hash::FxHashMap;

use super::driver::{Driver, Join};
use crate::model::circuit::{Builder, Claim, Expr, Literal, NodeId, Origin, Party, Reading, TALLEST_STACK};
use crate::model::limits::Limits;
use crate::synth::compile::Options;
use crate::synth::target::Target;

/// A node of the network, with the gate that drives it.
pub struct Wire {
    /// What it is for, as a word for its name.
    pub role: &'static str,
    /// The level at which the wire is on. That is the opposite of its driver's `level`, which is of its inputs.
    pub level: bool,
    /// Absent for a wire that is driven from outside.
    pub driver: Option<Driver>,
    /// The node of the circuit that it has to be.
    pub circuit_node: Option<NodeId>,
    /// A mutex drives it, so it is no mere inverter.
    pub is_grant: bool,
    pub origin: Origin,
    /// A place in [`GateNetwork::scopes`].
    pub scope: usize,
}

/// The gates of all processes. Its literals name places in `wires`, and not yet nodes of the circuit.
pub struct GateNetwork<'a> {
    pub builder: &'a mut Builder,
    pub wires: Vec<Wire>,
    /// The prefix of the names in each process.
    pub scopes: Vec<String>,
    /// The two grants of each mutex.
    pub mutexes: Vec<[Literal; 2]>,
    pub claims: Vec<Claim>,
    pub readings: Vec<Reading>,
    pub parties: Vec<Party>,
    pub loops: Vec<Literal>,
    /// Given to the gates that are made from now on.
    pub origin: Origin,
    /// Whether the inverters stay.
    pub cmos: bool,
    /// What each gate must fit, in place of the bound on its stacks.
    pub target: Option<&'a Target>,
    limits: Limits,
    /// The reset, as a signal that is on at the low and at the high level.
    resets: [Literal; 2],
    /// The wire of each node of the circuit that has one.
    wires_of_nodes: FxHashMap<NodeId, NodeId>,
}

impl<'a> GateNetwork<'a> {
    pub fn new(builder: &'a mut Builder, options: &Options<'a>, origin: Origin) -> Self {
        let Options { cmos, target, limits, .. } = *options;
        let reset = builder.node("Reset");
        let mut gates = Self {
            builder,
            wires: Vec::new(),
            scopes: Vec::new(),
            mutexes: Vec::new(),
            claims: Vec::new(),
            readings: Vec::new(),
            parties: Vec::new(),
            loops: Vec::new(),
            origin,
            cmos,
            target,
            limits,
            resets: [reset.high(); 2],
            wires_of_nodes: FxHashMap::default(),
        };
        let high = gates.wire_of(reset).high();
        let low = if cmos { gates.inverted_reset(high) } else { gates.at_level(high, false) };
        gates.resets = [low, high];
        gates
    }

    /// The signal of `_Reset`. It gets an inverter unless the circuit has that node already, in which case it is
    /// driven or is a reset itself.
    fn inverted_reset(&mut self, reset: Literal) -> Literal {
        let known = self.builder.find("_Reset").is_some();
        let node = self.builder.node("_Reset");
        let inverted = self.wire_of(node).low();
        if !known {
            self.connect(inverted, reset);
        }
        inverted
    }

    /// The signal that is on, at `level`, during reset.
    pub fn reset(&self, level: bool) -> Literal {
        self.resets[usize::from(level)]
    }

    /// `driver`, held off during reset whatever its inputs are.
    pub fn resettable(&self, Driver { set, clear, level }: Driver) -> Driver {
        let reset = self.reset(!level);
        Driver { set: set & !reset, clear: clear | reset, level }
    }

    /// The signal that starts every process. It is the last of the resets to let go, so that no
    /// gate has to move while a reset transistor still holds it.
    pub fn start(&self) -> Literal {
        !self.reset(false)
    }

    /// Whether there are more gates than the limit allows, so that building should stop.
    pub fn is_full(&self) -> bool {
        self.wires.len() > self.limits.gates()
    }

    /// Whether the target has a gate for `driver`. Without a target, any driver will do.
    pub fn fits(&self, driver: &Driver) -> bool {
        self.target.is_none_or(|target| target.fits(&driver.set, &driver.clear))
    }

    /// How many rails may go into a driver before it is joined with others.
    pub fn rails_per_driver(&self) -> usize {
        if self.target.is_some() { 1 } else { TALLEST_STACK }
    }

    /// One gate for the join of two drivers at one level, unless that is too large. Two signals always get one.
    pub fn joined(&self, one: &Driver, other: &Driver, join: Join) -> Option<Driver> {
        let both = one.joined(other, join);
        let fits = match self.target {
            Some(_) => one.as_signal().is_some() && other.as_signal().is_some() || self.fits(&both),
            None => both.set.height().max(both.clear.height()) <= TALLEST_STACK,
        };
        fits.then_some(both)
    }

    /// A gate that is on while `enable` is, if `stable` holds. That reads only stored bits, which stay put meanwhile.
    /// So the gate need hold no state, which would cost a table or a cell one more input.
    pub fn gated(&self, enable: Literal, stable: Expr) -> Driver {
        match self.target {
            Some(_) => Driver::combinational(Expr::from(enable) & stable, enable.level()),
            None => Driver::precharged(enable, stable),
        }
    }

    /// Starts the gates of another process.
    pub fn enter(&mut self, prefix: &str, origin: Origin) {
        self.scopes.push(prefix.into());
        self.origin = origin;
    }

    /// The wire that stands for a node of the circuit.
    pub fn wire_of(&mut self, node: NodeId) -> NodeId {
        if let Some(&wire) = self.wires_of_nodes.get(&node) {
            return wire;
        }
        let wire = self.declare("", true).node();
        self.wires[wire.index()].circuit_node = Some(node);
        self.wires_of_nodes.insert(node, wire);
        wire
    }

    /// A signal that is on at `level`, and gets its driver later.
    pub fn declare(&mut self, role: &'static str, level: bool) -> Literal {
        let scope = self.scopes.len().saturating_sub(1);
        let origin = self.origin;
        self.wires.push(Wire {
            role,
            level,
            driver: None,
            circuit_node: None,
            is_grant: false,
            origin,
            scope,
        });
        NodeId(self.wires.len() as u32 - 1).at(level)
    }

    /// Gives a declared signal its gate.
    pub fn define(&mut self, signal: Literal, driver: Driver) {
        debug_assert_ne!(signal.level(), driver.level, "a gate inverts");
        let wire = &mut self.wires[signal.node().index()];
        wire.level = signal.level();
        wire.driver = Some(driver);
        wire.origin = self.origin;
    }

    /// A new signal with its gate.
    pub fn gate(&mut self, role: &'static str, driver: Driver) -> Literal {
        let signal = self.declare(role, !driver.level);
        self.define(signal, driver);
        signal
    }

    /// A signal that follows `driver`; it takes no gate if the driver is a signal already.
    pub fn signal(&mut self, role: &'static str, driver: Driver) -> Literal {
        driver.as_signal().unwrap_or_else(|| self.gate(role, driver))
    }

    /// A signal that follows `signal` and is on at `level`: itself, or the output of a new inverter.
    pub fn at_level(&mut self, signal: Literal, level: bool) -> Literal {
        if signal.level() == level {
            return signal;
        }
        let role = self.wires[signal.node().index()].role;
        self.gate(role, signal.into())
    }

    /// Makes a declared signal follow another.
    pub fn connect(&mut self, declared: Literal, source: Literal) {
        let source = self.at_level(source, !declared.level());
        self.define(declared, source.into());
    }

    /// Makes a declared signal follow a driver. One that is never on is held off by the reset.
    pub fn drive(&mut self, declared: Literal, role: &'static str, driver: Driver) {
        if driver.is_never() {
            let clear = self.reset(declared.level()).into();
            self.define(declared, Driver { set: driver.set, clear, level: !declared.level() });
        } else {
            let source = self.signal(role, driver);
            self.connect(declared, source);
        }
    }

    /// The grants of a mutex between two requests.
    pub fn mutex(&mut self, requests: [Literal; 2]) -> [Literal; 2] {
        let grants = requests.map(|request| {
            let request = self.at_level(request, true);
            let grant = self.gate("grant", request.into());
            self.wires[grant.node().index()].is_grant = true;
            grant
        });
        self.mutexes.push(grants);
        grants
    }

    /// Joins drivers in a tree of logarithmic depth, and returns its root.
    ///
    /// Each round packs the drivers of one level into as few gates as the stacks allow. It builds the gates of
    /// the level that has more of them, which inverts those, so that after one round all have the same level.
    pub fn join(&mut self, role: &'static str, mut drivers: Vec<Driver>, join: Join) -> Driver {
        drivers.retain(|driver| !driver.is_never());
        loop {
            let (high, low) = drivers.into_iter().partition(|driver| driver.level);
            let mut more = self.pack(high, join);
            let mut fewer = self.pack(low, join);
            // In a tie, the side that needs a gate anyway gets it.
            let weight = |drivers: &[Driver]| {
                (drivers.len(), drivers.iter().any(|driver| driver.as_signal().is_none()))
            };
            if weight(&more) < weight(&fewer) {
                std::mem::swap(&mut more, &mut fewer);
            }
            if more.len() + fewer.len() <= 1 {
                return more.pop().unwrap_or(Driver::never(true));
            }
            fewer.extend(more.into_iter().map(|driver| Driver::from(self.gate(role, driver))));
            drivers = fewer;
        }
    }

    /// Joins neighbours for as long as they fit in one gate.
    fn pack(&self, drivers: Vec<Driver>, join: Join) -> Vec<Driver> {
        let mut packed: Vec<Driver> = Vec::new();
        for driver in drivers {
            if let Some(last) = packed.last_mut()
                && let Some(joined) = self.joined(last, &driver, join)
            {
                *last = joined;
            } else {
                packed.push(driver);
            }
        }
        packed
    }

    /// The join of some signals, if there are any.
    pub fn join_signals(&mut self, role: &'static str, signals: Vec<Literal>, join: Join) -> Option<Literal> {
        let root = self.join(role, signals.into_iter().map(Driver::from).collect(), join);
        (!root.is_never()).then(|| self.signal(role, root))
    }

    /// A signal that is on once all of `drivers` are, and off once all are off.
    pub fn completion(&mut self, role: &'static str, drivers: Vec<Driver>) -> Literal {
        let root = self.join(role, drivers, Join::All);
        self.signal(role, root)
    }
}

/// `literal` if `keep`, and else its negation.
pub fn negated_unless(literal: Literal, keep: bool) -> Literal {
    if keep { literal } else { !literal }
}

/// The request that enables the gates of a statement, and its inverse once some gate needs that.
///
/// A level may only be asked for by a gate that fires on every request, and that waits for it both
/// ways: nothing else acknowledges the inverter.
pub struct Enable {
    pub request: Literal,
    inverse: Option<Literal>,
}

impl Enable {
    pub fn new(request: Literal) -> Self {
        Self { request, inverse: None }
    }

    /// The request, as a signal that is on at `level`.
    pub fn at(&mut self, level: bool, gates: &mut GateNetwork) -> Literal {
        if level == self.request.level() {
            return self.request;
        }
        *self.inverse.get_or_insert_with(|| gates.at_level(self.request, level))
    }

    /// A driver that follows a signal which other statements read too, during this request only.
    pub fn share(&mut self, shared: Literal, gates: &mut GateNetwork) -> Driver {
        Driver::c_element(self.at(shared.level(), gates), shared)
    }

    /// For gates of which only one fires: `signal`, delayed until the inverse has followed as well.
    pub fn settle(&self, signal: Literal, gates: &mut GateNetwork) -> Literal {
        match self.inverse {
            Some(inverse) => {
                let signal = gates.at_level(signal, inverse.level());
                gates.gate("settled", Driver::c_element(signal, inverse))
            }
            None => signal,
        }
    }
}
