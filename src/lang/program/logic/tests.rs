//! Terms, their gates and their lemmas, against the evaluator and the solver.

use num_bigint::BigInt;

use super::{Answer, Solver, Valuation};
use crate::lang::program::eval::Evaluator;
use crate::lang::program::samples::Writer;
use crate::lang::program::{Network, StatementKind, check_bare};
use crate::model::budget::Budget;
use crate::model::limits::Limits;
use crate::model::source::Source;

/// The normal forms and the gates together, against the evaluator, at widths where sets of states cannot reach.
#[test]
fn gates_compute_what_the_evaluator_does() {
    let types = ["u1", "i1", "u3", "i4", "u8", "i9", "u33", "i64", "u64", "u65", "i130"];
    for seed in 0..1500 {
        let mut writer = Writer::new(seed);
        let [x, y, a, r] = [(); 4].map(|()| *writer.random.pick(&types));
        let expression = writer.number(3).replace("a[1]", "a[1][0]").replace("a[i]", "a[i][0]");
        let text =
            format!("var x: {x}; var y: {y}; var b: bool; var a[2]: {a}; var r: {r}; r := {expression}");
        let Ok(program) = check_bare(&Source::new("test.qdi", &text), Limits::DEFAULT) else { continue };
        let network = Network::from(program);
        let program = &network.processes[0].program;
        let machine = Evaluator::new(&network, Vec::new());
        let budget = Budget::default();
        let mut solver = Solver::new(&budget);
        let mut start = machine.start();
        // The solver is told the random values that the evaluator starts with.
        let mut known = Vec::new();
        let mut state = Valuation::unknown(&mut solver.terms, &program.variables);
        for (id, variable) in program.variables.iter().enumerate() {
            for (slot, element) in machine.slots(0, id).zip(state.elements(&mut solver.terms, id)) {
                let bits = (writer.random.bits(130) - (BigInt::from(1) << 129))
                    >> *writer.random.pick(&[0, 66, 96, 122, 127, 129]);
                start.values[slot] = variable.ty.wrap(&bits);
                known.push(solver.terms.equal_to(element, start.values[slot].clone()));
            }
        }
        let StatementKind::Assign(pairs) = &program.body.kind else { panic!("{text}") };
        let defined = state.assign(&mut solver.terms, pairs);
        let Answer::Satisfiable(mut model) = solver.search(&known, u64::MAX) else { panic!("{text}") };
        // `r` is the variable 4, and has the slot 5 as `a` takes two.
        let computed = solver.holds(&mut model, defined).then(|| solver.value(&mut model, state.values[4]));
        let found =
            crate::lang::program::eval::Explorer::new(&machine, &budget, 10).explore([Some(start.clone())]);
        assert_eq!(
            computed,
            found.ends.first().map(|end| end.values[5].clone()),
            "{text} from {:?}",
            start.values
        );
    }
}

#[test]
fn the_lemmas_about_order_always_hold() {
    let text = "var x, y, a[2]: i5; var i: u2; { a[i] < x or a[0] = y or x >= y }";
    let program = check_bare(&Source::new("test.qdi", text), Limits::DEFAULT).unwrap();
    let mut solver = Solver::new(&Budget::default());
    let mut state = Valuation::unknown(&mut solver.terms, &program.variables);
    let is_odd = solver.terms.bit(state.values[3], super::Term::FALSE, 1);
    state.values[0] = solver.terms.choice(is_odd, state.values[0], state.values[1]);
    let claim = state.holds(&mut solver.terms, program.body.expressions()[0]);
    let lemmas = solver.terms.order_lemmas(claim);
    let broken = solver.terms.not(lemmas);
    assert!(solver.terms.size(lemmas) > 100);
    assert!(solver.search(&[broken], u64::MAX).is_unsatisfiable());
}
