//! What synthesis, mapping and the analysis of forks give.

use crate::engines::check::Report;
use crate::flow::forks::{ForksReport, NamedBranch};
use crate::model::semantics::{Finding, Verdict};

/// A design as flat production rules, which start from `Reset` alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rules {
    /// The text of a `.prs` file.
    pub text: String,
    /// The check of these rules, unless it was skipped.
    pub check: Option<Report>,
    /// What synthesis did that the user should know, and what the rules leave out.
    pub notes: Vec<String>,
}

/// A design as gates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Netlist {
    /// Structural Verilog, with a model of every cell.
    pub verilog: String,
    /// The instances of cells.
    pub gates: usize,
    /// The transistors in all of them.
    pub transistors: usize,
    /// The check of this netlist, unless it was skipped.
    pub check: Option<Report>,
    /// What synthesis did that the user should know, and what the netlist leaves out.
    pub notes: Vec<String>,
}

/// Which forks must be isochronic.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Forks {
    /// `Proved` if the circuit is proved with every fork isochronic, and every branch is decided. Otherwise
    /// the lists below may lack branches.
    pub verdict: Verdict,
    /// The faults that the circuit has even with every fork isochronic.
    pub findings: Vec<Finding>,
    /// The branches that break the circuit when they alone are late.
    pub isochronic: Vec<Branch>,
    /// Branches that may each be late, but not all together; empty if there is no such set.
    pub combination: Vec<Branch>,
    /// The branches of which it was left open whether they may be late.
    pub undecided: Vec<Branch>,
}

/// The wire from a node to one gate that reads it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Branch {
    /// The node that forks.
    pub node: String,
    /// The node whose gate reads it.
    pub reader: String,
    /// What goes wrong if the branch is late, where that is known.
    pub finding: Option<Finding>,
}

impl Forks {
    pub(super) fn new(report: ForksReport) -> Self {
        let branch = |NamedBranch { node, reader }, finding| Branch { node, reader, finding };
        let mut combination = Vec::new();
        if let Some(set) = report.combination {
            combination
                .extend(set.branches.into_iter().map(|named| branch(named, Some(set.finding.clone()))));
        }
        Self {
            verdict: report.result.verdict,
            findings: report.result.findings,
            isochronic: report
                .isochronic
                .into_iter()
                .map(|late| branch(late.branch, Some(late.finding)))
                .collect(),
            combination,
            undecided: report.undecided.into_iter().map(|named| branch(named, None)).collect(),
        }
    }
}
