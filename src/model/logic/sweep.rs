//! Which of some bits are equal wherever some others are true, by SAT sweeping.
//!
//! **Idea.** Gates that agree on random inputs are likely equal. They are taken from the inputs forward, and each that
//! is proved equal to an older one is replaced by it. Two circuits of like shape thus become one, by many easy proofs
//! in place of a hard one (Kuehlmann and others, "Robust Boolean reasoning for equivalence checking and functional
//! property verification", 2002). Inputs that tell two gates apart join the simulation.
//!
//! **Soundness.** Simulation only proposes. A gate is replaced on a proof, by a truth table or by the SAT solver, and
//! a search that reaches its limit replaces nothing.
//!
//! **Cost.** Each gate takes a bounded search, and each counterexample a pass over all gates. Bits that the first
//! simulation tells apart take no search at all.

use rustc_hash::{FxHashMap, FxHashSet};

use super::sat::IncrementalSolver;
use super::window::are_equal_nearby;
use super::{Answer, Bit, Gate, GateGraph};
use crate::model::budget::Budget;
use crate::model::random::Random;

/// The conflicts that it may take to compare two inner gates, and two bits that were asked about.
const INNER_CONFLICTS: u64 = 100;
const ROOT_CONFLICTS: u64 = 2000;
/// The same for whether the assumptions can hold at all.
const ASSUMPTION_CONFLICTS: u64 = 20_000;
/// For each 64 random cases, how many words are joined to make a one rarer or, if negative, more common.
const BIASES: [i32; 8] = [0, 0, 0, 0, 1, -1, 3, -3];
/// How many of the gates that simulate alike are tried by truth table.
const NEARBY_TRIES: usize = 6;

/// A copy of some gates, in which those that are proved equal become one.
pub struct Sweep<'a> {
    /// The copy, and after it the gates that sweeping has made.
    pub gates: GateGraph,
    /// The gates of the copy, and the bit that each of the caller's nodes has in it.
    copied: Vec<Gate>,
    copies: FxHashMap<usize, Bit>,
    assumed: Vec<Bit>,
    /// What has replaced each gate of the copy.
    images: Vec<Bit>,
    /// The value of each gate in the last 64 cases, and in the first case that counted.
    values: Vec<u64>,
    phases: Vec<bool>,
    /// A hash of each gate's values in all cases that count, relative to its phase.
    signatures: Vec<u64>,
    is_impossible: bool,
    /// Whether the solver has been given the assumptions.
    is_assuming: bool,
    solver: IncrementalSolver<'a>,
    budget: &'a Budget,
    random: Random,
}

impl<'a> Sweep<'a> {
    /// Compares the `roots` with each other and with the constants, wherever all that is `assumed` holds.
    pub fn new(source: &GateGraph, assumed: &[Bit], roots: &[Bit], budget: &'a Budget) -> Self {
        let mut gates = GateGraph::within(budget.memory / 4);
        let mut copies = FxHashMap::default();
        let mut cone = source.cone(&[assumed, roots, &[Bit::FALSE]].concat());
        // The free inputs come first.
        cone.sort_by_key(|bit| !source.gate(bit.node()).inputs().is_empty());
        for bit in cone {
            let copy = gates.copy(source.gate(bit.node()), |node| copies[&node]);
            copies.insert(bit.node(), copy);
        }
        let count = gates.count();
        let mut sweep = Self {
            copied: (0..count).map(|number| gates.gate(number)).collect(),
            gates,
            copies,
            assumed: Vec::new(),
            images: (0..count).map(Bit::of_node).collect(),
            values: vec![0; count],
            phases: Vec::new(),
            signatures: vec![0; count],
            is_impossible: false,
            is_assuming: false,
            solver: IncrementalSolver::new(budget),
            budget,
            random: Random::new(0),
        };
        let [assumed, roots] =
            [assumed, roots].map(|bits| Vec::from_iter(bits.iter().map(|&bit| sweep.image(bit))));
        sweep.assumed = assumed;
        if sweep.simulate_at_random() < u64::BITS && !sweep.find_cases() {
            return sweep;
        }
        let alike = sweep.those_alike(&roots);
        if !alike.is_empty() {
            sweep.assume();
            sweep.merge_within(&alike);
        }
        sweep
    }

    /// Whether the assumptions are proved never to hold together.
    pub fn is_impossible(&self) -> bool {
        self.is_impossible && !self.gates.is_full()
    }

    /// The bit of [`gates`](Self::gates) that equals a root wherever the assumptions hold.
    pub fn image(&self, root: Bit) -> Bit {
        self.replaced(self.copies[&root.node()].negated_if(root.is_negated()))
    }

    /// Looks for the caller's free inputs which, if they alone are true, make the assumptions hold and two roots differ.
    pub fn tell_apart(&mut self, one: Bit, other: Bit, conflicts: u64) -> Answer<FxHashSet<usize>> {
        let differ = self.gates.xor(self.image(one), self.image(other));
        self.assume();
        match self.solver.solve(&self.gates, &[differ], conflicts) {
            Answer::Satisfiable(()) => {
                let is_true = |bit: Bit| self.solver.value(bit.node()).unwrap_or(false) != bit.is_negated();
                Answer::Satisfiable(
                    self.copies.iter().filter(|(_, copy)| is_true(**copy)).map(|(&node, _)| node).collect(),
                )
            }
            Answer::Unsatisfiable => Answer::Unsatisfiable,
            Answer::Unknown => Answer::Unknown,
        }
    }

    /// Whether some simulated case tells two roots apart.
    pub fn have_differed(&self, one: Bit, other: Bit) -> bool {
        let facts = |root: Bit| {
            let copy = self.copies[&root.node()].negated_if(root.is_negated());
            (
                self.signatures[copy.node()],
                self.phases.get(copy.node()).map(|&phase| phase != copy.is_negated()),
            )
        };
        !self.phases.is_empty() && facts(one) != facts(other)
    }

    fn replaced(&self, bit: Bit) -> Bit {
        if self.gates.is_full() { bit } else { self.images[bit.node()].negated_if(bit.is_negated()) }
    }

    fn assume(&mut self) {
        if !std::mem::replace(&mut self.is_assuming, true) {
            for bit in self.assumed.clone() {
                self.solver.require_any(&self.gates, &[self.images[bit.node()].negated_if(bit.is_negated())]);
            }
        }
    }

    /// Finds cases in which the assumptions hold, where random ones seldom do. Returns whether there are any.
    fn find_cases(&mut self) -> bool {
        let mut answer = self.solver.solve(&self.gates, &self.assumed, ROOT_CONFLICTS);
        if matches!(answer, Answer::Unknown) {
            // Two forms of one hard condition contradict each other plainly once they are merged.
            let assumed = std::mem::take(&mut self.assumed);
            self.forget_cases();
            self.simulate_at_random();
            self.merge_within(&assumed);
            let goals: Vec<_> = assumed.iter().map(|&bit| self.replaced(bit)).collect();
            answer = self.solver.solve(&self.gates, &goals, ASSUMPTION_CONFLICTS);
            self.assumed = assumed;
            self.forget_cases();
        }
        self.is_impossible = answer.is_unsatisfiable();
        if !matches!(answer, Answer::Satisfiable(())) {
            return false;
        }
        // Each of 64 cases walks away from the answer, and takes back a move that breaks an assumption.
        let mut valid = self.simulate_near_answer();
        let constrained: FxHashSet<_> = self.gates.cone(&self.assumed).iter().map(|bit| bit.node()).collect();
        for bias in [5, 4, 3, 2, 4, 3, 1, 0] {
            let mut kept = self.values.clone();
            for value in &mut kept {
                *value = *value & valid | (*value & 1).wrapping_neg() & !valid;
            }
            let moved = self.simulate(|sweep, input| {
                kept[input] ^ sweep.biased(if constrained.contains(&input) { bias } else { 0 })
            });
            for (value, kept) in self.values.iter_mut().zip(kept) {
                *value = *value & moved | kept & !moved;
            }
            valid = u64::MAX;
        }
        true
    }

    fn forget_cases(&mut self) {
        self.phases.clear();
        self.signatures.fill(0);
    }

    fn biased(&mut self, bias: i32) -> u64 {
        let rare = (0..=bias.abs()).fold(u64::MAX, |word, _| word & self.random.word());
        if bias < 0 { !rare } else { rare }
    }

    /// Returns in how many cases the assumptions held.
    fn simulate_at_random(&mut self) -> u32 {
        BIASES.into_iter().map(|bias| self.simulate(|sweep, _| sweep.biased(bias)).count_ones()).sum()
    }

    /// The solver's last answer is the first case, and the others differ from it in a few inputs.
    fn simulate_near_answer(&mut self) -> u64 {
        self.simulate(|sweep, input| match sweep.solver.value(input) {
            Some(value) => {
                let changes = sweep.biased(5) & 0xffff_ffff | sweep.biased(3) << 32;
                u64::from(value).wrapping_neg() ^ changes & !1
            }
            None => sweep.random.word(),
        })
    }

    /// Runs 64 cases, and returns those that count, as the assumptions hold in them.
    fn simulate(&mut self, mut of_input: impl FnMut(&mut Self, usize) -> u64) -> u64 {
        for number in 0..self.copied.len() {
            self.values[number] = match self.copied[number] {
                Gate::Input(_) => of_input(self, number),
                gate => gate.evaluate(|node| self.values[node]),
            };
        }
        let value = |bit: &Bit| self.values[bit.node()] ^ u64::from(bit.is_negated()).wrapping_neg();
        let valid = self.assumed.iter().map(value).fold(u64::MAX, |all, one| all & one);
        if self.phases.is_empty() && valid != 0 {
            self.phases = self.values.iter().map(|value| value >> valid.trailing_zeros() & 1 == 1).collect();
        }
        for ((signature, &value), &phase) in self.signatures.iter_mut().zip(&self.values).zip(&self.phases) {
            let mixed = (*signature ^ (value ^ u64::from(phase).wrapping_neg()) & valid)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15);
            *signature = mixed ^ mixed >> 29;
        }
        valid
    }

    /// The roots that no case tells from another gate among them, or from a constant.
    fn those_alike(&self, roots: &[Bit]) -> Vec<Bit> {
        let distinct: FxHashSet<_> = roots.iter().map(|root| root.plain()).chain([Bit::FALSE]).collect();
        let mut counts = FxHashMap::<u64, usize>::default();
        for root in &distinct {
            *counts.entry(self.signatures[root.node()]).or_default() += 1;
        }
        distinct.into_iter().filter(|root| counts[&self.signatures[root.node()]] > 1).collect()
    }

    /// Sweeps the gates that `roots` depend on.
    fn merge_within(&mut self, roots: &[Bit]) {
        let is_root: FxHashSet<_> = roots.iter().map(|root| root.node()).collect();
        let mut classes = Classes::default();
        classes.add(self.signatures[0], 0);
        // What each gate that has been judged has become.
        let mut judged = FxHashMap::from_iter([(0, Bit::FALSE)]);
        for bit in self.gates.cone(roots) {
            if self.budget.spent() || self.gates.is_full() {
                return;
            }
            let node = bit.node();
            let rebuilt = match self.copied[node] {
                Gate::Input(_) => bit,
                gate => self.gates.copy(gate, |input| self.images[input]),
            };
            let known = judged.get(&rebuilt.node()).map(|known| known.negated_if(rebuilt.is_negated()));
            let image = match known {
                Some(known) if !is_root.contains(&node) || known.constant().is_some() => known,
                _ => {
                    let conflicts = if is_root.contains(&node) { ROOT_CONFLICTS } else { INNER_CONFLICTS };
                    self.older_equal(node, known.unwrap_or(rebuilt), &mut classes, conflicts)
                }
            };
            judged.insert(rebuilt.node(), image.negated_if(rebuilt.is_negated()));
            self.images[node] = image;
            for old in [bit, rebuilt] {
                if old != image && self.solver.knows(old) {
                    self.solver.require_any(&self.gates, &[old, !image]);
                    self.solver.require_any(&self.gates, &[!old, image]);
                }
            }
        }
    }

    /// An older bit that equals `bit`, which stands for `node`. If none is found, it is `bit`, and joins the classes.
    fn older_equal(&mut self, node: usize, bit: Bit, classes: &mut Classes, conflicts: u64) -> Bit {
        loop {
            let alike = classes.by_signature.get(&self.signatures[node]).map_or(&[][..], Vec::as_slice);
            let in_phase =
                |&other: &usize| self.images[other].negated_if(self.phases[other] != self.phases[node]);
            let Some(first) = alike.first().map(in_phase) else { break };
            let mut tries =
                [first].into_iter().chain(alike[1..].iter().rev().take(NEARBY_TRIES).map(in_phase));
            if let Some(equal) =
                tries.find(|&other| other == bit || are_equal_nearby(&self.gates, bit, other))
            {
                return equal;
            }
            let mut answer = self.solver.solve(&self.gates, &[bit, !first], conflicts);
            if answer.is_unsatisfiable() {
                answer = self.solver.solve(&self.gates, &[!bit, first], conflicts);
            }
            let oldest = alike[0];
            match answer {
                Answer::Unsatisfiable => return first,
                Answer::Unknown => break,
                Answer::Satisfiable(()) => self.simulate_near_answer(),
            };
            classes.sort_by(&self.signatures);
            if self.signatures[oldest] == self.signatures[node] {
                break;
            }
        }
        classes.add(self.signatures[node], node);
        bit
    }
}

/// The gates that nothing has replaced, oldest first.
#[derive(Default)]
struct Classes {
    all: Vec<usize>,
    by_signature: FxHashMap<u64, Vec<usize>>,
}

impl Classes {
    fn add(&mut self, signature: u64, node: usize) {
        self.all.push(node);
        self.by_signature.entry(signature).or_default().push(node);
    }

    fn sort_by(&mut self, signatures: &[u64]) {
        self.by_signature.clear();
        for &node in &self.all {
            self.by_signature.entry(signatures[node]).or_default().push(node);
        }
    }
}
