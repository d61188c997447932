//! A design that is closed, mapped and written has the same hazards when its netlist is read.

use super::case::{CHECK, Case, Held, Judgement, require};

pub fn netlist_agrees(case: &Case) -> Judgement {
    // A flag may name a node that mapping renames.
    if !case.checked.is("proved") || !case.design.flags().trim().is_empty() {
        return Ok(Held::NotTried);
    }
    let netlist = if case.design.seed.is_multiple_of(2) { "closed.v" } else { "closed.json" };
    require(
        case.run("synth --closed --timeout 0 -o closed.prs").code == Some(0),
        "the rules are not written",
    )?;
    let mapped = case.bench.qdi(&format!("map closed.prs --timeout 0 -o {netlist}"));
    require(mapped.code == Some(0), "the netlist is not written")?;
    let read = case.bench.qdi(&format!("{CHECK} {netlist} --allow-deadlock"));
    require(read.json["properties"]["hazards"] == "proved", "the netlist has hazards")
}
