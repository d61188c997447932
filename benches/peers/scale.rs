//! Each command on an input, and on one ten times the size.

use crate::families::{muller, ring};
use crate::measure::{Bench, QDI, example, heading};

/// A kind of input, and the commands that take it.
struct Input {
    /// What it is, with `N` for its size.
    name: &'static str,
    file: &'static str,
    text: fn(usize) -> String,
    size: usize,
    commands: &'static [&'static str],
}

const SCRIPT: &str = "mode reset\nset Reset 1\ncycle\nmode run\nset Reset 0\nadvance 200\n";

const INPUTS: [Input; 8] = [
    Input {
        name: "`muller N`",
        file: "c.prs",
        text: muller,
        size: 50_000,
        commands: &[
            "check",
            "sim --vcd c.vcd",
            "sim --vcd c.fst",
            "forks",
            "synth --timeout 0 -o d.prs",
            "map --timeout 0 -o c.v",
            "map --timeout 0 -o c.json",
            "map --timeout 0 -o c.dot",
            "run --timeout 600",
        ],
    },
    Input {
        name: "`ring N`",
        file: "c.prs",
        text: ring,
        size: 8000,
        commands: &["prsim", "synth --cmos --timeout 0 -o d.prs", "map --timeout 0 -o c.sp"],
    },
    Input { name: "`ring N`", file: "c.prs", text: ring, size: 64, commands: &["map --timeout 0 -o c.svg"] },
    Input {
        name: "a FIFO of N cells",
        file: "c.qdi",
        text: cells,
        size: 10_000,
        commands: &["check", "sim", "map --timeout 0 -o c.v"],
    },
    Input { name: "N guarded commands", file: "c.qdi", text: commands, size: 10_000, commands: &["eval"] },
    Input {
        name: "N guarded commands",
        file: "c.qdi",
        text: commands,
        size: 1000,
        commands: &["wp", "prove"],
    },
    Input {
        name: "a process of N steps",
        file: "c.qdi",
        text: process,
        size: 100,
        commands: &["synth --timeout 0 -o d.prs", "sim"],
    },
    Input { name: "a graph of N signals", file: "c.g", text: graph, size: 10, commands: &["synth -o d.prs"] },
];

fn cells(stages: usize) -> String {
    let fifo = std::fs::read_to_string(example("fifo.qdi")).expect("the example");
    fifo + &format!("cell top(in L: chan<1>; out R: chan<1>) {{ inst f = fifo<{stages}, 1>(L, R) }}\n")
}

/// Selections that take turns among a few variables, and the order that they leave the last two in.
fn commands(count: usize) -> String {
    let step = |number: usize| {
        let one = number % 4;
        let other = (number + 1) % 4;
        format!(
            "if x{one} <= x{other} -> skip [] x{one} > x{other} -> x{one}, x{other} := x{other}, x{one} fi"
        )
    };
    let steps: Vec<_> = (0..count).rev().map(step).collect();
    format!("var x0, x1, x2, x3: u2\n{}\n{{ x0 <= x1 }}\n", steps.join(";\n"))
}

fn process(steps: usize) -> String {
    let steps: String =
        (0..steps).map(|number| format!("L?x; y := x + y + {}; R!y; ", number % 200)).collect();
    format!("cell top(in L: chan<8>; out R: chan<8>) {{ var x, y: u8\n process {{ *[ {steps}skip ] }} }}\n")
}

/// Inputs and outputs that rise in turn, and then fall in turn.
fn graph(signals: usize) -> String {
    let names = |parity| (parity..signals).step_by(2).map(|number| format!(" s{number}")).collect::<String>();
    let event = |step: usize| format!("s{}{}", step % signals, ["+", "-"][step / signals % 2]);
    let arcs: String =
        (0..2 * signals).map(|step| format!("{} {}\n", event(step), event(step + 1))).collect();
    let last = event(2 * signals - 1);
    format!(".inputs{}\n.outputs{}\n.graph\n{arcs}.marking {{<{last},s0+>}}\n.end\n", names(0), names(1))
}

pub fn table(bench: &Bench) {
    bench.write("script", SCRIPT);
    heading(&[
        "input",
        "command",
        "N",
        "seconds",
        "MiB",
        "at 10 N: seconds",
        "MiB",
        "time grows",
        "memory grows",
    ]);
    for Input { name, file, text, size, commands } in INPUTS {
        let runs = [size, 10 * size].map(|size| {
            bench.write(file, &text(size));
            let run = |command: &&str| {
                let arguments: Vec<_> = command.split(' ').chain([file]).collect();
                bench.once(QDI, &arguments, Some("script")).succeeding()
            };
            commands.iter().map(run).collect::<Vec<_>>()
        });
        for (command, (small, large)) in commands.iter().zip(runs[0].iter().zip(&runs[1])) {
            let figures = [small, large].map(|run| format!("{:.2} | {:.0}", run.seconds, run.mebibytes));
            let time = large.seconds / small.seconds;
            let memory = large.mebibytes / small.mebibytes;
            println!("| {name} | `{command}` | {size} | {} | {time:.1} | {memory:.1} |", figures.join(" | "));
        }
    }
}
