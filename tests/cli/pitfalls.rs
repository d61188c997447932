//! Faults that users have met in other tools: one test for each kind.

use std::collections::HashSet;

use serde_json::json;

use crate::check::{check, finds, proves};
use crate::netlist::verilog::{compile, names, simulate, with_bench};
use crate::netlist::{AWKWARD_NAMES, qdi};
use crate::sim::waveforms::read;
use crate::support::*;

#[test]
fn a_hazard_names_its_signal_its_line_and_its_cause() {
    let finding = finds(&format!("{RING}a & b #> y+\ninit y=0"), &[], "unstable", "y");
    assert_eq!(finding["trace"], json!(["a+", "b-"]));
    assert_eq!(finding["line"], 2);
    assert_eq!(finding["file"], "c.prs");
    assert_eq!(finding["message"], "`b-` disables `y+` before it has fired");
}

#[test]
fn a_trace_replays() {
    let folder = Folder::with("c.prs", MUTEX);
    let found = folder.line("check c.prs --format json").exits(1);
    folder.write("r.json", &found.stdout);
    let replayed = folder.line("sim c.prs --replay r.json --format json").exits(1).json();
    for key in ["kind", "node", "message", "line", "trace"] {
        assert_eq!(replayed["findings"][0][key], found.json()["findings"][0][key]);
    }
}

/// The simulator's own tests hold every step of thousands of circuits to the semantics.
#[test]
fn the_simulator_meets_the_states_of_the_full_search_and_no_others() {
    let folder = Folder::with("c.prs", format!("{MUTEX}mk_exclhi(g1, g2)"));
    folder.line("sim c.prs --events 5000 --vcd c.vcd").exits(0);
    let waves = read(folder.path("c.vcd"));
    let level_at = |node: &str, time: u64| {
        let changes = &waves[node];
        let (_, level) = &changes[changes.partition_point(|&(changed, _)| changed <= time) - 1];
        level.as_str()
    };
    let mut states = HashSet::new();
    for &(time, _) in waves.values().flatten() {
        states.insert(["c.g1", "c.g2", "c.r1", "c.r2"].map(|node| level_at(node, time)).concat());
    }
    for state in &states {
        assert!(!state.starts_with("11"), "both grants are high");
        assert!(!state.contains('x'), "{state}");
    }
    assert_eq!(folder.line("check c.prs --engine full --format json").json()["states"], states.len());
}

#[test]
fn a_protocol_fault_is_not_shown_as_deadlock() {
    let folder =
        Folder::with("c.qdi", "cell c(in r; out a) { rules { r => a- } env { *[ r↑; [a]; r↓; [¬a] ] } }");
    for command in ["check", "sim --runs 20"] {
        let finding = &folder.line(&format!("{command} c.qdi --format json")).exits(1).json()["findings"][0];
        assert_eq!(finding["kind"], "protocol");
        assert_eq!(finding["node"], "a");
    }
}

#[test]
fn an_arbiter_is_a_hazard_only_until_it_is_declared() {
    finds(MUTEX, &[], "unstable", "");
    assert_eq!(proves(&format!("{MUTEX} mk_exclhi(g1, g2)"), &[])["states"], 12);
}

#[test]
fn an_inverter_is_not_instant_and_no_mapper_adds_it_in_silence() {
    proves(Q_ELEMENT, &[]);
    let slow =
        Q_ELEMENT.replace("x & ~ri -> lo+ ; ~x | ri -> lo-", "x & n -> lo+ ; ~x | ~n -> lo- ; ri => n-");
    let finding = finds(&slow, &[], "unstable", "lo");
    assert!(finding["message"].as_str().unwrap().contains("disables `lo+`"));
    let folder = Folder::with("q.prs", Q_ELEMENT);
    assert_eq!(qdi(&folder, "map q.prs --format json").exits(0).json()["gates"], 5);
    qdi(&folder, "synth q.prs --cmos -o inverting.prs").exits(0);
    check(&folder.read("inverting.prs"), &["--engine", "full"], 0);
}

#[test]
fn reset_must_reach_every_gate() {
    finds("Reset -> a- ; Reset -> b+ ; a & b #> c+", &[], "uninitialized", "c");
}

#[test]
fn no_export_hides_a_fight() {
    finds(&format!("{RING}a -> y+ ; b -> y-"), &[], "interference", "y");
    let folder = Folder::with("fight.prs", format!("{RING}a -> y+ ; b -> y- ; init y=0"));
    for line in [
        "map fight.prs -o x.v",
        "map fight.prs -o x.sp",
        "map fight.prs -o x.json",
        "synth fight.prs -o x.prs",
    ] {
        qdi(&folder, line).exits(1).says("fight.prs:2").says("nothing was written");
        assert!(!folder.path(line.rsplit(' ').next().unwrap()).exists());
    }
}

#[test]
fn a_failed_synthesis_exits_1_and_writes_no_file() {
    let pulse = "cell t(in a, b; out y) {
        process { *[ [a]; [¬a]; [b]; y↑; [¬b]; y↓ ] }
        env { *[ a↑; a↓; b↑; [y]; b↓; [¬y] ] }
    }";
    let folder = Folder::with("pulse.qdi", pulse);
    folder
        .qdi(&["synth", "pulse.qdi", "-o", "pulse.prs"])
        .exits(1)
        .says("nothing acknowledges `a↑`")
        .says("pulse.qdi:2");
    assert!(!folder.path("pulse.prs").exists());
    let report = folder.qdi(&["check", "pulse.qdi", "--format", "json"]).exits(1).json();
    assert_eq!(report["findings"][0]["trace"], json!(["a+", "a-"]));
}

#[test]
fn state_variables_are_not_added_in_silence() {
    let ran = Folder::new().qdi(&["synth", &project("circuits/handshakes/q_element.qdi")]).exits(0);
    ran.says("added 1 state variable").says("x0+ after ri+; before ro-").says("[ri]; x0↑; ro↓");
}

#[test]
fn no_construct_is_dropped() {
    Folder::with("c.prs", format!("passn(g, s, d)\n{C_ELEMENT}"))
        .line("check c.prs")
        .exits(2)
        .says("c.prs:1:1");
}

#[test]
fn generated_names_give_way_to_the_users() {
    let cell = "cell q(in state0, _ro; out x0, ro) {
        process { *[ [state0]; ro↑; [_ro]; ro↓; [¬_ro]; x0↑; [¬state0]; x0↓ ] }
        env { *[ state0↑; [ro]; _ro↑; [¬ro]; _ro↓; [x0]; state0↓; [¬x0] ] }
    }";
    let folder = Folder::with("q.qdi", cell);
    for form in ["", "--cmos"] {
        qdi(&folder, &format!("synth q.qdi -o q.prs {form}")).exits(0).says("x1+ after");
        assert!(!folder.read("q.prs").contains("-> _ro+"), "an input is driven");
        qdi(&folder, "check q.prs --spec q.qdi").exits(0);
    }
}

#[test]
fn nothing_is_not_verified() {
    for rules in ["", "// only a comment\n", "= a b"] {
        Folder::with("c.prs", rules).line("check c.prs").exits(2).says("has no rules");
    }
}

/// Lets `a` be 0 and then 1, and prints `y` each time.
const BOTH_INPUTS: &str =
    "reg a = 0; wire y; top t(.a(a), .y(y)); initial begin #9 $write(y); a = 1; #9 $write(y); end";

/// The nets of the pins of the top module's gates in a JSON netlist, in order.
fn pins(folder: &Folder) -> Vec<serde_json::Value> {
    qdi(folder, "map top.prs -o net.json").exits(0);
    let netlist: serde_json::Value = serde_json::from_str(&folder.read("net.json")).unwrap();
    let gates = netlist["modules"]["top"]["cells"].as_object().unwrap().values();
    gates
        .flat_map(|gate| gate["connections"].as_object().unwrap().values())
        .map(|nets| nets[0].clone())
        .collect()
}

#[test]
fn aliases_are_one_net_in_every_export() {
    let rules = "= p q ; = q r ; a => p- ; r => y-";
    let folder = Folder::with("top.prs", rules);
    for netlist in ["net.v", "net.sp"] {
        qdi(&folder, &format!("map top.prs -o {netlist} --names names.json")).exits(0);
        assert_eq!(["p", "q", "r"].map(|name| names(&folder)[name].clone()), ["p"; 3]);
    }
    assert!(folder.read("net.sp").contains("xg_p a p vdd vss INV\nxg_y p y vdd vss INV"));
    let pins = pins(&folder);
    assert_eq!(pins.len(), 4);
    assert_eq!(pins[1], pins[2]);
    qdi(&folder, "synth top.prs").exits(0).says("p -> y-").says("= p q\n= p r");
    folder.line("sim top.prs --inputs settled --events 20 --vcd w.vcd").exits(0);
    let waves = read(folder.path("w.vcd"));
    assert!(waves["top.p"].len() > 2);
    assert_eq!(waves["top.p"], waves["top.q"]);
    assert_eq!(waves["top.q"], waves["top.r"]);
    if has_tool("iverilog") {
        assert_eq!(simulate(&with_bench(rules, BOTH_INPUTS), 0).stdout, "01");
    }
}

#[test]
fn a_tie_to_the_supply_is_1_everywhere() {
    let rules = "= en Vdd ; en & a -> y- ; ~a -> y+";
    proves(&format!("{rules} ; y => b+ ; b & ~GND => a+ ; init a=0"), &[]);
    let folder = Folder::with("top.prs", rules);
    for (netlist, supply) in [("net.v", "1'b1"), ("net.sp", "vdd")] {
        qdi(&folder, &format!("map top.prs -o {netlist} --names names.json")).exits(0);
        assert_eq!(names(&folder)["en"], supply);
    }
    assert_eq!(pins(&folder).len(), 2, "the gate is no plain inverter");
    qdi(&folder, "synth top.prs").exits(0).says("a -> y-").says("= en Vdd");
    folder.line("sim top.prs --inputs settled --events 20 --vcd w.vcd").exits(0);
    assert_eq!(read(folder.path("w.vcd"))["top.en"], [(0, "1".into())]);
    if has_tool("iverilog") {
        assert_eq!(simulate(&with_bench(rules, BOTH_INPUTS), 0).stdout, "10");
    }
}

#[test]
fn a_circuit_without_ports_gives_a_deck_that_loads() {
    let folder = Folder::with("top.prs", RING);
    qdi(&folder, "map top.prs -o top.sp --deck --duration 0.5").exits(0);
    if has_tool("ngspice") {
        folder.run("ngspice", &["-b", "top.sp"]).exits(0).says("No. of Data Rows");
    }
}

#[test]
fn names_do_not_fuse_in_verilog() {
    let folder =
        Folder::with("top.prs", "L.d[0] => L_d_0- ; wire => reg- ; L_d_0 & reg => L_d_0_1- ; reg => g_reg-");
    qdi(&folder, "map top.prs -o net.v --names names.json").exits(0);
    let map = names(&folder);
    assert_eq!(map["L_d_0"], "L_d_0");
    assert_eq!(map["L_d_0_1"], "L_d_0_1");
    let distinct: HashSet<_> = map.as_object().unwrap().values().filter_map(|name| name.as_str()).collect();
    assert_eq!(distinct.len(), 6);
    assert!(folder.read("net.v").contains("input wire wire_1, // \"wire\""));
    if has_tool("iverilog") {
        folder.run("iverilog", &["-g2012", "-o", "net", "net.v"]).exits(0);
        folder.write("top.prs", AWKWARD_NAMES);
        qdi(&folder, "map top.prs -o net.v --bench bench.v").exits(0);
        compile(&folder);
        simulate(&folder, 1).says("stopped after 400 edges");
    }
}

#[test]
fn names_do_not_fuse_in_spice() {
    let folder = Folder::with("top.prs", "a => A- ; A => time- ; = p A");
    qdi(&folder, "map top.prs -o top.sp --deck --names names.json").exits(0);
    assert_eq!(
        ["a", "A", "p", "time"].map(|name| names(&folder)[name].clone()),
        ["a", "A_1", "A_1", "time_1"]
    );
}

#[test]
fn empty_and_constant_guards_are_valid() {
    let rules = "a -> y- ; init y=1 ; true -> z+";
    qdi(&Folder::with("top.prs", rules), "map top.prs -o net.v").exits(0).says("`y` never rises");
    qdi(&Folder::with("top.prs", "true -> z+"), "map top.prs -o net.v").exits(0);
    if has_tool("iverilog") {
        let body = "reg a = 0; wire y, z; top t(.a(a), .y(y), .z(z));
            initial begin #9 $write(y, z); a = 1; #9 a = 0; #9 $write(y, z); end";
        assert_eq!(simulate(&with_bench(rules, body), 0).stdout, "1101");
    }
}

#[test]
fn a_mutex_grants_one_of_two_requests_at_once_and_either_may_win() {
    if !has_tool("iverilog") {
        return;
    }
    let rules = "r1 & ~g2 -> g1+ ; ~r1 -> g1- ; r2 & ~g1 -> g2+ ; ~r2 -> g2- ; mk_exclhi(g1, g2)";
    let body = "reg r = 0; wire g1, g2; top t(.r1(r), .r2(r), .g1(g1), .g2(g2));
        initial begin #20 r = 1; #1000 $finish; end
        always @(g1, g2) if (r) $write(g1, g2);";
    let folder = with_bench(rules, body);
    let outcomes: HashSet<_> = (0..12).map(|seed| simulate(&folder, seed).stdout).collect();
    assert_eq!(outcomes, HashSet::from(["10".into(), "01".into()]));
}

#[test]
fn time_does_not_stand_still() {
    Folder::with("c.prs", RING).line("sim c.prs --delay 0..0 --until 10").exits(2).says("stand still");
}

/// Not even root can write in /proc.
#[cfg(target_os = "linux")]
#[test]
fn a_check_needs_no_folder_to_write_in() {
    let folder = Folder::with("c.prs", C_ELEMENT);
    let file = folder.path("c.prs").display().to_string();
    folder.shell(&format!("cd /proc && $0 check '{file}'")).exits(0);
    folder.shell(&format!("cd /proc && $0 run '{file}'")).exits(2).says("cannot write qdi-out");
}

#[test]
fn any_names_get_distinct_places_in_real_scopes() {
    let names = ["s:0.a", "a b", "a_b", "L", "L.r", "$end", "x[", "ü.ß", "m[1][0]", "p..q", "::n::G"];
    let rules: String = names.iter().map(|name| format!("unstab a => \"{name}\"+\n")).collect();
    let folder = Folder::with("my circuit.prs", format!("{RING}{rules}= alias.of.a a"));
    folder.qdi(&["sim", "my circuit.prs", "--events", "99", "--vcd", "w.vcd"]).exits(0);
    let waves = read(folder.path("w.vcd"));
    assert_eq!(waves.len(), names.len() + 4, "{:?}", waves.keys());
    for name in ["s:0.a", "a_b", "L", "L.r", "u00fc.u00df"] {
        assert!(waves.contains_key(&format!("my_circuit.{name}")), "{name} in {:?}", waves.keys());
    }
    assert_eq!(waves["my_circuit.alias.of.a"], waves["my_circuit.a"]);
    if has_tool("gtkwave") && has_tool("xvfb-run") {
        folder.write("count.tcl", "puts \"signals: [gtkwave::getNumFacs]\"\ngtkwave::/File/Quit\n");
        folder
            .run("xvfb-run", &["-a", "gtkwave", "w.vcd", "-S", "count.tcl"])
            .says(&format!("signals: {}", waves.len()));
    }
}

#[test]
fn the_last_edge_is_followed_by_a_timestamp() {
    let folder = Folder::with("c.prs", "~a -> b+ ; b -> a+ ; init a=0, b=0");
    folder.line("sim c.prs --vcd w.vcd").exits(1).says("deadlock");
    let end = folder.read("w.vcd").lines().last().unwrap().strip_prefix('#').unwrap().parse::<u64>().unwrap();
    let waves = read(folder.path("w.vcd"));
    assert_eq!(waves["c.a"].len(), 2);
    assert!(waves.values().flatten().all(|&(time, _)| time < end));
}

#[test]
fn a_waveform_depends_on_neither_locale_nor_day() {
    let folder = Folder::with("c.prs", C_ELEMENT);
    // The two zones never have the same date.
    let [one, other] = [("C", "XXX+12"), ("de_DE.UTF-8", "XXX-14")].map(|(locale, zone)| {
        let mut command = folder.command("qdi", &["sim", "c.prs", "--events", "500", "--vcd", "w.vcd"]);
        Ran::from(command.env("LC_ALL", locale).env("TZ", zone).output().unwrap()).exits(0);
        folder.read("w.vcd")
    });
    assert_eq!(one, other);
    assert!(!one.contains("$date"));
    assert!(one.contains("$timescale 1 ps $end"));
    assert!(one.contains("#0\n$dumpvars"));
    assert_eq!(one.matches("$dumpvars").count(), 1);
}
