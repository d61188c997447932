//! Function blocks: dual-rail precharged logic over stable operands.
//!
//! On a request each gate raises one of its two rails, and when the request goes off it lowers it.
//! The operands are register bits, or the rails of a block that is being held; they stay put
//! meanwhile and need no acknowledgement. Every gate does need one, both ways. A root has it from
//! whoever takes the result. Any other gate is *awaited* by one of its readers, which neither rises
//! before it nor falls before it. The other readers use it as soon as it tells them enough, so a
//! carry that is known early goes on at once. A gate that awaits nothing is footed by the request,
//! and one that no reader has room to await is left to the statement's completion tree.
//!
//! Gates invert, so levels alternate along a path, and a ripple costs one gate a bit. The work is
//! linear in the number of gates.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::gates::{Feet, Gates, Term, conjunction};
use super::register::{DualRail, Storage};
use crate::model::circuit::{Expr, Literal, TALLEST_STACK};
use crate::synth::compile::bit::Bit;
use crate::synth::compile::function::{Function, Table};
use crate::synth::compile::logic::{Logic, Node, RegisterId};

/// An awaited operand puts both its rails in series.
const MOST_AWAITED: usize = TALLEST_STACK / 2;

/// The false and the true rail of a gate, which are on at the same level.
pub type Rails = [Literal; 2];

/// What a block can read without a handshake.
pub struct Operands<'a> {
    pub logic: &'a Logic,
    pub storage: BTreeMap<RegisterId, Storage>,
    /// The gates of the blocks that are held while this statement runs.
    pub held: FxHashMap<Bit, Rails>,
}

impl Operands<'_> {
    /// Whether the bit has to be computed.
    fn is_new(&self, bit: Bit) -> bool {
        self.logic.is_gate(bit) && !self.held.contains_key(&bit.plain())
    }

    /// What holds while a constant or stored bit is true, in literals at `level`.
    pub fn stored(&self, bit: Bit, level: bool) -> Expr {
        match self.logic.node(bit) {
            Node::Stored(register, place) => {
                self.storage[&register].read(place, !bit.is_negated(), level).into()
            }
            _ => Expr::Constant(bit == Bit::TRUE),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operand {
    Stored(Bit),
    Held(Rails),
    /// A place in [`Plan::cells`].
    Cell(usize),
}

/// A dual-rail gate to be.
struct Cell {
    table: Table,
    operands: Vec<Operand>,
    /// The level of its operands. It is open while it has only stored ones, and no reader.
    level: Option<bool>,
    /// The places of the operands that it acknowledges.
    awaited: Vec<usize>,
    acknowledged: bool,
}

#[derive(Default)]
struct Plan {
    /// Operands first.
    cells: Vec<Cell>,
    places: FxHashMap<Bit, usize>,
    /// The cells that repeat an operand at the other level.
    copies: FxHashMap<Operand, usize>,
}

impl Plan {
    fn push(&mut self, table: Table, operands: Vec<Operand>, level: Option<bool>) -> usize {
        self.cells.push(Cell { table, operands, level, awaited: Vec::new(), acknowledged: false });
        self.cells.len() - 1
    }

    fn level(&self, operand: Operand) -> Option<bool> {
        match operand {
            Operand::Stored(_) => None,
            Operand::Held(rails) => Some(rails[0].level()),
            Operand::Cell(cell) => self.cells[cell].level.map(|level| !level),
        }
    }

    /// Adds a gate at the level of most of its operands, or else at `usual`.
    fn add(&mut self, bit: Bit, function: &Function, known: &Operands, usual: bool) {
        let operand = |input: &Bit| match (known.held.get(input), self.places.get(input)) {
            (Some(&rails), _) => Operand::Held(rails),
            (_, Some(&cell)) => Operand::Cell(cell),
            _ => Operand::Stored(*input),
        };
        let mut operands: Vec<_> = function.inputs().iter().map(operand).collect();
        let votes = |level| operands.iter().filter(|&&operand| self.level(operand) == Some(level)).count();
        let level = if votes(!usual) > votes(usual) { !usual } else { usual };
        let open = operands.iter().all(|operand| matches!(operand, Operand::Stored(_)));
        for operand in &mut operands {
            *operand = self.at_level(*operand, level);
        }
        let cell = self.push(function.table, operands, (!open).then_some(level));
        self.places.insert(bit, cell);
    }

    fn at_level(&mut self, operand: Operand, level: bool) -> Operand {
        if let Operand::Cell(cell) = operand {
            self.cells[cell].level.get_or_insert(!level);
        }
        if self.level(operand) != Some(!level) {
            return operand;
        }
        let known = self.copies.get(&operand).copied();
        let copy = known.unwrap_or_else(|| self.push(Table::COPY, vec![operand], Some(!level)));
        self.copies.insert(operand, copy);
        Operand::Cell(copy)
    }

    /// Has each cell await those of its operands that lack an acknowledgement and that `suit` it.
    fn acknowledge(&mut self, suit: impl Fn(&Cell, usize) -> bool) {
        for reader in 0..self.cells.len() {
            for place in 0..self.cells[reader].operands.len() {
                let cell = &self.cells[reader];
                if let Operand::Cell(operand) = cell.operands[place]
                    && (cell.table == Table::COPY || !self.cells[operand].acknowledged)
                    && cell.awaited.len() < MOST_AWAITED
                    && !cell.awaited.contains(&place)
                    && suit(cell, place)
                {
                    self.cells[reader].awaited.push(place);
                    self.cells[operand].acknowledged = true;
                }
            }
        }
    }
}

/// The gates behind `roots`, operands first. One with a single reader is merged into it if they
/// fit in one.
fn merged_gates(roots: &[Bit], known: &Operands) -> Vec<(Bit, Function)> {
    let cone = known.logic.cone_until(roots, |bit| !known.is_new(bit)).into_iter();
    let mut functions: BTreeMap<Bit, Function> = (cone.filter(|&bit| known.is_new(bit)))
        .filter_map(|bit| {
            if let Node::Gate(function) = known.logic.node(bit) { Some((bit, function)) } else { None }
        })
        .collect();
    let mut readers: FxHashMap<Bit, usize> = roots.iter().map(|root| (root.plain(), 1)).collect();
    for &input in functions.values().flat_map(Function::inputs) {
        *readers.entry(input).or_default() += 1;
    }
    for bit in functions.keys().copied().collect::<Vec<_>>() {
        let original = functions[&bit];
        for input in original.inputs().iter().filter(|input| readers[input] == 1) {
            let merged = functions.get(input).and_then(|inner| functions[&bit].absorb(*input, inner));
            let computed =
                |function: &Function| function.inputs().iter().filter(|&&i| known.is_new(i)).count();
            if let Some(merged) = merged.filter(|f| f.inputs().len() > 1 && computed(f) <= MOST_AWAITED) {
                functions.insert(bit, merged);
            }
        }
    }
    let mut needed: FxHashSet<Bit> = roots.iter().map(|root| root.plain()).collect();
    let mut kept = Vec::new();
    for (bit, function) in functions.into_iter().rev() {
        if needed.contains(&bit) {
            needed.extend(function.inputs());
            kept.push((bit, function));
        }
    }
    kept.reverse();
    kept
}

/// The logic of one statement.
pub struct Block {
    pub feet: Feet,
    /// The gates that it computes.
    pub rails: FxHashMap<Bit, Rails>,
    /// The validity of the gates that the statement must acknowledge, beside the roots.
    pub loose: Vec<Term>,
}

impl Block {
    pub fn new(request: Literal, roots: &[Bit], known: &Operands, gates: &mut Gates) -> Self {
        let mut plan = Plan::default();
        for (bit, function) in merged_gates(roots, known) {
            plan.add(bit, &function, known, request.level());
        }
        for cell in roots.iter().filter_map(|root| plan.places.get(&root.plain())) {
            plan.cells[*cell].acknowledged = true;
        }
        // Waiting is free for a gate that needs the operand anyway.
        plan.acknowledge(|cell, _| cell.table == Table::COPY);
        plan.acknowledge(|cell, place| cell.table.always_needs(place));
        plan.acknowledge(|_, _| true);

        let mut block = Self { feet: Feet::new(request), rails: FxHashMap::default(), loose: Vec::new() };
        let mut built: Vec<Rails> = Vec::new();
        for cell in &plan.cells {
            let rails = [false, true].map(|value| block.rail(cell, value, &built, known, gates));
            block.loose.extend((!cell.acknowledged).then(|| Term::valid(&rails)));
            built.push(rails);
        }
        block.rails = plan.places.into_iter().map(|(bit, cell)| (bit, built[cell])).collect();
        block
    }

    fn rail(
        &mut self,
        cell: &Cell,
        value: bool,
        built: &[Rails],
        known: &Operands,
        gates: &mut Gates,
    ) -> Literal {
        let level = cell.level.unwrap_or(self.feet.request.level());
        let mut clear = Expr::Constant(true);
        let set = cell.table.is(value).guard(&cell.awaited).substitute(&mut |literal| {
            let place = literal.node().index();
            let rail = usize::from(literal.level());
            let on = match cell.operands[place] {
                Operand::Stored(bit) => known.stored(bit.is(literal.level()), level),
                Operand::Held(rails) => rails[rail].into(),
                Operand::Cell(operand) => built[operand][rail].into(),
            };
            if cell.awaited.contains(&place) {
                clear = conjunction(&clear, &!on.clone());
            }
            on
        });
        let term = match cell.awaited[..] {
            [] => Term::footed(self.feet.at(level, gates), set),
            _ => Term { set, clear, level },
        };
        gates.gate(if value { "true" } else { "false" }, term)
    }

    /// The rails of a root, which the caller must acknowledge. `level` is a wish, for stored bits.
    pub fn result(&mut self, root: Bit, level: bool, known: &Operands, gates: &mut Gates) -> DualRail {
        [!root, root].map(|bit| {
            let rail = usize::from(!bit.is_negated());
            match (self.rails.get(&bit.plain()), known.held.get(&bit.plain())) {
                (Some(rails), _) => rails[rail].into(),
                (_, Some(rails)) => Term::footed(self.feet.at(rails[rail].level(), gates), rails[rail]),
                _ if bit == Bit::FALSE => Term::never(level),
                _ => Term::footed(self.feet.at(level, gates), known.stored(bit, level)),
            }
        })
    }
}
