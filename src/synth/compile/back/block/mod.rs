//! Function blocks: dual-rail precharged logic over stable operands.
//!
//! On a request each gate raises one of its two rails, and when the request goes off it lowers it.
//! The operands are register bits, or the rails of a block that is being held; they stay put
//! meanwhile and need no acknowledgement. Every gate does need one, both ways. A *root*, which is
//! a bit of the result, has it from whoever takes the result.
//! Any other gate is *awaited* by one of its readers, which neither rises
//! before it nor falls before it. The other readers use it as soon as it tells them enough, so a
//! carry that is known early goes on at once. A gate that awaits nothing is enabled by the request,
//! and one that no reader can await within the height of its stacks is left to the statement's completion tree.
//!
//! Gates invert, so levels alternate along a path, and a ripple costs one gate a bit. The work is
//! linear in the number of gates.

mod steering;

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::driver::{Driver, conjunction};
use super::network::{Enable, GateNetwork};
use super::register::{DualRail, Storage};
use crate::model::circuit::{Expr, Literal, TALLEST_STACK};
use crate::model::logic::Bit;
use crate::synth::compile::function::{GateFunction, TruthTable};
use crate::synth::compile::logic::{Logic, LogicNode, RegisterId};

/// How many operands a gate can await. Each puts both its rails in series in the guard that clears the gate.
const MAX_AWAITED: usize = TALLEST_STACK / 2;

/// The false and the true rail of a gate, which are on at the same level.
pub type Rails = [Literal; 2];

/// What a block can read without a handshake.
pub struct StableOperands<'a> {
    pub logic: &'a Logic,
    pub storage: BTreeMap<RegisterId, Storage>,
    /// The gates of the blocks that are held while this statement runs.
    pub held: FxHashMap<Bit, Rails>,
    /// A table reads a node at either level, so one node of each stored bit will do, which saves it inputs.
    pub reads_one_node: bool,
}

impl StableOperands<'_> {
    /// Whether the bit has to be computed.
    fn is_new(&self, bit: Bit) -> bool {
        self.logic.is_gate(bit) && !self.held.contains_key(&bit.plain())
    }

    /// What holds while a constant or stored bit is true, in literals at `level`.
    pub fn stored(&self, bit: Bit, level: bool) -> Expr {
        match self.logic.node(bit) {
            LogicNode::Stored(register, place) => {
                let value = !bit.is_negated();
                self.storage[&register]
                    .read(place, value, if self.reads_one_node { value } else { level })
                    .into()
            }
            _ => Expr::Constant(bit == Bit::TRUE),
        }
    }
}

/// Where a planned gate gets an input from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operand {
    Stored(Bit),
    Held(Rails),
    /// A place in [`BlockPlan::gates`].
    Planned(usize),
}

impl Operand {
    /// What holds once it is known to have `value`, in literals at `level`. `built` has the rails of planned gates.
    fn rail(self, value: bool, level: bool, built: &[Rails], stable: &StableOperands) -> Expr {
        match self {
            Self::Stored(bit) => stable.stored(bit.is(value), level),
            Self::Held(rails) => rails[usize::from(value)].into(),
            Self::Planned(gate) => built[gate][usize::from(value)].into(),
        }
    }
}

/// A dual-rail gate, before its wires are made.
struct PlannedGate {
    table: TruthTable,
    operands: Vec<Operand>,
    /// The level at which its operands are on; its own rails are on at the other.
    /// Stored bits have both levels, so it stays undecided while the gate has only
    /// those, and no reader.
    level: Option<bool>,
    /// The places of the operands that it acknowledges.
    awaited: Vec<usize>,
    /// Whether a reader awaits it, or it is a root.
    acknowledged: bool,
}

/// The gates of a block, with their levels and who acknowledges them.
#[derive(Default)]
struct BlockPlan {
    /// Each comes after its operands.
    gates: Vec<PlannedGate>,
    /// The place in `gates` of each bit that is computed.
    places: FxHashMap<Bit, usize>,
    /// The gates that repeat an operand at the other level.
    copies: FxHashMap<Operand, usize>,
}

impl BlockPlan {
    fn push(&mut self, table: TruthTable, operands: Vec<Operand>, level: Option<bool>) -> usize {
        self.gates.push(PlannedGate { table, operands, level, awaited: Vec::new(), acknowledged: false });
        self.gates.len() - 1
    }

    /// The level at which the rails of an operand are on, unless it can still have either.
    fn level(&self, operand: Operand) -> Option<bool> {
        match operand {
            Operand::Stored(_) => None,
            Operand::Held(rails) => Some(rails[0].level()),
            Operand::Planned(gate) => self.gates[gate].level.map(|level| !level),
        }
    }

    /// Adds a gate at the level of most of its operands, or else at `usual`.
    fn add(&mut self, bit: Bit, function: &GateFunction, stable: &StableOperands, usual: bool) {
        let operand = |input: &Bit| match (stable.held.get(input), self.places.get(input)) {
            (Some(&rails), _) => Operand::Held(rails),
            (_, Some(&gate)) => Operand::Planned(gate),
            _ => Operand::Stored(*input),
        };
        let mut operands: Vec<_> = function.inputs().iter().map(operand).collect();
        let votes = |level| operands.iter().filter(|&&operand| self.level(operand) == Some(level)).count();
        let level = if votes(!usual) > votes(usual) { !usual } else { usual };
        let is_all_stored = operands.iter().all(|operand| matches!(operand, Operand::Stored(_)));
        for operand in &mut operands {
            *operand = self.at_level(*operand, level);
        }
        let gate = self.push(function.table, operands, (!is_all_stored).then_some(level));
        self.places.insert(bit, gate);
    }

    /// The operand if it has or can take `level`, and else an inverting copy of it.
    fn at_level(&mut self, operand: Operand, level: bool) -> Operand {
        if let Operand::Planned(gate) = operand {
            self.gates[gate].level.get_or_insert(!level);
        }
        if self.level(operand) != Some(!level) {
            return operand;
        }
        let known = self.copies.get(&operand).copied();
        let copy = known.unwrap_or_else(|| self.push(TruthTable::COPY, vec![operand], Some(!level)));
        self.copies.insert(operand, copy);
        Operand::Planned(copy)
    }

    /// Has each gate await those of its operands that lack an acknowledgement, where `is_suitable` allows it.
    /// A copy always awaits its operand.
    fn acknowledge(&mut self, is_suitable: impl Fn(&PlannedGate, usize) -> bool) {
        for reader in 0..self.gates.len() {
            for place in 0..self.gates[reader].operands.len() {
                let gate = &self.gates[reader];
                if let Operand::Planned(operand) = gate.operands[place]
                    && (gate.table == TruthTable::COPY || !self.gates[operand].acknowledged)
                    && gate.awaited.len() < MAX_AWAITED
                    && !gate.awaited.contains(&place)
                    && is_suitable(gate, place)
                {
                    self.gates[reader].awaited.push(place);
                    self.gates[operand].acknowledged = true;
                }
            }
        }
    }
}

/// The gates behind `roots`, operands first. One with a single reader is merged into it if they
/// fit in one.
fn merged_gates(roots: &[Bit], stable: &StableOperands) -> Vec<(Bit, GateFunction)> {
    let mut functions = BTreeMap::new();
    for bit in stable.logic.cone_until(roots, |bit| !stable.is_new(bit)) {
        if let LogicNode::Gate(function) = stable.logic.node(bit)
            && stable.is_new(bit)
        {
            functions.insert(bit, function);
        }
    }
    let mut readers: FxHashMap<Bit, usize> = roots.iter().map(|root| (root.plain(), 1)).collect();
    for &input in functions.values().flat_map(GateFunction::inputs) {
        *readers.entry(input).or_default() += 1;
    }
    let computed_inputs =
        |function: &GateFunction| function.inputs().iter().filter(|&&input| stable.is_new(input)).count();
    for bit in functions.keys().copied().collect::<Vec<_>>() {
        let original = functions[&bit];
        for input in original.inputs().iter().filter(|input| readers[input] == 1) {
            if let Some(inner) = functions.get(input)
                && let Some(merged) = functions[&bit].absorb(*input, inner)
                && merged.inputs().len() > 1
                && computed_inputs(&merged) <= MAX_AWAITED
            {
                functions.insert(bit, merged);
            }
        }
    }
    needed_gates(roots, functions)
}

/// Those of `functions` that `roots` depend on, operands first.
fn needed_gates(roots: &[Bit], functions: BTreeMap<Bit, GateFunction>) -> Vec<(Bit, GateFunction)> {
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
    pub enable: Enable,
    /// The gates that it computes.
    pub rails: FxHashMap<Bit, Rails>,
    /// The validity of the gates that the statement must acknowledge, beside the roots.
    pub unacknowledged: Vec<Driver>,
}

impl Block {
    /// Makes the gates that compute `roots` while `request` is on.
    pub fn new(request: Literal, roots: &[Bit], stable: &StableOperands, gates: &mut GateNetwork) -> Self {
        let mut plan = BlockPlan::default();
        for (bit, function) in merged_gates(roots, stable) {
            plan.add(bit, &function, stable, request.level());
        }
        for gate in roots.iter().filter_map(|root| plan.places.get(&root.plain())) {
            plan.gates[*gate].acknowledged = true;
        }
        // Waiting is free for a gate that needs the operand anyway, so such readers are tried first.
        plan.acknowledge(|gate, _| gate.table == TruthTable::COPY);
        plan.acknowledge(|gate, place| gate.table.always_needs(place));
        plan.acknowledge(|_, _| true);

        let mut block =
            Self { enable: Enable::new(request), rails: FxHashMap::default(), unacknowledged: Vec::new() };
        let mut built: Vec<Rails> = Vec::new();
        for gate in &plan.gates {
            let rails = match gates.target {
                Some(_) => block.steered(gate, &built, stable, gates),
                None => [false, true].map(|value| block.rail(gate, value, &built, stable, gates)),
            };
            if !gate.acknowledged {
                block.unacknowledged.push(Driver::valid(&rails));
            }
            built.push(rails);
        }
        block.rails = plan.places.into_iter().map(|(bit, gate)| (bit, built[gate])).collect();
        block
    }

    /// Makes the rail of `gate` that comes on for `value`. `built` has the rails of the gates before it.
    fn rail(
        &mut self,
        gate: &PlannedGate,
        value: bool,
        built: &[Rails],
        stable: &StableOperands,
        gates: &mut GateNetwork,
    ) -> Literal {
        let level = gate.level.unwrap_or(self.enable.request.level());
        let mut clear = Expr::Constant(true);
        let set = gate.table.is(value).guard(&gate.awaited).substitute(&mut |literal| {
            let place = literal.node().index();
            let on = gate.operands[place].rail(literal.level(), level, built, stable);
            if gate.awaited.contains(&place) {
                clear = conjunction(&clear, &!on.clone());
            }
            on
        });
        let driver = match gate.awaited[..] {
            [] => Driver::precharged(self.enable.at(level, gates), set),
            _ => Driver { set, clear, level },
        };
        gates.gate(if value { "true" } else { "false" }, driver)
    }

    /// The rails of a root, which the caller must acknowledge. A constant or stored bit gets them at
    /// `level`; a gate has a level of its own.
    pub fn result(
        &mut self,
        root: Bit,
        level: bool,
        stable: &StableOperands,
        gates: &mut GateNetwork,
    ) -> DualRail {
        [!root, root].map(|bit| {
            let rail = usize::from(!bit.is_negated());
            match (self.rails.get(&bit.plain()), stable.held.get(&bit.plain())) {
                (Some(rails), _) => rails[rail].into(),
                (_, Some(rails)) => {
                    Driver::precharged(self.enable.at(rails[rail].level(), gates), rails[rail])
                }
                _ if bit == Bit::FALSE => Driver::never(level),
                _ => {
                    let enable = self.enable.at(level, gates);
                    gates.gated(enable, stable.stored(bit, level))
                }
            }
        })
    }
}
