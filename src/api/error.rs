//! Errors as data.

use std::fmt::{self, Display, Formatter};

use crate::model::source::{self, Code};

/// Bad input, or a specification that cannot be built. It displays as the command line shows it.
#[derive(Clone, Debug)]
pub struct Error(Vec<Diagnostic>);

/// One thing that is wrong with an input. It displays with its source line.
#[derive(Clone, Debug)]
pub struct Diagnostic(source::Diagnostic);

impl Error {
    pub(super) fn of(errors: impl Into<source::Diagnostics>) -> Self {
        Self(errors.into().0.into_iter().map(Diagnostic).collect())
    }

    /// What is wrong, in the order that it was met. There is at least one.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|diagnostic| writeln!(out, "{diagnostic}"))
    }
}

impl std::error::Error for Error {}

impl Diagnostic {
    /// The kind of trouble. Match on this, as the wording of a message may change.
    pub fn code(&self) -> Code {
        self.0.code
    }

    /// The trouble in a sentence.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The file that holds it, if it has a place.
    pub fn file(&self) -> Option<&str> {
        self.0.place.as_ref().map(|(source, _)| source.name.as_str())
    }

    /// Its line, from 1.
    pub fn line(&self) -> Option<u32> {
        self.0.place.as_ref().map(|(source, span)| source.line(*span))
    }

    /// Its column, in characters from 1.
    pub fn column(&self) -> Option<u32> {
        self.0.place.as_ref().map(|(source, span)| source.column(*span))
    }
}

impl Display for Diagnostic {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}
