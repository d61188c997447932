//! Runs the commands of `qdi` on a fuzzer's input, inside the fuzzer's process and a scratch folder.

use std::sync::LazyLock;

use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = TempDir::new().unwrap();
    std::env::set_current_dir(&folder).unwrap();
    folder
});

/// The commands that take a circuit in any language, with small budgets.
pub const FLOW: [&str; 10] = [
    "check --timeout 0.05 --vcd out.vcd --format sarif",
    "check --timeout 0.05 --engine symbolic --inputs free",
    "check --timeout 0.05 --source L --sink R --format junit",
    "run --timeout 0.02 --events 300",
    "sim --events 300 --keep-going --delay unit --vcd out.fst",
    "forks --timeout 0.05",
    "synth --timeout 0.02 --cmos --closed",
    "map --timeout 0.02 -o out.sp --deck",
    "map --timeout 0.02 -o out.svg",
    "map --timeout 0.02 -o out.v --bench bench.v",
];

pub fn write(name: &str, content: &[u8]) {
    std::fs::write(FOLDER.path().join(name), content).unwrap();
}

/// Runs one of `commands` on `input`, saved as `name`. The input's length picks which.
pub fn run(commands: &[&str], name: &str, input: &[u8]) {
    write(name, input);
    let command = commands[input.len() % commands.len()];
    let limit = if command.starts_with("wp") { "" } else { "--max-size 20000" };
    qdi::run_for_fuzzing(format!("qdi {command} {name} {limit}").split_whitespace());
}

/// Whether a script or a `use` could name a file outside the scratch folder.
pub fn may_leave_folder(input: &[u8]) -> bool {
    let holds = |part: &[u8]| input.windows(part.len()).any(|window| window == part);
    holds(b"\"/") || holds(b"../")
}
