//! The level of each instant gate, as a function of the nodes that take time.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::circuit::{Circuit, Expr, Literal, NodeId};

/// The instant gates that the rules of `gate` read, once for each mention.
fn instant_inputs(circuit: &Circuit, gate: NodeId) -> impl Iterator<Item = NodeId> {
    let reads = circuit.rules_of(gate).flat_map(|rule| circuit.guard(rule).nodes());
    reads.filter(|&read| circuit.is_instant(read))
}

/// The instant gates, each after those that it reads. Any that lie on a loop, or behind one, are left out.
pub fn instants_in_order(circuit: &Circuit) -> Vec<NodeId> {
    let mut readers = FxHashMap::<NodeId, Vec<NodeId>>::default();
    let mut unplaced_inputs = FxHashMap::<NodeId, usize>::default();
    let mut order = Vec::new();
    for gate in circuit.facts().instants.iter().map(|instant| instant.node) {
        for input in instant_inputs(circuit, gate) {
            readers.entry(input).or_default().push(gate);
            *unplaced_inputs.entry(gate).or_default() += 1;
        }
        if !unplaced_inputs.contains_key(&gate) {
            order.push(gate);
        }
    }
    let mut next = 0;
    while let Some(placed) = order.get(next) {
        for reader in readers.remove(placed).unwrap_or_default() {
            if *unplaced_inputs.entry(reader).and_modify(|count| *count -= 1).or_default() == 0 {
                order.push(reader);
            }
        }
        next += 1;
    }
    order
}

/// For some instant gates, the guard that is true while each is high.
type Functions = FxHashMap<NodeId, Expr>;

fn written_out(expr: &Expr, functions: &Functions) -> Expr {
    expr.substitute(&mut |literal| match functions.get(&literal.node()) {
        Some(function) if literal.level() => function.clone(),
        Some(function) => !function.clone(),
        None => literal.into(),
    })
}

pub(super) struct GateFunctions<'a> {
    pub circuit: &'a Circuit,
    /// The place of each gate in [`instants_in_order`].
    ranks: FxHashMap<NodeId, usize>,
    functions: Functions,
}

impl<'a> GateFunctions<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let order = instants_in_order(circuit);
        let mut functions = Functions::default();
        for &gate in &order {
            functions.insert(gate, written_out(&circuit.effective_guard(gate.high()), &functions));
        }
        Self { circuit, ranks: order.into_iter().zip(0..).collect(), functions }
    }

    pub fn has(&self, node: NodeId) -> bool {
        self.functions.contains_key(&node)
    }

    /// When `literal` is true.
    pub fn of(&self, literal: Literal) -> Expr {
        written_out(&literal.into(), &self.functions)
    }

    /// The instant gates that `expr` reads.
    fn gates_in(&self, expr: &Expr) -> Vec<NodeId> {
        let mut gates = Vec::new();
        expr.for_each_literal(&mut |read| gates.extend(self.has(read.node()).then_some(read.node())));
        gates
    }

    /// Puts their functions in place of the instant gates. An expression without any keeps its shape.
    pub fn write_out(&self, expr: &mut Expr) {
        if !self.gates_in(expr).is_empty() {
            *expr = written_out(expr, &self.functions);
        }
    }

    /// `expr` written out for the moment just before an instant `firing`: neither its gate has changed yet, nor
    /// any by way of that gate.
    pub fn before(&self, firing: Literal, expr: &Expr) -> Expr {
        let held = firing.node();
        let mut cone = FxHashSet::default();
        let mut pending = self.gates_in(expr);
        while let Some(gate) = pending.pop() {
            if gate != held && cone.insert(gate) {
                pending.extend(instant_inputs(self.circuit, gate));
            }
        }
        let mut cone = Vec::from_iter(cone);
        cone.sort_unstable_by_key(|gate| self.ranks[gate]);
        let mut functions = Functions::from_iter([(held, Expr::Constant(!firing.level()))]);
        for gate in cone {
            functions.insert(gate, written_out(&self.circuit.effective_guard(gate.high()), &functions));
        }
        written_out(expr, &functions)
    }
}
