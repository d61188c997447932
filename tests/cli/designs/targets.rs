//! A design on tables or standard cells is the same design.

use super::agreements::{BRIEFLY, same_values, sends, simulate_pipelines};
use super::case::{Case, Held, Judgement, agree, require};
use super::parts::Nature;
use crate::support::project;

pub fn fitted_agrees(case: &Case) -> Judgement {
    let seed = case.design.seed;
    let target = match seed % 3 {
        0 => "--target ice40".into(),
        1 => format!("--genlib {}", project("circuits/netlists/small.genlib")),
        _ => "--target lut6".to_owned(),
    };
    let mapped = case.run(&format!("map {target} {BRIEFLY}"));
    if mapped.outcome() == "unimplementable" && mapped.text.contains("fits no") {
        require(case.design.nature != Nature::Sound, "a sound design does not fit")?;
        return Ok(Held::NotTried);
    }
    agree(&case.checked, &mapped)?;
    if !case.checked.is("proved") || case.design.pipelines().is_empty() || seed % 2 == 1 {
        return Ok(Held::Yes);
    }
    let simulated = simulate_pipelines(case);
    let flags = format!("--events 6000 --timeout 0.1{}", sends(&case.design));
    let ran = case.run(&format!("run {target} {flags}"));
    for (_, output) in case.design.pipelines() {
        same_values(
            (&simulated.received(&output), simulated.json["stop"] == "events"),
            (&ran.received(&output), ran.json["sim"]["stop"] == "events"),
        )?;
    }
    Ok(Held::Yes)
}
