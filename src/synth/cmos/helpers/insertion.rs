//! Adding a gate with given guards to a state graph, and finding the firings that acknowledge it.
//!
//! The new gate is stable if, on every path, some firing waits for it before its guard turns false. So the
//! states in which it is excited are followed forwards. Where a path leaves its guard, one firing on that path
//! is made to wait, and the walk begins again. A firing may wait only if it is the circuit's own, and was not
//! enabled before the gate was. Then every gate stays stable, no input is held up, and with the new gate hidden
//! the graph behaves as before.
//!
//! Each walk is linear in the states, and there is at most one for each firing.

use super::Roles;
use crate::engines::petri::code::{SignalSet, StateCode, bit, has};
use crate::engines::petri::graph::{Move, StateGraph};
use crate::model::circuit::{Literal, NodeId};
use crate::synth::handshake::cover::{Cube, covers};

/// A gate that may be worth adding. Each pair holds what is for its fall first.
pub struct Helper {
    pub guards: [Vec<Cube>; 2],
    /// The firings that wait for it wherever they can.
    pub awaited_by: [Cube; 2],
    /// Of the firings that could acknowledge it on a path, the last is taken and not the first.
    pub is_late: bool,
}

/// Why a helper cannot be added.
pub enum Misfit {
    /// Its guards fight, or it never fires.
    Useless,
    /// Nothing can acknowledge the firing that this state excites, or a glitch could excite it.
    Unstable(usize),
}

/// The graph with `helper` as its last signal, and the firings that wait for that.
pub fn insert(graph: &StateGraph, roles: Roles, helper: &Helper) -> Result<(StateGraph, Cube), Misfit> {
    let target = |&code: &StateCode| match [0, 1].map(|level| covers(&helper.guards[level], code)) {
        [true, true] => Err(Misfit::Useless),
        [false, false] => Ok(None),
        [_, level] => Ok(Some(level)),
    };
    let targets = graph.codes.iter().map(target).collect::<Result<_, _>>()?;
    let mut insertion =
        Insertion { graph, roles, targets, awaited_by: helper.awaited_by, visits: Vec::new() };
    let start_level = insertion.start_level();
    let entries = insertion.entries(start_level);
    if entries.is_empty() {
        return Err(Misfit::Useless);
    }
    if let Some((_, step)) =
        entries.iter().find(|(_, step)| roles.glitches.has_all(Cube::single(step.firing)))
    {
        return Err(Misfit::Unstable(step.state as usize));
    }
    while let Some((state, firing)) = insertion.find_escape(&entries) {
        insertion.acknowledge(state, firing, helper.is_late)?;
    }
    Ok(insertion.extended(start_level))
}

/// What is known of a state in which the helper can be excited.
#[derive(Clone, Copy)]
struct Visit {
    /// The signals that cannot wait here, as they may have been enabled already.
    committed: SignalSet,
    /// The firing that first led here and the state that it left, unless the helper was first excited here.
    before: Option<Move>,
}

struct Insertion<'a> {
    graph: &'a StateGraph,
    roles: Roles,
    /// For each state, the level that a guard pulls the helper to.
    targets: Vec<Option<bool>>,
    awaited_by: [Cube; 2],
    visits: Vec<Option<Visit>>,
}

impl Insertion<'_> {
    /// The level that the helper has when the start is met again, so that the graph is not unrolled.
    fn start_level(&self) -> bool {
        self.targets[0].unwrap_or_else(|| self.levels(false)[0][1])
    }

    /// For each state, whether the helper can come to rest there at each level.
    fn levels(&self, start_level: bool) -> Vec<[bool; 2]> {
        let mut levels = vec![[false; 2]; self.targets.len()];
        let mut pending = vec![(0, start_level)];
        while let Some((state, level)) = pending.pop() {
            let level = self.targets[state].unwrap_or(level);
            if !std::mem::replace(&mut levels[state][usize::from(level)], true) {
                pending.extend(self.graph.moves[state].iter().map(|step| (step.state as usize, level)));
            }
        }
        levels
    }

    /// The arcs that excite the helper.
    fn entries(&self, start_level: bool) -> Vec<(usize, Move)> {
        let levels = self.levels(start_level);
        let excites = |&(from, step): &(usize, Move)| {
            self.targets[step.state as usize].is_some_and(|level| levels[from][usize::from(!level)])
        };
        self.graph.arcs().filter(excites).collect()
    }

    /// The signals that wait in a state while the helper is excited.
    fn waiting(&self, state: usize) -> SignalSet {
        let (Some(level), Some(visit)) = (self.targets[state], self.visits[state]) else { return 0 };
        let asked = self.awaited_by[usize::from(level)].true_in(!self.graph.codes[state]);
        asked & !self.roles.fixed & !visit.committed | self.roles.settled
    }

    /// Follows the excited helper from its `entries`. Returns a firing that disables it, and the state before.
    fn find_escape(&mut self, entries: &[(usize, Move)]) -> Option<(usize, Literal)> {
        let graph = self.graph;
        self.visits = vec![None; graph.codes.len()];
        let mut pending = Vec::new();
        for &(from, step) in entries {
            pending.extend(self.visit(step, graph.excited[from], None));
        }
        while let Some(state) = pending.pop() {
            let enabled = graph.excited[state] & !self.waiting(state);
            for &step in graph.moves[state].iter().filter(|step| has(enabled, step.firing.node())) {
                if self.targets[step.state as usize] != self.targets[state] {
                    return Some((state, step.firing));
                }
                pending.extend(self.visit(step, enabled, Some(Move { state: state as u32, ..step })));
            }
        }
        None
    }

    /// Takes a step from a state in which some signals are `enabled`. Returns its target if that is news.
    fn visit(&mut self, step: Move, enabled: SignalSet, before: Option<Move>) -> Option<usize> {
        let committed = enabled & !bit(step.firing.node()) & !self.roles.fixed;
        let known = &mut self.visits[step.state as usize];
        let is_news = known.is_none_or(|visit| committed & !visit.committed != 0);
        known.get_or_insert(Visit { committed, before }).committed |= committed;
        is_news.then_some(step.state as usize)
    }

    /// Lets one more firing wait, on the path that ends with `firing` from `state`. One against the helper's
    /// direction is best, as an inverting gate can make it.
    fn acknowledge(&mut self, state: usize, firing: Literal, is_late: bool) -> Result<(), Misfit> {
        let level = self.targets[state].expect("the helper is excited");
        let visit = |step: &Move| self.visits[step.state as usize].expect("the path has been followed");
        let last = Move { firing, state: state as u32 };
        let mut path: Vec<_> = std::iter::successors(Some(last), |step| visit(step).before).collect();
        let entry = path[path.len() - 1].state as usize;
        path.retain(|step| !has(self.roles.fixed | visit(step).committed, step.firing.node()));
        if !is_late {
            path.reverse();
        }
        let best = path.iter().min_by_key(|step| step.firing.level() == level);
        let firing = best.ok_or(Misfit::Unstable(entry))?.firing;
        let awaited_by = &mut self.awaited_by[usize::from(level)];
        *awaited_by = awaited_by.with(Cube::single(firing));
        Ok(())
    }

    /// The graph with the helper, and the firings that do wait for it.
    fn extended(&self, start_level: bool) -> (StateGraph, Cube) {
        let graph = self.graph;
        let signal = NodeId(graph.width as u32);
        let mut extended = StateGraph::new(graph.width + 1);
        let mut delayed = Cube::default();
        let mut states = vec![(0, start_level)];
        let mut numbers = vec![[None; 2]; graph.codes.len()];
        numbers[0][usize::from(start_level)] = Some(0);
        let mut moves = Vec::new();
        while let Some(&(state, level)) = states.get(extended.codes.len()) {
            let mut add = |firing, state: usize, level| {
                let number = numbers[state][usize::from(level)].get_or_insert_with(|| {
                    states.push((state, level));
                    states.len() as u32 - 1
                });
                moves.push(Move { firing, state: *number });
            };
            let is_excited = self.targets[state] == Some(!level);
            let waiting = if is_excited { self.waiting(state) & graph.excited[state] } else { 0 };
            delayed = delayed.with(Cube::of(waiting & !self.roles.fixed, !graph.codes[state]));
            for step in graph.moves[state].iter().filter(|step| !has(waiting, step.firing.node())) {
                add(step.firing, step.state as usize, level);
            }
            if is_excited {
                add(signal.at(!level), state, !level);
            }
            extended.push(graph.codes[state] | StateCode::from(level) << signal.0, &moves);
            moves.clear();
        }
        (extended, delayed)
    }
}
