//! Algebraic factoring of a sum of products, so that transistors are shared.
//!
//! This is the quick factoring of MIS (Brayton, Rudell, Sangiovanni-Vincentelli and Wang, "MIS: a
//! multiple-level logic optimization system", 1987). Dividing again and again by a literal that recurs leaves
//! a *kernel*: a sum in which no literal does. If the kernel divides several products, the sum is a product
//! of two sums and a remainder. Otherwise only the literal is taken out.
//!
//! Multiplying out gives the same products back, so neither the function nor the height of any stack changes.
//! Only one kernel is tried at each level, and a division compares each pair of products for each cube of the
//! divisor.

use super::cover::Cube;
use crate::model::circuit::Expr;

pub fn factor(sum: &[Cube]) -> Expr {
    let common = common_cube(sum);
    if sum.len() > 1 && common.size() > 0 {
        return common.product() & factor(&quotient(sum, &[common]));
    }
    let Some(literal) = most_frequent_literal(sum) else {
        return Expr::any(sum.iter().map(|cube| cube.product()));
    };
    let divisor = choose_divisor(sum, literal);
    let cofactor = quotient(sum, &divisor);
    let is_in_product =
        |cube: Cube| divisor.iter().any(|one| cofactor.iter().any(|&other| one.with(other) == cube));
    let remainder: Vec<_> = sum.iter().copied().filter(|&cube| !is_in_product(cube)).collect();
    assert!(remainder.len() < sum.len(), "a divisor divides some product, so the recursion ends");
    (factor(&divisor) & factor(&cofactor)) | factor(&remainder)
}

/// The sum that multiplies a kernel under `literal`, without its common cube; or else the literal itself.
fn choose_divisor(sum: &[Cube], literal: Cube) -> Vec<Cube> {
    let mut kernel = quotient(sum, &[literal]);
    while let Some(literal) = most_frequent_literal(&kernel) {
        kernel = quotient(&kernel, &[literal]);
    }
    let multipliers = quotient(sum, &kernel);
    if multipliers.len() > 1 { quotient(&multipliers, &[common_cube(&multipliers)]) } else { vec![literal] }
}

/// The literals that every product has.
fn common_cube(sum: &[Cube]) -> Cube {
    sum.iter().copied().reduce(Cube::common).unwrap_or_default()
}

/// The literal that most products have, if several do.
fn most_frequent_literal(sum: &[Cube]) -> Option<Cube> {
    let all = sum.iter().copied().fold(Cube::default(), Cube::with);
    let uses = |literal: Cube| sum.iter().filter(|cube| cube.has_all(literal)).count();
    let (most_uses, literal) =
        all.literals().map(Cube::single).map(|literal| (uses(literal), literal)).max()?;
    (most_uses > 1).then_some(literal)
}

/// Algebraic division: the largest sum whose product with `divisor` is part of `sum`.
fn quotient(sum: &[Cube], divisor: &[Cube]) -> Vec<Cube> {
    let divided_by =
        |part: Cube| sum.iter().filter(move |cube| cube.has_all(part)).map(move |cube| cube.without(part));
    let is_in_every_quotient =
        |&cube: &Cube| divisor[1..].iter().all(|&part| divided_by(part).any(|other| other == cube));
    divided_by(divisor[0]).filter(is_in_every_quotient).collect()
}
