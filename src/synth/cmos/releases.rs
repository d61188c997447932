//! Moving pieces of the opposing guard into the parts of a split stack.
//!
//! Say `a & b` has left the pull-up of a C-element for a part `p`. The pull-down has `~a & ~b`, over just the
//! same nodes. That is the part's *release*: it becomes the pull-down of `p`, and the C-element reads `~p` in
//! its place. So `p` is a C-element too, and both of its edges are acknowledged.
//!
//! One walk over the opposing guard finds the releases of all parts, from the leaves up.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::stacks::Parts;
use crate::model::circuit::{Expr, NodeId};
use crate::synth::netlist::logic;

/// The pull-down of each part for which one was found.
pub type Releases = FxHashMap<NodeId, Expr>;

/// Finds in the `opposing` guard the operands that are over exactly the nodes of one part, and moves them to
/// `releases`. Returns the guard that waits for those parts to be low instead.
pub fn take_releases(opposing: &Expr, parts: &Parts, releases: &mut Releases) -> Expr {
    let (Expr::And(operands) | Expr::Or(operands)) = opposing else { return opposing.clone() };
    let mut sole_readers = FxHashMap::default();
    for (conjunction, &node) in parts {
        let inputs = logic::support(conjunction);
        let part = StackPart { node, inputs: inputs.len() };
        for input in inputs {
            sole_readers.entry(input).and_modify(|reader| *reader = None).or_insert(Some(part));
        }
    }
    let mut finder = ReleaseFinder { sole_readers, releases };
    let classes = operands.iter().map(|operand| finder.classify(operand)).collect();
    finder.rebuild(opposing, operands, classes)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct StackPart {
    node: NodeId,
    /// How many nodes it reads.
    inputs: usize,
}

/// What an operand of the opposing guard reads.
#[derive(PartialEq)]
enum OperandClass {
    /// Only inputs of this part.
    Within(StackPart),
    /// Others too. This is the operand with the releases in it taken out.
    Mixed(Expr),
}

struct ReleaseFinder<'a> {
    /// For each input of a part, that part; nothing if several read it.
    sole_readers: FxHashMap<NodeId, Option<StackPart>>,
    releases: &'a mut Releases,
}

impl ReleaseFinder<'_> {
    fn classify(&mut self, expr: &Expr) -> OperandClass {
        match expr {
            Expr::Literal(literal) => match self.sole_readers.get(&literal.node()) {
                Some(&Some(part)) => OperandClass::Within(part),
                _ => OperandClass::Mixed(expr.clone()),
            },
            Expr::And(operands) | Expr::Or(operands) => {
                let classes: Vec<_> = operands.iter().map(|operand| self.classify(operand)).collect();
                if let Some(&OperandClass::Within(part)) = classes.first()
                    && classes.iter().all(|class| *class == OperandClass::Within(part))
                {
                    return OperandClass::Within(part);
                }
                OperandClass::Mixed(self.rebuild(expr, operands, classes))
            }
            Expr::Constant(_) | Expr::Not(_) => OperandClass::Mixed(expr.clone()),
        }
    }

    /// `expr`, a conjunction or a disjunction, without the releases among its `operands`, given the class of
    /// each.
    fn rebuild(&mut self, expr: &Expr, operands: &[Expr], classes: Vec<OperandClass>) -> Expr {
        let join = |operands: Vec<Expr>| {
            if matches!(expr, Expr::And(_)) { Expr::all(operands) } else { Expr::any(operands) }
        };
        let mut kept = Vec::new();
        let mut by_part: IndexMap<_, Vec<_>> = IndexMap::new();
        for (operand, class) in operands.iter().zip(classes) {
            match class {
                OperandClass::Within(part) => by_part.entry(part).or_default().push(operand.clone()),
                OperandClass::Mixed(rebuilt) => kept.push(rebuilt),
            }
        }
        for (part, operands) in by_part {
            let candidate = join(operands);
            kept.push(if self.try_release(part, &candidate) { part.node.low().into() } else { candidate });
        }
        join(kept)
    }

    /// Makes `candidate` the release of `part`, if it reads all of its inputs and the part has no other.
    fn try_release(&mut self, part: StackPart, candidate: &Expr) -> bool {
        if logic::support(candidate).len() != part.inputs {
            return false;
        }
        self.releases.entry(part.node).or_insert_with(|| candidate.clone()) == candidate
    }
}
