//! What the commands and engines owe to one another on one design.

use super::case::{CHECK, Case, Held, Judgement, Report, agree, require};
use super::design::Design;
use super::parts::Nature;
use super::{Rule, equivalence, read_back, settings, targets, values};

pub const AGREEMENTS: &[Rule] = &[
    ("the verdict is the one that was built in", verdict_is_as_built),
    ("the engines agree", engines_agree),
    ("a finding replays", finding_replays),
    ("`sim` finds no fault in what is proved", runs_are_clean),
    ("`eval` and `check` agree", eval_agrees),
    ("`sim` and `eval` give the same values", values_agree),
    ("`forks` and `check` agree", forks_agree),
    ("`synth`, `map` and `--cmos` keep the verdict", netlists_agree),
    ("the rules of `synth` keep the proof and the values", open_rules_agree),
    ("the rules of `synth --closed` keep the verdict", closed_rules_agree),
    ("`--init` means the same to every command", settings::starts_agree),
    ("`--spec` and an `env` agree", settings::specification_agrees),
    ("`--cmos` keeps a deadlock beside an end", settings::cmos_agrees_beside_an_end),
    ("values from files are those of flags", values::files_agree),
    ("`--radix` changes only the text", values::radix_only_shows),
    ("values are the same within wide words", values::wide_words_agree),
    ("a netlist that is read back keeps the verdict", read_back::netlist_agrees),
    ("a target keeps the verdict and the values", targets::fitted_agrees),
    ("the gates compute their own program", equivalence::gates_compute_the_program),
];

pub const BENCH: &[Rule] = &[("the Verilog bench and `sim` agree", bench_agrees)];

/// The budget of a second opinion. One that runs out is inconclusive, which agrees with anything.
pub const BRIEFLY: &str = "--timeout 1";

fn verdict_is_as_built(case: &Case) -> Judgement {
    let checked = &case.checked;
    match case.design.nature {
        Nature::Sound => require(checked.is("proved"), "a sound design is not proved"),
        Nature::Faulty(kinds) => {
            require(checked.is("violated") && kinds.contains(checked.outcome()), &format!("expected {kinds}"))
        }
        Nature::Wild => require(
            checked.is("proved") || checked.is("violated") || checked.is_never_quiet(),
            "a small design is not decided",
        ),
    }
}

fn engines_agree(case: &Case) -> Judgement {
    let engines = ["explicit", "symbolic", "composition", "full --memory 1M"];
    engines.iter().try_fold(Held::Yes, |_, engine| {
        agree(&case.checked, &case.run(&format!("check --engine {engine} {BRIEFLY}")))
    })
}

fn finding_replays(case: &Case) -> Judgement {
    if !case.checked.is("violated") {
        return Ok(Held::NotTried);
    }
    case.bench.folder.write("report.json", case.checked.json.to_string());
    let replayed = case.bench.qdi("sim design.qdi --replay report.json");
    require(replayed.outcome() == case.checked.outcome(), "the replay ends otherwise")
}

/// Requires that a run has met no fault that the proof has ruled out.
fn run_is_covered(checked: &Report, run: &Report) -> Judgement {
    let property = match run.outcome() {
        "clean" | "inconclusive" => return Ok(Held::Yes),
        "refused" => return Err("the run is refused".into()),
        "unstable" | "interference" | "exclusion" => "hazards",
        "uninitialized" => "reset",
        "protocol" => "protocol",
        "deadlock" | "divergence" => "progress",
        _ => "values",
    };
    require(
        !checked.is("proved") && checked.json["properties"][property] != "proved",
        "a run breaks the proof",
    )
}

fn runs_are_clean(case: &Case) -> Judgement {
    let seed = case.design.seed;
    ["random --runs 3", "unit"].iter().try_fold(Held::Yes, |_, delay| {
        run_is_covered(&case.checked, &case.run(&format!("sim --events 1500 --seed {seed} --delay {delay}")))
    })
}

fn eval_agrees(case: &Case) -> Judgement {
    let evaluated = case.run_on(&case.design, "eval --all --steps 5000 --values 6");
    if evaluated.is("refused") {
        return Ok(Held::NotTried);
    }
    run_is_covered(&case.checked, &evaluated)?;
    // Only `check` sees the hazards of wires, and holds an instance to its `env`.
    let is_visible =
        case.design.is_closed() && matches!(case.checked.outcome(), "deadlock" | "abort" | "assertion");
    require(!(is_visible && evaluated.is("clean")), "no run of `eval` has the fault")
}

/// What is sent into each pipeline: every value, and some twice.
pub fn pipeline_values(design: &Design) -> [u128; 5] {
    if design.width == 1 { [1, 0, 0, 1, 1] } else { [1, 3, 0, 2, 2] }
}

/// The flags that send those.
pub fn sends(design: &Design) -> String {
    let values = pipeline_values(design).map(|value| value.to_string()).join(",");
    design.pipelines().iter().map(|(input, _)| format!(" --send {input}={values}")).collect()
}

/// Requires the same values, or a start of them from a run that was cut short.
pub fn same_values(one: (&[u64], bool), other: (&[u64], bool)) -> Judgement {
    let leads_to = |(start, is_cut): (&[u64], bool), whole: &[u64]| is_cut && whole.starts_with(start);
    let fits = one.0 == other.0 || leads_to(one, other.0) || leads_to(other, one.0);
    require(fits, &format!("the values are {:?} and {:?}", one.0, other.0))
}

pub fn simulate_pipelines(case: &Case) -> Report {
    case.run(&format!("sim --events 6000 --seed {}{}", case.design.seed, sends(&case.design)))
}

fn values_agree(case: &Case) -> Judgement {
    if !case.checked.is("proved") || case.design.pipelines().is_empty() {
        return Ok(Held::NotTried);
    }
    let simulated = simulate_pipelines(case);
    run_is_covered(&case.checked, &simulated)?;
    let mut held = Held::NotTried;
    for design in [case.design.clone(), case.design.spelt_out().as_programs()] {
        let evaluated = case.run_on(&design, &format!("eval --steps 3000{}", sends(&case.design)));
        if evaluated.is("refused") {
            continue;
        }
        for (_, output) in design.pipelines() {
            held = same_values(
                (&simulated.received(&output), simulated.json["stop"] == "events"),
                (&evaluated.received(&output), evaluated.is("inconclusive")),
            )?;
        }
    }
    Ok(held)
}

fn forks_agree(case: &Case) -> Judgement {
    // `forks` makes a proof for each branch, so it gets only the faulty designs and the smallest.
    if case.checked.is("proved") && case.checked.json["states"].as_u64().is_none_or(|states| states > 60) {
        return Ok(Held::NotTried);
    }
    agree(&case.checked, &case.run(&format!("forks {BRIEFLY}")))
}

fn netlists_agree(case: &Case) -> Judgement {
    let command =
        ["synth -o open.prs", "map", "map --cmos", "check --cmos"][case.design.seed as usize / 3 % 4];
    let made = case.run(&format!("{command} {BRIEFLY}"));
    if command.contains("--cmos") && made.text.contains("CMOS") && made.code != Some(0) {
        return Ok(Held::NotTried);
    }
    agree(&case.checked, &made)
}

/// Flat rules leave out every `env`, so only one pipeline of the design is compared.
fn open_rules_agree(case: &Case) -> Judgement {
    let pipeline = case.design.lanes_alone().find(|design| design.pipelines().len() == 1);
    let Some(design) = pipeline else { return Ok(Held::NotTried) };
    if !case.checked.is("proved") || design.nature == Nature::Wild {
        return Ok(Held::NotTried);
    }
    let (input, output) = &design.pipelines()[0];
    let case = &Case::new(design);
    case.run("synth --timeout 0 -o open.prs");
    let flat = case.bench.qdi(&format!("{CHECK} open.prs --source {input} --sink {output}"));
    require(flat.is("proved"), "the rules are not proved")?;
    let run = case.bench.qdi(&format!("sim open.prs --sink {output}{}", sends(&case.design)));
    require(run.received(output) == simulate_pipelines(case).received(output), "the values differ")
}

fn closed_rules_agree(case: &Case) -> Judgement {
    if !matches!(case.checked.outcome(), "proved" | "unstable" | "interference") {
        return Ok(Held::NotTried);
    }
    let written = case.run("synth --closed --timeout 0 -o closed.prs");
    require(written.code == Some(0), "the rules are not written")?;
    let flat = case.bench.qdi(&format!("{CHECK} closed.prs --allow-deadlock {}", case.design.flags()));
    // Flat rules have no parties, so only their hazards compare.
    let is_safe = flat.json["properties"]["hazards"] == "proved";
    require(is_safe == case.checked.is("proved"), "the hazards differ")
}

fn bench_agrees(case: &Case) -> Judgement {
    let simulated = simulate_pipelines(case);
    let must_fail =
        case.design.nature != Nature::Wild && matches!(simulated.outcome(), "abort" | "assertion");
    let has_same_data =
        case.design.lanes.len() == 1 && (!sends(&case.design).is_empty() || case.design.is_closed());
    if !(case.checked.is("proved") || must_fail && has_same_data) {
        return Ok(Held::NotTried);
    }
    let mapped = case.run(&format!("map --timeout 0 -o net.v --bench bench.v{}", sends(&case.design)));
    require(mapped.code == Some(0), "the bench is not written")?;
    let compiled = case.bench.tool("iverilog", &["-o", "bench", "net.v", "bench.v"]);
    require(compiled.code == Some(0), "the bench does not compile")?;
    let ran = case.bench.tool("vvp", &["-n", "bench", &format!("+seed={}", case.design.seed), "+edges=300"]);
    if must_fail {
        return require(ran.code != Some(0), "the bench passes");
    }
    // The bench fails on a value that is not taken, also where `sim` excuses that with a note.
    let is_excused = ran.stdout.contains("took only") && simulated.text.contains("has taken only");
    require(ran.code == Some(0) || is_excused, "the bench fails on a design that is proved")?;
    for (_, output) in case.design.pipelines() {
        let prefix = format!("received {output} ");
        let values: Vec<_> =
            ran.stdout.lines().filter_map(|line| line.strip_prefix(&prefix)?.parse().ok()).collect();
        same_values(
            (&simulated.received(&output), simulated.json["stop"] == "events"),
            (&values, ran.stdout.contains("stopped after")),
        )?;
    }
    Ok(Held::Yes)
}
