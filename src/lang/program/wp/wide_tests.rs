//! Preconditions at widths where sets of states cannot reach, against the evaluator on sampled states.

use num_bigint::BigInt;

use super::Derivation;
use crate::lang::program::eval::{Evaluator, Explorer};
use crate::lang::program::samples::Writer;
use crate::lang::program::{Network, Program, check_bare, check_condition};
use crate::model::budget::Budget;
use crate::model::limits::Limits;
use crate::model::random::Random;
use crate::model::source::Source;

/// Two statements and a postcondition. None multiplies or divides, as that takes long to simplify.
fn wide_program(seed: u64) -> Program {
    let mut writer = Writer::new(seed);
    loop {
        let [x, y] = [(); 2].map(|()| *writer.random.pick(&["u65", "i100", "u128", "i129", "u260"]));
        let body = format!("{}; {} {{ {} }}", writer.statement(0), writer.statement(0), writer.condition(1));
        let text = format!("var x: {x}; var y: {y}; var b: bool; var a[2]: u1; {body}");
        if !body.contains(['*', '/', '%'])
            && !body.contains(" in ")
            && let Ok(program) = check_bare(&Source::new("wide.qdi", text), Limits::DEFAULT)
        {
            return program;
        }
    }
}

/// Any value, or one at or just below 0, a longest shift, or the end of a type.
fn sample(random: &mut Random, width: u32) -> BigInt {
    let near = [BigInt::from(2), 256.into(), 2.into(), BigInt::from(1) << (width - 1), random.bits(width)];
    random.pick(&near) - random.below(4)
}

#[test]
fn holds_just_where_every_run_ends_well() {
    let mut outcomes = [0; 2];
    for seed in 0..40 {
        let program = wide_program(seed);
        let budget = Budget::default();
        let derivation = Derivation::new(&program, None, 1000, &budget);
        let text = derivation.text(derivation.precondition, None).unwrap();
        let (precondition, _) = check_condition(&Source::new("wp", &text), &program).unwrap();
        let network = Network::from(Program { precondition: Some(precondition), ..program.clone() });
        let evaluator = Evaluator::new(&network, Vec::new());
        let mut random = Random::new(seed);
        for _ in 0..40 {
            let mut state = evaluator.start();
            for (_, variable, slots) in evaluator.variables() {
                state.values[slots].fill_with(|| variable.ty.wrap(&sample(&mut random, variable.ty.width())));
            }
            let ends_well =
                Explorer::new(&evaluator, &budget, 100).explore([Some(state.clone())]).witnesses.is_empty();
            assert_eq!(
                evaluator.admits(&state),
                ends_well,
                "{}: {text} at {:?}",
                program.source.text,
                state.values
            );
            outcomes[usize::from(ends_well)] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 200), "{outcomes:?}");
}
