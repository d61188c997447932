//! Changes to a design, or to its command, that cannot change whether it works. These need no oracle.

use super::case::{CHECK, Case, Held, Judgement, agree, require};
use super::design::Design;
use super::parts::Nature;
use super::{Rule, generator};

pub const LAWS: &[Rule] = &[
    ("a part beside a design keeps its verdict", beside),
    ("a design is proved just if each of its lanes is", lanes_alone),
    ("a cell around a design keeps its verdict", |case| keeps_verdict(case, &case.design.wrapped())),
    ("other names keep the verdict", |case| keeps_verdict(case, &case.design.renamed())),
    ("a design that is spelt out keeps its verdict", spelt_out),
    ("an `env` in a file of its own keeps the verdict", env_apart),
    ("a smaller budget only leaves more open", smaller_budget),
    ("`--allow-deadlock` waives progress and nothing else", waiver),
];

fn keeps_verdict(case: &Case, other: &Design) -> Judgement {
    let checked = case.run_on(other, CHECK);
    agree(&case.checked, &checked)?;
    require(checked.verdict() == case.checked.verdict(), "the verdict differs")
}

fn beside(case: &Case) -> Judgement {
    let bystander = generator::bystander(case.design.seed);
    // A process on settled inputs is tried only while all is quiet, which a live part never is.
    let needs_quiet = case.design.nature == Nature::Wild && case.design.flags().contains("settled");
    if !needs_quiet && (case.design.nature != Nature::Wild || case.checked.outcome() != "deadlock") {
        return keeps_verdict(case, &case.design.beside(bystander));
    }
    let at_rest = with_an_end(&case.design);
    agree(&case.run_on(&at_rest, CHECK), &case.run_on(&at_rest.beside(bystander), CHECK))
}

/// Parties that are all idle are in deadlock alone, and at rest beside any other. With this one, they are always at rest.
fn with_an_end(design: &Design) -> Design {
    design.beside("in ended\nenv { ended+ }".into())
}

fn lanes_alone(case: &Case) -> Judgement {
    if case.design.lanes.len() < 2 || case.design.nature != Nature::Wild || case.checked.is_never_quiet() {
        return Ok(Held::NotTried);
    }
    let is_proved = |design: &Design| case.run_on(&with_an_end(design), CHECK).is("proved");
    let mut alone = case.design.lanes_alone();
    require(alone.all(|lane| is_proved(&lane)) == is_proved(&case.design), "the verdict differs")
}

fn spelt_out(case: &Case) -> Judgement {
    let plain = case.design.spelt_out();
    if plain.text() == case.design.text() {
        return Ok(Held::NotTried);
    }
    // A counter stands in for `any`. It may hang on one value before it comes to another that has a worse fault.
    if case.design.text().contains(":= any") {
        return require(
            case.run_on(&plain, CHECK).verdict() == case.checked.verdict(),
            "the verdict differs",
        );
    }
    keeps_verdict(case, &plain)
}

fn env_apart(case: &Case) -> Judgement {
    let (design, env) = case.design.apart_from_env();
    if env.is_empty() {
        return Ok(Held::NotTried);
    }
    case.bench.write("env.qdi", &env);
    let checked = case.run_on(&design, &format!("{CHECK} --env env.qdi"));
    require(checked.verdict() == case.checked.verdict(), "the verdict differs")
}

fn smaller_budget(case: &Case) -> Judgement {
    let budgets = ["--timeout 0", "--timeout 0.002", "--timeout 0.02", "--memory 1M --timeout 0.1"];
    let limited = case.run(&format!("check {}", budgets[case.design.seed as usize % budgets.len()]));
    agree(&case.checked, &limited)
}

fn waiver(case: &Case) -> Judgement {
    if !case.checked.is("violated") {
        return Ok(Held::NotTried);
    }
    let waived = case.run(&format!("{CHECK} --allow-deadlock"));
    require(waived.is("violated"), "the verdict differs")?;
    let is_waived = case.checked.outcome() == "deadlock" && !waived.is_never_quiet();
    require((waived.code == Some(0)) == is_waived, "the exit code is wrong")
}
