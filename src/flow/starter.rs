//! `new`: a starter circuit.

use std::path::{Path, PathBuf};

use super::output::Output;
use crate::model::source::{Code, Diagnostic};
use crate::synth::design::Language;

/// Writes a starter in the language that the ending of `path` picks, by default cells. Returns its path.
pub fn write(path: &Path) -> Result<PathBuf, Diagnostic> {
    let path = if path.extension().is_some() { path.into() } else { path.with_extension("qdi") };
    let name = path.display().to_string();
    let text = match Language::of(&name) {
        Language::Cells => include_str!("../../circuits/starter.qdi"),
        Language::Rules => include_str!("../../circuits/buffer.prs"),
        Language::Graph => {
            let error = Diagnostic::error(Code::Usage, "there is no starter graph");
            return Err(error.hint("end the name in .qdi or .prs"));
        }
    };
    if path.symlink_metadata().is_ok() {
        let error = Diagnostic::error(Code::Overwrite, format!("{name} exists already"));
        return Err(error.hint("give the new file another name"));
    }
    Output::holding(&path, text)?.commit()?;
    Ok(path)
}
