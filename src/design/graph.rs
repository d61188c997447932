use std::sync::Arc;

use super::{Design, Options};
use crate::source::{Diagnostic, Diagnostics, Source};

pub(super) fn load(source: Arc<Source>, _: &Options) -> Result<Design, Diagnostics> {
    Err(Diagnostic::error("unsupported", format!("{} is in a language that is not read yet", source.name))
        .into())
}
