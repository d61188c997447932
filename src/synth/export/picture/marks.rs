//! What a picture points out, and in which colours.

use rustc_hash::FxHashSet;

use crate::model::circuit::NodeId;

#[derive(Clone, Debug, Default)]
pub struct Marks {
    /// Branches that must be isochronic, each as a node and its reader; none for the environment.
    pub branches: FxHashSet<(NodeId, Option<NodeId>)>,
    /// The node that a finding blames.
    pub harmed: Option<NodeId>,
    /// The nodes that fire on the way there.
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
    pub fn fill(self) -> &'static str {
        match self {
            Self::None => "#ffffff",
            Self::Involved => "#ffe9b0",
            Self::Harmed => "#ff9d94",
        }
    }
}

impl Marks {
    pub fn emphasis(&self, outputs: &[NodeId]) -> Emphasis {
        let each = |node: &NodeId| match () {
            () if self.harmed == Some(*node) => Emphasis::Harmed,
            () if self.involved.contains(node) => Emphasis::Involved,
            () => Emphasis::None,
        };
        outputs.iter().map(each).max().unwrap_or_default()
    }

    pub fn is_isochronic(&self, node: NodeId, readers: &[NodeId]) -> bool {
        readers.iter().any(|&reader| self.branches.contains(&(node, Some(reader))))
    }

    pub fn is_isochronic_output(&self, node: NodeId) -> bool {
        self.branches.contains(&(node, None))
    }
}
