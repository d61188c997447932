//! Proofs of the designs in `circuits/designs`, beside the engines that search a circuit whole and step by step.

use crate::families::{adder, or_tree, shuffled};
use crate::measure::{Bench, QDI, Run, example, heading};

/// The seconds that the peer gets for each row.
const PEER_SECONDS: &str = "1";

/// The engine that is the peer: the better of the older two on data that is wide, or else on data that is not.
const WIDE: &str = "symbolic";
const NARROW: &str = "explicit";

/// Checks what `arguments` name, with the default budget and then with the peer, and prints the row. Returns our time
/// if there is a proof. `smaller` is that of the row above, in the same family.
fn row(bench: &Bench, name: &str, arguments: &[&str], peer: &str, smaller: Option<f64>) -> Option<f64> {
    let check = |flags: &[&str]| bench.once(QDI, &[&["check"], arguments, flags].concat(), None);
    let is_proved = |run: &Run| {
        assert!(
            run.succeeded || run.output.contains(": inconclusive"),
            "{name}: {}{}",
            run.output,
            run.errors
        );
        run.succeeded
    };
    let ours = check(&[]);
    if !is_proved(&ours) {
        println!("| {name} | not in {:.0} | {:.0} | | | |", ours.seconds, ours.mebibytes);
        return None;
    }
    let theirs = check(&["--engine", peer, "--timeout", PEER_SECONDS]);
    let ratio = ours.seconds / theirs.seconds;
    let beside = if is_proved(&theirs) {
        format!("{:.2} | {ratio:.2}", theirs.seconds)
    } else {
        format!("not in {:.0} | below {ratio:.2}", theirs.seconds)
    };
    let growth = smaller.map_or(String::new(), |smaller| format!("{:.1}", ours.seconds / smaller));
    println!("| {name} | {:.2} | {:.0} | {growth} | {beside} |", ours.seconds, ours.mebibytes);
    Some(ours.seconds)
}

fn start_table() {
    heading(&["design", "seconds", "MiB", "over the row above", "peer, seconds", "over the peer"]);
}

/// A row for each of the `tops` of a file, as far as they are proved.
fn family(bench: &Bench, file: &str, tops: &[&str]) {
    let path = example(file);
    let mut smaller = None;
    for top in tops {
        smaller = row(bench, &format!("`{top}`"), &[&path, "--top", top], WIDE, smaller);
        if smaller.is_none() {
            break;
        }
    }
}

/// Growth with the width of the data.
pub fn bits(bench: &Bench) {
    start_table();
    family(bench, "designs/multiplier.qdi", &["multiplier<8>", "multiplier<16>", "multiplier<32>"]);
    family(bench, "designs/multiplier.qdi", &["pipelined<8>", "pipelined<16>"]);
    family(bench, "designs/fir.qdi", &["fir<8>", "fir<16>", "fir<32>"]);
    family(bench, "designs/merge_tree.qdi", &["merge_tree<2, 8>", "merge_tree<2, 16>", "merge_tree<2, 32>"]);
    let mut smaller = None;
    for width in [32, 64, 128] {
        bench.write("c.prs", &adder(width));
        smaller = row(bench, &format!("`adder {width}`"), &["c.prs"], WIDE, smaller);
    }
    bench.write("c.prs", &shuffled(&adder(128)));
    row(bench, "the same, its lines shuffled", &["c.prs"], WIDE, smaller);
    smaller = None;
    for rails in [256, 1024, 4096] {
        bench.write("c.prs", &or_tree(rails));
        smaller =
            row(bench, &format!("a source of 1-of-{rails}"), &["c.prs", "--source", "L"], NARROW, smaller);
    }
}

/// Growth with the number of ports.
pub fn ports(bench: &Bench) {
    start_table();
    family(bench, "designs/merge_tree.qdi", &["merge_tree<4, 8>", "merge_tree<16, 8>", "merge_tree<64, 8>"]);
    family(bench, "designs/aer.qdi", &["aer<2>", "aer<4>", "aer<8>"]);
    family(bench, "designs/router.qdi", &["router<2>", "router<3>", "router<5>"]);
}

/// Designs with loops over their data.
pub fn loops(bench: &Bench) {
    start_table();
    family(bench, "designs/crc.qdi", &["crc"]);
    family(bench, "compiled/sort5.qdi", &["sort5<8>", "sort5<32>"]);
    family(bench, "designs/rv32i.qdi", &["core", "system"]);
}
