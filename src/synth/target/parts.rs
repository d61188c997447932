//! The parts that a target has, and the smallest one for a function.
//!
//! A table computes any function of its inputs. A cell computes one, but also all that come of wiring several of its
//! pins together, as a majority gate comes of an AOI222. Each way of wiring each kind of cell is listed once, so
//! finding a part takes one look-up.

use std::sync::{Arc, Mutex};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::chain::{Chain, GateFunction};
use super::table::{MAX_INPUTS, Table, bit};
use crate::model::circuit::{NodeId, Value};
use crate::synth::import::library::{CellKind, CellLibrary, LibraryCell};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// The `SB_LUT4` of Lattice's iCE40.
    Ice40,
    /// Tables of four inputs, and of six, in any FPGA.
    Lut4,
    Lut6,
    Cells,
}

impl Family {
    /// The inputs of a table.
    pub fn table_inputs(self) -> Option<usize> {
        match self {
            Self::Ice40 | Self::Lut4 => Some(4),
            Self::Lut6 => Some(6),
            Self::Cells => None,
        }
    }
}

/// A table with its contents, or one output of a cell.
#[derive(Debug)]
pub struct Part {
    pub name: String,
    /// In the library's unit. A table has none.
    pub area: Option<f64>,
    pub inputs: Vec<String>,
    pub output: String,
    /// Over the inputs, and after them the output if the cell holds state by itself.
    pub table: Table,
}

impl Part {
    pub(super) fn cost(&self) -> f64 {
        self.area.unwrap_or(1.0)
    }

    pub fn holds_state(&self) -> bool {
        self.table.inputs > self.inputs.len()
    }

    fn of_cell(cell: &LibraryCell, output: usize) -> Option<Self> {
        let holds_state = cell.kind == CellKind::StateHolding && cell.outputs.len() == 1;
        let inputs = cell.inputs.len() + usize::from(holds_state);
        if cell.dont_use || inputs > MAX_INPUTS || !holds_state && cell.kind != CellKind::Combinational {
            return None;
        }
        let pin = &cell.outputs[output];
        let function = pin.function.as_ref()?;
        let value = |row| function.evaluate(&|pin: NodeId| bit(row, pin.index()).into()) == Value::High;
        Some(Self {
            name: cell.name.clone(),
            area: Some(cell.area),
            inputs: cell.inputs.clone(),
            output: pin.name.clone(),
            table: Table::of(inputs, value),
        })
    }

    /// Of equal cells the one with the shortest name is taken, as those for clocks and delays have longer ones.
    fn is_better_than(&self, other: &Self) -> bool {
        (self.cost(), self.name.len()) < (other.cost(), other.name.len())
    }
}

/// A part that computes some function, and the function's input on each input of the part's table.
pub(super) type WiredPart = (Arc<Part>, Vec<usize>);

/// What a design is to be built of.
#[derive(Debug)]
pub struct Target {
    pub family: Family,
    /// One of its parts, in the words of a message.
    pub noun: String,
    /// The best cell for each function. With a cell that holds state goes the input that must be its own output.
    cells: FxHashMap<(Table, Option<usize>), WiredPart>,
    pub(super) chains: Mutex<FxHashMap<GateFunction, Option<Arc<Chain>>>>,
}

impl Target {
    pub fn tables(family: Family) -> Self {
        let inputs = family.table_inputs().expect("the family is one of tables");
        let noun = format!("table of {inputs} inputs");
        Self { family, noun, cells: FxHashMap::default(), chains: Mutex::default() }
    }

    pub fn cells(library: &CellLibrary) -> Self {
        let mut kinds: IndexMap<(Table, bool), Part> = IndexMap::new();
        for cell in &library.cells {
            for part in (0..cell.outputs.len()).filter_map(|output| Part::of_cell(cell, output)) {
                let kind = (part.table, part.holds_state());
                if kinds.get(&kind).is_none_or(|known| part.is_better_than(known)) {
                    kinds.insert(kind, part);
                }
            }
        }
        let noun = format!("cell of `{}`", library.name);
        let mut target =
            Self { family: Family::Cells, noun, cells: FxHashMap::default(), chains: Mutex::default() };
        for part in kinds.into_values() {
            target.add_wirings(&Arc::new(part));
        }
        target
    }

    pub fn is_cells(&self) -> bool {
        self.family == Family::Cells
    }

    /// Whether a library has no cell that a gate could map to.
    pub fn is_empty(&self) -> bool {
        self.is_cells() && self.cells.is_empty()
    }

    fn add_wirings(&mut self, part: &Arc<Part>) {
        let pins = part.table.inputs;
        let senses: Vec<_> = (0..pins).map(|pin| part.table.sense(pin)).collect();
        for number in 0..pins.pow(pins as u32) {
            let wiring: Vec<_> = (0..pins).map(|pin| number / pins.pow(pin as u32) % pins).collect();
            let used = wiring.iter().fold(0_usize, |used, variable| used | 1 << variable);
            // Pins that pull the output opposite ways would race within the cell if they were wired together.
            let races = |one: usize| {
                let differs = |other: usize| senses[one].is_none() || senses[one] != senses[other];
                (0..one).any(|other| wiring[one] == wiring[other] && differs(other))
            };
            if !(used + 1).is_power_of_two() || (0..pins).any(races) {
                continue;
            }
            let own = part.holds_state().then(|| wiring[pins - 1]);
            let key = (part.table.wired(&wiring, used.count_ones() as usize), own);
            if self.cells.get(&key).is_none_or(|(known, _)| part.is_better_than(known)) {
                self.cells.insert(key, (part.clone(), wiring));
            }
        }
    }

    /// The smallest part for a function, whose input `own` is the part's output.
    pub(super) fn part(&self, table: Table, own: Option<usize>) -> Option<WiredPart> {
        let Some(most) = self.family.table_inputs() else {
            let found = [None, own].into_iter().filter_map(|own| self.cells.get(&(table, own)));
            return found.min_by(|one, other| one.0.cost().total_cmp(&other.0.cost())).cloned();
        };
        let part = || Part {
            name: format!("LUT{}", table.inputs),
            area: None,
            inputs: (0..table.inputs).map(|pin| format!("I{pin}")).collect(),
            output: "O".into(),
            table,
        };
        (table.inputs <= most).then(|| (Arc::new(part()), (0..table.inputs).collect()))
    }

    /// The widest NOR, with input 0 of two on all pins but one. It rises only once that input is far below the
    /// level at which an undecided latch lingers.
    pub(super) fn filter(&self) -> Option<WiredPart> {
        let nor = |inputs| self.cells.get(&(Table { inputs, rows: 1 }, None));
        let (part, _) = (2..=4).rev().find_map(nor)?;
        let pins = part.table.inputs;
        Some((part.clone(), (0..pins).map(|pin| usize::from(pin + 1 == pins)).collect()))
    }
}
