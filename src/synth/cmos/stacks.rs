//! Splitting stacks that are too high.
//!
//! Some factors of a tall conjunction move to a gate of their own. Where the opposing guard has a part over
//! the same nodes, that moves too, so a wide C-element becomes a tree of them, and a wide OR a tree of ORs.
//! Otherwise the new gate is an AND, whose fall the opposing guard may wait for. A round shortens a stack up
//! to four times, so a gate with n inputs takes log n rounds. A combinational gate has no opposing guard to
//! consult between rounds, so one walk makes them all, however deeply its guard nests.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::lessons::Lessons;
use super::problem::{Problem, Suspect, inverts, without_rivals};
use crate::model::circuit::{Builder, Expr, Literal, NodeId, TALLEST_STACK, Value};
use crate::model::semantics;
use crate::synth::netlist::cell::Pulls;
use crate::synth::netlist::{boundary, logic, reset};

/// After this many rounds, one walk makes all the others. Only a guard that nests deeply takes so many, as
/// it loses but a few levels in each.
const MOST_ROUNDS: usize = 24;

/// A gate on its way to CMOS form.
pub struct Gate {
    pub node: NodeId,
    pub pulls: Pulls,
    /// The literal of the source whose rules it stands for.
    pub model: Literal,
}

/// The convertible gates, none of them too tall.
pub struct Split {
    /// The names and facts of the source, with the new nodes.
    pub frame: Builder,
    pub gates: Vec<Gate>,
    pub suspects: Vec<Suspect>,
}

pub fn split(problem: &Problem, lessons: &Lessons) -> Split {
    let source = &problem.source;
    let supplies = boundary::supplies(source);
    let mut groups: FxHashMap<NodeId, Vec<(Literal, &[Literal])>> = FxHashMap::default();
    for group in &source.facts().arbiters {
        for &m in &group.members {
            groups.entry(m.node()).or_default().push((m, &group.members));
        }
    }
    let gate = |node: NodeId| {
        let mut pulls = Pulls::of(source, node).restricted(|read| supplies[read.index()]);
        for &(member, group) in groups.get(&node).filter(|_| !inverts(&pulls)).into_iter().flatten() {
            pulls = without_rivals(&pulls, member, group);
        }
        Gate { node, pulls, model: node.high() }
    };
    let gates = source.nodes().filter(|node| problem.convertible[node.index()]).map(gate).collect();
    let split = Split { frame: source.clone().edit(), gates, suspects: Vec::new() };
    let start = semantics::settle(&problem.closed).values;
    let mut splitter = Splitter { problem, split, start, part_counts: FxHashMap::default() };
    // New gates join the end of the list, and may be too tall in their turn.
    let mut next = 0;
    while let Some(gate) = splitter.split.gates.get(next) {
        splitter.shorten(next, lessons.split(gate.model.node()));
        next += 1;
    }
    splitter.split
}

struct Splitter<'a> {
    problem: &'a Problem,
    split: Split,
    /// Each node's value while reset is held.
    start: Vec<Value>,
    /// How many parts each gate of the source has so far.
    part_counts: FxHashMap<NodeId, usize>,
}

/// Conjunctions that have left a guard, each with the node that stands for it.
type Parts = IndexMap<Expr, NodeId>;

/// One walk over a guard that is too high.
struct Round {
    /// The gate of the source that the guard comes from.
    owner: NodeId,
    /// How far factors are rotated before they are grouped.
    rotation: usize,
    /// Parts may be taken into further parts, until the guard is short enough.
    to_the_end: bool,
    parts: Parts,
}

/// A piece of a guard after a round.
struct Shortened {
    expr: Expr,
    height: usize,
    changed: bool,
}

impl Splitter<'_> {
    fn height(&self, expr: &Expr) -> usize {
        expr.height_without(&|node| self.problem.resets.contains_key(&node))
    }

    /// The variant picks which factors go together, and whether the opposing guard waits for new ANDs.
    fn shorten(&mut self, index: usize, variant: usize) {
        let is_original = self.split.gates[index].node.index() < self.problem.source.node_count();
        let mut may_wait = is_original && variant.is_multiple_of(2);
        for number in 0.. {
            let Gate { node, pulls, model } = &self.split.gates[index];
            let Some((guard, level, weak)) =
                pulls.guards().find(|(guard, ..)| self.height(guard) > TALLEST_STACK)
            else {
                return;
            };
            let node = *node;
            let model = *model;
            let guard = guard.clone();
            let mut pulls = pulls.clone();
            let is_combinational = !weak
                && pulls.guards().count() == 2
                && logic::equivalent(&guard, &!pulls.toward(!level).clone());
            let owner = model.node();
            let rotation = variant / 2;
            let parts = Parts::default();
            let to_the_end = is_combinational || number >= MOST_ROUNDS;
            let mut round = Round { owner, rotation, to_the_end, parts };
            let shorter = self.take_parts(&guard, &mut round).expr;
            let parts = round.parts;
            let mut releases = FxHashMap::default();
            if weak {
                pulls.weak[usize::from(level)] = shorter;
            } else if is_combinational {
                pulls = Pulls::new(level, shorter.clone(), !shorter);
            } else {
                let mut opposing = take_releases(pulls.toward(!level), &parts, &mut releases);
                // Waiting makes the opposing stack higher, so it is done once only.
                if std::mem::take(&mut may_wait) {
                    let ands = parts.values().filter(|part| !releases.contains_key(part));
                    opposing = self.after(opposing, Expr::all(ands.map(|part| part.low())));
                }
                (pulls.strong[usize::from(level)], pulls.strong[usize::from(!level)]) = (shorter, opposing);
            }
            self.split.gates[index].pulls = pulls;
            for (conjunction, part) in parts {
                let release = releases.remove(&part).unwrap_or_else(|| !conjunction.clone());
                self.add_gate(part, Pulls::new(true, conjunction, release), node.at(level), model);
            }
        }
    }

    /// `guard`, with each of its alternatives but those of reset waiting for `condition` too.
    fn after(&self, guard: Expr, condition: Expr) -> Expr {
        let alternatives = if let Expr::Or(alternatives) = guard { alternatives } else { vec![guard] };
        let (resets, others): (Vec<_>, Vec<_>) = alternatives.into_iter().partition(|a| self.height(a) == 0);
        Expr::any(resets) | (Expr::any(others) & condition)
    }

    /// Adds the gate of a part of the guard of `firing`.
    fn add_gate(&mut self, node: NodeId, mut pulls: Pulls, firing: Literal, model: Literal) {
        let [down, up] =
            pulls.strong.each_ref().map(|guard| guard.evaluate(&|read| self.start[read.index()]));
        let mut start = if up == !down { up } else { Value::X };
        // With neither guard true it must agree with the gate that it is part of.
        if let (Value::Low, Value::Low, Some(level)) = (down, up, self.start[firing.node().index()].known()) {
            let level = level == firing.level();
            start = level.into();
            match self.problem.closed.facts().resets.first() {
                Some(&reset) => pulls = reset::force(pulls, reset, level),
                None => self.split.frame.facts.init.push(node.at(level)),
            }
        }
        self.start[node.index()] = start;
        self.split.frame.node_mut(node).hazard = self.problem.source.node(model.node()).hazard;
        self.split.gates.push(Gate { node, pulls, model: if firing.level() { model } else { !model } });
        self.split.suspects.push(Suspect { node, owner: model.node(), is_stack: true });
    }

    /// `guard` with groups of factors replaced by new nodes, wherever it is too high.
    fn take_parts(&mut self, guard: &Expr, round: &mut Round) -> Shortened {
        let (Expr::And(operands) | Expr::Or(operands)) = guard else {
            return Shortened { expr: guard.clone(), height: self.height(guard), changed: false };
        };
        let operands: Vec<_> = operands.iter().map(|operand| self.take_parts(operand, round)).collect();
        let mut changed = operands.iter().any(|operand| operand.changed);
        let (operands, heights): (Vec<_>, Vec<_>) = operands.into_iter().map(|o| (o.expr, o.height)).unzip();
        if matches!(guard, Expr::Or(_)) {
            let height = heights.into_iter().max().unwrap_or(0);
            return Shortened { expr: Expr::any(operands), height, changed };
        }
        let mut factors = operands;
        let mut height = heights.into_iter().sum();
        while height > TALLEST_STACK && (round.to_the_end || !changed) {
            factors = self.group(factors, height, round);
            height = factors.iter().map(|factor| self.height(factor)).sum();
            changed = true;
        }
        Shortened { expr: Expr::all(factors), height, changed }
    }

    /// Moves runs of `factors` to parts, until their `total` height is allowed. None is too high by itself.
    fn group(&mut self, mut factors: Vec<Expr>, mut total: usize, round: &mut Round) -> Vec<Expr> {
        let mut kept: Vec<_> = factors.extract_if(.., |factor| self.height(factor) == 0).collect();
        let turn = round.rotation % factors.len();
        factors.rotate_left(turn);
        let mut factors = factors.into_iter().peekable();
        while total > TALLEST_STACK && factors.peek().is_some() {
            let mut group = Vec::new();
            let mut height = 0;
            while let Some(factor) = factors.next_if(|factor| height + self.height(factor) <= TALLEST_STACK) {
                height += self.height(&factor);
                group.push(factor);
            }
            total -= height - 1;
            kept.push(if height == 1 { Expr::all(group) } else { self.part(Expr::all(group), round) });
        }
        kept.into_iter().chain(factors).collect()
    }

    fn part(&mut self, conjunction: Expr, round: &mut Round) -> Expr {
        let owner = round.owner;
        let node = *round.parts.entry(conjunction).or_insert_with(|| {
            let (prefix, name) = self.problem.local_name(owner);
            let count = self.part_counts.entry(owner).or_default();
            *count += 1;
            self.split.frame.fresh(&format!("{prefix}{name}_part{count}"))
        });
        self.start.resize(self.split.frame.node_count(), Value::X);
        node.high().into()
    }
}

/// Finds in the opposing guard the operands that are over exactly the nodes of one part, and replaces
/// them by that part being low. They go to `releases`, to be its pull-down.
fn take_releases(opposing: &Expr, parts: &Parts, releases: &mut FxHashMap<NodeId, Expr>) -> Expr {
    let mut homes: FxHashMap<NodeId, Option<Home>> = FxHashMap::default();
    for (conjunction, &part) in parts {
        let nodes = logic::support(conjunction);
        for &node in &nodes {
            homes.entry(node).and_modify(|home| *home = None).or_insert(Some((part, nodes.len())));
        }
    }
    let mut search = Releases { homes, found: releases };
    match opposing {
        Expr::And(operands) | Expr::Or(operands) => {
            let pieces = operands.iter().map(|operand| search.piece(operand)).collect();
            search.replace(opposing, operands, pieces)
        }
        _ => opposing.clone(),
    }
}

/// A part, and how many nodes it reads.
type Home = (NodeId, usize);

/// An operand of an opposing guard.
#[derive(PartialEq)]
enum Piece {
    /// It reads only nodes of this part.
    Within(Home),
    /// It reads others, and this is what it has become.
    Kept(Expr),
}

struct Releases<'a> {
    /// For each node, the one part that reads it.
    homes: FxHashMap<NodeId, Option<Home>>,
    found: &'a mut FxHashMap<NodeId, Expr>,
}

impl Releases<'_> {
    fn piece(&mut self, expr: &Expr) -> Piece {
        let home = match expr {
            Expr::Literal(literal) => self.homes.get(&literal.node()).copied().flatten(),
            Expr::And(operands) | Expr::Or(operands) => {
                let pieces: Vec<_> = operands.iter().map(|operand| self.piece(operand)).collect();
                match pieces[..] {
                    [Piece::Within(home), ..] if pieces.iter().all(|piece| *piece == pieces[0]) => Some(home),
                    _ => return Piece::Kept(self.replace(expr, operands, pieces)),
                }
            }
            _ => None,
        };
        home.map_or_else(|| Piece::Kept(expr.clone()), Piece::Within)
    }

    /// `expr`, a conjunction or a disjunction, given what each of its `operands` is.
    fn replace(&mut self, expr: &Expr, operands: &[Expr], pieces: Vec<Piece>) -> Expr {
        let join = |operands: Vec<Expr>| {
            if matches!(expr, Expr::And(_)) { Expr::all(operands) } else { Expr::any(operands) }
        };
        let mut kept = Vec::new();
        let mut by_part: IndexMap<_, Vec<_>> = IndexMap::new();
        for (operand, piece) in operands.iter().zip(pieces) {
            match piece {
                Piece::Within(home) => by_part.entry(home).or_default().push(operand.clone()),
                Piece::Kept(expr) => kept.push(expr),
            }
        }
        for ((part, width), operands) in by_part {
            let release = join(operands);
            let is_whole = logic::support(&release).len() == width;
            let moves = is_whole && *self.found.entry(part).or_insert_with(|| release.clone()) == release;
            kept.push(if moves { part.low().into() } else { release });
        }
        join(kept)
    }
}
