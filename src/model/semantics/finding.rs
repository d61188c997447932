//! A violation in the user's terms: names, a place and a trace.

use serde::{Deserialize, Serialize};

use super::step::effective;
use super::{Kind, Violation, progress, released, resolving_sink_starts};
use crate::model::circuit::{Circuit, Literal, NodeId, Origin, Role, Value};
use crate::model::source::Columns;
use crate::model::text;

/// A fault, where it is, and how to get there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Finding {
    /// What went wrong.
    pub kind: Kind,
    /// The node to blame.
    pub node: String,
    /// The fault in a sentence.
    pub message: String,
    /// The file of the rule or statement at fault.
    pub file: String,
    /// Its line, from 1.
    pub line: u32,
    /// The column that it starts in, from 1, where that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub column: Option<u32>,
    /// The column after its end, on the same line.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end_column: Option<u32>,
    /// The path of the instance that holds it, below the top.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub instance: Option<String>,
    /// If it lies in a built-in cell, where the user's file declares that instance, as `file:line`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub declared_at: Option<String>,
    /// The firings after reset is released, such as `a+`. The last causes the violation.
    pub trace: Vec<String>,
    /// The trace with the environment's inner steps, where it has any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub full_trace: Option<Vec<String>>,
    /// The seed of the simulation that met it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    /// The simulated time at which it happened.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<u64>,
    /// For each firing of the trace, the user's line that holds its rule or its built-in cell, as `file:line`;
    /// empty for none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) places: Vec<String>,
}

impl Finding {
    /// A finding with no trace.
    pub(crate) fn plain(kind: Kind, node: String, message: String, file: String, line: u32) -> Self {
        Self {
            kind,
            node,
            message,
            file,
            line,
            column: None,
            end_column: None,
            instance: None,
            declared_at: None,
            trace: Vec::new(),
            full_trace: None,
            seed: None,
            time: None,
            places: Vec::new(),
        }
    }

    /// This finding, narrowed to a part of its line.
    pub(crate) fn within(self, columns: Columns) -> Self {
        let known = |column: u16| (column != 0).then_some(u32::from(column));
        Self { column: known(columns.start), end_column: known(columns.end), ..self }
    }

    /// The part of its line that it is about; the default if that is not known.
    pub(crate) fn columns(&self) -> Columns {
        let narrow = |column: Option<u32>| u16::try_from(column?).ok();
        match (narrow(self.column), narrow(self.end_column)) {
            (Some(start), Some(end)) => Columns { start, end },
            _ => Columns::default(),
        }
    }

    /// Its file and line, or those of the built-in cell's instance that holds it.
    pub(crate) fn users_place(&self) -> (&str, u32) {
        self.declared_at.as_deref().and_then(file_and_line).unwrap_or((&self.file, self.line))
    }

    /// The file and line of a firing of the trace, if it has them.
    pub(crate) fn place_of_firing(&self, number: usize) -> Option<(&str, u32)> {
        file_and_line(self.places.get(number)?)
    }

    /// Puts a violation, and the firings that lead to it, in the user's terms.
    pub(crate) fn new(circuit: &Circuit, violation: &Violation, trace: &[Literal]) -> Self {
        let origin = violation.origin(circuit);
        let mut finding = Self::plain(
            violation.kind(circuit),
            circuit.name(violation.node(circuit)).into(),
            message(circuit, violation, trace),
            circuit.file(origin).into(),
            origin.line.max(1),
        );
        if origin.instance != 0 {
            finding.instance = Some(circuit.instance_path(origin.instance));
        }
        let declared = circuit.users_origin(origin);
        if declared != origin {
            finding.declared_at = Some(format!("{}:{}", circuit.file(declared), declared.line));
        }
        finding.set_trace(circuit, trace);
        finding.within(origin.columns)
    }

    /// Gives it these firings, each with the place of its rule.
    pub(crate) fn set_trace(&mut self, circuit: &Circuit, trace: &[Literal]) {
        self.trace.clear();
        self.places.clear();
        let released = released(circuit);
        for &firing in trace.iter().filter(|firing| circuit.node(firing.node()).role != Role::Hidden) {
            let rule = circuit.users_origin(Violation::driving_rule(circuit, firing, &released));
            self.trace.push(circuit.firing_name(firing));
            self.places.push(match rule.line {
                0 => String::new(),
                line => format!("{}:{line}", circuit.file(rule)),
            });
        }
        if self.trace.len() < trace.len() {
            self.full_trace = Some(trace.iter().map(|&firing| circuit.firing_name(firing)).collect());
        }
    }
}

/// The parts of `file:line`.
fn file_and_line(place: &str) -> Option<(&str, u32)> {
    let (file, line) = place.rsplit_once(':')?;
    Some((file, line.parse().ok()?))
}

/// What to add if flat rules that stop after `trace` may be meant to, as a firing that only reset takes back
/// suggests.
fn suggest_end(circuit: &Circuit, trace: &[Literal]) -> String {
    let released = released(circuit);
    let is_final = |firing: &Literal| effective(circuit, !*firing, &released) == Value::Low;
    let is_flat = circuit.facts().instances.is_empty() && !progress::has_environment(circuit);
    if !is_flat || !trace.iter().any(is_final) {
        return String::new();
    }
    // A level that the node has had before does not mark the end.
    let is_new = |last: &Literal| !trace.contains(&!*last);
    let end = trace.last().copied().filter(is_new).map_or("...".into(), |last| {
        format!("{}{}", if last.level() { "" } else { "~" }, circuit.name(last.node()))
    });
    format!("; if it is meant to stop here, add `ends({end})`")
}

/// The violation after `trace`, in a sentence.
fn message(circuit: &Circuit, violation: &Violation, trace: &[Literal]) -> String {
    let last = trace.last().copied();
    let firing = |firing: Literal| format!("`{}`", circuit.firing_name(firing));
    let node = |node| format!("`{}`", circuit.name(node));
    let line =
        |origin: Origin| if origin.line == 0 { String::new() } else { format!(" (line {})", origin.line) };
    match violation {
        Violation::Unstable { disabled, by, .. } => match circuit.node(disabled.node()).role {
            Role::Design => format!("{} disables {} before it has fired", firing(*by), firing(*disabled)),
            Role::Environment => {
                format!("{} comes before the environment's {}", firing(*by), firing(*disabled))
            }
            Role::Hidden => {
                format!("{} makes a wait of the environment false before it has passed", firing(*by))
            }
        },
        Violation::Interference { node: fought, up, down } => {
            let when = last.map_or("from reset on".into(), |last| format!("after {}", firing(last)));
            format!("{} is pulled up{} and down{} at once, {when}", node(*fought), line(*up), line(*down))
        }
        Violation::Exclusion { one, other, .. } => {
            let level = if one.level() { "high" } else { "low" };
            let when = last.map_or("after reset".into(), |_| format!("after {}", firing(*one)));
            format!("{} and {} are both {level} {when}", node(one.node()), node(other.node()))
        }
        Violation::Claim(number) => circuit.facts().claims[*number].message.clone(),
        Violation::Deadlock { blocked, lacking, running, .. } => {
            let what =
                if *running { "gates run on, but no port can ever advance" } else { "nothing can fire" };
            let when = match last {
                None => " after reset".into(),
                Some(last) if circuit.node(last.node()).role == Role::Hidden => String::new(),
                Some(last) => format!(" after {}", firing(last)),
            };
            let advice = if *running { String::new() } else { suggest_end(circuit, trace) };
            match &lacking[..] {
                [] => format!("{what}{when}{advice}"),
                _ => format!(
                    "{what}{when}: {} waits for {}{advice}",
                    firing(*blocked),
                    text::list(lacking.iter().map(|&l| firing(l)))
                ),
            }
        }
        Violation::Stuck { holdups, running } => progress::describe(circuit, holdups, *running),
        Violation::Uninitialized(nodes) => left_unknown(circuit, nodes),
    }
}

/// Names the nodes that reset leaves unknown, and any start values of sinks that would help.
fn left_unknown(circuit: &Circuit, nodes: &[NodeId]) -> String {
    let mut message = format!("reset leaves `{}` unknown", circuit.name(nodes[0]));
    if nodes.len() > 1 {
        message +=
            &format!(", and with it {}", text::names(nodes[1..].iter().map(|&node| circuit.name(node))));
    }
    let flag = |start: Literal| format!("--init {}={}", circuit.name(start.node()), u8::from(start.level()));
    let flags: Vec<_> = resolving_sink_starts(circuit, nodes[0]).into_iter().map(flag).collect();
    if !flags.is_empty() {
        message += &format!("; if the receiver is not ready during reset, say so with `{}`", flags.join(" "));
    }
    message
}
