//! The sizes of what `qdi synth` makes of signal transition graphs and handshaking expansions.

use std::path::{Path, PathBuf};

use crate::measure::{Bench, QDI, outside_case};

/// The examples in circuits/handshakes, each with the library's cell that does the same job.
const EXAMPLES: [(&str, &str); 8] = [
    ("q_element", "qelement"),
    ("wchb", "wchb"),
    ("pchb", "pchb"),
    ("pcfb", "pcfb"),
    ("split", "split"),
    ("merge", "merge"),
    ("arbitrated_merge", "amerge"),
    ("full_adder", "full_adder"),
];

struct Size {
    variables: usize,
    /// The literals of all guards, without and with those of reset. Its inverter is not counted.
    literals: usize,
    with_reset: usize,
    seconds: f64,
}

pub fn sizes(bench: &Bench) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let row = |name: &str, file: &Path, last: String| {
        let plain = measure(bench, file, &[]);
        let cmos = measure(bench, file, &["--cmos"]);
        let plain =
            plain.map_or("refused | | |".into(), |Size { variables, literals, with_reset, seconds }| {
                format!("{variables} | {literals} | {with_reset} | {seconds:.2}")
            });
        let cmos = cmos.map_or("|".into(), |size| format!("{} | {:.2}", size.with_reset, size.seconds));
        println!("| {name} | {plain} | {cmos} |{last}");
    };
    let columns = "state variables | literals | with reset | seconds | `--cmos`, with reset | seconds";
    println!("| expansion | {columns} | library's cell, with reset |\n{}|", "|---".repeat(8));
    for (example, cell) in EXAMPLES {
        let file = root.join(format!("circuits/handshakes/{example}.qdi"));
        let library =
            measure(bench, &file, &["--top", cell]).map_or(String::new(), |size| size.with_reset.to_string());
        row(example, &file, format!(" {library} |"));
    }
    let Some(folder) = outside_case("public/stg") else {
        return println!("\nThe public graphs are left out, as QDI_OUTSIDE_CASES is not set.");
    };
    let paths = folder.read_dir().expect("a folder").map(|entry| entry.expect("a file").path());
    let mut graphs: Vec<PathBuf> =
        paths.filter(|path| path.extension().is_some_and(|ending| ending == "g")).collect();
    graphs.sort();
    println!("\n| graph | {columns} |\n{}|", "|---".repeat(7));
    for graph in &graphs {
        row(&graph.file_stem().unwrap_or_default().to_string_lossy(), graph, String::new());
    }
}

/// Synthesizes a file and counts the result, or gives `None` if it is refused.
fn measure(bench: &Bench, file: &Path, flags: &[&str]) -> Option<Size> {
    let run = bench.once(QDI, &[&["synth", file.to_str()?], flags].concat(), None);
    let rules = run.output.lines().filter_map(|line| line.split_once(" -> "));
    let guards = rules.filter(|(_, firing)| !firing.starts_with("_Reset")).map(|(guard, _)| guard);
    let literals: Vec<_> = guards.flat_map(|guard| guard.split(['&', '|'])).collect();
    let added = run.errors.split_once("added ").and_then(|(_, rest)| rest.split(' ').next()?.parse().ok());
    run.succeeded.then(|| Size {
        variables: added.unwrap_or(0),
        literals: literals.iter().filter(|literal| !literal.contains("Reset")).count(),
        with_reset: literals.len(),
        seconds: run.seconds,
    })
}
