//! `qdi map`.

use super::Ending;
use crate::source::Diagnostic;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Ending {
    Err(Diagnostic::error("unsupported", "`qdi map` is not built yet").into())
}
