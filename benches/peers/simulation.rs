//! The simulator and the loader, beside prsim and Icarus.

use crate::families::ring;
use crate::measure::{Bench, QDI, Run, example, heading, peer};
use crate::translate;

const RESET: &str = "mode reset\nset Reset 1\ncycle\nmode run\nset Reset 0\n";

/// The transitions that are timed.
const EVENTS: u64 = 100_000_000;

/// The time that prsim simulates, over the number of stages: some seconds of work.
const STAGE_TIME: usize = 1_500_000_000;

/// A run of one transition, which times the loading and the reset alone.
fn load(bench: &Bench) -> Run {
    bench.run(QDI, &["sim", "c.prs", "--events", "1"], None).saying("clean")
}

/// What prsim takes for the ring in `c.prs`.
struct PrsimFigures {
    load_and_reset: Run,
    transitions_per_second: f64,
}

fn prsim(bench: &Bench, stages: usize) -> Option<PrsimFigures> {
    let prsim = peer(&["prsim"])?;
    let run = |script: String| {
        bench.write("script", &script);
        bench.run(&prsim, &["-r", "c.prs"], Some("script"))
    };
    // `dumptc` writes a line for each node, which ends in the number of its transitions.
    let count = |file| {
        let counts = bench.once("cat", &[file], None).output;
        counts.lines().filter_map(|line| line.rsplit(' ').next()?.parse::<f64>().ok()).sum::<f64>()
    };
    let loaded = run(RESET.into());
    let idle = run(format!("{RESET}dumptc before\n"));
    let busy = run(format!("{RESET}random 1 100\nadvance {}\ndumptc after\n", STAGE_TIME / stages));
    let transitions = count("after") - count("before");
    Some(PrsimFigures {
        load_and_reset: loaded,
        transitions_per_second: transitions / (busy.seconds - idle.seconds),
    })
}

/// The speed of simulation on rings of three sizes, and the cost of loading the largest.
pub fn rings(bench: &Bench) {
    let mut loads = Vec::new();
    heading(&["million transitions a second", "`--delay 1..100`", "prsim", "ratio", "default delays"]);
    for stages in [80, 8000, 80_000] {
        bench.write("c.prs", &translate::for_prsim(&ring(stages)));
        let loaded = load(bench);
        let peer = prsim(bench, stages);
        let speed = |delay| {
            let run =
                bench.run(QDI, &["sim", "c.prs", "--delay", delay, "--events", &EVENTS.to_string()], None);
            EVENTS as f64 / (run.saying("clean").seconds - loaded.seconds) / 1e6
        };
        let ours = speed("1..100");
        let theirs = peer.as_ref().map_or(f64::NAN, |peer| peer.transitions_per_second / 1e6);
        println!(
            "| `ring {stages}` | {ours:.1} | {theirs:.2} | {:.1} | {:.1} |",
            ours / theirs,
            speed("random")
        );
        loads.extend(peer.map(|peer| (loaded, peer.load_and_reset)));
    }
    if let Some((ours, theirs)) = loads.last() {
        println!();
        heading(&["load and reset of `ring 80000`", "qdi", "prsim", "ratio"]);
        println!(
            "| seconds | {:.2} | {:.2} | {:.2} |",
            ours.seconds,
            theirs.seconds,
            ours.seconds / theirs.seconds
        );
        println!(
            "| MiB | {:.0} | {:.0} | {:.2} |",
            ours.mebibytes,
            theirs.mebibytes,
            ours.mebibytes / theirs.mebibytes
        );
    }
}

/// Both carry the same values through the same gates, and record every node.
pub fn waveforms(bench: &Bench) {
    let Some(iverilog) = peer(&["iverilog"]) else { return };
    let values: Vec<_> = (0..10_000).map(|number| (number * 7 % 16).to_string()).collect();
    let file = example("fifo.qdi");
    let send = format!("L={}", values.join(","));
    let design = [file.as_str(), "--top", "fifo<16, 4>", "--send", &send];
    bench
        .once(QDI, &[&["map", "-o", "c.v", "--bench", "bench.v"], &design[..]].concat(), None)
        .saying("wrote");
    bench.once(iverilog, &["-o", "bench", "bench.v", "c.v"], None);
    let theirs = bench
        .run("vvp", &["bench", "+seed=1", "+vcd=theirs.vcd", "+edges=100000000"], None)
        .saying("quiet after");
    let ours = bench.run(QDI, &[&["sim", "--vcd", "ours.vcd"], &design[..]].concat(), None).saying("clean");
    heading(&["with a waveform of every node", "qdi, seconds", "Icarus", "times as fast"]);
    let ratio = theirs.seconds / ours.seconds;
    println!(
        "| 10,000 values through `fifo<16, 4>` | {:.2} | {:.2} | {ratio:.0} |",
        ours.seconds, theirs.seconds
    );
}

/// What a second core gains in a sweep of seeds.
pub fn sweep(bench: &Bench) {
    bench.write("c.prs", &ring(80));
    let seconds = |jobs| {
        bench.run(QDI, &["sim", "c.prs", "--runs", "1000", "--jobs", jobs], None).saying("clean").seconds
    };
    let one = seconds("1");
    let two = seconds("2");
    heading(&["a sweep of seeds", "one core, seconds", "two cores", "times as fast"]);
    println!("| 1,000 runs of `ring 80` | {one:.2} | {two:.2} | {:.2} |", one / two);
}
