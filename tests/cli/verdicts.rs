//! The five properties of a report, the verdict that follows from them, and what `--allow-deadlock` waives.

use serde_json::Value;

use crate::support::*;

/// Runs once, and then stands still.
const STOPS: &str = "Reset -> a-\n~Reset -> a+\na => b-\na => c-\n~b & ~c => done+\n";

const FAILING_BENCH: &str = "cell t(in L: chan<1>; out R: chan<1>) {
    inst b = wchb(L, R)
    env { var y: u1
          *[ L!1; R?y; { y = 0 } ] }
}";

fn examples() -> Folder {
    let folder = Folder::with("stops.prs", STOPS);
    folder.write("bench.qdi", FAILING_BENCH);
    folder.write("guess.prs", "a => y-");
    folder.run("cp", &["-R", &project("circuits"), "."]).exits(0);
    folder
}

/// The statuses of hazards, reset, protocol, progress and values.
fn statuses(report: &Value) -> String {
    let names = ["hazards", "reset", "protocol", "progress", "values"];
    names.map(|name| report["properties"][name].as_str().unwrap()).join(" ")
}

#[test]
fn each_property_has_a_status_and_nothing_open_is_proved() {
    let folder = examples();
    for (arguments, code, expected) in [
        ("circuits/buffer.prs", 0, "proved proved proved proved unchecked"),
        ("circuits/faulty/unacknowledged.prs", 1, "violated proved open open unchecked"),
        ("circuits/faulty/missing_reset.prs", 1, "open violated open open unchecked"),
        ("stops.prs --allow-deadlock", 0, "proved proved proved violated unchecked"),
        ("bench.qdi", 1, "open proved open open violated"),
        ("guess.prs", 3, "open proved open open unchecked"),
    ] {
        for command in ["check", "run"] {
            let report = folder.line(&format!("{command} {arguments} --format json")).exits(code).json();
            assert_eq!(statuses(&report), expected, "{command} {arguments}");
        }
    }
    let line =
        "properties: hazards proved, reset proved, protocol proved, progress violated, values unchecked";
    folder.line("check stops.prs --allow-deadlock").says(line);
    let cut_short = folder.line("check circuits/ripple_adder.qdi --timeout 0 --format json").exits(3).json();
    assert_eq!(statuses(&cut_short), "open proved open open unchecked");
}

#[test]
fn sim_and_forks_can_allow_a_deadlock_and_nothing_else() {
    let folder = examples();
    for command in ["sim", "forks"] {
        folder.line(&format!("{command} stops.prs")).exits(1);
        folder.line(&format!("{command} stops.prs --allow-deadlock")).exits(0).says("deadlock");
        folder.line(&format!("{command} bench.qdi --allow-deadlock")).exits(1);
    }
    folder.line("forks stops.prs --allow-deadlock").says("all 2 branches may be late");
    for shard in ["1/2", "2/2"] {
        let part =
            folder.line(&format!("sim stops.prs --runs 4 --shard {shard} --allow-deadlock --format json"));
        folder.write(&format!("{}.json", &shard[..1]), part.exits(0).stdout);
    }
    folder.line("report 1.json 2.json").exits(0).says("violated (deadlock)");
}

#[test]
fn an_assertion_of_the_env_is_a_reader() {
    let cell = |assertion| {
        format!(
            "cell t(in a; out z, y) {{ rules {{ a => z+ ; z => y+ }} env {{ *[ a+; [y]; {assertion} a-; [~y] ] }} }}"
        )
    };
    let folder = Folder::with("asserts.qdi", cell("{ z }"));
    folder.write("silent.qdi", cell(""));
    folder.line("forks asserts.qdi").exits(0).says("z -> env must be isochronic").says("1 of 2 branches");
    folder.line("forks silent.qdi").exits(0).says("it has no forks");
}

#[test]
fn map_blames_the_env_for_its_own_assertion() {
    let mapped =
        examples().line("map bench.qdi").exits(0).says("the `env` aborts here, or its assertion fails");
    assert!(!mapped.stderr.contains("the program"), "{}", mapped.stderr);
}
