//! The expressions and assignments of one process, on values and levels that the caller chooses.

use std::collections::BTreeMap;
use std::sync::Arc;

use num_bigint::BigInt;

use super::EvalState;
use super::value::ProcessView;
use crate::lang::program::{Expr, ProcessInstance, Program, Statement, WireId};

/// A process with no others around it. What it is asked must not probe or peek.
pub struct LoneProcess {
    process: ProcessInstance,
    first_slots: Vec<usize>,
    state: EvalState,
}

impl LoneProcess {
    /// The process with its start values, unless a variable may start at any.
    pub fn new(program: &Program) -> Option<Self> {
        let mut values = Vec::new();
        let mut first_slots = vec![0];
        for variable in &program.variables {
            values.extend_from_slice(variable.start.as_ref()?);
            first_slots.push(values.len());
        }
        let process = ProcessInstance {
            path: String::new(),
            program: Arc::new(program.clone()),
            environment: false,
            links: Vec::new(),
            nets: (0..program.wires.len()).collect(),
        };
        let wires = vec![false; program.wires.len()];
        let state =
            EvalState { values, points: Vec::new(), wires, links: Vec::new(), bounds: BTreeMap::new() };
        Some(Self { process, first_slots, state })
    }

    /// The value of each element of each variable.
    pub fn values(&self) -> &[BigInt] {
        &self.state.values
    }

    pub fn set(&mut self, values: &[BigInt], levels: &[(WireId, bool)]) {
        self.state.values.clone_from_slice(values);
        for &(wire, level) in levels {
            self.state.wires[wire] = level;
        }
    }

    /// Whether `condition` holds, if it is defined.
    pub fn holds(&self, condition: &Expr) -> Option<bool> {
        self.view().holds(condition).ok()
    }

    /// Makes an assignment, or a receive or a choice of `received`. Returns false if it aborts.
    pub fn write(&mut self, statement: &Statement, received: &BigInt) -> bool {
        self.view().writes(statement, received).map(|writes| self.state.store(writes)).is_ok()
    }

    fn view(&self) -> ProcessView<'_> {
        ProcessView { state: &self.state, process: &self.process, number: 0, first_slots: &self.first_slots }
    }
}
