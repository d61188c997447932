//! The checker, beside SPIN and ABC.

use crate::families::{adder, arbiters, early, fifo, muller, race, ring, shuffled};
use crate::measure::{Bench, QDI, Run, example, heading, outside_case, peer};
use crate::translate;

const PROVED: &str = ": proved";

fn check(bench: &Bench, rules: &str) -> Run {
    bench.write("c.prs", rules);
    bench.run(QDI, &["check", "c.prs"], None)
}

/// The search alone is timed, not the compiling of its program.
fn spin(bench: &Bench) -> Option<Run> {
    bench.write("c.pml", &translate::promela(&fifo(8, 1)));
    bench.once(peer(&["spin"])?, &["-a", "c.pml"], None);
    bench.once(peer(&["cc"])?, &["-O2", "-DSAFETY", "-o", "pan", "pan.c"], None);
    Some(bench.run("./pan", &["-m2000000"], None).saying("errors: 0").saying("1260297 states, stored"))
}

/// The time to prove each family, beside SPIN's on a small FIFO.
pub fn proofs(bench: &Bench) {
    let spin = spin(bench);
    let row = |name: &str, run: &Run| {
        let ratio = spin.as_ref().map_or(String::new(), |spin| format!("{:.3}", run.seconds / spin.seconds));
        println!("| {name} | {:.3} | {ratio} | {:.0} |", run.seconds, run.mebibytes);
    };
    heading(&["work", "seconds", "over SPIN's", "MiB"]);
    if let Some(spin) = &spin {
        row("SPIN on `fifo 8 1`", spin);
    }
    let narrow = [
        ("fifo 8 1", fifo(8, 1)),
        ("muller 5000", muller(5000)),
        ("fifo 1000 1", fifo(1000, 1)),
        ("ring 1024", ring(1024)),
        ("fifo 16 4", fifo(16, 4)),
        ("early 8", early(8)),
        ("arbiters 8", arbiters(8)),
    ];
    for (name, rules) in narrow {
        row(&format!("prove `{name}`"), &check(bench, &rules).saying(PROVED));
    }
    if let Some(path) = outside_case("public/umul4x4.prs") {
        let rules = std::fs::read_to_string(path).expect("the multiplier");
        row("prove SeAL's `umul4x4`", &check(bench, &rules).saying(PROVED));
    } else {
        println!("| `umul4x4` is left out, as QDI_OUTSIDE_CASES is not set | | | |");
    }
    for (name, rules) in [
        ("adder 32", adder(32)),
        ("early 32", early(32)),
        ("fifo 16 32", fifo(16, 32)),
        ("arbiters 64", arbiters(64)),
    ] {
        row(&format!("prove `{name}`"), &check(bench, &rules).saying(PROVED));
        row("the same, its lines shuffled", &check(bench, &shuffled(&rules)).saying(PROVED));
    }
    row("find the fault of `race 20 400`", &check(bench, &race(20, 400)).saying("violated"));
    bench.write("c.prs", &fifo(100, 1));
    row("`qdi forks` on `fifo 100 1`", &bench.run(QDI, &["forks", "c.prs"], None).saying("together too"));
}

/// The same question put to ABC's property-directed reachability, which gets 40 seconds.
pub fn abc(bench: &Bench) {
    let Some(abc) = peer(&["berkeley-abc", "yosys-abc", "abc"]) else { return };
    heading(&["circuit", "ABC's pdr, seconds", "qdi, seconds"]);
    for (name, rules) in [("fifo 4 1", fifo(4, 1)), ("adder 8", adder(8)), ("fifo 8 8", fifo(8, 8))] {
        bench.write("c.blif", &translate::blif(&rules));
        let pdr = bench.once(&abc, &["-c", "read_blif c.blif; strash; zero; pdr -T 40"], None);
        let pdr = if pdr.output.contains("Property proved") {
            format!("{:.2}", pdr.seconds)
        } else {
            format!("not in {:.0}", pdr.saying("UNDECIDED").seconds)
        };
        println!("| `{name}` | {pdr} | {:.3} |", check(bench, &rules).saying(PROVED).seconds);
    }
}

/// The circuit with the last literal of one conjunction dropped, or read through a buffer.
fn variant(rules: &str, number: usize) -> String {
    let mut lines: Vec<_> = rules.lines().map(str::to_owned).collect();
    let candidates: Vec<_> = (0..lines.len()).filter(|&at| lines[at].contains(" & ")).collect();
    // A large prime spreads the variants over the circuit.
    let chosen = candidates[number * 7919 % candidates.len()];
    let (guard, firing) = lines[chosen].split_once(" -> ").expect("a rule");
    let (rest, literal) = guard.rsplit_once(" & ").expect("a conjunction");
    lines[chosen] = match number % 2 {
        0 => format!("{rest} -> {firing}"),
        _ => format!("{rest} & late -> {firing}\n{literal} => late+"),
    };
    lines.join("\n")
}

/// The time to find faults: those of 40 small edits, and one that only a single value of an operand shows.
pub fn faults(bench: &Bench) {
    heading(&[
        "circuit",
        "proof, seconds",
        "faulty variants of 40",
        "median, seconds",
        "slowest",
        "one operand value",
    ]);
    for (name, rules, bit) in [("adder 32", adder(32), "a"), ("fifo 16 32", fifo(16, 32), "s8.d")] {
        let runs = (0..40).map(|number| check(bench, &variant(&rules, number)));
        let mut times: Vec<_> = runs
            .filter(|run| !run.output.contains(PROVED))
            .map(|run| run.saying("violated").seconds)
            .collect();
        times.sort_by(f64::total_cmp);
        let rails: Vec<_> =
            (0..32).map(|at| format!("{bit}{at}.{}", ["f", "t"][0xDEAD_BEEF_usize >> at & 1])).collect();
        let rare = check(bench, &format!("{rules}{} => magic+", rails.join(" & "))).saying("violated");
        let proof = check(bench, &rules).seconds;
        let median = times[times.len() / 2];
        let slowest = times[times.len() - 1];
        println!(
            "| `{name}` | {proof:.3} | {} | {median:.3} | {slowest:.3} | {:.3} |",
            times.len(),
            rare.seconds
        );
    }
}

/// How the time of a proof grows with the size of each family.
pub fn growth(bench: &Bench) {
    type Family = fn(usize) -> String;
    let families: [(&str, Family, [usize; 4]); 4] = [
        ("`muller N`", muller, [1000, 10_000, 100_000, 500_000]),
        ("`fifo N 8`", |stages| fifo(stages, 8), [16, 64, 128, 256]),
        ("`fifo 16 N`", |bits| fifo(16, bits), [16, 32, 64, 128]),
        ("`adder N`", adder, [16, 32, 64, 128]),
    ];
    heading(&["family", "N: seconds", "", "", ""]);
    for (name, family, sizes) in families {
        let cells =
            sizes.map(|size| format!("{size}: {:.2}", check(bench, &family(size)).saying(PROVED).seconds));
        println!("| {name} | {} |", cells.join(" | "));
    }
}

/// The verdicts on the compiled examples, and their times.
pub fn programs(bench: &Bench) {
    let verdict = |name: &str, top: &str| {
        let run = bench.once(QDI, &["check", &example(&format!("compiled/{name}.qdi")), "--top", top], None);
        let verdict = ["proved", "violated", "inconclusive"]
            .into_iter()
            .find(|word| run.output.contains(&format!(": {word}")));
        format!("{} in {:.2} s", verdict.expect("a verdict"), run.seconds)
    };
    heading(&["program", "8 bits", "32 bits"]);
    for name in ["buffer", "adder", "max", "accumulator", "gcd", "sort5"] {
        println!(
            "| {name} | {} | {} |",
            verdict(name, &format!("{name}<8>")),
            verdict(name, &format!("{name}<32>"))
        );
    }
    println!("| processor | {} | |", verdict("processor", "processor"));
}
