//! Nodes, their levels, and literals over them.

use std::ops::Not;

/// A wire of a circuit: an index into its flat vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The literal that is true while this node is at `level`.
    pub fn at(self, level: bool) -> Literal {
        Literal(self.0 << 1 | u32::from(level))
    }

    pub fn high(self) -> Literal {
        self.at(true)
    }

    pub fn low(self) -> Literal {
        self.at(false)
    }
}

/// A node at a level. In a guard it reads `a` or `~a`; as a firing, `a+` or `a-`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal(pub u32);

impl Literal {
    pub fn node(self) -> NodeId {
        NodeId(self.0 >> 1)
    }

    pub fn level(self) -> bool {
        self.0 & 1 == 1
    }

    /// An index for tables with two entries to a node, low first.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The same level of the node that `new` gives for this one's.
    pub fn renumbered(self, new: impl Fn(NodeId) -> NodeId) -> Self {
        new(self.node()).at(self.level())
    }

    /// `+` or `-`.
    pub fn sign(self) -> char {
        if self.level() { '+' } else { '-' }
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A value of Kleene's three-valued logic, where `X` is unknown. The order makes `min` the conjunction and
/// `max` the disjunction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Low,
    X,
    High,
}

impl Value {
    /// The level, unless it is unknown.
    pub fn known(self) -> Option<bool> {
        (self != Self::X).then_some(self == Self::High)
    }

    /// Whether a node with this value is at `level`.
    pub fn is(self, level: bool) -> Self {
        if level { self } else { !self }
    }
}

impl From<bool> for Value {
    fn from(level: bool) -> Self {
        if level { Self::High } else { Self::Low }
    }
}

impl Not for Value {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Low => Self::High,
            Self::X => Self::X,
            Self::High => Self::Low,
        }
    }
}

/// Who drives a node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    /// The design, if anything does.
    #[default]
    Design,
    /// The surroundings: its rules are in no netlist, and disabling it breaks a protocol.
    Environment,
    /// Like `Environment`, but control state that traces and waveforms leave out.
    Hidden,
}

/// What is known of a node beside its rules and names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Node {
    pub role: Role,
    /// Its firings may be disabled without that being a fault: `unstab` or `hazard`.
    pub hazard: bool,
    /// `rand_init` names it, so prsim may start it at a random level.
    pub random_start: bool,
    /// Its gate was built for a process, which counts on the level at which it starts.
    pub of_process: bool,
}

impl Node {
    /// Takes on what is known of `other`, which turns out to be the same wire.
    pub(super) fn absorb(&mut self, other: Self) {
        self.hazard |= other.hazard;
        self.random_start |= other.random_start;
        self.of_process |= other.of_process;
        if other.role != Role::Design {
            self.role = other.role;
        }
    }
}
