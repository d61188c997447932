//! What the user says of a circuit's surroundings.

use serde::{Deserialize, Serialize};

use crate::model::circuit::{Circuit, NodeId, Origin};
use crate::model::source::{Code, Diagnostic};

/// How undriven inputs behave.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Inputs {
    /// They change one at a time, while the circuit is quiet.
    Settled,
    /// They change at any moment.
    Free,
}

/// What the user says of a circuit's surroundings.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Setup {
    /// Resets with their active levels, beside those known by name.
    pub resets: Vec<(String, bool)>,
    /// Start values, which override the file's.
    pub init: Vec<(String, bool)>,
    /// Channels to feed with any data at any time.
    pub sources: Vec<String>,
    /// Channels to drain.
    pub sinks: Vec<String>,
    /// Without this, a circuit with other undriven inputs is at best inconclusive.
    pub inputs: Option<Inputs>,
    /// The path of a file of `env` blocks, which name the design's own nodes and channels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub env: Option<String>,
    /// The paths of the Liberty files whose cells a netlist is made of.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub liberty: Vec<String>,
    /// The same for genlib files.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub genlib: Vec<String>,
    /// The path of the SDF file whose delays a netlist is simulated with.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sdf: Option<String>,
}

/// The node that `flag` names, or an error that suggests a near name.
pub(super) fn find_node(circuit: &Circuit, name: &str, flag: &str) -> Result<NodeId, Diagnostic> {
    circuit.find(name).ok_or_else(|| {
        let message =
            format!("`{flag}` names `{name}`, but {} has no such node", circuit.file(Origin::default()));
        Diagnostic::error(Code::UnknownName, message).suggest(name, circuit.names().map(|(name, _)| name))
    })
}
