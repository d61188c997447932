//! What a circuit may take for granted of its surroundings, and what its parts owe to each other.

use crate::support::*;

const ONCE: &str = "Reset -> a- ; ~Reset -> a+ ; a => b- ; a => c- ; ~b & ~c => done+\n";
const OSCILLATOR: &str = "Reset | c -> a- ; ~Reset & ~c -> a+ ; a => b- ; b => c-\n";
const LATCH: &str = "L.t -> x+ ; L.f -> x- ; L.t & x | L.f & ~x => L.a+ ; init x=0\n";

/// Runs a command, with its flags, on flat rules.
fn on_rules(text: &str, command: &str) -> Ran {
    Folder::with("c.prs", text).line(&format!("{command} c.prs"))
}

fn on_cells(text: &str, command: &str) -> Ran {
    Folder::with("c.qdi", text).line(&format!("{command} c.qdi"))
}

#[test]
fn rules_may_stand_still_where_they_say_that_they_end() {
    on_rules(ONCE, "check").exits(1).says("deadlock");
    let ending = format!("{ONCE}ends(done)");
    for command in ["check", "check --engine symbolic", "sim", "forks", "map --cmos"] {
        on_rules(&ending, command).exits(0);
    }
    on_rules(&ending, "synth").exits(0).says("leave out where the circuit ends");
    on_rules(&format!("{ONCE}ends(done & b)"), "check").exits(1).says("deadlock");
    on_rules(&format!("{ONCE}ends(b) ends(done)"), "check").exits(0);
    on_rules(&format!("{ONCE}ends(~dnoe)"), "check").exits(3).says("`dnoe` is never driven");
    on_rules(&format!("{ONCE}ends(a, b)"), "check").exits(2).says("one guard");
}

#[test]
fn a_source_may_be_left_waiting_for_rules_that_have_ended() {
    let takes_one = "~Reset & L.r & ~done -> L.e- ; Reset | ~L.r & done -> L.e+ ; ~Reset & ~L.e -> done+ ; Reset -> done-";
    for (end, code) in [("ends(done)", 0), ("ends(done & ~L.e)", 1), ("", 1)] {
        on_rules(&format!("{takes_one} ; {end}"), "check --source L").exits(code);
        let cell = format!("cell once(in L: chan<0>) {{ wire done  rules {{ {takes_one} ; {end} }} }}\n");
        on_cells(&cell, "check").exits(code);
        on_cells(&format!("{cell}cell top(in L: chan<0>) {{ inst u = once(L) }}"), "check").exits(code);
    }
}

#[test]
fn a_wire_may_be_called_ends() {
    on_rules(&format!("{}ends(ends)\nends => y+", ONCE.replace("done", "ends")), "check").exits(0);
}

#[test]
fn instances_have_ended_only_when_all_of_them_have() {
    let part = "cell part<N>(out y) {
        wire d[2]
        rules { Reset => d[0]- ; d[0] => d[1]- ; d[0] => y+ ; ends(d[N]) }
    }\n";
    let top = |body: &str| on_cells(&format!("{part}cell top(out p, q) {{ {body} }}"), "check");
    top("inst u = part<0>(p) inst v = part<0>(q)").exits(0);
    top("inst u = part<0>(p) inst v = part<1>(q)").exits(1).says("deadlock");
    top("inst u = part<0>(p) inst v = part<1>(q) rules { ends(p & q) }").exits(0);
    top("inst u = part<0>(p) inst v = part<0>(q) rules { ends(r) }").exits(2).says("`r`");
}

#[test]
fn an_inner_channel_is_held_to_its_protocol() {
    let both_rails = "
        cell both(out R: chan<1>) { rules { ~Reset & R.e => R.d[0].t+ ; R.d[0].t => R.d[0].f+ } }
        cell eat(in L: chan<1>) { rules { L.d[0].f => L.e- } }
        cell top() { wire c: chan<1>  inst a = both(c)  inst b = eat(c) }";
    for command in ["check", "check --engine symbolic", "sim", "map", "map --cmos"] {
        on_cells(both_rails, command).exits(1).says("error[protocol]").says("another rail");
    }
    let between = |sender: &str, receiver: &str| {
        let rules = format!("rules {{ {sender} ; {receiver} }}");
        on_cells(&format!("cell top() {{ wire c: chan<0>  wire x  {rules} }}"), "check")
    };
    between("~Reset & c.e => x+ ; x => c.r+", "c.r => c.e-").exits(0);
    between(
        "~Reset & c.e => x+ ; c.e & x -> c.r+ ; ~x -> c.r-",
        "Reset | ~x & ~c.r -> c.e+ ; c.r & x -> c.e-",
    )
    .exits(0);
    between("~Reset & ~c.e => x+ ; x => c.r+", "c.r => c.e+").exits(1).says("receiver of `c` is not ready");
}

#[test]
fn a_receiver_must_wait_for_all_of_a_built_in_senders_word() {
    let hasty = "cell top() {
        wire c: chan<2>
        inst s = source<3>(c)
        rules { c.d[0].t => c.e- ; hazard(c.d[1].t) }
    }";
    on_cells(hasty, "check").exits(1).says("`c.e-` comes before `c` is valid");
}

#[test]
fn an_env_is_held_to_the_protocol_of_its_port() {
    let fed = |rises: &str| {
        let env = format!("env {{ *[ {rises}; [~L.e]; L.d[0].t-; L.d[0].f-; [L.e] ] }}");
        on_cells(&format!("cell t(in L: chan<1>) {{ rules {{ L.d[0].f => L.e- }} {env} }}"), "check")
    };
    fed("L.d[0].f+").exits(0);
    fed("L.d[0].t+; L.d[0].f+").exits(1).says("error[protocol]");
}

#[test]
fn slices_and_channels_without_an_enable_raise_no_alarm() {
    let sliced = "
        cell half(in L: chan<1>; out R: chan<1>) {
            rules {
                for k in 0..2 { ~Reset & L.rails[k] & R.e -> R.rails[k]+ ; Reset | ~L.rails[k] & ~R.e -> R.rails[k]- }
                R.d[0].t | R.d[0].f => L.e-
            }
        }
        cell top(in L: chan<2>; out R: chan<2>) {
            wire a[2], m[2], b[2], word: chan<1>
            word.d[0] = L.d[0]
            for i in 0..2 {
                a[i].d[0] = L.d[i]
                b[i].d[0] = R.d[i]
                b[i].e = R.e
                inst first[i] = half(a[i], m[i])
                inst second[i] = half(m[i], b[i])
            }
            rules { a[0].e & a[1].e #> L.e+ }
        }";
    on_cells(sliced, "check").exits(0);
    on_cells(sliced, "map --cmos --timeout 600").exits(0).says("result: proved");
}

#[test]
fn an_arbiter_on_inputs_is_listed_as_an_assumption() {
    let merge = "cell t(in A, B: chan<0>; out R: chan<0>) {
        rules { mk_exclhi(A.r, B.r) }
        process { *[ [ probe(A) -> R!; A? [] probe(B) -> R!; B? ] ] }
    }";
    for command in ["check", "sim --events 100", "map --timeout 600"] {
        on_cells(merge, command)
            .exits(0)
            .says("the surroundings keep `A.r` and `B.r` from being high together");
    }
    on_rules("s -> x+ ; r -> x- ; init x=0 ; mk_exclhi(s, r)", "check --inputs settled")
        .exits(0)
        .says("`s` and `r` from");
    let clients = "cell t(in a, b; out y, z) {
        rules { a => y+ ; b => z+ ; mk_exclhi(a, b) }
        env { *[ a+; [y]; a-; [~y]; b+; [z]; b-; [~z] ] }
    }";
    on_cells(clients, "check").exits(0).says("`a` and `b` from");
}

#[test]
fn a_netlist_starts_as_its_proof_did() {
    let folder = Folder::with("c.prs", "init p=0 ; ~r -> p+ ; r -> p- ; Reset | ~p -> r- ; p -> r+");
    folder.line("check c.prs").exits(0).says("start values hold `p` until reset is over");
    for form in ["", "--cmos"] {
        folder.line(&format!("map c.prs {form} -o c.v --bench b.v")).exits(0).says("`Reset` holds `p`");
        if has_tool("iverilog") {
            folder.run("iverilog", &["-g2012", "-o", "bench", "c.v", "b.v"]).exits(0);
            folder.run("vvp", &["bench", "+edges=50"]).exits(0).says("stopped after 50 edges");
        }
    }
}

#[test]
fn a_supply_cannot_be_started_at_its_other_level() {
    let ring = "Reset | b -> a- ; ~Reset & ~b -> a+ ; Vdd & a -> b+ ; ~a -> b-";
    for command in ["check", "sim", "forks", "map"] {
        on_rules(ring, &format!("{command} --init Vdd=0")).exits(2).says("it is tied to 1");
    }
    on_rules(ring, "check --init Vdd=1").exits(0);
}

#[test]
fn a_stage_that_its_sink_resets_is_told_how_to_start() {
    let stage = "R.e & L.r #> R.r+ ; Reset | R.r => L.e-";
    on_rules(stage, "check --source L --sink R").exits(1).says("`--init R.e=0`");
    on_rules(stage, "check --source L --sink R --init R.e=0").exits(0);
    on_rules(stage, "check").exits(3).says("`--source L`").says("`--sink R`");
    let acknowledged = "~R.a & L.r #> R.r+ ; Reset | R.r => L.a+";
    on_rules(acknowledged, "check --source L --sink R").exits(1).says("`--init R.a=1`");
}

#[test]
fn a_rail_that_is_left_out_leaves_conformance_open() {
    let folder = Folder::with("c.prs", "a => y+ ; R.e => R.d[0]+ ; Vdd => R.d[2]+");
    folder.write(
        "w.g",
        ".inputs a\n.outputs y\n.graph\na+ y+\ny+ a-\na- y-\ny- a+\n.marking { <y-,a+> }\n.end",
    );
    folder.line("check c.prs --sink R --spec w.g").exits(3).says("leaves out `R.d[2]`");
}

#[test]
fn a_channel_is_found_in_each_spelling_beside_an_unused_request() {
    let spellings = [
        ["L.d.t[0]", "L.d.f[0]", "L.a"],
        ["L.t[0]", "L.f[0]", "L.ack"],
        ["L.d[0].d1", "L.d[0].d0", "L.a"],
        ["L.d[1]", "L.d[0]", "L.a"],
        ["L.d1", "L.d0", "L.a"],
        ["L_t", "L_f", "L_a"],
        ["L_t[0]", "L_f[0]", "L_ack"],
    ];
    for [high, low, acknowledge] in spellings {
        let latch = |text: &str| {
            let spelt = text.replace("L.t", "T").replace("L.f", "F").replace("L.a", acknowledge);
            format!("= L.r spare\n{}", spelt.replace('T', high).replace('F', low))
        };
        on_rules(&latch(LATCH), "check --source L").exits(0);
        on_rules(&latch(LATCH), "check").exits(3).says("`--source L`");
        on_rules(&latch(&LATCH.replace("L.f & ~x", "L.f")), "check --source L").exits(1);
    }
}

#[test]
fn a_sink_drives_the_validity_that_the_circuit_reads() {
    let sender = "~Reset & R.e & ~R.v -> R.r+ ; Reset | ~R.e & R.v -> R.r-";
    on_rules(sender, "check --sink R").exits(0).says("changes `R.v` before its acknowledge");
}

#[test]
fn the_rails_of_an_unstated_channel_keep_its_protocol() {
    for command in ["check", "sim --events 200", "run --events 200", "forks"] {
        on_rules(LATCH, command).exits(3).says("--source L");
    }
    on_rules(LATCH, "check --source L").exits(0);
    on_rules(LATCH, "check --inputs settled").exits(1).says("interference");
    on_rules(&format!("{LATCH}L.a & L.f -> x+"), "check").exits(1);
}

#[test]
fn other_inputs_are_still_tried_beside_an_unstated_channel() {
    on_rules(&format!("{LATCH}mode & x => y+ ; hazard(y)"), "check").exits(3).says("`mode`");
    for command in ["check --vcd c.vcd", "sim"] {
        on_rules(&format!("{LATCH}mode & L.f -> x+"), command).exits(1).says("interference");
    }
}

#[test]
fn pins_that_are_only_named_like_a_channel_stay_plain_inputs() {
    let ran = on_rules("u.r => y- ; p => u.a-", "check").exits(3);
    assert!(!ran.stdout.contains("--source"), "{}", ran.stdout);
}

#[test]
fn settled_inputs_are_tried_beside_a_part_that_they_do_not_reach() {
    let beside = |rules: &str, flags: &str| {
        on_rules(&format!("{OSCILLATOR}{rules}"), &format!("check --inputs settled {flags}"))
    };
    let latch = "s | q => n- ; r | n => q- ; init q=0 ; mk_exclhi(s, r)";
    for engine in ["--engine full", "--engine explicit", "--engine symbolic"] {
        beside("spare => z-", engine).exits(0);
        beside(latch, engine).exits(0);
        beside("s -> x+ ; r -> x- ; init x=0", engine).exits(1).says("interference");
    }
    beside("spare => y- ; spare & y => z+", "--vcd c.vcd").exits(1).says("unstable");
    beside("spare & a => z- ; hazard(z)", "").exits(3);
    beside("spare & z => x- ; x => y- ; y => z-", "").exits(3);
}

#[test]
fn a_spare_input_does_not_hide_a_source_that_is_stuck() {
    let stalls = "~Reset & L.r -> L.e- ; Reset -> L.e+ ; spare => z-";
    on_rules(stalls, "check --source L --inputs settled").exits(1).says("deadlock");
}

#[test]
fn a_foreign_file_gets_one_message_that_names_its_format() {
    let files: [(&str, &[u8], &str); 10] = [
        ("m.work", b"PK\x03\x04\x14\0\x08\0", "export the model"),
        ("c.prs.gz", b"\x1f\x8b\x08\0\x01", "gunzip"),
        ("n.v", b"// top\nmodule n(input a, output reg y);\nendmodule\n", "is behavioural Verilog"),
        ("n.qdi", b"module n;\nendmodule\n", "is Verilog"),
        ("n.vhd", b"library ieee;\nentity n is\nend n;\n", "is VHDL"),
        ("n.act", b"export defproc inv(bool? a; bool! y) {\n  prs { a => y- }\n}\n", "aflat"),
        ("n.txt", b"* inverter\n.SUBCKT inv a y\n.ENDS\n", "is SPICE"),
        ("n.cir", b"* divider\nR1 a b 1k\n", "is SPICE"),
        ("n.g", b".model n\n.inputs a\n.outputs y\n.names a y\n0 1\n.end\n", "is BLIF"),
        ("n.json", b"{\n  \"modules\": {}\n}\n", "has no module"),
    ];
    for (name, bytes, said) in files {
        let ran = Folder::with(name, bytes).qdi(&["check", name]).exits(2).says(said);
        assert_eq!(ran.stderr.matches("error[").count(), 1, "{}", ran.stderr);
    }
}

#[test]
fn rules_are_read_under_a_foreign_ending() {
    Folder::with("c.v", OSCILLATOR).line("check c.v").exits(0);
    let mistyped = "/*\nmodule m\n*/\nmodule & a => y";
    Folder::with("c.v", mistyped).line("check c.v").exits(2).says("which way its node goes");
}

#[test]
fn an_instance_is_held_to_an_order_that_no_wire_shows() {
    let design = |second: &str| {
        format!(
            "cell either(in a, b; out y) {{
                process {{ *[ [a | b]; y+; [~a & ~b]; y- ] }}
                env {{ *[ a+; [y]; a-; [~y]; b+; [y]; b-; [~y] ] }}
            }}
            cell top(in a, b; out y) {{
                inst e = either(a, b, y)
                env {{ *[ a+; [y]; a-; [~y]; {second}+; [y]; {second}-; [~y]; b- ] }}
            }}"
        )
    };
    let graph = |cycle: &str| {
        let arcs = cycle.split(' ').zip(cycle.split(' ').cycle().skip(1));
        let arcs: String = arcs.map(|(from, to)| format!("{from} {to}\n")).collect();
        format!(".inputs a b\n.outputs y\n.graph\n{arcs}.marking {{<y-/1,a+>}}\n.end\n")
    };
    let folder = Folder::with("fair.qdi", design("b"));
    folder.write("unfair.qdi", design("a"));
    folder.write("fair.g", graph("a+ y+ a- y- b+ y+/1 b- y-/1"));
    folder.write("unfair.g", graph("a+ y+ a- y- a+/1 y+/1 a-/1 y-/1"));
    folder.line("check fair.qdi").exits(0);
    folder.line("check fair.qdi --spec fair.g").exits(0);
    for command in ["check unfair.qdi", "check fair.qdi --spec unfair.g"] {
        folder.line(command).exits(1).says("`a+` leaves the order that the instance `e` was built for");
    }
    folder.line("sim unfair.qdi --events 100").exits(0).says("only `check` holds these");
}

#[test]
fn an_expansion_may_stand_beside_a_program_that_can_abort() {
    let design = |value: u8| {
        format!(
            "cell top(out first, second; in L: chan<1>; out R: chan<1>) {{
                var x: u1
                process {{ first+; second+ }}
                process {{ *[ L?x; if x = 1 -> R!x fi ] }}
                env {{ [second]; {{ first }}; *[ L!{value}; R? ] }}
            }}"
        )
    };
    Folder::with("c.qdi", design(1)).line("check c.qdi").exits(0);
    Folder::with("c.qdi", design(0)).line("check c.qdi").exits(1).says("no guard of this `if` holds");
}
