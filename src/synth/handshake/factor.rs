//! Algebraic factoring (Brayton's quick factor), so that transistors are shared.
//!
//! Dividing again and again by a literal that recurs leaves a kernel. If that divides several
//! products, the sum is a product of two sums and a remainder; else the literal is taken out.
//! No product changes, so neither does the function or the height of any stack.

use super::cover::Cube;
use crate::model::circuit::Expr;

pub fn factor(sum: &[Cube]) -> Expr {
    let common = common_cube(sum);
    if sum.len() > 1 && common.size() > 0 {
        return common.product() & factor(&quotient(sum, &[common]));
    }
    let Some(literal) = recurring_literal(sum) else {
        return Expr::any(sum.iter().map(|cube| cube.product()));
    };
    let mut kernel = quotient(sum, &[literal]);
    while let Some(literal) = recurring_literal(&kernel) {
        kernel = quotient(&kernel, &[literal]);
    }
    let multiples = quotient(sum, &kernel);
    let divisor =
        if multiples.len() > 1 { quotient(&multiples, &[common_cube(&multiples)]) } else { vec![literal] };
    let other = quotient(sum, &divisor);
    let is_product =
        |cube: &Cube| divisor.iter().any(|one| other.iter().any(|&other| one.with(other) == *cube));
    let remainder: Vec<_> = sum.iter().copied().filter(|cube| !is_product(cube)).collect();
    factor(&divisor) & factor(&other) | factor(&remainder)
}

fn common_cube(sum: &[Cube]) -> Cube {
    sum.iter().copied().reduce(Cube::common).unwrap_or_default()
}

/// The literal that most products have, if several do.
fn recurring_literal(sum: &[Cube]) -> Option<Cube> {
    let all = sum.iter().fold(Cube::default(), |all, &cube| all.with(cube));
    let uses = |literal: Cube| sum.iter().filter(|cube| cube.common(literal) == literal).count();
    let counted = all.literals().map(Cube::single).map(|literal| (uses(literal), literal));
    counted.max().filter(|&(uses, _)| uses > 1).map(|(_, literal)| literal)
}

/// The largest sum whose product with `divisor` is part of `sum`.
fn quotient(sum: &[Cube], divisor: &[Cube]) -> Vec<Cube> {
    let by = |part: Cube| {
        sum.iter().filter(move |cube| cube.common(part) == part).map(move |cube| cube.without(part))
    };
    by(divisor[0])
        .filter(|&cube| divisor[1..].iter().all(|&part| by(part).any(|other| other == cube)))
        .collect()
}
