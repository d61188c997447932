//! The cells of a file that its top leaves out. No verdict covers them, so their mistakes are warnings.

use rustc_hash::FxHashSet;

use super::arguments::{EXAMPLE_ARGUMENT, arguments};
use super::expand::Expander;
use super::library::{CellId, SourceLibrary};
use super::scope::CellScope;
use super::size::StepCounter;
use crate::lang::syntax::cells::Call;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Diagnostics, MAX_ERRORS, Severity};
use crate::model::text;

/// The user has not asked for these cells, so the review must cause no delay. Larger cells are passed over.
const REVIEW_LIMITS: Limits = Limits::with_size(1 << 18);
const REVIEW_STEPS: u64 = 1 << 21;

/// Warns of the mistakes in the file's cells that are not `used`; and, unless the user has named the top,
/// that there are such cells, as one of them may be the one that was meant.
pub fn review_unused(
    library: &SourceLibrary,
    used: &FxHashSet<CellId>,
    top_is_named: bool,
) -> Vec<Diagnostic> {
    let unused: Vec<_> = library.own_ids().filter(|id| !used.contains(id)).collect();
    let mut warnings = Vec::new();
    if !top_is_named
        && !unused.is_empty()
        && let Some(top) = library.cells().last()
    {
        let names = text::names(unused.iter().map(|&id| library.cell(id).1.name.text.as_str()));
        let message = format!("the top cell `{}` leaves out {names}", top.name.text);
        let warning = Diagnostic::warning(Code::UnusedCell, message).at(library.source(), top.name.span);
        warnings.push(warning.hint("the top is the last cell, unless `--top` names one"));
    }
    let mut expander = Expander::new(library, REVIEW_LIMITS, StepCounter::up_to(REVIEW_STEPS));
    let mut places = FxHashSet::default();
    let mistakes = unused.into_iter().flat_map(|id| mistakes(library, &mut expander, id));
    // Cells that share a faulty part all meet its mistake.
    let distinct = mistakes.filter(|error| {
        places.insert(error.place.as_ref().map(|(source, span)| (source.name.clone(), *span)))
    });
    warnings
        .extend(distinct.take(MAX_ERRORS).map(|error| Diagnostic { severity: Severity::Warning, ..error }));
    warnings
}

/// The errors in a cell as the top. If its arguments must be guessed, only unknown names count, as the values
/// may not suit it.
fn mistakes(library: &SourceLibrary, expander: &mut Expander, id: CellId) -> Vec<Diagnostic> {
    let (source, cell) = library.cell(id);
    let is_guessed = cell.needs_arguments();
    let values = if is_guessed {
        Ok(cell.parameters.iter().map(|_| EXAMPLE_ARGUMENT).collect())
    } else {
        arguments(
            library,
            id,
            &Call::plain(cell.name.clone()),
            &CellScope::new(source, &library.definitions),
            &[],
        )
    };
    let outcome = values.map_err(Diagnostics::from).and_then(|values| expander.top(id, &values));
    let Err(Diagnostics(mut errors)) = outcome else { return Vec::new() };
    if is_guessed {
        errors.retain(|error| error.code == Code::UnknownName);
    } else {
        errors.retain(|error| error.code != Code::TooLarge);
    }
    errors
}
