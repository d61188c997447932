//! What the placements that failed have shown, and how the user is told of it.

use indexmap::IndexSet;

use super::blame::{Suspect, SuspectKind};
use super::conversion::Conversion;
use super::rebuild::Obstacle;
use super::rewrite::Placement;
use crate::model::circuit::{Circuit, NodeId, Origin, Role, TALLEST_STACK};
use crate::model::closing::Warning;
use crate::model::limits::Limits;
use crate::model::semantics::Finding;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

#[derive(Clone)]
pub struct FailedPlacement {
    pub suspect: Suspect,
    /// The node of the source whose fork or stack is blamed.
    pub owner: NodeId,
    cause: FailureCause,
    finding: Finding,
}

#[derive(Clone)]
enum FailureCause {
    Stack,
    /// The names of the readers before the inverter, and of those behind it.
    Fork {
        early: String,
        late: String,
    },
}

impl FailedPlacement {
    /// Blames a `suspect` of the placement for a `finding` in the `closed` circuit.
    pub fn new(
        conversion: &Conversion,
        placement: &Placement,
        closed: &Circuit,
        suspect: Suspect,
        finding: Finding,
    ) -> Self {
        let cause = match suspect.kind {
            SuspectKind::Stack => FailureCause::Stack,
            SuspectKind::Fork => describe_fork(conversion, placement, closed, suspect.node),
        };
        Self { suspect, owner: placement.owners[suspect.node.index()], cause, finding }
    }
}

/// The failures of a search for placements.
#[derive(Default)]
pub struct Refusal {
    pub failures: Vec<FailedPlacement>,
    /// The clock has cut the search short.
    pub is_out_of_time: bool,
}

impl Refusal {
    pub fn times_blamed(&self, owner: NodeId) -> usize {
        self.failures.iter().filter(|failure| failure.owner == owner).count()
    }

    /// The nodes whose forks or stacks were blamed again and again, in the order of their first failures.
    pub fn blamed(&self) -> Vec<NodeId> {
        let owners: IndexSet<_> = self.failures.iter().map(|failure| failure.owner).collect();
        let often = owners.iter().map(|&owner| self.times_blamed(owner)).max().unwrap_or(0).div_ceil(4);
        owners.into_iter().filter(|&owner| self.times_blamed(owner) >= often).collect()
    }

    /// The error. It shows the first failure on such a node, as later placements only move its fault.
    pub fn explained(&self, conversion: &Conversion, obstacle: Option<Obstacle>, limits: Limits) -> Warning {
        let blamed = self.blamed();
        let main = self.failures.iter().find(|failure| blamed.contains(&failure.owner));
        let FailedPlacement { owner, cause, finding, .. } = main.expect("a placement has failed");
        let tried = text::count(self.failures.len(), "placement");
        let cause_text = cause.text(conversion.source.name(*owner));
        let mut message =
            format!("no CMOS form was found in {tried}: {cause_text}; then {}", finding.message);
        let mut longer = String::new();
        if self.is_out_of_time {
            longer = "a longer `--timeout` tries more, and ".into();
        }
        if let Some(Obstacle { text, is_limit }) = obstacle {
            message += &format!("; and {text}");
            if is_limit {
                longer = format!("`{}` searches twice as far, and ", limits.doubling());
            }
        }
        let remedy = cause.remedy();
        let hint =
            format!("{remedy}; {longer}`--timeout 0` writes a form that relies on its new gates being fast");
        let refusal = Diagnostic::refusal(Code::Cmos, message).hint(hint);
        let diagnostic = Diagnostic { trace: finding.trace.clone().into(), ..refusal };
        Warning { diagnostic, origin: origin_of(conversion, *owner) }
    }
}

impl FailureCause {
    fn text(&self, name: &str) -> String {
        match self {
            Self::Stack => {
                format!(
                    "`{name}` has a stack over {TALLEST_STACK} high, and the forks into it forbid a split"
                )
            }
            Self::Fork { early, late } => format!(
                "the fork of `{name}` must be isochronic, but would reach {early} before an inverter, \
                 and {late} behind it"
            ),
        }
    }

    fn remedy(&self) -> &'static str {
        match self {
            Self::Stack => "give the gate fewer inputs in series",
            Self::Fork { .. } => "let the gates on that fork read one polarity",
        }
    }
}

/// The place of the first rule that drives `node`. An input is shown where a gate reads it.
fn origin_of(conversion: &Conversion, node: NodeId) -> Origin {
    let source = &conversion.source;
    let rules = || source.rules().iter().filter(|rule| conversion.converts(rule.firing.node()));
    let driving = rules().find(|rule| rule.firing.node() == node);
    let rule = driving.or_else(|| rules().find(|rule| source.guard(rule).nodes().any(|read| read == node)));
    rule.map_or_else(Origin::default, |rule| rule.origin)
}

/// Who reads the input of an `inverter`, and who its output, by their names in the source.
fn describe_fork(
    conversion: &Conversion,
    placement: &Placement,
    closed: &Circuit,
    inverter: NodeId,
) -> FailureCause {
    let readers = closed.readers();
    let owner = |node: NodeId| placement.owners[node.index()];
    let name = |&reader: &NodeId| match closed.node(reader).role {
        Role::Design => format!("`{}`", conversion.source.name(owner(reader))),
        _ => "the environment".into(),
    };
    let reader_names = |link: NodeId| {
        let outside_chain = readers[link.index()].iter().filter(|&&reader| owner(reader) != owner(link));
        let names: IndexSet<_> = outside_chain.map(name).collect();
        if names.is_empty() { "the environment".into() } else { text::list(names) }
    };
    let input = closed.rules_of(inverter).flat_map(|rule| closed.guard(rule).nodes()).next();
    FailureCause::Fork { early: reader_names(input.unwrap_or(inverter)), late: reader_names(inverter) }
}
