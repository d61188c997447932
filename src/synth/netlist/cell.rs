//! Gates as functions: the guards of one node, and the cells that hold them.

use super::logic;
use crate::model::circuit::{Circuit, Direction, Expr, Literal, NodeId, print};

/// The guards of one node, in negation normal form. Each pair holds the pull-down first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pulls {
    pub strong: [Expr; 2],
    pub weak: [Expr; 2],
}

impl Pulls {
    /// A node that goes to `level` on `toward`, and back on `away`.
    pub fn new(level: bool, toward: Expr, away: Expr) -> Self {
        let pulls = Self { strong: [away, toward], weak: [Expr::Constant(false), Expr::Constant(false)] };
        if level { pulls } else { pulls.inverted() }
    }

    pub fn of(circuit: &Circuit, node: NodeId) -> Self {
        let pair = |weak| [node.low(), node.high()].map(|firing| circuit.pull(firing, weak));
        Self { strong: pair(false), weak: pair(true) }
    }

    /// The guards with the nodes that `level` knows replaced by constants.
    pub fn restricted(&self, level: impl Fn(NodeId) -> Option<bool>) -> Self {
        self.map(|guard, _| logic::restrict(guard, &level))
    }

    pub fn toward(&self, level: bool) -> &Expr {
        &self.strong[usize::from(level)]
    }

    /// Each guard, with the level that it pulls to and whether it is weak.
    pub fn guards(&self) -> impl Iterator<Item = (&Expr, bool, bool)> {
        let pairs = [(&self.strong, false), (&self.weak, true)].into_iter();
        let all = pairs.flat_map(|([down, up], weak)| [(down, false, weak), (up, true, weak)]);
        all.filter(|(guard, ..)| **guard != Expr::Constant(false))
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

    /// strong ∨ (weak ∧ ¬opposing strong).
    pub fn effective(&self, level: bool) -> Expr {
        self.toward(level).clone() | (self.weak[usize::from(level)].clone() & !self.toward(!level).clone())
    }

    /// Whether there are inputs for which neither guard holds.
    pub fn holds_state(&self) -> bool {
        let up = self.effective(true);
        let down = self.effective(false);
        up != !down.clone() && logic::satisfiable(&!(up | down))
    }

    pub fn is_combinational(&self) -> bool {
        logic::equivalent(&self.effective(true), &!self.effective(false))
    }

    /// The literal that the node follows, if it is a buffer or an inverter.
    pub fn copied(&self) -> Option<Literal> {
        match &self.strong {
            [Expr::Literal(down), Expr::Literal(up)] if *down == !*up && self.guards().count() == 2 => {
                Some(*up)
            }
            _ => None,
        }
    }
}

/// What a cell does. Its nodes are numbered from 0: outputs, then inner nodes, then inputs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Logic {
    pub outputs: usize,
    pub inputs: usize,
    /// The guards of the outputs and the inner nodes.
    pub pulls: Vec<Pulls>,
    /// Sets of firings that the cell keeps apart.
    pub arbiters: Vec<Vec<Literal>>,
}

impl Logic {
    /// Renumbers the guards of `driven` nodes, and returns them with the node that each number stands for.
    pub fn extract(
        driven: &[(NodeId, Pulls)],
        outputs: usize,
        inputs: &[NodeId],
        arbiters: &[Vec<Literal>],
    ) -> (Self, Vec<NodeId>) {
        let mut nodes: indexmap::IndexSet<NodeId, rustc_hash::FxBuildHasher> =
            driven.iter().map(|(node, _)| *node).chain(inputs.iter().copied()).collect();
        let mut number = |node| NodeId(nodes.insert_full(node).0 as u32);
        let pulls = driven.iter().map(|(_, pulls)| pulls.map(|guard, _| logic::rename(guard, &mut number)));
        let pulls: Vec<_> = pulls.collect();
        let group = |members: &Vec<Literal>| members.iter().map(|m| number(m.node()).at(m.level())).collect();
        let arbiters = arbiters.iter().map(group).collect();
        let logic = Self { outputs, inputs: nodes.len() - pulls.len(), pulls, arbiters };
        (logic, nodes.into_iter().collect())
    }

    pub fn node_count(&self) -> usize {
        self.pulls.len() + self.inputs
    }

    /// The numbers of the inputs, then those of the outputs.
    pub fn ports(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        (self.pulls.len()..self.node_count()).chain(0..self.outputs)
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

/// A kind of gate.
#[derive(Clone, Debug)]
pub struct Cell {
    pub name: String,
    /// The name of each node of `logic`.
    pub pins: Vec<String>,
    pub logic: Logic,
    /// For each output, the inner literal that it is a copy of, where that holds its state.
    pub cores: Vec<Option<Literal>>,
    /// It was made for a gate that no library cell matches.
    pub generated: bool,
}

impl Cell {
    pub fn generated(name: String, logic: Logic) -> Self {
        let output = |number| if logic.outputs == 1 { "y".into() } else { format!("y{number}") };
        let input = |number| ('a'..'y').nth(number).map_or_else(|| format!("a{number}"), String::from);
        let pins = (0..logic.outputs).map(output).chain((0..logic.inputs).map(input)).collect();
        Self { name, pins, cores: vec![None; logic.outputs], logic, generated: true }
    }
}
