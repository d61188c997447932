//! Waveforms, as an outside reader sees them.

use std::collections::BTreeMap;

use super::{HALF_BUFFER, UNSTABLE};
use crate::families;
use crate::support::{Folder, RING, has_tool, outside_case, project};

/// The changes of each variable, by its full name.
pub type Waves = BTreeMap<String, Vec<(u64, String)>>;

/// Reads a VCD or FST file with wellen, which shares no code with our writers.
pub fn read(path: impl AsRef<std::path::Path>) -> Waves {
    let mut file = wellen::simple::read(path).unwrap();
    let hierarchy = file.hierarchy();
    let named = |var: wellen::VarRef| (hierarchy[var].full_name(hierarchy), hierarchy[var].signal_ref());
    let variables: Vec<_> = hierarchy.all_vars().map(named).collect();
    file.load_signals(&variables.iter().map(|&(_, signal)| signal).collect::<Vec<_>>());
    let changes = |signal| {
        let changes = file.get_signal(signal).unwrap().iter_changes();
        changes
            .map(|(step, value)| (file.time_table()[step as usize], value.to_bit_string().unwrap()))
            .collect()
    };
    variables.into_iter().map(|(name, signal)| (name, changes(signal))).collect()
}

/// The waveform of a run, which must be the same as VCD and as FST.
#[track_caller]
fn waves(folder: &Folder, command: &str, code: i32) -> Waves {
    let [vcd, fst] = ["w.vcd", "w.fst"].map(|name| {
        folder.line(&format!("{command} --vcd {name}")).exits(code);
        read(folder.path(name))
    });
    assert!(vcd == fst, "{:?}", vcd.iter().zip(&fst).find(|(one, other)| one != other));
    vcd
}

/// Changes as `time:value`, with spaces between them.
fn as_text(changes: &[(u64, String)]) -> String {
    changes.iter().map(|(time, value)| format!("{time}:{value}")).collect::<Vec<_>>().join(" ")
}

#[test]
fn shows_x_reset_release_and_decoded_channels() {
    let folder = Folder::with("c.prs", HALF_BUFFER);
    let waves = waves(&folder, "sim c.prs --send L=1,0 --sink R --delay unit", 0);
    assert_eq!(as_text(&waves["c.Reset"]), "0:1 20:0");
    assert_eq!(as_text(&waves["c.R.t"]), "0:x 10:0 40:1 70:0");
    assert_eq!(as_text(&waves["c.R"]), "0:x 10:z 40:1 70:z 100:0 130:z");
    let text = folder.read("w.vcd");
    assert_eq!(text.matches("$dumpvars").count(), 1);
    assert!(text.contains("$timescale 1 ps $end"));
    assert!(text.contains("#0\n$dumpvars"));
    assert!(text.ends_with("\n#150\n"));
    assert!(folder.read("w.gtkw").contains("-Inputs\n@24\n+{L} c.L[0]\n@28\n+{L\u{2024}e} c.L.e\n"));
}

#[test]
fn words_of_any_width_and_radix_show_their_numbers() {
    // Each rail is a buffer of its input, and the enable follows the last digit to arrive.
    let wires = |digits: usize, rails: usize| {
        let mut rules = String::new();
        for digit in 0..digits {
            for rail in 0..rails {
                rules += &format!("L.d[{digit}].d[{rail}] => R.d[{digit}].d[{rail}]+\n");
            }
        }
        rules + "R.e => L.e+"
    };
    for (digits, rails, value) in [(3, 3, 22_u128), (70, 2, (1 << 69) + 5)] {
        let folder = Folder::with("c.prs", wires(digits, rails));
        let waves = waves(&folder, &format!("sim c.prs --send L={value} --expect R={value}"), 0);
        assert!(waves["c.R"].iter().any(|(_, bits)| u128::from_str_radix(bits, 2) == Ok(value)));
    }
}

#[test]
fn shows_the_variables_of_a_program_and_not_the_steps_of_an_environment() {
    let folder = Folder::with(
        "p.qdi",
        "cell p(in A: chan<4>; out R: chan<4>) { var x: i4\n process { *[ A?x; R!x ] } }",
    );
    let variable = as_text(&waves(&folder, "sim p.qdi --send A=5,12", 0)["p.x"]);
    assert!(variable.contains(":0101 "), "{variable}");
    assert!(variable.ends_with(":1100"), "{variable}");

    folder.write("e.qdi", "cell e(in r; out a) { rules { r => a+ } env { *[ r↑; [a]; r↓; [¬a] ] } }");
    let waves = waves(&folder, "sim e.qdi --events 8 --delay unit", 0);
    assert_eq!(waves.keys().collect::<Vec<_>>(), ["e.Reset", "e.a", "e.r"]);
    assert_eq!(waves.values().flatten().filter(|&&(time, _)| time > 20).count(), 8);
}

/// The first `count` values of a dual-rail word, given the name of each of its bits, from the lowest.
fn tokens(waves: &Waves, bits: impl Iterator<Item = String>, count: usize) -> Vec<u64> {
    let mut values = vec![0; count];
    for (place, bit) in bits.enumerate() {
        // Each token raises one rail of the bit.
        let mut rises = BTreeMap::new();
        for (rail, digit) in [("f", 0), ("t", 1)] {
            for (time, _) in waves[&format!("{bit}.{rail}")].iter().filter(|(_, level)| level == "1") {
                rises.insert(time, digit);
            }
        }
        assert!(rises.len() >= count, "{bit} carries only {} tokens", rises.len());
        for (value, digit) in values.iter_mut().zip(rises.into_values()) {
            *value += digit << place;
        }
    }
    values
}

#[test]
fn the_rails_of_an_adder_show_its_sums() {
    let folder = Folder::with("c.prs", families::adder(4));
    let waves = waves(&folder, "sim c.prs --events 5000", 0);
    let bits = |word: &'static str| (0..4).map(move |bit| format!("c.{word}{bit}"));
    let a = tokens(&waves, bits("a"), 30);
    let b = tokens(&waves, bits("b"), 30);
    let carries = tokens(&waves, bits("c").take(1), 30);
    let sums = tokens(&waves, bits("s").chain(["c.c4".into()]), 30);
    for token in 0..30 {
        assert_eq!(sums[token], a[token] + b[token] + carries[token]);
    }
    assert!(sums.iter().any(|&sum| sum > 15));
}

#[test]
#[ignore = "needs QDI_OUTSIDE_CASES"]
fn the_outside_multiplier_multiplies() {
    let folder = Folder::with("m.prs", std::fs::read(outside_case("public/umul4x4.prs")).unwrap());
    let waves = waves(&folder, "sim m.prs --events 30000 --signals a,b,s", 0);
    let word = |name: &str, width| tokens(&waves, (0..width).map(|bit| format!("m.{name}[{bit}]")), 30);
    let a = word("a", 4);
    let b = word("b", 4);
    let products = word("s", 8);
    for token in 0..30 {
        assert_eq!(products[token], a[token] * b[token]);
    }
    assert!(products.iter().any(|&product| product > 50));
}

#[test]
fn a_violation_ends_in_x_and_spreads_if_the_run_goes_on() {
    let folder = Folder::with("c.prs", format!("{RING}{}y => z-", UNSTABLE.replace("a &", "after 15 a &")));
    assert_eq!(as_text(&waves(&folder, "sim c.prs --delay unit", 1)["c.y"]), "0:0 50:x");
    assert_eq!(
        as_text(&waves(&folder, "sim c.prs --delay unit --keep-going --until 60", 1)["c.z"]),
        "0:x 10:1 55:x"
    );
    assert!(folder.read("w.gtkw").contains("c.y"));
}

#[test]
fn gtkwave_shows_every_row_of_the_save_file() {
    let names = ["L", "L.r", "L.x", "M", "M.r", "M.e", "q[2]", "q[2].x", "s:0.a", &"long".repeat(150)];
    let rules: String = names.iter().map(|name| format!("unstab a => \"{name}\"+\n")).collect();
    let folder = Folder::with("c.prs", format!("{RING}{rules}"));
    folder
        .write("rows.tcl", "puts \"rows: [llength [gtkwave::getDisplayedSignals]]\"\ngtkwave::/File/Quit\n");
    // The ring has three nodes, and the channel `M` is a value too.
    let rows = names.len() + 4;
    for name in ["w.vcd", "w.fst"] {
        folder.line(&format!("sim c.prs --events 99 --vcd {name}")).exits(0);
        assert_eq!(read(folder.path(name)).len(), rows);
        if has_tool("gtkwave") && has_tool("xvfb-run") {
            folder
                .run("xvfb-run", &["-a", "gtkwave", "w.gtkw", "-S", "rows.tcl"])
                .says(&format!("rows: {rows}\n"));
        }
    }
}

#[test]
fn a_seed_gives_the_same_bytes_and_the_same_run_with_or_without() {
    let folder = Folder::with("c.prs", families::fifo(3, 2));
    let run = |flags: &str| {
        folder.line(&format!("sim c.prs --seed 3 --events 9000 --format json {flags}")).exits(0).stdout
    };
    assert_eq!(run("--vcd 1.vcd"), run(""));
    assert_eq!(run("--vcd 2.vcd"), run(""));
    assert_eq!(folder.read("1.vcd"), folder.read("2.vcd"));
}

#[test]
fn signals_and_times_can_be_chosen() {
    let folder = Folder::with("c.prs", RING);
    let a = |flags: &str| {
        as_text(&waves(&folder, &format!("sim c.prs --delay unit --until 200 {flags}"), 0)["c.a"])
    };
    assert_eq!(a("--window ..45"), "0:0 10:1 40:0");
    folder.line("sim c.prs --delay unit --window 45..105 --vcd w.vcd").exits(0);
    assert_eq!(as_text(&read(folder.path("w.vcd"))["c.a"]), "45:0 70:1 100:0");
    folder.line("sim c.prs --delay unit --until 100000 --last 4 --vcd w.vcd").exits(0);
    assert_eq!(as_text(&read(folder.path("w.vcd"))["c.a"]), "99960:0 99970:1 100000:0");

    folder.write("f.prs", families::ring(8));
    let chosen = waves(&folder, "sim f.prs --events 99 --signals s1,*7.?", 0);
    let names =
        "s1 s1._e s1._f s1._t s1.e s1.f s1.t s7.e s7.f s7.t".split(' ').map(|name| format!("f.{name}"));
    assert!(chosen.into_keys().eq(names));
}

#[test]
fn a_long_fst_is_written_in_blocks() {
    let folder = Folder::with("c.prs", RING);
    folder.line("sim c.prs --delay unit --events 3000000 --vcd w.fst").exits(0);
    let waves = read(folder.path("w.fst"));
    let expected = (0..1_000_000).map(|number| (10 + 30 * number, ["1", "0"][number as usize % 2]));
    assert!(waves["c.a"][1..].iter().map(|(time, value)| (*time, value.as_str())).eq(expected));
}

#[test]
fn a_sweep_draws_its_first_failing_run() {
    let folder = Folder::with("c.prs", families::race(2, 9));
    let report = folder.line("sim c.prs --runs 50 --events 90 --format json --vcd sweep.vcd").exits(1).json();
    let seed = report["findings"][0]["seed"].as_u64().filter(|&seed| seed > 0).unwrap();
    folder.line(&format!("sim c.prs --seed {seed} --events 90 --vcd one.vcd")).exits(1);
    assert_eq!(folder.read("sweep.vcd"), folder.read("one.vcd"));
}

#[test]
fn files_are_whole_or_untouched() {
    let folder = Folder::with("c.prs", RING);
    folder.write("w.vcd", "old");
    folder.write("w.gtkw", "[*] my own layout");
    folder.line("sim c.prs --vcd w.vcd --signals nothing").exits(2).says("no signal fits");
    assert_eq!(folder.read("w.vcd"), "old");
    folder.line("sim c.prs --vcd c.prs").exits(2).says("is an input");
    folder.line("sim c.prs --vcd no/such/w.vcd").exits(2).says("no/such/w.vcd");
    folder.line("sim c.prs --events 9 --vcd w.vcd").exits(0);
    assert_eq!(folder.read("w.gtkw"), "[*] my own layout");
}

/// With `QDI_BLESS` set, this writes the files instead.
#[test]
fn the_shipped_waveforms_are_current() {
    let commands = std::fs::read_to_string(project("waveforms/README.md")).unwrap();
    let commands: Vec<_> = commands.split('`').filter_map(|part| part.strip_prefix("qdi sim ")).collect();
    assert!(commands.len() >= 3);
    for command in commands {
        let folder = Folder::new();
        let (circuit, flags) = command.split_once(' ').unwrap();
        let (flags, name) = flags.split_once(" --vcd waveforms/").unwrap();
        folder.write(circuit, std::fs::read(project(circuit)).unwrap());
        folder.line(&format!("sim {circuit} {flags} --vcd {name}").replace('\'', ""));
        assert!(!read(folder.path(name)).is_empty());
        for name in [name.to_owned(), name.replace(".vcd", ".gtkw")] {
            let shipped = project(&format!("waveforms/{name}"));
            if std::env::var_os("QDI_BLESS").is_some() {
                std::fs::write(&shipped, folder.read(&name)).unwrap();
            }
            assert_eq!(
                std::fs::read_to_string(shipped).unwrap(),
                folder.read(&name),
                "set QDI_BLESS to rewrite {name}"
            );
        }
    }
}
