//! What each statement is lowered to, under each policy.

use super::{CoreKind, CoreStatement, Policy, lower};
use crate::lang::program::{Program, check_bare};
use crate::model::limits::Limits;
use crate::model::source::Source;

/// The core of `text` on one line, and then what it leaves unchecked.
fn lowered(text: &str, policy: Policy) -> String {
    let source = Source::new("test.qdi", format!("var a, b: bool; var n: u2; {text}"));
    let program = check_bare(&source, Limits::DEFAULT).unwrap();
    let core = lower(&program, policy);
    let mut shown = show(&core.body, &program);
    for claim in core.unchecked {
        shown += &format!(" unchecked({})", program.quote(claim.span));
    }
    shown
}

fn show(statement: &CoreStatement, program: &Program) -> String {
    let list =
        |parts: &[CoreStatement]| Vec::from_iter(parts.iter().map(|part| show(part, program))).join(", ");
    match &statement.kind {
        CoreKind::Primitive(_) => program.quote(statement.span),
        CoreKind::Sequence(parts) => format!("sequence({})", list(parts)),
        CoreKind::Parallel(branches) => format!("parallel({})", list(branches)),
        CoreKind::Choice(choice) => {
            let bodies: Vec<_> = choice.arms.iter().map(|arm| show(&arm.body, program)).collect();
            format!("choice({:?}, {:?}: {})", choice.overlap, choice.otherwise, bodies.join(", "))
        }
        CoreKind::Loop(body) => format!("loop({})", show(body, program)),
        CoreKind::Wait(guard) => format!("wait({})", program.quote(guard.span)),
        CoreKind::Check(kind, claim) => format!("{kind:?}({})", program.quote(claim.span)),
        CoreKind::Abort => "abort".into(),
    }
}

#[test]
fn only_if_and_do_take_their_overlap_from_the_policy() {
    for (policy, overlap) in
        [(Policy::COMPILED, "Free"), (Policy::ENVIRONMENT, "Free"), (Policy::EXPANSION, "Forbidden")]
    {
        for (text, expected) in [
            ("if a -> a- [] b -> b- fi", format!("choice({overlap}, Abort: a-, b-)")),
            ("do a -> a- [] b -> b- od", format!("loop(choice({overlap}, ExitLoop: a-, b-))")),
            ("[a -> a- [] b -> skip]", "choice(Forbidden, Wait: a-, sequence())".into()),
            ("[a -> a- : b -> abort]", "choice(Arbitrated, Wait: a-, abort)".into()),
            ("*[ [a]; a-, b- ]", "loop(sequence(wait(a), parallel(a-, b-)))".into()),
        ] {
            assert_eq!(lowered(text, policy), expected);
        }
    }
}

#[test]
fn each_claim_is_checked_or_listed() {
    let text = "a+; { a }; { inv b } { bound n } do a -> a- od";
    assert_eq!(
        lowered(text, Policy::ENVIRONMENT),
        "sequence(a+, Assertion(a), loop(sequence(Invariant(b), choice(Free, ExitLoop: a-)))) unchecked(n)"
    );
    assert_eq!(
        lowered(text, Policy::COMPILED),
        "sequence(a+, sequence(), loop(choice(Free, ExitLoop: a-))) unchecked(a) unchecked(b) unchecked(n)"
    );
}
