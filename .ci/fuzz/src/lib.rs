//! Runs the commands of `qdi` on a fuzzer's input, inside the fuzzer's process and a scratch folder.

use std::fs::File;
use std::io;
use std::sync::LazyLock;

use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = TempDir::new().unwrap();
    std::env::set_current_dir(&folder).unwrap();
    folder
});

/// The commands that take a circuit in any language, with small budgets.
pub const FLOW: [&str; 12] = [
    "check --timeout 0.05 --vcd out.vcd --format sarif",
    "check --timeout 0.05 --engine symbolic --inputs free --expected",
    "check --timeout 0.05 --source L --sink R --format junit",
    "run --timeout 0.02 --events 300",
    "sim --events 300 --keep-going --delay unit --vcd out.fst",
    "forks --timeout 0.05",
    "synth --timeout 0.02 --cmos --closed",
    "map --timeout 0.02 -o out.sp --deck",
    "map --timeout 0.02 -o out.svg",
    "map --timeout 0.02 -o out.v --bench bench.v",
    "map --timeout 0 -o out.json --names names.json",
    "map --timeout 0 -o out.dot",
];

pub fn write(name: &str, content: &[u8]) {
    std::fs::write(FOLDER.path().join(name), content).unwrap();
}

/// One of `choices`, picked by the input's length, so that any file serves as a seed.
pub fn pick<T: Copy>(choices: &[T], input: &[u8]) -> T {
    choices[input.len() % choices.len()]
}

/// Runs `qdi` with the words of `line`, which must be a valid command line.
pub fn qdi(line: &str) {
    assert!(qdi::run_for_fuzzing(["qdi"].into_iter().chain(line.split_whitespace())), "{line}");
}

/// Runs one of `commands` on `input`, saved as `name`.
pub fn run(commands: &[&str], name: &str, input: &[u8]) {
    write(name, input);
    let command = pick(commands, input);
    let limit = if command.starts_with("wp") { "" } else { "--max-size 20000" };
    qdi(&format!("{command} {name} {limit}"));
}

/// Runs one of the commands for a placed netlist, with `input` in place of its file `name`.
pub fn run_placed(name: &str, input: &[u8]) {
    const COMMANDS: [&str; 4] = [
        "check --timeout 0.05 --source L --sink R",
        "forks --timeout 0.05",
        "timing --sdf in.sdf --format sarif",
        "sim --sdf in.sdf --events 300 --keep-going",
    ];
    write("in.v", include_bytes!("../../../circuits/netlists/buffer.v"));
    write("in.lib", include_bytes!("../../../circuits/netlists/cells.lib"));
    write("in.sdf", include_bytes!("../../../circuits/netlists/buffer.sdf"));
    write(name, input);
    let commands = if name == "in.sdf" { &COMMANDS[2..] } else { &COMMANDS };
    let netlist = if name == "in.json" { name } else { "in.v" };
    let library = if name == "in.genlib" { "--genlib in.genlib" } else { "--liberty in.lib" };
    qdi(&format!("{} {netlist} {library} --max-size 20000", pick(commands, input)));
}

/// Runs `qdi prsim` with `script` on standard input.
pub fn run_script(script: &[u8]) {
    write("script", script);
    write("in.prs", include_bytes!("../scripted.prs"));
    rustix::stdio::dup2_stdin(File::open("script").unwrap()).unwrap();
    qdi("prsim --patience 1000 in.prs");
    // What the script has left unread must not start the next.
    io::copy(&mut io::stdin(), &mut io::sink()).unwrap();
}

pub fn holds(input: &[u8], part: &[u8]) -> bool {
    input.windows(part.len()).any(|window| window == part)
}

/// Whether a `use` or a report could name a file outside the scratch folder.
pub fn may_leave_folder(input: &[u8]) -> bool {
    holds(input, b"\"/") || holds(input, b"../")
}
