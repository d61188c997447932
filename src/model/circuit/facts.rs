//! What a circuit holds beside its nodes and rules: arbiters, claims, channels, its hierarchy, and origins.

use super::contract::Contract;
use super::guard::Expr;
use super::node::{Literal, NodeId};
use super::party::Party;
use super::reading::Reading;
use crate::model::layout::Layout;
use crate::model::source::{Columns, Source, Span};

/// Where something was written. Line 0 marks what no file holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// An index into [`Facts::files`].
    pub file: u32,
    /// From 1.
    pub line: u32,
    /// The part of that line. Whoever changes the line must change these too, as [`at`](Self::at) does.
    pub columns: Columns,
    /// An index into [`Facts::instances`]; 0 is the top.
    pub instance: u32,
}

impl Origin {
    /// The same file and instance, at `span` of the file's `source`.
    pub fn at(self, source: &Source, span: Span) -> Self {
        let (line, columns) = source.line_and_columns(span);
        Self { line, columns, ..self }
    }

    /// This line and these columns, in the file and the instance of `outer`.
    pub fn within(self, outer: Self) -> Self {
        Self { line: self.line, columns: self.columns, ..outer }
    }
}

/// Literals of which at most one is true: high ones for `exclhi`, low ones for `excllo`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub members: Vec<Literal>,
    pub origin: Origin,
}

/// The kind of finding that a broken claim gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClaimKind {
    Exclusion,
    Protocol,
    Abort,
    /// Of a compiled process. That of an `env` is an abort.
    Assertion,
}

/// Something that must never happen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Claim {
    pub kind: ClaimKind,
    /// The node to blame.
    pub node: NodeId,
    /// Without `firing`, no reachable state may satisfy this.
    pub never: Expr,
    /// With it, `never` must be false only in the states from which this fires.
    pub firing: Option<Literal>,
    /// What it means when the claim fails, as a clause in lower case.
    pub message: String,
    pub origin: Origin,
}

/// A change of a node: to one level, or to either.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub node: NodeId,
    pub level: Option<bool>,
}

/// prsim's `timing(root, fast, slow, margin)`: after `root`, `fast` comes before `slow`. No proof relies on
/// it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimingFork {
    pub root: Edge,
    pub fast: Edge,
    pub slow: Edge,
    pub margin: Option<u32>,
}

/// A combinational gate that takes no time. Each engine runs the circuit that
/// [`lower_instants`](crate::model::closing::lower_instants) makes of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstantGate {
    pub node: NodeId,
    /// Where `instant` names it.
    pub origin: Origin,
}

/// A number carried on wires.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    pub name: String,
    /// One-hot digits, least significant first; rail `k` stands for `k`, so `[f, t]` is a bit.
    pub digits: Vec<Vec<NodeId>>,
    pub signed: bool,
    pub layout: Layout,
}

impl Word {
    /// The rails of all digits.
    pub fn rails(&self) -> impl Iterator<Item = NodeId> {
        self.digits.iter().flatten().copied()
    }

    /// Every digit has a rail high.
    pub fn valid(&self) -> Expr {
        Expr::all(self.digits.iter().map(|rails| Expr::any(rails.iter().map(|rail| rail.high()))))
    }

    /// Every rail is low.
    pub fn neutral(&self) -> Expr {
        Expr::all(self.rails().map(NodeId::low))
    }
}

/// Which way a port points, as the cell sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    In,
    Out,
}

/// A four-phase channel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Channel {
    pub word: Word,
    /// True while the receiver is ready: `L.e` high, or `L.a` low.
    pub ready: Literal,
    /// Set for a port of the top cell.
    pub port: Option<Direction>,
    /// The most general source or sink plays the far end; closing the circuit adds its rules.
    pub played: bool,
    pub origin: Origin,
}

impl Channel {
    /// The rails, and last the acknowledge.
    pub fn wires(&self) -> impl Iterator<Item = NodeId> {
        self.word.rails().chain([self.ready.node()])
    }
}

/// One wire of a cell's interface, such as `a` or `L.d[0].t`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    pub name: String,
    pub direction: Direction,
}

/// A cell with its parameters, such as `chain<16>`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cell {
    pub name: String,
    pub ports: Vec<Port>,
}

/// A use of a cell. The first is the top, which is its own parent; a flat circuit has none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instance {
    /// Its name within the parent, such as `s[3]`.
    pub name: String,
    /// An index into [`Facts::instances`].
    pub parent: u32,
    /// An index into [`Facts::cells`].
    pub cell: u32,
    /// The node on each port of the cell.
    pub pins: Vec<NodeId>,
    /// Where its parent declares it; the default for the top.
    pub origin: Origin,
}

/// Something that a verdict rests on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assumption {
    pub text: String,
    /// The user asked for it. One that they did not makes a proof inconclusive.
    pub stated: bool,
}

impl Assumption {
    /// How the guess begins that two gates of a netlist are a mutex.
    pub const GUESSED_MUTEX: &str = "these pairs are guessed to be mutexes";

    /// Unlike most that nobody stated, this one leaves the surroundings in no doubt.
    pub fn is_guessed_mutex(&self) -> bool {
        self.text.starts_with(Self::GUESSED_MUTEX)
    }
}

/// All of a circuit but its nodes and rules.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    /// The top cell's name, or the file's stem.
    pub name: String,
    /// The paths of the source files. The first is the one that the user named.
    pub files: Vec<String>,
    /// `mk_exclhi` and `mk_excllo`: a member does not turn true while another is true.
    pub arbiters: Vec<Group>,
    /// `exclhi` and `excllo`: checked, not enforced.
    pub exclusions: Vec<Group>,
    pub claims: Vec<Claim>,
    /// What the instances of expansions were built for.
    pub contracts: Vec<Contract>,
    pub timing_forks: Vec<TimingFork>,
    /// In a finished circuit they are in the order of their nodes, each once.
    pub instants: Vec<InstantGate>,
    /// The variables of the claims that are assertions.
    pub readings: Vec<Reading>,
    /// Start values. Closing the circuit adds those of supplies and undriven inputs.
    pub init: Vec<Literal>,
    /// True once a top-level process has reached its end, so that standing still is no deadlock.
    pub finished: Option<Expr>,
    /// Those to whom progress is owed. Closing the circuit adds its sources.
    pub parties: Vec<Party>,
    pub channels: Vec<Channel>,
    /// Variables to show as values in waveforms.
    pub words: Vec<Word>,
    /// The firings that begin a turn of a loop which may go on for long without input. They bear only on speed.
    pub loops: Vec<Literal>,
    pub cells: Vec<Cell>,
    pub instances: Vec<Instance>,
    /// The resets at their active levels; set by closing.
    pub resets: Vec<Literal>,
    /// Inputs that change one at a time while nothing is enabled; set by closing.
    pub settled_inputs: Vec<NodeId>,
    pub assumptions: Vec<Assumption>,
}

impl Facts {
    /// Replaces every node that the facts mention.
    pub(super) fn renumber(&mut self, new: impl Fn(NodeId) -> NodeId) {
        // There is no `..` here, so that a new field does not compile until it is considered.
        let Self {
            name: _,
            files: _,
            arbiters,
            exclusions,
            claims,
            contracts,
            timing_forks,
            instants,
            readings,
            init,
            finished,
            parties,
            channels,
            words,
            loops,
            cells: _,
            instances,
            resets,
            settled_inputs,
            assumptions: _,
        } = self;
        let members = arbiters.iter_mut().chain(exclusions).flat_map(|group| &mut group.members);
        for literal in members.chain(init).chain(resets).chain(loops) {
            *literal = literal.renumbered(&new);
        }
        for claim in claims {
            claim.node = new(claim.node);
            claim.never.renumber(&new);
            claim.firing = claim.firing.map(|firing| firing.renumbered(&new));
        }
        for contract in contracts {
            contract.restate(&|literal| literal.renumbered(&new));
        }
        for edge in timing_forks.iter_mut().flat_map(|fork| [&mut fork.root, &mut fork.fast, &mut fork.slow])
        {
            edge.node = new(edge.node);
        }
        for instant in instants {
            instant.node = new(instant.node);
        }
        if let Some(finished) = finished {
            finished.renumber(&new);
        }
        for reading in readings {
            reading.restate(&|literal| literal.renumbered(&new));
        }
        for party in parties {
            party.restate(&|literal| literal.renumbered(&new));
        }
        for channel in channels.iter_mut() {
            channel.ready = channel.ready.renumbered(&new);
        }
        let words = channels.iter_mut().map(|channel| &mut channel.word).chain(words);
        let rails = words.flat_map(|word| word.digits.iter_mut().flatten());
        let pins = instances.iter_mut().flat_map(|instance| &mut instance.pins);
        for node in rails.chain(pins).chain(settled_inputs) {
            *node = new(*node);
        }
    }
}
