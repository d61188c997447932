//! The event-driven engine under `qdi sim` and `qdi prsim`: nodes at 0, 1 and X, and changes in time.
//!
//! [`Engine::step`] makes any one change. [`Engine::sprint`] makes the ordinary ones many times
//! faster, on the same state, and stops ahead of the first that is not ordinary. A node has at most
//! one pending change. A cancelled change stays in the queue and is dropped when its time comes.

mod arbiter;
mod counters;
mod heap;
mod logic;
mod react;
mod sprint;
mod table;
mod wheel;

pub use arbiter::Arbitration;
pub use logic::Logic;
pub use sprint::Pace;
pub use table::Guards;
pub use wheel::SLOTS as WHEEL_SLOTS;

use self::arbiter::Arbiters;
use self::heap::Heap;
use self::wheel::Wheel;
use crate::model::circuit::{Literal, NodeId, Value};
use crate::model::random::Random;

/// How long changes take.
pub trait Delays {
    /// The time until `node` takes the value `target`.
    fn delay(&mut self, node: NodeId, target: Value, logic: &Logic) -> u32;

    /// A bound on every delay, if one is known.
    fn longest(&self) -> Option<u32>;
}

/// A change of a node, pending or just made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    pub node: NodeId,
    pub value: Value,
    pub time: u64,
    /// The change that enabled it.
    pub cause: Option<Literal>,
    /// It was set from outside, so the guards have no say in it.
    pub forced: bool,
}

/// What a step did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// It made a change from this value.
    Changed(Event, Value),
    /// It reached the time of [`Engine::set_alarm`] with this number.
    Alarm(u32),
    /// It dropped a cancelled change.
    Dropped,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    /// A pending firing lost its guard.
    Unstable(Literal),
    Interference(NodeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Warning {
    pub hazard: Hazard,
    /// No guard at X is involved.
    pub certain: bool,
    /// A node that had a level, or was about to take one, becomes X.
    pub spoils: bool,
    pub cause: Option<Literal>,
}

#[derive(Clone)]
enum Queue {
    Wheel(Box<Wheel>),
    Heap(Heap),
}

/// What the engine knows of a node beside its logic.
#[derive(Clone, Copy)]
struct Control {
    /// The value of its recorded change.
    target: Value,
    forced: bool,
    /// It ignores its guards.
    held: bool,
    /// It may not rise.
    barred: bool,
}

/// The last cause of each firing, with a change to X kept as a fall.
#[derive(Clone)]
pub struct Causes(Vec<u32>);

impl Causes {
    pub fn of(&self, firing: Literal) -> Option<Literal> {
        self.0[firing.index()].checked_sub(1).map(Literal)
    }

    fn set(&mut self, firing: Literal, cause: Option<Literal>) {
        self.0[firing.index()] = cause.map_or(0, |cause| cause.0 + 1);
    }

    #[inline(always)]
    fn set_if(&mut self, wanted: bool, firing: Literal, cause: Literal) {
        let kept = &mut self.0[firing.index()];
        *kept = std::hint::select_unpredictable(wanted, cause.0 + 1, *kept);
    }
}

fn firing_of(node: NodeId, value: Value) -> Literal {
    node.at(value == Value::High)
}

#[derive(Clone)]
pub struct Engine<'a, D> {
    pub logic: Logic<'a>,
    pub delays: D,
    pub now: u64,
    pub causes: Causes,
    /// What the steps have met since the caller last emptied this.
    pub warnings: Vec<Warning>,
    /// For the choices that delays do not make.
    pub random: Random,
    pub arbitration: Arbitration,
    /// Every node may be disabled, as if it were marked `unstab`.
    pub all_hazards: bool,
    queue: Queue,
    controls: Vec<Control>,
    /// The time of each recorded change.
    due: Vec<u64>,
    arbiters: Arbiters,
    /// Scratch: the readers whose guards a change has moved.
    disturbed: Vec<(NodeId, Guards)>,
    woken: Box<sprint::Woken>,
}

impl<'a, D: Delays> Engine<'a, D> {
    /// An engine with nothing pending. The members of arbiters, and the nodes that will be forced,
    /// held, barred or disabled with no warning, must be fussy in `logic`.
    pub fn new(logic: Logic<'a>, delays: D, arbitration: Arbitration, random: Random) -> Self {
        let nodes = logic.circuit.node_count();
        let wheel = delays.longest().and_then(Wheel::new);
        Self {
            now: 0,
            causes: Causes(vec![0; 2 * nodes]),
            warnings: Vec::new(),
            random,
            arbitration,
            all_hazards: false,
            queue: wheel.map_or(Queue::Heap(Heap::default()), |wheel| Queue::Wheel(wheel.into())),
            controls: vec![Control { target: Value::X, forced: false, held: false, barred: false }; nodes],
            due: vec![0; nodes],
            arbiters: Arbiters::new(&logic),
            disturbed: Vec::new(),
            woken: Box::new([Literal(0); _]),
            logic,
            delays,
        }
    }

    /// Schedules every firing that is enabled.
    pub fn start(&mut self) {
        for node in self.logic.circuit.nodes() {
            self.follow_guards(node, None);
        }
        self.grant();
    }

    pub fn value(&self, node: NodeId) -> Value {
        self.logic.value(node)
    }

    /// The value that `node` is about to take.
    fn target(&self, node: NodeId) -> Option<Value> {
        self.logic.is_pending(node).then(|| match self.logic.is_recorded(node) {
            true => self.controls[node.index()].target,
            false => !self.value(node),
        })
    }

    /// The pending change of a node. Its time is known only if the node is fussy.
    pub fn pending(&self, node: NodeId) -> Option<Event> {
        let value = self.target(node)?;
        let cause = self.causes.of(firing_of(node, value));
        let forced = self.controls[node.index()].forced;
        Some(Event { node, value, time: self.due[node.index()], cause, forced })
    }

    /// The pending changes, the next first, where the delays have no known bound.
    pub fn pending_events(&self) -> Vec<Event> {
        let Queue::Heap(heap) = &self.queue else { return Vec::new() };
        let entries = heap.entries().iter().filter(|&&(_, item)| (item as usize) < self.due.len());
        let live = |&(time, item): &(u64, u32)| self.pending(NodeId(item)).filter(|event| event.time == time);
        let mut events: Vec<_> = entries.filter_map(live).collect();
        if let Some(next) = (0..events.len()).min_by_key(|&at| events[at].time) {
            events[..=next].rotate_right(1);
        }
        events
    }

    fn enqueue(&mut self, time: u64, item: u32) {
        match &mut self.queue {
            Queue::Wheel(wheel) => wheel.push_if(true, time, item),
            Queue::Heap(heap) => heap.push(time, item),
        }
    }

    /// Makes `event` the pending change of its node, in place of any other.
    pub fn schedule(&mut self, event: Event) {
        let Event { node, value, time, cause, forced } = event;
        let recorded = self.logic.is_fussy(node) || value == Value::X || self.value(node) == Value::X;
        self.logic.set_pending(node, true, recorded);
        if recorded {
            self.controls[node.index()] = Control { target: value, forced, ..self.controls[node.index()] };
            self.due[node.index()] = time;
        }
        self.causes.set(firing_of(node, value), cause);
        self.enqueue(time, node.0);
    }

    /// Sets a node from outside, `delay` from now.
    pub fn force(&mut self, node: NodeId, value: Value, delay: u32) {
        self.schedule(Event { node, value, time: self.after(delay), cause: None, forced: true });
    }

    fn after(&self, delay: u32) -> u64 {
        self.now.saturating_add(delay.into())
    }

    /// Has a later step return [`Step::Alarm`].
    pub fn set_alarm(&mut self, delay: u32, number: u32) {
        self.enqueue(self.after(delay), self.due.len() as u32 + number);
    }

    /// Changes a node at once, and has it ignore its guards until it is released.
    pub fn hold(&mut self, node: NodeId, value: Value) -> Step {
        self.controls[node.index()].held = true;
        self.apply(Event { node, value, time: self.now, cause: None, forced: true })
    }

    pub fn release(&mut self, node: NodeId) {
        self.controls[node.index()].held = false;
        self.follow_guards(node, None);
        self.grant();
    }

    /// Forbids or allows the rising of a node, which must not be pending.
    pub fn bar(&mut self, node: NodeId, barred: bool) {
        self.controls[node.index()].barred = barred;
    }

    /// The time of the next step.
    pub fn next_time(&mut self) -> Option<u64> {
        match &mut self.queue {
            Queue::Wheel(wheel) => wheel.next_time(self.now),
            Queue::Heap(heap) => heap.next_time(),
        }
    }

    /// Takes the next entry of the queue, if there is one.
    pub fn step(&mut self) -> Option<Step> {
        self.now = self.next_time()?;
        let item = match &mut self.queue {
            Queue::Wheel(wheel) => wheel.pop(self.now),
            Queue::Heap(heap) => heap.pop(),
        };
        if let Some(number) = item.checked_sub(self.due.len() as u32) {
            return Some(Step::Alarm(number));
        }
        let node = NodeId(item);
        let cancellable = self.logic.is_fussy(node);
        Some(match self.pending(node).filter(|event| !cancellable || event.time == self.now) {
            Some(event) => {
                let winner = self.break_tie(event);
                self.apply(Event { time: self.now, ..winner })
            }
            None => Step::Dropped,
        })
    }

    fn apply(&mut self, event: Event) -> Step {
        let node = event.node;
        let from = self.value(event.node);
        let change = Some(firing_of(node, event.value));
        let mut disturbed = std::mem::take(&mut self.disturbed);
        self.logic.set_pending(node, false, false);
        self.logic.set(node, event.value, &mut disturbed);
        self.arbiters.count_change(node, from, event.value);
        self.shut_out_rivals(node, event.value);
        // A node recovers from X ahead of its readers, and from a wrong level after them, as in prsim.
        if event.value == Value::X && disturbed.iter().all(|&(reader, _)| reader != node) {
            self.follow_guards(node, event.cause);
        }
        for (reader, before) in disturbed.drain(..) {
            self.react(reader, before, change);
        }
        self.follow_guards(node, event.cause);
        self.disturbed = disturbed;
        if let Some(level) = event.value.known() {
            self.invite_rivals(node.at(!level), change);
        }
        self.grant();
        Step::Changed(event, from)
    }
}
