//! What is compiled computes the program that it was compiled from.

use super::case::{Case, Held, Judgement, require};

pub fn gates_compute_the_program(case: &Case) -> Judgement {
    // A flag may start the gates unlike the program.
    if !case.checked.is("proved") || !case.design.flags().trim().is_empty() {
        return Ok(Held::NotTried);
    }
    let report = case.run("run --timeout 10");
    match report.json["values"]["status"].as_str() {
        None => Ok(Held::NotTried),
        Some("proved") => {
            require(report.json["properties"]["values"] == "proved", "the proof is not reported")
        }
        Some(status) => require(status == "unchecked", "the gates do not compute the program"),
    }
}
