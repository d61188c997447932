//! A cell as transistors.
//!
//! A guard becomes a network of its own shape: series for `&`, parallel for `|`. That is the usual static
//! CMOS gate (Weste and Harris, "CMOS VLSI Design", 2011), except that the two networks need not be each
//! other's dual. Each transistor is as many times wider as the stack that it is in is high, so that every
//! path drives like one inverter. A node that holds state gets a keeper. A cell that is not in CMOS form gets
//! inverters inside.
//!
//! The cost is linear in the literals, but for one SAT query for each gate and one mutex for each pair of
//! rivals.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{CellLogic, Pulls};
use crate::model::circuit::{Expr, Literal, NodeId};

/// How much wider a p-transistor is than an n-transistor of the same strength.
const P_WIDTH: f64 = 2.0;

/// How much longer weak transistors, such as a keeper's, are than the others.
const WEAK_N_LENGTH: f64 = 10.0;
const WEAK_P_LENGTH: f64 = 4.0;

/// How many times a weak rule outdrives the keeper that it must overcome.
const WEAK_MARGIN: f64 = 4.0;

/// One side of a mutex is this much stronger. Noise breaks a tie on a chip, and a simulator has none.
const MUTEX_SKEW: f64 = 1.05;

/// What a terminal of a transistor is connected to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransistorNode {
    /// A node of the cell's logic.
    Pin(usize),
    /// A node that only transistors know.
    Inner(usize),
    /// The supply of this level.
    Supply(bool),
}

impl TransistorNode {
    fn of(node: NodeId) -> Self {
        Self::Pin(node.index())
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Transistor {
    /// It is a p-transistor, which conducts while its gate is low.
    pub p: bool,
    pub drain: TransistorNode,
    pub gate: TransistorNode,
    pub source: TransistorNode,
    /// In multiples of the least width.
    pub width: f64,
    /// In multiples of the least length.
    pub length: f64,
}

/// The kind and size of a transistor.
#[derive(Clone, Copy)]
struct Device {
    p: bool,
    width: f64,
    length: f64,
}

impl Device {
    fn strong(p: bool) -> Self {
        Self { p, width: if p { P_WIDTH } else { 1.0 }, length: 1.0 }
    }

    fn weak(p: bool) -> Self {
        Self { p, width: 1.0, length: if p { WEAK_P_LENGTH } else { WEAK_N_LENGTH } }
    }

    fn is_weak(self) -> bool {
        self.length > 1.0
    }

    fn wider(self, times: f64) -> Self {
        Self { width: self.width * times, ..self }
    }

    fn longer(self, times: f64) -> Self {
        Self { length: self.length * times, ..self }
    }
}

/// The transistors of a cell.
pub fn network(logic: &CellLogic) -> Vec<Transistor> {
    let mut builder = NetworkBuilder::default();
    let arbitrated: FxHashSet<_> =
        logic.arbiters.iter().flatten().map(|member| member.node().index()).collect();
    for (pin, pulls) in logic.pulls.iter().enumerate() {
        if !arbitrated.contains(&pin) {
            builder.add_gate(pulls, TransistorNode::Pin(pin));
        }
    }
    builder.add_arbiter(logic);
    builder.transistors
}

/// Lists the height of `guard` and then, in preorder, those of its operands. Returns the first.
///
/// Asking each operand for its height instead would be quadratic in a guard that nests deeply.
fn list_heights(guard: &Expr, heights: &mut Vec<usize>) -> usize {
    let own = heights.len();
    heights.push(0);
    heights[own] = match guard {
        Expr::Constant(_) => 0,
        Expr::Literal(_) => 1,
        Expr::Not(inner) => list_heights(&!(**inner).clone(), heights),
        Expr::And(factors) => factors.iter().map(|factor| list_heights(factor, heights)).sum(),
        Expr::Or(branches) => branches.iter().map(|branch| list_heights(branch, heights)).max().unwrap_or(0),
    };
    heights[own]
}

/// Whether fewer inputs need an inverter if the networks drive the complement of the output, and an inverter
/// follows.
fn needs_output_inverter(pulls: &Pulls) -> bool {
    let mut inverting_inputs = FxHashSet::default();
    let mut other_inputs = FxHashSet::default();
    pulls.for_each_literal(|read, level| {
        if read.level() == level {
            other_inputs.insert(read.node());
        } else {
            inverting_inputs.insert(read.node());
        }
    });
    other_inputs.len() > inverting_inputs.len()
}

/// Each pair of rivals once, in order, as positions in the sorted `members`.
fn rival_pairs(logic: &CellLogic, members: &[Literal]) -> Vec<[usize; 2]> {
    let mut pairs = Vec::new();
    for (one, &member) in members.iter().enumerate() {
        let rivals = logic.rivals(member).filter_map(|rival| members.binary_search(&rival).ok());
        pairs.extend(rivals.filter(|&other| other > one).map(|other| [one, other]));
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

#[derive(Default)]
struct NetworkBuilder {
    transistors: Vec<Transistor>,
    inner_nodes: usize,
    /// The complements of pins, where one was needed.
    complements: FxHashMap<NodeId, TransistorNode>,
}

impl NetworkBuilder {
    fn new_node(&mut self) -> TransistorNode {
        self.inner_nodes += 1;
        TransistorNode::Inner(self.inner_nodes - 1)
    }

    fn add(&mut self, device: Device, drain: TransistorNode, gate: TransistorNode, source: TransistorNode) {
        let Device { p, width, length } = device;
        self.transistors.push(Transistor { p, drain, gate, source, width, length });
    }

    /// `device` gives the p-transistor for true, and the n-transistor for false.
    fn add_inverter(
        &mut self,
        device: impl Fn(bool) -> Device,
        input: TransistorNode,
        output: TransistorNode,
    ) {
        for p in [true, false] {
            self.add(device(p), output, input, TransistorNode::Supply(p));
        }
    }

    /// The node that is high while `literal` holds. A negated literal gets an inverter, once.
    fn node_for(&mut self, literal: Literal) -> TransistorNode {
        let pin = TransistorNode::of(literal.node());
        if literal.level() {
            return pin;
        }
        if let Some(&complement) = self.complements.get(&literal.node()) {
            return complement;
        }
        let complement = self.new_node();
        self.add_inverter(Device::strong, pin, complement);
        self.complements.insert(literal.node(), complement);
        complement
    }

    /// Connects `drain` to the supply of the device's kind while `guard` holds.
    fn add_pull(&mut self, guard: &Expr, device: Device, drain: TransistorNode) {
        let mut heights = Vec::new();
        list_heights(guard, &mut heights);
        let mut unused = &heights[..];
        self.add_switch(guard, &mut unused, device, 0, [drain, TransistorNode::Supply(device.p)]);
        assert!(unused.is_empty(), "a guard is built in the order in which its heights are listed");
    }

    /// Connects two nodes while `guard` holds, in a stack with `in_series` other transistors. It takes its
    /// own `heights` off the front of the list.
    fn add_switch(
        &mut self,
        guard: &Expr,
        heights: &mut &[usize],
        device: Device,
        in_series: usize,
        ends: [TransistorNode; 2],
    ) {
        let [drain, source] = ends;
        let stack_height = in_series + heights.split_off_first().expect("each operand has its height listed");
        let sized = if device.is_weak() { device } else { device.wider(1.0 + in_series as f64) };
        match guard {
            Expr::Constant(conducts) => {
                self.add(sized, drain, TransistorNode::Supply(*conducts != device.p), source);
            }
            Expr::Literal(literal) => {
                let gate = self.node_for(if device.p { !*literal } else { *literal });
                self.add(sized, drain, gate, source);
            }
            Expr::Not(inner) => self.add_switch(&!(**inner).clone(), heights, device, in_series, ends),
            Expr::Or(branches) => {
                for branch in branches {
                    self.add_switch(branch, heights, device, in_series, ends);
                }
            }
            Expr::And(factors) => {
                // The first factor is next to the supply, where rules put their reset.
                let mut below = source;
                for (position, factor) in factors.iter().enumerate() {
                    let above = if position + 1 == factors.len() { drain } else { self.new_node() };
                    self.add_switch(factor, heights, device, stack_height - heights[0], [above, below]);
                    below = above;
                }
            }
        }
    }

    fn add_gate(&mut self, pulls: &Pulls, output: TransistorNode) {
        let has_output_inverter = needs_output_inverter(pulls);
        let driven = if has_output_inverter { self.new_node() } else { output };
        for (guard, level, weak) in pulls.guards() {
            let p = level != has_output_inverter;
            self.add_pull(guard, if weak { Device::weak(p) } else { Device::strong(p) }, driven);
        }
        if has_output_inverter {
            self.add_inverter(Device::strong, driven, output);
        }
        if pulls.holds_state() {
            let mut complement = output;
            if !has_output_inverter {
                complement = self.new_node();
                self.add_inverter(Device::strong, driven, complement);
            }
            self.add_keeper(pulls, complement, driven);
        }
    }

    /// Adds the weak inverter that feeds a node's `complement` back to it. It is weaker than any weak rule of
    /// `pulls`.
    fn add_keeper(&mut self, pulls: &Pulls, complement: TransistorNode, node: TransistorNode) {
        let weak_stack = pulls.weak.iter().map(Expr::height).max().unwrap_or(0);
        let times = (WEAK_MARGIN * weak_stack as f64).max(1.0);
        self.add_inverter(|p| Device::weak(p).longer(times), complement, node);
    }

    /// Each member's request passes one mutex for each of its rivals. All take them in one order, as
    /// locks are taken, so that they cannot block one another in a circle.
    fn add_arbiter(&mut self, logic: &CellLogic) {
        let mut members: Vec<_> = logic.arbiters.iter().flatten().copied().collect();
        members.sort_unstable();
        members.dedup();
        let pairs = rival_pairs(logic, &members);
        // Each member's request, as far as it has come through its mutexes.
        let mut requests: Vec<_> = members.iter().map(|&member| self.add_request(logic, member)).collect();
        let mut mutexes_left = vec![0; members.len()];
        for &member in pairs.iter().flatten() {
            mutexes_left[member] += 1;
        }
        for pair in pairs {
            let grants = pair.map(|member| {
                mutexes_left[member] -= 1;
                let is_output = mutexes_left[member] == 0 && members[member].level();
                if is_output { TransistorNode::of(members[member].node()) } else { self.new_node() }
            });
            self.add_mutex(pair.map(|member| requests[member]), grants);
            requests[pair[0]] = grants[0];
            requests[pair[1]] = grants[1];
        }
        for (member, grant) in members.into_iter().zip(requests) {
            if !member.level() {
                self.add_inverter(Device::strong, grant, TransistorNode::of(member.node()));
            }
        }
    }

    /// The node that is high while `member` would hold, if it had no rivals.
    fn add_request(&mut self, logic: &CellLogic, member: Literal) -> TransistorNode {
        let mut pulls = logic.pulls[member.node().index()].without_rivals(|| logic.rivals(member));
        if !member.level() {
            pulls = pulls.inverted();
        }
        // Only the grant holds state. With a keeper, a request that lost would outlast its guard.
        if pulls.holds_state() {
            let wanted = pulls.effective(true) | (Expr::from(member) & !pulls.effective(false));
            pulls = Pulls::combinational(true, wanted);
        }
        if let Some(literal) = pulls.copied() {
            return self.node_for(literal);
        }
        let request = self.new_node();
        self.add_gate(&pulls, request);
        request
    }

    /// Two NAND gates in a latch, and Seitz's filter ("Ideas about arbiters", 1980): a grant is powered from
    /// the other side of the latch, so it rises only once the two sides are a threshold apart.
    fn add_mutex(&mut self, requests: [TransistorNode; 2], grants: [TransistorNode; 2]) {
        let power = TransistorNode::Supply(true);
        let ground = TransistorNode::Supply(false);
        let p = Device::strong(true);
        let n = Device::strong(false);
        let latch = [self.new_node(), self.new_node()];
        for (side, skew) in [(0, MUTEX_SKEW), (1, 1.0)] {
            let own = latch[side];
            let other = latch[1 - side];
            let middle = self.new_node();
            // The NAND gate.
            self.add(p, own, requests[side], power);
            self.add(p, own, other, power);
            self.add(n.wider(2.0 * skew), own, requests[side], middle);
            self.add(n.wider(2.0 * skew), middle, other, ground);
            // The filter.
            self.add(p, grants[side], own, other);
            self.add(n, grants[side], own, ground);
        }
    }
}
