//! The size and speed of six compiled programs, beside the best that chp2prs makes of them.
//!
//! Literals are counted in the flat inverting rules. Each rule takes one unit of time and the
//! environment none, and the figures are the means over one round of 16 operations, after a first.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// Guard literals, transitions per result, and gate delays per result.
pub type Figures = [f64; 3];

pub struct Program {
    pub name: &'static str,
    pub inputs: &'static [&'static str],
    pub outputs: &'static [&'static str],
    /// The best working QDI result in each column, over the methods of asyncvlsi/chp2prs 20b297b.
    pub peer: Figures,
}

pub const PROGRAMS: [Program; 6] = [
    Program { name: "buffer", inputs: &["L"], outputs: &["R"], peer: [391.0, 162.0, 42.0] },
    Program { name: "adder", inputs: &["A", "B"], outputs: &["R"], peer: [1286.0, 395.0, 80.0] },
    Program { name: "max", inputs: &["A", "B"], outputs: &["R"], peer: [2321.0, 653.0, 211.0] },
    Program { name: "gcd", inputs: &["A", "B"], outputs: &["R"], peer: [4019.0, 19254.0, 7105.0] },
    Program { name: "accumulator", inputs: &["L"], outputs: &["R"], peer: [1685.0, 530.0, 125.0] },
    Program {
        name: "sort5",
        inputs: &["A", "B", "C", "D", "E"],
        outputs: &["U", "V", "X", "Y", "Z"],
        peer: [6259.0, 5172.0, 1621.0],
    },
];

const OPERATIONS: usize = 16;
/// `sim` takes 17 of these results for warming up, and so measures one whole round.
const RESULTS: usize = 2 * OPERATIONS + 1;

/// The operands of each of `channels`: bits 16 to 23 of a linear congruence, never 0, dealt in turn.
pub fn operands(channels: usize) -> Vec<Vec<String>> {
    let mut dealt = vec![Vec::new(); channels];
    let mut state: u64 = 1;
    for number in 0..OPERATIONS * channels {
        state = (1_103_515_245 * state + 12_345) % (1 << 31);
        let operand = (state >> 16 & 255).max(1);
        dealt[number % channels].push(operand.to_string());
    }
    dealt.into_iter().map(|round| round.into_iter().cycle().take(RESULTS).collect()).collect()
}

fn report(command: &mut Command) -> Value {
    let output = command.args(["--format", "json"]).output().expect("qdi runs");
    assert!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).expect("qdi writes JSON")
}

impl Program {
    /// Compiles the program with the binary `qdi`, and simulates the rules that it writes.
    fn measure(&self, qdi: &Path) -> Figures {
        // These are the programs for which chp2prs's figures were recorded. The examples are free to change.
        let recorded = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/circuits/compiled");
        let source = recorded.join(format!("{}.qdi", self.name));
        let folder = tempfile::tempdir().expect("a scratch folder");
        let rules = folder.path().join("rules.prs");
        let size = report(
            Command::new(qdi).args(["synth", "--cmos", "--timeout", "0", "-o"]).args([&rules, &source]),
        );

        let mut simulation = Command::new(qdi);
        simulation.arg("sim").arg(&rules).args(["--delay", "gates", "--sink", &self.outputs.join(",")]);
        for (input, values) in self.inputs.iter().zip(operands(self.inputs.len())) {
            simulation.args(["--source", input, "--send", &format!("{input}={}", values.join(","))]);
        }
        let channel = &report(&mut simulation)["channels"][self.outputs[0]];
        [&size["literals"], &channel["transitions_per_token"], &channel["cycle_time"]]
            .map(|figure| figure.as_f64().expect("a figure"))
    }
}

/// The geometric mean of our figures over chp2prs's, for each column.
pub fn mean_ratios(ours: &[Figures; 6]) -> Figures {
    let product = |column: usize| {
        PROGRAMS.iter().zip(ours).map(|(program, ours)| ours[column] / program.peer[column]).product::<f64>()
    };
    [0, 1, 2].map(|column| product(column).powf(1.0 / PROGRAMS.len() as f64))
}

/// The figures of all six, as the binary `qdi` compiles them.
pub fn measure(qdi: &Path) -> [Figures; 6] {
    PROGRAMS.each_ref().map(|program| program.measure(qdi))
}

/// The figures beside chp2prs's, in Markdown.
pub fn table(ours: &[Figures; 6]) -> String {
    let columns = ["literals", "transitions per result", "gate delays per result"];
    let row = |name: &str, cells: [String; 3]| format!("| {name} | {} |\n", cells.join(" | "));
    let mut table = row("program", columns.map(|column| format!("{column} | chp2prs")));
    table += "|---|--:|--:|--:|--:|--:|--:|\n";
    for (program, ours) in PROGRAMS.iter().zip(ours) {
        table += &row(program.name, [0, 1, 2].map(|at| format!("{:.0} | {:.0}", ours[at], program.peer[at])));
    }
    table + &row("geometric mean of the ratios", mean_ratios(ours).map(|ratio| format!("{ratio:.2} | 1")))
}
