//! What a picture points out, and in which colours.

use rustc_hash::FxHashSet;

use crate::model::circuit::NodeId;

/// What to point out, in terms of the circuit's nodes. By default, nothing.
#[derive(Clone, Debug, Default)]
pub struct PictureMarks {
    /// The branches that must be isochronic, each as a node and its reader. No reader stands for the
    /// environment.
    pub branches: FxHashSet<(NodeId, Option<NodeId>)>,
    /// The node that a finding blames.
    pub harmed: Option<NodeId>,
    /// The nodes that fire in the finding's trace.
    pub involved: FxHashSet<NodeId>,
    /// Lines that say what the marks mean.
    pub legend: Vec<String>,
}

/// How a gate stands out, from least to most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Emphasis {
    #[default]
    None,
    Involved,
    Harmed,
}

pub const ISOCHRONIC_COLOR: &str = "#1565c0";

impl Emphasis {
    /// The colour that a gate is filled with.
    pub fn fill(self) -> &'static str {
        match self {
            Self::None => "#ffffff",
            Self::Involved => "#ffe9b0",
            Self::Harmed => "#ff9d94",
        }
    }
}

impl PictureMarks {
    /// How the gate that drives `outputs` stands out.
    pub fn emphasis(&self, outputs: &[NodeId]) -> Emphasis {
        if self.harmed.is_some_and(|harmed| outputs.contains(&harmed)) {
            Emphasis::Harmed
        } else if outputs.iter().any(|output| self.involved.contains(output)) {
            Emphasis::Involved
        } else {
            Emphasis::None
        }
    }

    /// Whether the branch from `node` into the gate that drives `outputs` is marked.
    pub fn is_isochronic(&self, node: NodeId, outputs: &[NodeId]) -> bool {
        outputs.iter().any(|&reader| self.branches.contains(&(node, Some(reader))))
    }

    /// Whether the branch from `node` to the environment is marked.
    pub fn is_isochronic_output(&self, node: NodeId) -> bool {
        self.branches.contains(&(node, None))
    }
}
