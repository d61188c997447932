//! The states that a bare program can start in.
//!
//! Only a variable that may be read before it is written needs all its values tried. The precondition narrows
//! these further: a comparison with a constant bounds a variable, and an equation gives one from the others.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use num_traits::ToPrimitive;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Machine, State};
use crate::lang::program::{Binary, Expr, ExprKind, Program, Statement, StatementKind, VariableId};

/// Start values that the user has fixed, by slot.
pub type Given = FxHashMap<usize, i128>;

pub struct Starts<'a> {
    machine: &'a Machine<'a>,
    /// With the given values in place.
    pub base: State,
    /// Each slot whose start value matters and is open, and the values to try.
    open: Vec<(usize, RangeInclusive<i128>)>,
    /// Each variable that the precondition equates with an expression.
    derived: Vec<(VariableId, &'a Expr)>,
    /// The variables that have an open slot, or are derived, in order.
    pub unset: Vec<VariableId>,
}

impl<'a> Starts<'a> {
    pub fn new(machine: &'a Machine<'a>, given: &Given) -> Self {
        let mut base = machine.start();
        for (&slot, &value) in given {
            base.values[slot] = value;
        }
        let mut starts = Self { machine, base, open: Vec::new(), derived: Vec::new(), unset: Vec::new() };
        let Some(program) = machine.network.processes.first().map(|process| &*process.program) else {
            return starts;
        };
        let open_slots = |variable| machine.slots(0, variable).filter(|slot| !given.contains_key(slot));
        starts.unset = read_first(program);
        starts.unset.retain(|&variable| {
            program.variables[variable].start.is_none() && open_slots(variable).next().is_some()
        });
        let conjuncts = program.precondition.as_ref().map_or(Vec::new(), Expr::conjuncts);
        let comparisons: Vec<_> = conjuncts.into_iter().flat_map(comparisons).collect();
        starts.derived = derivable(&starts.unset, &comparisons);
        let types = starts.unset.iter().map(|&variable| (variable, program.variables[variable].ty.values()));
        let mut tried: BTreeMap<_, _> = types.collect();
        starts.derived.iter().for_each(|(variable, _)| _ = tried.remove(variable));
        for &(subject, operator, other) in &comparisons {
            tried.entry(subject).and_modify(|values| *values = narrow(values.clone(), operator, other));
        }
        for (variable, values) in tried {
            starts.open.extend(open_slots(variable).map(|slot| (slot, values.clone())));
        }
        starts
    }

    /// How many states [`all`](Self::all) tries, or `u64::MAX` if more.
    pub fn count(&self) -> u64 {
        let sizes =
            self.open.iter().map(|(_, values)| (values.end() - values.start() + 1).clamp(0, u64::MAX.into()));
        sizes.fold(1, |count, size| count.saturating_mul(size as u64))
    }

    /// Each state to try, or `None` where it is not admitted.
    pub fn all(&self) -> impl Iterator<Item = Option<State>> {
        (0..self.count()).map(|number| {
            let mut state = self.base.clone();
            let mut rest = i128::from(number);
            for (slot, values) in &self.open {
                let size = values.end() - values.start() + 1;
                (state.values[*slot], rest) = (values.start() + rest % size, rest / size);
            }
            for &(variable, expr) in &self.derived {
                let view = self.machine.process_view(&state, 0);
                let value = view.program().variables[variable].ty.wrap(&view.value(expr).ok()?);
                state.values[self.machine.slots(0, variable).start] = value;
            }
            self.machine.admits(&state).then_some(state)
        })
    }
}

/// The equations for variables among `unset` that no earlier one involves, so that none is circular.
fn derivable<'a>(
    unset: &[VariableId],
    comparisons: &[(VariableId, Binary, &'a Expr)],
) -> Vec<(VariableId, &'a Expr)> {
    let mut involved = FxHashSet::default();
    let mut equations = Vec::new();
    for &(variable, operator, other) in comparisons {
        let inputs = other.variables();
        if operator == Binary::Equal
            && unset.binary_search(&variable).is_ok()
            && !inputs.contains(&variable)
            && involved.insert(variable)
        {
            involved.extend(inputs);
            equations.push((variable, other));
        }
    }
    equations
}

/// The conjunct as `variable operator other`, in each way that it reads so.
fn comparisons(conjunct: &Expr) -> Vec<(VariableId, Binary, &Expr)> {
    let ExprKind::Binary(operator, left, right) = &conjunct.kind else { return Vec::new() };
    let mirrored = match operator {
        Binary::Less => Binary::Greater,
        Binary::LessOrEqual => Binary::GreaterOrEqual,
        Binary::Greater => Binary::Less,
        Binary::GreaterOrEqual => Binary::LessOrEqual,
        Binary::Equal => Binary::Equal,
        _ => return Vec::new(),
    };
    let readings = [(left, *operator, right), (right, mirrored, left)].into_iter();
    readings
        .filter_map(|(subject, operator, other)| match subject.kind {
            ExprKind::Variable(variable) => Some((variable, operator, &**other)),
            _ => None,
        })
        .collect()
}

/// Those of `values` that can stand in that relation to `other`.
fn narrow(values: RangeInclusive<i128>, operator: Binary, other: &Expr) -> RangeInclusive<i128> {
    let Some((least, most)) = other.range.low.to_i128().zip(other.range.high.to_i128()) else {
        return values;
    };
    let (low, high) = values.into_inner();
    let least = least.clamp(low - 1, high + 1);
    let most = most.clamp(low - 1, high + 1);
    match operator {
        Binary::Less => low..=high.min(most - 1),
        Binary::LessOrEqual => low..=high.min(most),
        Binary::Greater => low.max(least + 1)..=high,
        Binary::GreaterOrEqual => low.max(least)..=high,
        _ => low.max(least)..=high.min(most),
    }
}

/// The variables that may be read before they are written, in order.
fn read_first(program: &Program) -> Vec<VariableId> {
    let mut read: FxHashSet<_> = program.precondition.iter().flat_map(Expr::variables).collect();
    note_reads(&program.body, &mut FxHashSet::default(), &mut read);
    (0..program.variables.len()).filter(|variable| read.contains(variable)).collect()
}

/// Adds to `read` what the statement reads beyond `written`. Returns what it is sure to add to `written`.
fn note_reads(
    statement: &Statement,
    written: &mut FxHashSet<VariableId>,
    read: &mut FxHashSet<VariableId>,
) -> Vec<VariableId> {
    let reads = statement.expressions().into_iter().flat_map(Expr::variables);
    read.extend(reads.filter(|variable| !written.contains(variable)));
    if let StatementKind::Sequence(parts) | StatementKind::Parallel(parts) = &statement.kind {
        return parts.iter().flat_map(|part| note_reads(part, written, read)).collect();
    }
    let mut in_every_branch: Option<FxHashSet<_>> = None;
    for branch in statement.children() {
        let mut added = note_reads(branch, written, read);
        added.iter().for_each(|variable| _ = written.remove(variable));
        added.retain(|variable| in_every_branch.as_ref().is_none_or(|others| others.contains(variable)));
        in_every_branch = Some(added.into_iter().collect());
    }
    let whole = statement.targets().into_iter().filter(|target| target.indices().next().is_none());
    let sure = in_every_branch.filter(|_| statement.annotations().is_none()).unwrap_or_default();
    whole.map(|target| target.variable).chain(sure).filter(|&variable| written.insert(variable)).collect()
}
