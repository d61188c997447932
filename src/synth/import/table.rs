//! Truth tables, and the guards that they become.
//!
//! A guard is the sum of all prime implicants (Blake's canonical form). That depends on the function alone, reads no
//! input that does not matter, and is exact in three-valued logic, so reset resolves all that it does in the cell.
//! The primes of `f` are those of `f0 & f1`, and the others of each cofactor with its literal. That takes up to 3^n
//! steps for n inputs, so wider functions keep the form that they were written in.

use crate::model::circuit::{Expr, Literal, NodeId, Value};
use crate::synth::netlist::logic;

const WIDEST_TABLE: usize = 8;

/// The function whose value is `rows[m]` where each node `i` is bit `i` of `m`.
pub(super) fn function(rows: &[bool]) -> Expr {
    assert!(rows.len().is_power_of_two(), "a table has a row for each value of its inputs");
    Expr::any(primes(rows).into_iter().map(Expr::all))
}

fn primes(rows: &[bool]) -> Vec<Vec<Literal>> {
    if !rows.contains(&true) {
        return Vec::new();
    }
    if !rows.contains(&false) {
        return vec![Vec::new()];
    }
    let (low, high) = rows.split_at(rows.len() / 2);
    let last = NodeId(low.len().ilog2());
    let both: Vec<_> = low.iter().zip(high).map(|(low, high)| low & high).collect();
    let mut found = primes(&both);
    let shared = found.len();
    for (cofactor, literal) in [(high, last.high()), (low, last.low())] {
        if *cofactor == both {
            continue;
        }
        for mut product in primes(cofactor) {
            if !found[..shared].contains(&product) {
                product.push(literal);
                found.push(product);
            }
        }
    }
    found
}

/// The same function as the sum of its primes, unless it is too wide.
pub(super) fn canonical(expr: &Expr) -> Expr {
    let nodes = logic::support(expr);
    if nodes.len() > WIDEST_TABLE {
        return expr.clone();
    }
    let bit = |node: NodeId| nodes.binary_search(&node).expect("the support has every node");
    let value = |row: usize| expr.evaluate(&|node| (row >> bit(node) & 1 == 1).into()) == Value::High;
    let mut sum = function(&Vec::from_iter((0..1 << nodes.len()).map(value)));
    sum.renumber(&|input| nodes[input.index()]);
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_function_of_three_inputs_is_exact_in_three_valued_logic() {
        for table in 0..256 {
            let rows: Vec<_> = (0..8).map(|row| table >> row & 1 == 1).collect();
            let sum = function(&rows);
            for code in 0..27 {
                let input =
                    |node: NodeId| [Value::Low, Value::X, Value::High][code / 3_usize.pow(node.0) % 3];
                let fits = |row: &usize| (0..3).all(|bit| input(NodeId(bit)) != (row >> bit & 1 == 0).into());
                let is_surely_high = (0..8).filter(fits).all(|row| rows[row]);
                let is_surely_low = (0..8).filter(fits).all(|row| !rows[row]);
                assert_eq!(sum.evaluate(&input) == Value::High, is_surely_high, "{table:#x} at {code}");
                assert_eq!(sum.evaluate(&input) == Value::Low, is_surely_low, "{table:#x} at {code}");
            }
        }
    }
}
