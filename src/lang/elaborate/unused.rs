//! The cells of a file that its top leaves out. No verdict covers them, so their mistakes are warnings.

use rustc_hash::FxHashSet;

use super::arguments::{EXAMPLE, arguments};
use super::expand::Expander;
use super::library::{CellId, Library};
use super::scope::Scope;
use super::size::Effort;
use crate::lang::syntax::cells::Call;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Diagnostics, MOST_ERRORS, Severity};
use crate::model::text;

/// The bounds of a look at cells that the user has not asked for, which must cause no pause.
const GLANCE: Limits = Limits::with_size(1 << 18);
const GLANCE_STEPS: u64 = 1 << 21;

/// Warns of the mistakes in the file's cells that are not `used`; and, unless the user has named the top,
/// that there are such cells, as one of them may be the one that was meant.
pub fn review_unused(library: &Library, used: &FxHashSet<CellId>, top_is_named: bool) -> Vec<Diagnostic> {
    let unused: Vec<_> = library.own_ids().filter(|id| !used.contains(id)).collect();
    let mut warnings = Vec::new();
    if let Some(top) = library.cells().last().filter(|_| !top_is_named && !unused.is_empty()) {
        let names = text::names(unused.iter().map(|&id| library.cell(id).1.name.text.as_str()));
        let message = format!("the top cell `{}` leaves out {names}", top.name.text);
        let warning = Diagnostic::warning(Code::UnusedCell, message).at(library.source(), top.name.span);
        warnings.push(warning.hint("the top is the last cell, unless `--top` names one"));
    }
    let mut expander = Expander::new(library, GLANCE, Effort::up_to(GLANCE_STEPS));
    let mut places = FxHashSet::default();
    let mistakes = unused.into_iter().flat_map(|id| mistakes(library, &mut expander, id));
    // Cells that share a faulty part all meet its mistake.
    let distinct = mistakes.filter(|error| {
        places.insert(error.place.as_ref().map(|(source, span)| (source.name.clone(), *span)))
    });
    warnings
        .extend(distinct.take(MOST_ERRORS).map(|error| Diagnostic { severity: Severity::Warning, ..error }));
    warnings
}

/// A cell that needs arguments is given some, and then only unknown names count, as the values may not suit it.
fn mistakes(library: &Library, expander: &mut Expander, id: CellId) -> Vec<Diagnostic> {
    let (source, cell) = library.cell(id);
    let values = match cell.needs_arguments() {
        true => Ok(cell.parameters.iter().map(|_| EXAMPLE).collect()),
        false => arguments(library, id, &Call::plain(cell.name.clone()), &Scope::new(source), &[]),
    };
    let outcome = values.map_err(Diagnostics::from).and_then(|values| expander.top(id, &values));
    let mut errors = outcome.err().unwrap_or_default().0;
    errors.retain(|error| {
        error.code == Code::UnknownName || error.code != Code::TooLarge && !cell.needs_arguments()
    });
    errors
}
