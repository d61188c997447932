//! A cell as transistors.
//!
//! A guard becomes a network of its own shape: series for `&`, parallel for `|`. Each transistor is as many
//! times wider as the stack that it is in is high, so that every path drives like one inverter. A node that
//! holds state gets a keeper. A cell that is not in CMOS form gets inverters inside.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Logic, Pulls};
use crate::model::circuit::{Expr, Literal, NodeId};

/// How much wider a p-transistor is than an n-transistor of the same strength.
const P_WIDTH: f64 = 2.0;

/// How much longer a keeper's n- and p-transistors are than the others.
const WEAK_LENGTH: [f64; 2] = [10.0, 4.0];

/// How many times a weak rule outdrives the keeper that it must overcome.
const WEAK_MARGIN: f64 = 4.0;

/// One side of a mutex is this much stronger. Noise breaks a tie on a chip, and a simulator has none.
const MUTEX_SKEW: f64 = 1.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Point {
    /// A node of the cell's logic.
    Pin(usize),
    /// A node that only transistors know.
    Inner(usize),
    Supply(bool),
}

#[derive(Clone, Copy, Debug)]
pub struct Transistor {
    /// It is a p-transistor, which conducts while its gate is low.
    pub p: bool,
    pub drain: Point,
    pub gate: Point,
    pub source: Point,
    /// In multiples of the least width.
    pub width: f64,
    /// In multiples of the least length.
    pub length: f64,
}

/// The kind and size of the transistors in one network.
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
        Self { p, width: 1.0, length: WEAK_LENGTH[usize::from(p)] }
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

#[derive(Default)]
struct Network {
    transistors: Vec<Transistor>,
    inner_points: usize,
    /// The complements of pins, where one was needed.
    complements: FxHashMap<NodeId, Point>,
}

pub fn network(logic: &Logic) -> Vec<Transistor> {
    let mut network = Network::default();
    let members: FxHashSet<_> = logic.arbiters.iter().flatten().map(|member| member.node().index()).collect();
    for (pin, pulls) in logic.pulls.iter().enumerate().filter(|(pin, _)| !members.contains(pin)) {
        network.gate(pulls, Point::Pin(pin));
    }
    network.arbiter(logic);
    network.transistors
}

/// Lists the height of `guard` and then, in preorder, those of its operands. Returns the first.
fn measure(guard: &Expr, heights: &mut Vec<usize>) -> usize {
    let own = heights.len();
    heights.push(0);
    heights[own] = match guard {
        Expr::Constant(_) => 0,
        Expr::Literal(_) => 1,
        Expr::Not(inner) => measure(&!(**inner).clone(), heights),
        Expr::And(factors) => factors.iter().map(|factor| measure(factor, heights)).sum(),
        Expr::Or(branches) => branches.iter().map(|branch| measure(branch, heights)).max().unwrap_or(0),
    };
    heights[own]
}

impl Network {
    fn point(&mut self) -> Point {
        self.inner_points += 1;
        Point::Inner(self.inner_points - 1)
    }

    fn add(&mut self, Device { p, width, length }: Device, drain: Point, gate: Point, source: Point) {
        self.transistors.push(Transistor { p, drain, gate, source, width, length });
    }

    fn inverter(&mut self, device: impl Fn(bool) -> Device, input: Point, output: Point) {
        for p in [true, false] {
            self.add(device(p), output, input, Point::Supply(p));
        }
    }

    /// The point that is high while `literal` holds.
    fn signal(&mut self, literal: Literal) -> Point {
        let pin = Point::Pin(literal.node().index());
        if literal.level() {
            return pin;
        }
        self.complements.get(&literal.node()).copied().unwrap_or_else(|| {
            let complement = self.point();
            self.inverter(Device::strong, pin, complement);
            self.complements.insert(literal.node(), complement);
            complement
        })
    }

    /// Connects `drain` to its supply while `guard` holds.
    fn pull(&mut self, guard: &Expr, device: Device, drain: Point) {
        let mut heights = Vec::new();
        measure(guard, &mut heights);
        self.switch(guard, &mut &heights[..], device, 0, [drain, Point::Supply(device.p)]);
    }

    /// Connects two points while `guard` holds, in series with `others` transistors. It takes its own
    /// `heights` off the front.
    fn switch(
        &mut self,
        guard: &Expr,
        heights: &mut &[usize],
        device: Device,
        others: usize,
        ends: [Point; 2],
    ) {
        let [drain, source] = ends;
        let total = others + heights.split_off_first().expect("the guard was measured");
        let sized = if device.is_weak() { device } else { device.wider(1.0 + others as f64) };
        match guard {
            Expr::Constant(on) => self.add(sized, drain, Point::Supply(*on != device.p), source),
            Expr::Literal(literal) => {
                let gate = self.signal(if device.p { !*literal } else { *literal });
                self.add(sized, drain, gate, source);
            }
            Expr::Not(inner) => self.switch(&!(**inner).clone(), heights, device, others, ends),
            Expr::Or(branches) => {
                for b in branches {
                    self.switch(b, heights, device, others, ends);
                }
            }
            Expr::And(factors) => {
                // The first factor is next to the supply, where rules put their reset.
                let mut below = source;
                for (position, factor) in factors.iter().enumerate() {
                    let above = if position + 1 == factors.len() { drain } else { self.point() };
                    self.switch(factor, heights, device, total - heights[0], [above, below]);
                    below = above;
                }
            }
        }
    }

    fn gate(&mut self, pulls: &Pulls, output: Point) {
        // The inputs that need an inverter if the networks drive the output, and if they drive its complement.
        let mut inverted = [FxHashSet::default(), FxHashSet::default()];
        pulls.for_each_literal(|read, level| {
            _ = inverted[usize::from(read.level() != level)].insert(read.node())
        });
        let buffered = inverted[0].len() > inverted[1].len();
        let core = if buffered { self.point() } else { output };
        for (guard, level, weak) in pulls.guards() {
            let p = level != buffered;
            self.pull(guard, if weak { Device::weak(p) } else { Device::strong(p) }, core);
        }
        let holds_state = pulls.holds_state();
        if buffered || holds_state {
            let complement = if buffered { output } else { self.point() };
            self.inverter(Device::strong, core, complement);
            if holds_state {
                let weak = pulls.guards().filter(|&(.., weak)| weak);
                let weak_stack = weak.map(|(guard, ..)| guard.height()).max().unwrap_or(0);
                let times = (WEAK_MARGIN * weak_stack as f64).max(1.0);
                self.inverter(|p| Device::weak(p).longer(times), complement, core);
            }
        }
    }

    /// Each member's request passes one mutex for each of its rivals. All take them in one order, as
    /// locks are taken, so that they cannot block one another in a circle.
    fn arbiter(&mut self, logic: &Logic) {
        let mut members: Vec<_> = logic.arbiters.iter().flatten().copied().collect();
        members.sort_unstable();
        members.dedup();
        let mut pairs = Vec::new();
        for (one, &member) in members.iter().enumerate() {
            let rivals = logic.rivals(member).filter_map(|rival| members.binary_search(&rival).ok());
            pairs.extend(rivals.filter(|&other| other > one).map(|other| [one, other]));
        }
        pairs.sort_unstable();
        pairs.dedup();
        let mut requests: Vec<_> = members.iter().map(|&member| self.request(logic, member)).collect();
        let mut mutexes_left = vec![0; members.len()];
        for &member in pairs.iter().flatten() {
            mutexes_left[member] += 1;
        }
        for pair in pairs {
            let grants = pair.map(|member| {
                mutexes_left[member] -= 1;
                let is_output = mutexes_left[member] == 0 && members[member].level();
                if is_output { Point::Pin(members[member].node().index()) } else { self.point() }
            });
            self.mutex(pair.map(|member| requests[member]), grants);
            (requests[pair[0]], requests[pair[1]]) = grants.into();
        }
        for (member, grant) in members.into_iter().zip(requests).filter(|(member, _)| !member.level()) {
            self.inverter(Device::strong, grant, Point::Pin(member.node().index()));
        }
    }

    /// The point that is high while `member` would hold, if it had no rivals.
    fn request(&mut self, logic: &Logic, member: Literal) -> Point {
        let idle = |node| logic.rivals(member).find(|rival| rival.node() == node).map(|rival| !rival.level());
        let pulls = logic.pulls[member.node().index()].restricted(idle);
        let mut pulls = if member.level() { pulls } else { pulls.inverted() };
        // Only the grant holds state. With a keeper, a request that lost would outlast its guard.
        if pulls.holds_state() {
            let wanted = pulls.effective(true) | (Expr::from(member) & !pulls.effective(false));
            pulls = Pulls::new(true, wanted.clone(), !wanted);
        }
        pulls.copied().map(|literal| self.signal(literal)).unwrap_or_else(|| {
            let request = self.point();
            self.gate(&pulls, request);
            request
        })
    }

    /// Two NAND gates in a latch, and Seitz's filter: a grant is powered from the other side of the
    /// latch, so it rises only once the two sides are a threshold apart.
    fn mutex(&mut self, requests: [Point; 2], grants: [Point; 2]) {
        let latch = [self.point(), self.point()];
        for (side, skew) in [(0, MUTEX_SKEW), (1, 1.0)] {
            let own = latch[side];
            let other = latch[1 - side];
            let middle = self.point();
            self.add(Device::strong(true), own, requests[side], Point::Supply(true));
            self.add(Device::strong(true), own, other, Point::Supply(true));
            self.add(Device::strong(false).wider(2.0 * skew), own, requests[side], middle);
            self.add(Device::strong(false).wider(2.0 * skew), middle, other, Point::Supply(false));
            self.add(Device::strong(true), grants[side], own, other);
            self.add(Device::strong(false), grants[side], own, Point::Supply(false));
        }
    }
}
