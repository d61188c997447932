//! Measures `qdi` beside its peers, and prints the tables of docs/benchmarks.md.
//!
//! `cargo bench` makes them all, and `cargo bench -- NAME` those whose names contain NAME.

mod checking;
mod designs;
mod families;
mod handshakes;
mod hardware;
mod measure;
mod programs;
mod scale;
mod simulation;
mod translate;

use measure::{Bench, QDI};

type Table = fn(&Bench);

const TABLES: [(&str, Table); 16] = [
    ("proofs", checking::proofs),
    ("abc", checking::abc),
    ("faults", checking::faults),
    ("growth", checking::growth),
    ("compiled proofs", checking::programs),
    ("designs by bits", designs::bits),
    ("designs by ports", designs::ports),
    ("designs with loops", designs::loops),
    ("rings", simulation::rings),
    ("waveforms", simulation::waveforms),
    ("sweep", simulation::sweep),
    ("scale", scale::table),
    ("programs", |_| print!("{}", programs::table(&programs::measure(QDI.as_ref())))),
    ("handshakes", handshakes::sizes),
    ("placements", hardware::placements),
    ("targets", hardware::sizes),
];

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, table) in TABLES {
        if wanted.is_empty() || wanted.iter().any(|part| name.contains(part)) {
            println!("## {name}\n");
            table(&Bench::new());
            println!();
        }
    }
}
