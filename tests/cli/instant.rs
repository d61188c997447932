//! Gates that take no time.

use serde_json::Value;

use crate::support::{Folder, Prsim, has_tool};

/// A Q-element that is right only if `_ri` is instant. `{inverter}` stands for the rules of that node.
fn q_element(inverter: &str) -> String {
    format!("li & ~x => ro+\nri -> x+\n~li -> x-\nx & _ri => lo+\nReset | lo => li-\nro => ri+\n{inverter}\n")
}

const INVERTER: &str = "ri & Vdd => _ri-  instant(_ri)";
const CHAIN: &str = "ri => a-  a & Vdd => b-  b | ri & a => _ri-  instant(_ri, b)  instant(a)";

/// A half buffer whose enable is instant. `{fall}` is what its rails wait for before they fall.
fn buffer(fall: &str) -> String {
    format!(
        "cell stage(in L: chan<1>; out R: chan<1>) {{
            rules {{
                for k in 0..2 {{ ~Reset & L.rails[k] & R.e -> R.rails[k]+  Reset | {fall} -> R.rails[k]- }}
                R.d[0].t | R.d[0].f => L.e-
                instant(L.e)
            }}
        }}
        cell fifo<N = 3>(in L: chan<1>; out R: chan<1>) {{
            wire c[N + 1]: chan<1>
            c[0] = L
            c[N] = R
            for i in 0..N {{ inst s[i] = stage(c[i], c[i + 1]) }}
        }}"
    )
}

fn strings(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| item.as_str().unwrap()).collect()
}

#[test]
fn every_engine_takes_the_gate_as_instant() {
    Folder::with("a.prs", q_element("ri => _ri-")).line("check a.prs").exits(1);
    for inverter in [INVERTER, CHAIN] {
        let folder = Folder::with("a.prs", q_element(inverter));
        for engine in ["explicit", "symbolic", "full"] {
            let report = folder.line(&format!("check a.prs --engine {engine} --format json")).exits(0).json();
            let [assumption] = strings(&report["assumptions"])[..] else { panic!("{report}") };
            assert!(assumption.contains("instant") && assumption.contains("`_ri`"), "{assumption}");
        }
        for delay in ["random", "unit", "gates"] {
            folder
                .line(&format!("sim a.prs --delay {delay} --runs 5 --events 2000"))
                .exits(0)
                .says("instant");
        }
        let script = "random\nset Vdd 1\nset Reset 1\ncycle\nset Reset 0\nadvance 1000000\n";
        let ran = Prsim::Ours.run(&folder, &["a.prs"], script).exits(0);
        assert!(!ran.stdout.contains("unstable"), "{ran:?}");
    }
}

#[test]
fn the_gate_changes_at_the_time_of_its_input() {
    let folder = Folder::with("a.prs", q_element(INVERTER));
    folder.line("sim a.prs --events 200 --vcd a.vcd").exits(0);
    let vcd = folder.read("a.vcd");
    let code = |name| {
        vcd.lines().map(|line| Vec::from_iter(line.split(' '))).find(|words| words.get(4) == Some(&name))
    };
    let [input, output] = ["ri", "_ri"].map(|name| code(name).unwrap()[3]);
    let has =
        |moment: &str, level: char, code: &str| moment.lines().any(|line| line == format!("{level}{code}"));
    let rises: Vec<_> = vcd.split("\n#").filter(|moment| has(moment, '1', input)).collect();
    assert!(rises.len() > 5 && rises[..5].iter().all(|moment| has(moment, '0', output)), "{vcd}");
}

#[test]
fn a_glitch_of_the_gate_is_a_fault_of_its_reader() {
    let folder =
        Folder::with("a.prs", "init a=0, b=0, y=0\n~b => a+\na => b+\na & ~b => x+\nx => y+\ninstant(x)\n");
    let report = folder.line("check a.prs --format json --vcd a.vcd").exits(1);
    let finding = &report.json()["findings"][0];
    assert_eq!((&finding["kind"], &finding["node"]), (&"unstable".into(), &"y".into()));
    assert_eq!(strings(&finding["trace"]), ["a+", "x+", "b+", "x-"]);
    folder.write("a.json", &report.stdout);
    folder.line("sim a.prs --replay a.json").exits(1).says("a+ x+ b+ x-");
}

#[test]
fn claims_hold_an_instant_wire_to_its_turn() {
    let right = Folder::with("a.qdi", buffer("~L.rails[k] & ~R.e"));
    right.line("check a.qdi --top fifo<30>").exits(0);
    for delay in ["random", "gates"] {
        right.line(&format!("sim a.qdi --delay {delay} --send L=1,0,1 --expect R=1,0,1")).exits(0);
    }
    let wrong = Folder::with("a.qdi", buffer("~R.e"));
    wrong.line("check a.qdi --top stage").exits(1).says("`L.e+` comes before `L` is neutral");
    wrong.line("sim a.qdi --top stage --runs 20").exits(1);
}

#[test]
fn the_gate_goes_before_other_changes_of_no_delay() {
    let text = "cell not(in L: chan<1>; out R: chan<1>) {
        rules { L.d[0].t => R.d[0].f+  L.d[0].f => R.d[0].t+  R.e => L.e+  instant(R.rails, L.e) }
    }";
    let folder = Folder::with("a.qdi", text);
    for delay in ["gates", "0..1"] {
        folder.line(&format!("sim a.qdi --delay {delay} --send L=1,0,1,1 --expect R=0,1,0,0")).exits(0);
    }
}

#[test]
fn the_end_of_reset_can_break_a_claim() {
    let text = "cell c(in L: chan<0>) { rules { ~Reset => L.e-  instant(L.e) } }";
    Folder::with("a.qdi", text).line("check a.qdi").exits(1).says("`L.e-` comes before `L` is valid");
}

#[test]
fn an_exclusion_and_an_end_see_no_lag() {
    let check = |rules: &str| Folder::with("a.prs", rules).line("check a.prs");
    check(&q_element("ri => _ri-  instant(_ri)  exclhi(ri, _ri)  excllo(ri, _ri)")).exits(0);
    check(&q_element("ri => _ri-  instant(_ri)  exclhi(x, _ri)")).exits(1).says("error[exclusion]");
    check("init a=0\ntrue -> a+\na => done+\ninstant(done)\nends(done)").exits(0);
    check("init a=0\ntrue -> a+\na => done+\ninstant(done)\nends(~done)").exits(1);
}

#[test]
fn an_end_may_quantify_over_instant_gates() {
    let check = |end: &str| {
        let text = format!(
            "cell c(out done[3]) {{
                wire a[3]
                rules {{
                    for i in 0..3 {{ ~Reset => a[i]+  a[i] => done[i]+ }}
                    instant(done)
                    ends({end})
                }}
            }}"
        );
        Folder::with("a.qdi", text).line("check a.qdi")
    };
    check("(all i in 0..3: done[i] ∧ ¬(false | ~a[i])) & true").exits(0);
    check("(some i in 0..3: ~done[i])").exits(1).says("deadlock");
}

#[test]
fn a_start_value_of_the_gate_reaches_its_readers() {
    Folder::with("a.prs", "a => x-\nx => b-\nb => a-\ninit x=0\ninstant(x)").line("check a.prs").exits(0);
}

#[test]
fn a_specification_sees_an_instant_output_at_once() {
    let folder = Folder::with("a.prs", "a => n-\nn => y-\ny => z+\ninstant(y)\n");
    let graph = |first: &str, second: &str| {
        format!(
            ".inputs a\n.outputs y z\n.graph\na+ {first}+\n{first}+ {second}+\n{second}+ a-\n\
             a- {first}-\n{first}- {second}-\n{second}- a+\n.marking {{<{second}-,a+>}}\n.end\n"
        )
    };
    folder.write("right.g", graph("y", "z"));
    folder.write("wrong.g", graph("z", "y"));
    folder.line("check a.prs --spec right.g").exits(0).says("instant");
    folder.line("check a.prs --spec wrong.g").exits(1);
}

#[test]
fn an_expansion_gets_its_order_through_an_instant_gate() {
    let text = |order: &str| {
        format!(
            "cell toggle(in a, b; out y) {{
                process {{ *[ [a]; y+; [~a]; y-; [b]; y+; [~b]; y- ] }}
                env {{ *[ a+; [y]; a-; [~y]; b+; [y]; b-; [~y] ] }}
            }}
            cell top(in p, q; out y) {{
                wire a
                rules {{ p => a+  instant(a) }}
                inst t = toggle(a, q, y)
                env {{ *[ {order} ] }}
            }}"
        )
    };
    let check = |order| Folder::with("a.qdi", text(order)).line("check a.qdi");
    check("p+; [y]; p-; [~y]; q+; [y]; q-; [~y]").exits(0);
    check("p+; [y]; p-; [~y]").exits(1).says("leaves the order");
}

#[test]
fn the_wires_of_the_gate_are_still_forks() {
    let ran = Folder::with("a.prs", q_element(INVERTER)).line("forks a.prs").exits(0);
    ran.says("ri -> _ri must be isochronic").says("_ri -> lo must be isochronic");
}

#[test]
fn synthesis_and_the_cmos_form_keep_it() {
    for inverter in [INVERTER, "ri => n-  n => _ri+  instant(n, _ri)"] {
        let folder = Folder::with("a.prs", q_element(inverter));
        folder.line("synth a.prs -o b.prs").exits(0);
        folder.line("check b.prs").exits(0).says("instant");
    }
    let text = "cell c(in a, b; out y) {
        wire both
        rules { a & ~b => both+  both -> y+  ~a & ~b -> y-  instant(both) }
        env { *[ a+; [y]; b+; a-; b-; [~y] ] }
    }";
    let folder = Folder::with("a.qdi", text);
    folder.line("map a.qdi --cmos -o a.v").exits(0);
    folder.line("synth a.qdi --cmos --closed -o b.prs").exits(0);
    folder.line("check b.prs").exits(0).says("instant");
}

#[test]
fn the_verilog_gives_it_no_delay() {
    let fifo = buffer("~L.rails[k] & ~R.e");
    for (name, text) in [("a.prs", q_element(CHAIN)), ("a.qdi", fifo)] {
        let folder = Folder::with(name, text);
        folder.line(&format!("map {name} -o a.v --bench bench.v")).exits(0);
        assert!(folder.read("a.v").contains(".INSTANT(1)"));
        if has_tool("iverilog") {
            folder.run("iverilog", &["-g2012", "-o", "bench", "a.v", "bench.v"]).exits(0);
            for seed in ["+seed=1", "+seed=2", "+seed=3"] {
                folder.run("vvp", &["bench", seed, "+edges=2000"]).exits(0).says("stopped after 2000 edges");
            }
        }
    }
}

#[test]
fn only_a_combinational_gate_can_be_instant() {
    let check = |rules: &str| Folder::with("a.prs", rules).line("check a.prs").exits(2).says("a.prs:2:1");
    check("a & b #> x+\ninstant(x)").says("it holds state");
    check("a -> x+  a | ~a -> x-\ninstant(x)").says("both of its guards");
    check("a => x-\ninstant(a)").says("no gate drives it");
    check("a => done-\ninstant(dome)").says("did you mean `done`?");
    check("a => x+  b => y+  mk_exclhi(x, y)\ninstant(x)").says("arbiter");
    check("a & y => x-  x => y-  y => z-\ninstant(z, x, y)").says("form a loop through `y` and `x`");
    check("a | x => x+\ninstant(x)").says("form a loop through `x`");
    let doubling: String = (0..40).map(|i| format!("x{i} & a | ~x{i} & b => x{}+ ", i + 1)).collect();
    let names = Vec::from_iter((1..=40).map(|i| format!("x{i}"))).join(", ");
    check(&format!("{doubling}\ninstant({names})")).says("--max-size");
}

#[test]
fn a_node_may_be_called_instant() {
    let folder = Folder::with("a.prs", "init instant=0\ninstant => b+\nb => instant-\n");
    folder.line("synth a.prs -o b.prs").exits(0);
    for file in ["a.prs", "b.prs"] {
        assert!(!folder.line(&format!("check {file}")).exits(0).stdout.contains("no time"));
    }
}
