//! A design keeps its verdict under the flags that take another way to the engines: `--init`, `--spec` and `--cmos`.

use super::agreements::BRIEFLY;
use super::case::{CHECK, Case, Held, Judgement, agree, require};
use super::design::Design;

/// The nodes of variables and channels that have gates, from the rules of `synth`.
fn named_gates(case: &Case) -> Vec<String> {
    if case.run("synth --timeout 0 -o gates.prs").code != Some(0) {
        return Vec::new();
    }
    let rules = case.bench.folder.read("gates.prs");
    let raised = rules.lines().filter_map(|line| line.split_once("-> ")?.1.strip_suffix('+'));
    let is_named = |name: &&str| (name.contains(".d[") || name.ends_with(".e")) && !name.contains("process");
    raised.map(|name| name.trim_matches('"')).filter(is_named).map(String::from).collect()
}

/// Starts one bit of a variable, or one wire of a channel, at a level of its own.
pub fn starts_agree(case: &Case) -> Judgement {
    let seed = case.design.seed as usize;
    let gates = if case.checked.is("proved") { named_gates(case) } else { Vec::new() };
    let Some(gate) = gates.get(seed * 7 % gates.len().max(1)) else { return Ok(Held::NotTried) };
    let other_rail =
        gate.strip_suffix(".t").map(|bit| format!("{bit}.f")).filter(|rail| gates.contains(rail));
    let flags = match other_rail {
        Some(rail) => format!("--init {gate}=1,{rail}=0"),
        None => format!("--init {gate}={}", seed / 2 % 2),
    };
    let checked = case.run(&format!("check {BRIEFLY} {flags}"));
    let command = ["synth -o open.prs", "map", "sim --events 300"][seed % 3];
    let budget = if command.starts_with("sim") { "" } else { BRIEFLY };
    let other = case.run(&format!("{command} {budget} {flags}"));
    let is_doubted = |text: &str| text.contains("`--init` changes the start");
    require(is_doubted(&checked.text) == is_doubted(&other.text), "only one of the two doubts the start")?;
    require(!(is_doubted(&other.text) && other.is("proved")), "a restarted process is proved")?;
    agree(&checked, &other)
}

/// A lane that follows `WIRE`, and the `env` that does what that graph does.
const FOLLOWER: &str = "in asked\nout answered\nrules { asked => answered+ }";
const ASKER: &str = "env { *[ asked+; [answered]; asked-; [~answered] ] }";
const WIRE: &str =
    ".inputs asked\n.outputs answered\n.graph\nasked+ answered+\nanswered+ asked-\nasked- answered-
answered- asked+\n.marking {<answered-,asked+>}\n.end\n";

/// The lane with a process in the place of each source and sink, if it has no other surroundings.
fn with_own_surroundings(lane: &str) -> Option<String> {
    let closed = |line: &str| {
        let Some((direction @ ("in" | "out"), rest)) = line.split_once(' ') else {
            return (!line.starts_with("env") && !line.starts_with("--")).then(|| line.to_string());
        };
        let (names, _) = rest.split_once(": chan")?;
        let action = if direction == "in" { "!1" } else { "?" };
        let ends: String =
            names.split(',').map(|name| format!("\nprocess {{ *[ {name}{action} ] }}")).collect();
        Some(format!("wire {rest}{ends}"))
    };
    let lines: Option<Vec<_>> = lane.lines().map(str::trim).map(closed).collect();
    Some(lines?.join("\n")).filter(|_| !lane.contains("chan<0>") && !lane.contains("ends("))
}

pub fn specification_agrees(case: &Case) -> Judgement {
    let [lane] = &case.design.lanes[..] else { return Ok(Held::NotTried) };
    let Some(lane) = with_own_surroundings(lane) else { return Ok(Held::NotTried) };
    let design = Design { lanes: vec![lane, FOLLOWER.into()], ..case.design.clone() };
    case.bench.write("wire.g", WIRE);
    // A specification is searched in every order of firing, so the memory keeps that to small designs.
    let specified = case.run_on(&design, &format!("check --spec wire.g --memory 4M {BRIEFLY}"));
    if specified.is("inconclusive") {
        return Ok(Held::NotTried);
    }
    agree(&case.run_on(&design.beside(ASKER.into()), CHECK), &specified)
}

/// An end excuses a standstill, but not a lane that is stuck.
pub fn cmos_agrees_beside_an_end(case: &Case) -> Judgement {
    if case.checked.outcome() != "deadlock" {
        return Ok(Held::NotTried);
    }
    let ends = [
        "in ended\nenv { ended+ }",
        "out ended\nprocess { ended+ }",
        "out Ended: chan<0>\nprocess { Ended! }",
        "out ended\nrules { Reset => ended- ; ends(ended) }",
    ];
    let design = case.design.beside(ends[case.design.seed as usize % ends.len()].into());
    let made = case.run_on(&design, &format!("check --cmos {BRIEFLY}"));
    if made.is("refused") && made.text.contains("CMOS") {
        return Ok(Held::NotTried);
    }
    agree(&case.run_on(&design, CHECK), &made)
}
