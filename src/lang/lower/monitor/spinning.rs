//! The waits that a program can pass for ever while the wires stand still, given the values of its variables.
//!
//! **Idea.** The states of the program alone are searched from its start, with every wire free. Each move notes the
//! levels that it needs. A wait *spins* if it lies on a cycle that neither sends nor receives, and on which no wire is
//! needed at both levels. Such cycles are found by splitting each strongly connected component on a wire.
//!
//! **Soundness.** The search allows all that a run can do, and more. The states are finite, so a thread that passes
//! a wait again and again on wires that stand still goes round such a cycle.
//!
//! **Cost.** It is exponential in the bits of the followed variables and in the wires, and so stops at [`MAX_WORK`].

use std::collections::BTreeSet;

use indexmap::IndexSet;
use num_bigint::BigInt;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::control::{Action, ControlFlow, Edge, Point, looks_at_channel};
use crate::lang::lower::pause::is_outside;
use crate::lang::program::eval::LoneProcess;
use crate::lang::program::{Expr, ExprKind, Program, StatementKind, WireId};
use crate::model::source::Span;

/// The values that the search may copy, and then the moves that the splitting may look at.
const MAX_WORK: usize = 1 << 18;

/// The most bits that one move may take from wires and a sender.
const MAX_CHOSEN_BITS: usize = 12;

/// The waits that are known to spin, and whether those are all.
pub(super) struct Spinning {
    pub waits: FxHashSet<Span>,
    pub is_complete: bool,
}

/// A move between two states that neither sends nor receives.
struct Move {
    from: usize,
    to: usize,
    levels: Vec<(WireId, bool)>,
    wait: Option<Span>,
}

/// The waits that could spin if every test could go either way.
pub(super) fn by_shape(flow: &ControlFlow) -> FxHashSet<Span> {
    let mut moves = Vec::new();
    for (from, edges) in flow.edges.iter().enumerate() {
        let silent = edges.iter().filter(|edge| !edge.communicates);
        moves.extend(silent.map(|edge| Move { from, to: edge.to, levels: Vec::new(), wait: edge.wait }));
    }
    cyclic_parts(&Vec::from_iter(&moves)).into_iter().flatten().filter_map(|it| it.wait).collect()
}

pub(super) fn by_values(flow: &ControlFlow, program: &Program) -> Spinning {
    let Some(process) = LoneProcess::new(program) else {
        return Spinning { waits: FxHashSet::default(), is_complete: false };
    };
    let states = IndexSet::from_iter([(flow.start, process.values().to_vec())]);
    let mut search = Search { program, process, states, moves: Vec::new(), work: 0, is_complete: true };
    let mut next = 0;
    while let Some((point, values)) = search.states.get_index(next).cloned() {
        for edge in &flow.edges[point] {
            search.take(edge, next, &values);
        }
        next += 1;
    }
    let spinning = on_still_cycles(&search.moves);
    Spinning { is_complete: spinning.is_complete && search.is_complete, ..spinning }
}

struct Search<'p> {
    program: &'p Program,
    process: LoneProcess,
    states: IndexSet<(Point, Vec<BigInt>), FxBuildHasher>,
    moves: Vec<Move>,
    work: usize,
    is_complete: bool,
}

impl Search<'_> {
    /// Takes `edge` from the state `from`, for all levels of the wires that it reads and all values that it gets.
    fn take(&mut self, edge: &Edge, from: usize, values: &[BigInt]) {
        let (expressions, value_bits) = self.reads(&edge.action);
        let wires = wires_in(&expressions);
        let bits = wires.len() + value_bits;
        if bits > MAX_CHOSEN_BITS || self.work > MAX_WORK || expressions.into_iter().any(looks_at_channel) {
            self.is_complete = false;
            return;
        }
        for choice in 0..1_usize << bits {
            self.work += values.len() + 1;
            if self.work > MAX_WORK {
                self.is_complete = false;
                return;
            }
            let mut levels: Vec<_> =
                wires.iter().enumerate().map(|(place, &wire)| (wire, choice >> place & 1 == 1)).collect();
            self.process.set(values, &levels);
            let is_taken = match &edge.action {
                Action::Test(conditions, value) => {
                    conditions.iter().all(|it| self.process.holds(it) != Some(!value))
                }
                Action::Write(statement) => self.process.write(statement, &(choice >> wires.len()).into()),
            };
            if !is_taken {
                continue;
            }
            let (to, _) = self.states.insert_full((edge.to, self.process.values().to_vec()));
            if !edge.communicates {
                // The thread itself may move any other wire.
                levels.retain(|&(wire, _)| is_outside(wire, self.program));
                self.moves.push(Move { from, to, levels, wait: edge.wait });
            }
        }
    }

    /// What `action` evaluates, and the bits of the value that it receives or chooses.
    fn reads<'a>(&self, action: &Action<'a>) -> (Vec<&'a Expr>, usize) {
        match *action {
            Action::Test(ref conditions, _) => (conditions.clone(), 0),
            Action::Write(statement) => {
                let bits = match &statement.kind {
                    StatementKind::Receive(channel, _) => self.program.channels[*channel].width,
                    StatementKind::Choose(target) => target.ty.width(),
                    _ => 0,
                };
                (statement.expressions(), bits as usize)
            }
        }
    }
}

fn wires_in(expressions: &[&Expr]) -> BTreeSet<WireId> {
    let mut wires = BTreeSet::new();
    for expr in expressions {
        expr.walk(&mut |part| {
            if let ExprKind::Wire(wire) = part.kind {
                wires.insert(wire);
            }
        });
    }
    wires
}

/// The waits on the cycles of `moves` that need no wire at both levels.
fn on_still_cycles(moves: &[Move]) -> Spinning {
    let mut waits = FxHashSet::default();
    let mut pending = cyclic_parts(&Vec::from_iter(moves));
    let mut work = 0;
    while work <= MAX_WORK
        && let Some(part) = pending.pop()
    {
        work += part.len();
        if part.iter().filter_map(|it| it.wait).all(|wait| waits.contains(&wait)) {
            continue;
        }
        let levels: BTreeSet<_> = part.iter().flat_map(|it| &it.levels).copied().collect();
        let Some(&(wire, _)) = levels.iter().find(|&&(wire, level)| levels.contains(&(wire, !level))) else {
            waits.extend(part.iter().filter_map(|it| it.wait));
            continue;
        };
        for level in [false, true] {
            let fitting: Vec<_> =
                part.iter().copied().filter(|it| !it.levels.contains(&(wire, !level))).collect();
            pending.extend(cyclic_parts(&fitting));
        }
    }
    Spinning { waits, is_complete: pending.is_empty() }
}

/// The moves within each strongly connected component that has any.
fn cyclic_parts<'m>(moves: &[&'m Move]) -> Vec<Vec<&'m Move>> {
    let mut graph = DiGraph::<(), ()>::new();
    let mut vertices = FxHashMap::default();
    for it in moves {
        let [from, to] =
            [it.from, it.to].map(|state| *vertices.entry(state).or_insert_with(|| graph.add_node(())));
        graph.add_edge(from, to, ());
    }
    let components = kosaraju_scc(&graph);
    let mut component_of = vec![0; graph.node_count()];
    for (number, members) in components.iter().enumerate() {
        for vertex in members {
            component_of[vertex.index()] = number;
        }
    }
    let mut parts = vec![Vec::new(); components.len()];
    for (&it, edge) in moves.iter().zip(graph.raw_edges()) {
        let component = component_of[edge.source().index()];
        if component == component_of[edge.target().index()] {
            parts[component].push(it);
        }
    }
    parts.retain(|part| !part.is_empty());
    parts
}
