//! The path by which a SPICE file names its models.
//!
//! The user gives a path from the present folder, and a simulator follows it from the folder of the SPICE file.

use std::path::{self, Component, Path, PathBuf};

use crate::model::source::{Code, Diagnostic};
use crate::synth::export::spice::{self, Technology};

/// `technology`, with its models named as the file at `output` must name them.
pub fn as_seen_from(output: &Path, technology: &Technology) -> Result<Technology, Diagnostic> {
    let Some((given, corner)) = &technology.models else { return Ok(technology.clone()) };
    let relative = relative_path(Path::new(given), output);
    // An absolute path stays, unless only the relative one avoids the folder that ngspice cannot name.
    let choices = if Path::new(given).is_absolute() {
        vec![Some(given.clone()), relative]
    } else {
        vec![relative.or_else(|| Some(given.clone()))]
    };
    match choices.into_iter().flatten().find(|path| spice::can_name(path, corner.is_some())) {
        Some(path) => Ok(Technology { models: Some((path, corner.clone())), ..technology.clone() }),
        None => {
            let cause = if corner.is_some() {
                "a blank or a quote in `.lib`"
            } else {
                "`;`, `//` or ` $` in `.include`"
            };
            let message = format!("ngspice would not find {given}, as it takes no path with {cause}");
            Err(Diagnostic::error(Code::Usage, message)
                .hint("make a link with a plain name, and give that to `--models`"))
        }
    }
}

/// The way to `models` from the folder of `output`. Nothing if the models are not on this machine.
///
/// Links in the path of the models are kept. Those in the folder are followed, as `..` leads to the real parent.
fn relative_path(models: &Path, output: &Path) -> Option<String> {
    let models = path::absolute(models).ok().filter(|models| models.exists())?;
    let folder = path::absolute(output).ok()?.parent()?.canonicalize().ok()?;
    let (ups, rest) = folder
        .ancestors()
        .enumerate()
        .find_map(|(ups, above)| Some((ups, models.strip_prefix(above).ok()?)))?;
    let path: PathBuf = std::iter::repeat_n(Component::ParentDir, ups).chain(rest.components()).collect();
    path.into_os_string().into_string().ok()
}
