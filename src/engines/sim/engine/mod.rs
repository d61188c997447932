//! The event-driven engine under `qdi sim` and `qdi prsim`: nodes at 0, 1 and X, and changes in time.
//!
//! This is selective-trace simulation (Ulrich, "Exclusive Simulation of Activity in Digital Networks", 1969).
//! A queue holds the pending changes by time. Making one looks only at the gates that read its node, and
//! those that become enabled are queued one delay later. So a change costs the fan-out of its node, and
//! not the size of the circuit.
//!
//! There are two ways to make a change, on the same state:
//!
//! - The *slow path*, [`EventEngine::step`], makes any one change. It deals with X, hazards and arbiters,
//!   and returns what it did, so that the caller can check it.
//! - The *fast path*, [`EventEngine::run_fast_path`], makes ordinary changes many times faster, and stops
//!   ahead of the first that is not ordinary. It makes the same changes in the same order as the slow path.
//!
//! A node has at most one pending change, and the queue holds only the node's number. For most nodes the
//! change is simply a flip. For a *slow node*, and for a change to or from X, its value and time are
//! recorded beside the queue. Only a slow node's change can be cancelled: its entry stays in the queue, and
//! is dropped when it comes up and does not match the record.
//!
//! | module | job |
//! |---|---|
//! | [`logic`], [`table`], [`counters`] | the values of nodes and guards, with no notion of time |
//! | [`wheel`], [`heap`] | the queue, for short delays and for any |
//! | [`react`], [`arbiter`] | on the slow path: what a gate does when its guards change |
//! | [`fast_path`] | the inner loop |

mod arbiter;
mod counters;
mod fast_path;
mod heap;
mod logic;
mod react;
mod table;
mod wheel;

use std::collections::VecDeque;

pub use arbiter::Arbitration;
pub use fast_path::FastDelays;
pub use logic::LogicState;
pub use table::GuardValues;
pub use wheel::SLOTS as WHEEL_SLOTS;

use self::arbiter::ArbiterState;
use self::fast_path::WokenBuffer;
use self::heap::Heap;
use self::wheel::Wheel;
use crate::model::circuit::{Literal, NodeId, Value};
use crate::model::random::Random;

/// How long changes take.
pub trait Delays {
    /// The time until `node` takes the value `target`.
    fn delay(&mut self, node: NodeId, target: Value, logic: &LogicState) -> u32;

    /// A bound on every delay, if one is known. It decides whether the queue can be a timing wheel.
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
    /// It was set from outside, so the guards cannot cancel or alter it.
    pub forced: bool,
}

/// What one step of the slow path did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineStep {
    /// It made this change, to a node that had this value.
    Changed(Event, Value),
    /// It reached the time of [`EventEngine::set_alarm`] with this number.
    Alarm(u32),
    /// It dropped a cancelled change.
    Dropped,
}

/// The two ways in which production rules can misbehave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    /// A pending firing lost its guard.
    Unstable(Literal),
    /// A node is pulled up and down at once.
    Interference(NodeId),
}

/// A hazard that a step has met.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HazardWarning {
    pub hazard: Hazard,
    /// No guard at X is involved, so the hazard is real and not just possible.
    pub certain: bool,
    /// A node that had a level, or was about to take one, becomes X.
    pub becomes_unknown: bool,
    /// The change that led to the hazard.
    pub cause: Option<Literal>,
}

/// The pending changes by time. An entry is a node's number, or the count of nodes plus an alarm's number.
#[derive(Clone)]
enum Queue {
    Wheel(Box<Wheel>),
    Heap(Heap),
}

/// What the slow path keeps for a node beside its logic.
#[derive(Clone, Copy)]
struct NodeControl {
    /// The value of its recorded change.
    target: Value,
    /// Its recorded change was set from outside.
    forced: bool,
    /// It ignores its guards.
    held: bool,
    /// It may not rise.
    barred: bool,
}

/// The last cause of each firing, with a change to X kept as a fall.
///
/// An entry is the cause's number plus one, or 0 for none, so that the fast path can write it with no branch.
#[derive(Clone)]
pub struct Causes(Vec<u32>);

impl Causes {
    pub fn of(&self, firing: Literal) -> Option<Literal> {
        self.0[firing.index()].checked_sub(1).map(Literal)
    }

    fn set(&mut self, firing: Literal, cause: Option<Literal>) {
        self.0[firing.index()] = cause.map_or(0, |cause| cause.0 + 1);
    }

    /// Sets the cause if that is `wanted`, with no branch.
    #[inline(always)]
    fn set_if(&mut self, wanted: bool, firing: Literal, cause: Literal) {
        let kept = &mut self.0[firing.index()];
        *kept = std::hint::select_unpredictable(wanted, cause.0 + 1, *kept);
    }
}

/// The firing that takes `node` to `value`. A change to X counts as a fall.
fn firing_of(node: NodeId, value: Value) -> Literal {
    node.at(value == Value::High)
}

/// A circuit's state at one time, with its pending changes.
#[derive(Clone)]
pub struct EventEngine<'a, D> {
    pub logic: LogicState<'a>,
    pub delays: D,
    pub now: u64,
    pub causes: Causes,
    /// What the steps have met since the caller last emptied this.
    pub warnings: Vec<HazardWarning>,
    /// For the choices that delays do not make, such as ties in an arbiter.
    pub random: Random,
    pub arbitration: Arbitration,
    /// Every node may be disabled with no warning, as if it were marked `unstab`.
    pub allows_instability: bool,
    queue: Queue,
    /// The instant gates that are due now. They go before the queue, which may hold other changes of no delay.
    due_instants: VecDeque<u32>,
    controls: Vec<NodeControl>,
    /// By node: the time of its recorded change.
    due: Vec<u64>,
    arbiters: ArbiterState,
    /// A buffer for the slow path: the readers whose guards have changed, with the guards that they had.
    changed_readers: Vec<(NodeId, GuardValues)>,
    /// A buffer for the fast path.
    woken: Box<WokenBuffer>,
}

impl<'a, D: Delays> EventEngine<'a, D> {
    /// An engine with nothing pending. The members of arbiters, and the nodes that will be forced,
    /// held, barred or disabled with no warning, must be slow nodes in `logic`.
    pub fn new(logic: LogicState<'a>, delays: D, arbitration: Arbitration, random: Random) -> Self {
        let nodes = logic.circuit.node_count();
        let queue = match delays.longest().and_then(Wheel::new) {
            Some(wheel) => Queue::Wheel(wheel.into()),
            None => Queue::Heap(Heap::default()),
        };
        let idle = NodeControl { target: Value::X, forced: false, held: false, barred: false };
        Self {
            now: 0,
            causes: Causes(vec![0; 2 * nodes]),
            warnings: Vec::new(),
            random,
            arbitration,
            allows_instability: false,
            queue,
            due_instants: VecDeque::new(),
            controls: vec![idle; nodes],
            due: vec![0; nodes],
            arbiters: ArbiterState::new(&logic),
            changed_readers: Vec::new(),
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
        if !self.logic.is_pending(node) {
            None
        } else if self.logic.is_recorded(node) {
            Some(self.controls[node.index()].target)
        } else {
            Some(!self.value(node))
        }
    }

    /// The pending change of a node. Its time is right only for a slow node.
    pub fn pending(&self, node: NodeId) -> Option<Event> {
        let value = self.target(node)?;
        let cause = self.causes.of(firing_of(node, value));
        let forced = self.controls[node.index()].forced;
        Some(Event { node, value, time: self.due[node.index()], cause, forced })
    }

    /// The pending changes: the next one first, and the others in the order of the heap.
    ///
    /// This serves prsim's commands, whose delays have no bound. On a timing wheel it lists nothing.
    pub fn pending_events(&self) -> Vec<Event> {
        let Queue::Heap(heap) = &self.queue else { return Vec::new() };
        let mut events = Vec::new();
        let instants = self.due_instants.iter().map(|&entry| (self.now, entry));
        for (time, entry) in instants.chain(heap.entries().iter().copied()) {
            if entry < self.first_alarm()
                && let Some(event) = self.pending(NodeId(entry))
                && event.time == time
            {
                events.push(event);
            }
        }
        // The top of the heap may be an alarm or a cancelled change, so the next change need not be first.
        if let Some(next) = (0..events.len()).min_by_key(|&position| events[position].time) {
            events[..=next].rotate_right(1);
        }
        events
    }

    /// The queue entry of alarm 0. Those below it are nodes.
    fn first_alarm(&self) -> u32 {
        self.due.len() as u32
    }

    fn enqueue(&mut self, time: u64, entry: u32) {
        debug_assert!(time >= self.now, "nothing is scheduled in the past");
        match &mut self.queue {
            Queue::Wheel(wheel) => {
                debug_assert!(wheel.can_hold(time - self.now), "no delay exceeds `Delays::longest`");
                wheel.push_if(true, time, entry);
            }
            Queue::Heap(heap) => heap.push(time, entry),
        }
    }

    /// Makes `event` the pending change of its node, in place of any other.
    pub fn schedule(&mut self, event: Event) {
        let Event { node, value, time, cause, forced } = event;
        debug_assert!(
            self.logic.is_slow_node(node) || !self.logic.is_pending(node),
            "only a slow node's pending change can be replaced"
        );
        let recorded = self.logic.is_slow_node(node) || value == Value::X || self.value(node) == Value::X;
        self.logic.set_pending(node, recorded);
        if recorded {
            self.controls[node.index()] =
                NodeControl { target: value, forced, ..self.controls[node.index()] };
            self.due[node.index()] = time;
        }
        self.causes.set(firing_of(node, value), cause);
        if time == self.now && self.logic.circuit.is_instant(node) {
            self.due_instants.push_back(node.0);
        } else {
            self.enqueue(time, node.0);
        }
    }

    /// Withdraws the pending change of `node`. Its entry stays in the queue, for [`step`](Self::step) to
    /// drop.
    fn cancel(&mut self, node: NodeId) {
        debug_assert!(self.logic.is_slow_node(node), "only a slow node's pending change can be cancelled");
        self.logic.clear_pending(node);
    }

    /// Sets a node from outside, `delay` from now.
    pub fn force(&mut self, node: NodeId, value: Value, delay: u32) {
        self.schedule(Event { node, value, time: self.after(delay), cause: None, forced: true });
    }

    fn after(&self, delay: u32) -> u64 {
        self.now.saturating_add(delay.into())
    }

    /// Has the step at `delay` from now return [`EngineStep::Alarm`] with `number`.
    pub fn set_alarm(&mut self, delay: u32, number: u32) {
        self.enqueue(self.after(delay), self.first_alarm() + number);
    }

    /// Changes a node at once, and has it ignore its guards until it is released.
    pub fn hold(&mut self, node: NodeId, value: Value) -> EngineStep {
        debug_assert!(self.logic.is_slow_node(node), "the fast path would wake a held node that is not slow");
        self.controls[node.index()].held = true;
        self.apply(Event { node, value, time: self.now, cause: None, forced: true })
    }

    /// Has a held node follow its guards again.
    pub fn release(&mut self, node: NodeId) {
        self.controls[node.index()].held = false;
        self.follow_guards(node, None);
        self.grant();
    }

    /// Forbids or allows the rising of a node. This neither cancels a rise nor schedules one.
    pub fn bar(&mut self, node: NodeId, barred: bool) {
        self.controls[node.index()].barred = barred;
    }

    /// The time of the next step.
    pub fn next_time(&mut self) -> Option<u64> {
        match &mut self.queue {
            _ if !self.due_instants.is_empty() => Some(self.now),
            Queue::Wheel(wheel) => wheel.next_time(self.now),
            Queue::Heap(heap) => heap.next_time(),
        }
    }

    /// The slow path: takes the next entry of the queue, if there is one.
    pub fn step(&mut self) -> Option<EngineStep> {
        self.now = self.next_time()?;
        let entry = match &mut self.queue {
            _ if let Some(entry) = self.due_instants.pop_front() => entry,
            Queue::Wheel(wheel) => wheel.pop(self.now),
            Queue::Heap(heap) => heap.pop(),
        };
        if let Some(number) = entry.checked_sub(self.first_alarm()) {
            return Some(EngineStep::Alarm(number));
        }
        let node = NodeId(entry);
        let cancellable = self.logic.is_slow_node(node);
        match self.pending(node) {
            // A change that is due at another time has taken the place of the one that this entry stood for.
            Some(event) if !cancellable || event.time == self.now => {
                let winner = self.break_tie(event);
                Some(self.apply(Event { time: self.now, ..winner }))
            }
            _ => Some(EngineStep::Dropped),
        }
    }

    /// Makes a change, and schedules or withdraws all that follows from it. The order of these steps decides
    /// the order of the random draws, and so the run that a seed gives.
    fn apply(&mut self, event: Event) -> EngineStep {
        let node = event.node;
        let from = self.value(node);
        let change = Some(firing_of(node, event.value));
        let mut readers = std::mem::take(&mut self.changed_readers);
        self.logic.clear_pending(node);
        self.logic.set(node, event.value, &mut readers);
        self.arbiters.count_change(node, from, event.value);
        self.cancel_rivals(node, event.value);
        // A node recovers from X ahead of its readers, and from a wrong level after them, as in prsim.
        if event.value == Value::X && readers.iter().all(|&(reader, _)| reader != node) {
            self.follow_guards(node, event.cause);
        }
        for (reader, before) in readers.drain(..) {
            self.react(reader, before, change);
        }
        self.follow_guards(node, event.cause);
        self.changed_readers = readers;
        if let Some(level) = event.value.known() {
            self.wake_rivals(node.at(!level), change);
        }
        self.grant();
        EngineStep::Changed(event, from)
    }
}
