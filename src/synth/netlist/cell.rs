//! Gates as functions: the guards of one node, and the cells that hold them.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::logic;
use crate::model::circuit::{Circuit, Direction, Expr, Literal, NodeId, print};
use crate::synth::target::Part;

/// The pull-down and pull-up guards of one node, in negation normal form. Each pair holds the pull-down
/// first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pulls {
    pub strong: [Expr; 2],
    /// These give way to the opposing strong guard.
    pub weak: [Expr; 2],
}

impl Pulls {
    /// A node that goes to `level` on `toward`, and back on `away`.
    pub fn new(level: bool, toward: Expr, away: Expr) -> Self {
        let pulls = Self { strong: [away, toward], weak: [Expr::Constant(false), Expr::Constant(false)] };
        if level { pulls } else { pulls.inverted() }
    }

    /// A node that is at `level` just while `guard` holds.
    pub fn combinational(level: bool, guard: Expr) -> Self {
        Self::new(level, guard.clone(), !guard)
    }

    /// The guards that a circuit's rules give `node`.
    pub fn of(circuit: &Circuit, node: NodeId) -> Self {
        let pair = |weak| [node.low(), node.high()].map(|firing| circuit.pull(firing, weak));
        Self { strong: pair(false), weak: pair(true) }
    }

    /// The guards with the nodes that `level` knows replaced by constants.
    pub fn restricted(&self, level: impl Fn(NodeId) -> Option<bool>) -> Self {
        self.map(|guard, _| logic::restrict(guard, &level))
    }

    /// The guards of an arbiter's member without their tests of its `rivals`, which the arbiter makes anyway.
    pub fn without_rivals<Rivals: Iterator<Item = Literal>>(&self, rivals: impl Fn() -> Rivals) -> Self {
        self.restricted(|node| {
            let rival = rivals().find(|rival| rival.node() == node)?;
            Some(!rival.level())
        })
    }

    /// The strong guard that pulls to `level`.
    pub fn toward(&self, level: bool) -> &Expr {
        &self.strong[usize::from(level)]
    }

    /// Each guard that is not just false, with the level that it pulls to and whether it is weak.
    pub fn guards(&self) -> impl Iterator<Item = (&Expr, bool, bool)> {
        let [down, up] = &self.strong;
        let [weak_down, weak_up] = &self.weak;
        let all = [(down, false, false), (up, true, false), (weak_down, false, true), (weak_up, true, true)];
        all.into_iter().filter(|(guard, ..)| **guard != Expr::Constant(false))
    }

    /// Calls `visit` on each literal, with the level that its guard pulls to.
    pub fn for_each_literal(&self, mut visit: impl FnMut(Literal, bool)) {
        for (guard, level, _) in self.guards() {
            guard.for_each_literal(&mut |read| visit(read, level));
        }
    }

    /// Each guard replaced by `change(guard, level)`.
    pub fn map(&self, mut change: impl FnMut(&Expr, bool) -> Expr) -> Self {
        let mut pair = |[down, up]: &[Expr; 2]| [change(down, false), change(up, true)];
        Self { strong: pair(&self.strong), weak: pair(&self.weak) }
    }

    /// The guards of the node's complement.
    pub fn inverted(mut self) -> Self {
        self.strong.reverse();
        self.weak.reverse();
        self
    }

    /// When the node is driven to `level`: by the strong guard, or by the weak one with no strong guard
    /// against it.
    pub fn effective(&self, level: bool) -> Expr {
        self.toward(level).clone() | (self.weak[usize::from(level)].clone() & !self.toward(!level).clone())
    }

    /// Whether there are inputs for which neither guard holds.
    pub fn holds_state(&self) -> bool {
        let up = self.effective(true);
        let down = self.effective(false);
        // Guards that are written as complements need no SAT query.
        up != !down.clone() && logic::satisfiable(&!(up | down))
    }

    /// Whether just one guard holds for all inputs.
    pub fn is_combinational(&self) -> bool {
        logic::equivalent(&self.effective(true), &!self.effective(false))
    }

    /// Whether the pull-downs have only plain literals, and the pull-ups only negated ones.
    pub fn is_inverting(&self) -> bool {
        let mut all = true;
        self.for_each_literal(|read, level| all &= read.level() != level);
        all
    }

    /// The literal that the node follows, if it is a buffer or an inverter.
    pub fn copied(&self) -> Option<Literal> {
        let [Expr::Literal(down), Expr::Literal(up)] = self.strong else { return None };
        (down == !up && !self.has_weak_guard()).then_some(up)
    }

    fn has_weak_guard(&self) -> bool {
        self.weak.iter().any(|guard| *guard != Expr::Constant(false))
    }
}

/// What a cell does. Its nodes are numbered from 0: outputs, then inner nodes, then inputs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CellLogic {
    pub outputs: usize,
    pub inputs: usize,
    /// The guards of the outputs and the inner nodes.
    pub pulls: Vec<Pulls>,
    /// Sets of firings that the cell keeps apart.
    pub arbiters: Vec<Vec<Literal>>,
}

impl CellLogic {
    /// The logic of some `driven` nodes of a circuit, and the circuit's node for each of its own.
    ///
    /// The first `outputs` of the nodes are its outputs. Its inputs are `inputs`, and then any others that
    /// the guards read, in the order in which they do. So gates that differ only in their names have equal
    /// logic.
    pub fn extract(
        driven: &[(NodeId, Pulls)],
        outputs: usize,
        inputs: &[NodeId],
        arbiters: &[Vec<Literal>],
    ) -> (Self, Vec<NodeId>) {
        let mut nodes: IndexSet<NodeId, FxBuildHasher> =
            driven.iter().map(|(node, _)| *node).chain(inputs.iter().copied()).collect();
        let mut number = |node| NodeId(nodes.insert_full(node).0 as u32);
        let renumber_guards =
            |(_, pulls): &(_, Pulls)| pulls.map(|guard, _| logic::rename(guard, &mut number));
        let pulls: Vec<_> = driven.iter().map(renumber_guards).collect();
        let renumber_members = |members: &Vec<Literal>| {
            members.iter().map(|member| number(member.node()).at(member.level())).collect()
        };
        let arbiters = arbiters.iter().map(renumber_members).collect();
        let logic = Self { outputs, inputs: nodes.len() - pulls.len(), pulls, arbiters };
        (logic, nodes.into_iter().collect())
    }

    pub fn node_count(&self) -> usize {
        self.pulls.len() + self.inputs
    }

    pub fn inner_nodes(&self) -> Range<usize> {
        self.outputs..self.pulls.len()
    }

    pub fn input_nodes(&self) -> Range<usize> {
        self.pulls.len()..self.node_count()
    }

    /// The numbers of the inputs, then those of the outputs.
    pub fn ports(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        self.input_nodes().chain(0..self.outputs)
    }

    /// Which way one of the [`ports`](Self::ports) points.
    pub fn direction(&self, port: usize) -> Direction {
        if port < self.outputs { Direction::Out } else { Direction::In }
    }

    /// The firings that an arbiter keeps apart from this one.
    pub fn rivals(&self, firing: Literal) -> impl Iterator<Item = Literal> {
        let groups = self.arbiters.iter().filter(move |group| group.contains(&firing));
        groups.flatten().copied().filter(move |&member| member != firing)
    }

    /// True while no rival of `firing` has won.
    pub fn unopposed(&self, firing: Literal) -> Expr {
        Expr::all(self.rivals(firing).map(|rival| !rival))
    }
}

/// A guard of [`Pulls::guards`] as the text of a rule for `node`.
pub fn rule_text((guard, level, weak): (&Expr, bool, bool), node: usize, names: &[String]) -> String {
    let guard = print::expression(guard, &|pin| names[pin.index()].clone());
    let prefix = if weak { "weak " } else { "" };
    let sign = if level { '+' } else { '-' };
    format!("{prefix}{guard} -> {}{sign}", names[node])
}

/// A kind of gate: a cell of the library, or one that mapping made.
#[derive(Clone, Debug)]
pub struct CellType {
    pub name: String,
    /// The name of each node of `logic`.
    pub pins: Vec<String>,
    pub logic: CellLogic,
    /// For each output that only buffers or inverts a state-holding inner node, the inner literal that it
    /// follows.
    pub cores: Vec<Option<Literal>>,
    /// It was made for a gate that no library cell matches.
    pub generated: bool,
    /// The table or the standard cell that it is, in a netlist for a target.
    pub part: Option<Arc<Part>>,
}

impl CellType {
    /// A cell for one gate. Its outputs are `y`, or `y0`, `y1` and so on, and its inputs are `a`, `b` and so
    /// on.
    pub fn generated(name: String, logic: CellLogic) -> Self {
        assert!(logic.inner_nodes().is_empty(), "a gate of a circuit has no inner nodes");
        let output = |number| if logic.outputs == 1 { "y".into() } else { format!("y{number}") };
        let input = |number| ('a'..'y').nth(number).map_or_else(|| format!("a{number}"), String::from);
        let pins = (0..logic.outputs).map(output).chain((0..logic.inputs).map(input)).collect();
        Self { name, pins, cores: vec![None; logic.outputs], logic, generated: true, part: None }
    }
}
