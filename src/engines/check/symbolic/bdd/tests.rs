//! The diagrams against truth tables of six variables.

use super::{Bdd, Manager, Variable};
use crate::engines::check::meter::WorkMeter;
use crate::model::random::Random;

/// The truth table of `f`, with a bit for each row.
fn table(manager: &Manager, variables: &[Variable], f: Bdd) -> u64 {
    let point =
        |row: usize| manager.point((0..6).filter(|bit| row >> bit & 1 == 1).map(|bit| variables[bit]));
    (0..64).map(|row| u64::from(manager.holds(f, &point(row))) << row).sum()
}

#[test]
fn operations_and_sifting_keep_to_the_truth_tables() {
    for seed in 0..100 {
        let mut meter = WorkMeter::plain(None);
        let mut random = Random::new(seed);
        let mut manager = Manager::new(&mut meter);
        let variables: Vec<_> = (0..3).flat_map(|_| <[Variable; 2]>::from(manager.new_pair(None))).collect();
        let mut pool: Vec<Bdd> = variables.iter().map(|&variable| manager.function_of(variable)).collect();
        for step in 1..200 {
            let [f, g, h] = [(); 3].map(|()| random.pick(&pool).is(random.flip()));
            let [tf, tg, th] = [f, g, h].map(|operand| table(&manager, &variables, operand));
            let bit = random.below(6);
            // The result must have the expected table in the rows of `care`.
            let (result, expected, care) = match random.below(5) {
                0 => (manager.and(f, g), tf & tg, !0),
                1 => (manager.if_then_else(f, g, h), tf & tg | !tf & th, !0),
                2 if g != Bdd::FALSE => (manager.constrain(f, g), tf, tg),
                3 => {
                    let mut substitutes = vec![Bdd::FALSE; manager.variable_count()];
                    let mut rows = [0; 64];
                    for (bit, variable) in variables.iter().enumerate() {
                        let substitute = random.pick(&pool).is(random.flip());
                        substitutes[variable.index()] = substitute;
                        let high = table(&manager, &variables, substitute);
                        (0..64).for_each(|row| rows[row] |= (high >> row & 1) << bit);
                    }
                    let composed = (0..64).map(|row| (tf >> rows[row] & 1) << row).sum();
                    (manager.compose(f, &substitutes), composed, !0)
                }
                _ => {
                    let cube = manager.cube(vec![variables[bit]]);
                    let both = tf & tg;
                    let high = table(&manager, &variables, cube);
                    let with_bit_flipped = (both & high) >> (1 << bit) | (both & !high) << (1 << bit);
                    (manager.and_exists(f, g, cube), both | with_bit_flipped, !0)
                }
            };
            assert_eq!(table(&manager, &variables, result) & care, expected & care);
            if !pool.contains(&result.regular()) {
                pool.push(result.regular());
            }
            if step % 40 == 0 {
                let tables = |manager: &Manager| {
                    pool.iter().map(|&f| table(manager, &variables, f)).collect::<Vec<_>>()
                };
                let before = tables(&manager);
                manager.sift_at = 0;
                manager.collect_garbage(&pool);
                assert_eq!(tables(&manager), before);
                assert_eq!(
                    before.iter().collect::<std::collections::BTreeSet<_>>().len(),
                    pool.len(),
                    "not canonical"
                );
            }
        }
    }
}

#[test]
fn sifting_interleaves_the_operands_of_a_comparison() {
    let mut meter = WorkMeter::plain(None);
    let mut manager = Manager::new(&mut meter);
    let variables: Vec<_> = (0..24).map(|_| manager.new_variable(None)).collect();
    let mut equal = Bdd::TRUE;
    for bit in 0..12 {
        let a = manager.function_of(variables[bit]);
        let b = manager.function_of(variables[12 + bit]);
        let same = manager.equal(a, b);
        equal = manager.and(equal, same);
    }
    assert!(manager.size(equal, usize::MAX) > 4000);
    manager.collect_garbage(&[equal]);
    assert!(manager.size(equal, usize::MAX) < 100);
}

#[test]
#[should_panic(expected = "no two nodes have the same variable and children")]
fn a_duplicate_node_is_noticed() {
    let mut meter = WorkMeter::plain(None);
    let mut manager = Manager::new(&mut meter);
    let variable = manager.new_variable(None);
    let f = manager.function_of(variable);
    manager.allocate(manager.nodes[f.index()]);
    manager.assert_canonical(&[f]);
}
