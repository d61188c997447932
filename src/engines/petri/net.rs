//! The one form of a specification: a safe Petri net whose transitions change and test signals.
//!
//! A `.g` file gives transitions whose guards are all true. A handshaking expansion gives a place between
//! each two statements, and a silent transition with a guard for each wait. Rules around it become
//! transitions with no places.

use std::sync::Arc;

use super::code::{MAX_SIGNALS, SignalSet, StateCode, has, set_of};
use super::limits::SPLIT_HINT;
use crate::model::circuit::{Claim, Expr, Literal, NodeId};
use crate::model::limits::Limits;
pub use crate::model::signal::{Signal, SignalKind};
use crate::model::source::{Code, Diagnostic, Source, Span};

/// How many signals are kept free for state variables.
const SPARE_SIGNALS: usize = 8;

/// What a transition does to the signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Only tokens move: a dummy, or a wait that passes.
    Silent,
    /// The signal goes to the level. If it is there already, the net is inconsistent.
    Edge(Literal),
    /// The signal goes to the level, or stays there.
    Drive(Literal),
    /// The signal goes to the level that it is not at.
    Toggle(NodeId),
    /// The transition must never be enabled.
    Abort,
}

/// It is enabled while all of its input places are marked and its guard holds.
#[derive(Clone, Debug)]
pub struct Transition {
    pub action: Action,
    /// Once the transition is enabled, this must stay true until it fires or loses its tokens.
    pub guard: Expr,
    /// The places that it takes a token from.
    pub inputs: Vec<usize>,
    /// The places that it puts a token on.
    pub outputs: Vec<usize>,
    /// It belongs to the surroundings of an expansion. No transition of a `.g` file does.
    pub environment: bool,
    pub span: Span,
}

impl Transition {
    /// `guard -> firing` as a transition without places.
    pub fn rule(guard: Expr, firing: Literal, environment: bool, span: Span) -> Self {
        let inputs = Vec::new();
        let outputs = Vec::new();
        Self { action: Action::Edge(firing), guard: guard & !firing, inputs, outputs, environment, span }
    }

    /// The firing that it names, if it names a level.
    pub fn firing(&self) -> Option<Literal> {
        match self.action {
            Action::Edge(firing) | Action::Drive(firing) => Some(firing),
            _ => None,
        }
    }

    /// The node that it can change.
    pub fn node(&self) -> Option<NodeId> {
        match self.action {
            Action::Toggle(signal) => Some(signal),
            _ => self.firing().map(Literal::node),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Place {
    pub name: String,
    /// It holds a token at the start.
    pub marked: bool,
    /// At most one of the transitions that take its token may be enabled.
    pub exclusive: bool,
    /// A process whose token stays here is idle, which is no fault in itself.
    pub idle: bool,
}

/// The silent transitions that begin and end one alternative of an arbitrated selection.
#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub enter: usize,
    pub leave: usize,
}

/// One side of a mutex: `grant` follows `request`, as far as its arbiter lets it.
#[derive(Clone, Copy, Debug)]
pub struct Grant {
    pub request: Literal,
    pub grant: Literal,
}

/// The gate through which an arbiter reads inputs that need not persist.
#[derive(Clone, Debug)]
pub struct Sampler {
    pub signal: NodeId,
    /// The pull-down, then the pull-up.
    pub guards: [Expr; 2],
    /// The inputs that it samples.
    pub inputs: SignalSet,
}

/// A specification as it was written. Nothing is known of it until it is [explored](super::exploration).
#[derive(Clone, Debug)]
pub struct Net {
    pub source: Arc<Source>,
    /// The whole specification, for faults that have no better place.
    pub span: Span,
    pub limits: Limits,
    /// The bytes that its states may take.
    pub memory: usize,
    pub signals: Vec<Signal>,
    /// The start levels of the environment's inner nodes, which are numbered from [`Net::first_hidden`].
    pub hidden: Vec<bool>,
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
    /// The arbitrated selections of the process.
    pub selections: Vec<Vec<Branch>>,
    /// Firings that may disable one another.
    pub arbiters: Vec<Vec<Literal>>,
    /// The sides of all mutexes.
    pub grants: Vec<Grant>,
    pub samplers: Vec<Sampler>,
    /// The signals that may be disabled: the samplers, and the grants that follow their glitches.
    pub unstable: SignalSet,
    /// What must never happen, such as a breach of a channel's protocol.
    pub claims: Vec<Claim>,
    /// The last places of the processes, and of the environment's. Once all of either kind are
    /// marked, standing still is no deadlock.
    pub ends: [Vec<usize>; 2],
    /// True once an environment that is given as rules has ended.
    pub finished: Expr,
}

impl Net {
    pub fn new(source: &Arc<Source>, span: Span, limits: Limits, memory: usize) -> Self {
        Self {
            source: source.clone(),
            span,
            limits,
            memory,
            signals: Vec::new(),
            hidden: Vec::new(),
            places: Vec::new(),
            transitions: Vec::new(),
            selections: Vec::new(),
            arbiters: Vec::new(),
            grants: Vec::new(),
            samplers: Vec::new(),
            unstable: 0,
            claims: Vec::new(),
            ends: Default::default(),
            finished: Expr::Constant(false),
        }
    }

    /// Refuses more signals than a state can hold. Only a net that is still to be split may have them.
    pub fn check_signal_count(&self) -> Result<(), Diagnostic> {
        let most = MAX_SIGNALS - SPARE_SIGNALS;
        let Some(signal) = self.signals.get(most) else { return Ok(()) };
        let message = format!("this specification has more than {most} signals");
        let hint = format!("a state is one word of {MAX_SIGNALS} bits, so no flag allows more; {SPLIT_HINT}");
        Err(Diagnostic::error(Code::TooLarge, message).at(&self.source, signal.span).hint(hint))
    }

    /// The number of the first hidden node. In a net that can be explored it is [`MAX_SIGNALS`].
    pub fn first_hidden(&self) -> usize {
        self.signals.len().max(MAX_SIGNALS)
    }

    /// Refuses a signal that is named as a reset.
    pub fn add_signal(&mut self, signal: Signal) -> Result<NodeId, Diagnostic> {
        if ["Reset", "_Reset"].contains(&signal.name.as_str()) {
            let message =
                format!("`{}` is the global reset, so it cannot take part in a handshake", signal.name);
            let error = Diagnostic::error(Code::Reserved, message).at(&self.source, signal.span);
            return Err(error.hint("reset is added where it is needed; give this signal another name"));
        }
        self.signals.push(signal);
        Ok(NodeId(self.signals.len() as u32 - 1))
    }

    /// Adds a place without a name or a token.
    pub fn add_place(&mut self) -> usize {
        self.places.push(Place::default());
        self.places.len() - 1
    }

    pub fn start_at(&mut self, start: Literal) {
        self.signals[start.node().index()].start = Some(start.level());
    }

    /// Gives every signal its level in `start`. A graph may leave them open, but a guard must know them.
    pub fn fix_start_levels(&mut self, start: StateCode) {
        for signal in (0..self.signals.len() as u32).map(NodeId) {
            self.start_at(signal.at(has(start, signal)));
        }
    }

    /// Whether it comes from a process, and not from a `.g` file.
    pub fn is_expansion(&self) -> bool {
        self.ends.iter().any(|places| !places.is_empty())
    }

    /// Points a diagnostic at the whole specification.
    pub fn locate(&self, diagnostic: Diagnostic) -> Diagnostic {
        diagnostic.at(&self.source, self.span)
    }

    pub fn of_kind(&self, kind: SignalKind) -> SignalSet {
        let signals = (0..self.signals.len() as u32).map(NodeId);
        set_of(signals.filter(|signal| self.signals[signal.index()].kind == kind))
    }

    /// The signals that the circuit drives.
    pub fn driven(&self) -> SignalSet {
        self.of_kind(SignalKind::Output) | self.of_kind(SignalKind::Internal)
    }

    pub fn ports(&self) -> SignalSet {
        self.of_kind(SignalKind::Input) | self.of_kind(SignalKind::Output)
    }

    /// The signals that mutexes drive.
    pub fn grant_signals(&self) -> SignalSet {
        set_of(self.grants.iter().map(|side| side.grant.node()))
    }

    /// The signals that mutexes and samplers drive, whose gates are given.
    pub fn element_signals(&self) -> SignalSet {
        self.grant_signals() | set_of(self.samplers.iter().map(|sampler| sampler.signal))
    }

    /// Whether an arbiter chooses between the two firings.
    pub fn are_rivals(&self, one: Literal, other: Literal) -> bool {
        self.arbiters.iter().any(|group| group.contains(&one) && group.contains(&other))
    }

    pub fn name(&self, signal: NodeId) -> &str {
        &self.signals[signal.index()].name
    }

    pub fn firing_name(&self, firing: Literal) -> String {
        format!("{}{}", self.name(firing.node()), firing.sign())
    }

    /// A trace as text, such as `a+ b-`.
    pub fn trace_text(&self, trace: &[Literal]) -> String {
        trace.iter().map(|&firing| self.firing_name(firing)).collect::<Vec<_>>().join(" ")
    }

    /// The level of the first edge that is written for the signal of this number.
    pub fn first_edge(&self, signal: usize) -> Option<bool> {
        let mut firings = self.transitions.iter().filter_map(Transition::firing);
        firings.find(|firing| firing.node().index() == signal).map(Literal::level)
    }

    /// Where `firing` is first written, or else where its signal is declared.
    pub fn span_of(&self, firing: Literal) -> Span {
        let toggle = Action::Toggle(firing.node());
        for transition in &self.transitions {
            if transition.firing() == Some(firing) || transition.action == toggle {
                return transition.span;
            }
        }
        // A state variable is declared nowhere.
        self.signals.get(firing.node().index()).map_or(self.span, |signal| signal.span)
    }

    /// A fault of the specification at `span`, with the `trace` that leads to it.
    pub fn refusal(&self, code: Code, message: String, span: Span, trace: &[Literal]) -> Diagnostic {
        let trace = trace.iter().map(|&firing| self.firing_name(firing)).collect();
        Diagnostic { trace, ..Diagnostic::refusal(code, message).at(&self.source, span) }
    }
}
