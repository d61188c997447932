//! Enums by name and structs by field: in flags, in text and in waveforms.

use std::collections::BTreeMap;

use serde_json::json;

use crate::support::{Folder, has_tool};

const DECODER: &str = "enum Op { load, add, halt = 7 }
struct Word { op: Op; args[2]: i2 }
cell decoder(in L: chan<Word>; out R: chan<Op>; out S: chan<Word>) {
    var word: Word
    process { *[ L?word; { word.op != Op.halt } R!word.op, S!word ] }
}";

/// 0b001_11_01, and then 0b011_00_00, whose `op` has no name.
const WORDS: &str = "L={op:add,args:[1,-1]},48";

#[test]
fn text_shows_what_flags_take_and_json_keeps_numbers() {
    let folder = Folder::with("d.qdi", DECODER);
    folder.write("words.txt", "Word { args: [1, -1], op: Op.add }\n{op: 3, args: [0, 0],}");
    for command in ["eval", "sim", "run --timeout 0 --allow-inconclusive"] {
        let run = |flags: &str| folder.line(&format!("{command} d.qdi --send {WORDS} {flags}"));
        let ran = run("--expect R=Op.add,3 --expect S=@words.txt").exits(0);
        ran.says("add, 3").says("{op: add, args: [1, -1]}, {op: 3, args: [0, 0]}");
        assert_eq!(run("--format json").json()["received"], json!({"R": [1, 3], "S": [29, 48]}));
        run("--expect R=load,3").exits(1).says("not load");
    }
    folder
        .line("eval d.qdi --send L=16 --trace")
        .exits(0)
        .says("(word = {op: add, args: [0, 0]})")
        .says("(add)");
    folder.line("check d.qdi").exits(1).says("with word = {op: halt, ").says("after `L={op: ");
}

#[test]
fn variables_are_set_and_shown_by_name_and_by_row() {
    let program = "enum Op { load, add }  struct Pair { a: Op; b: u2 }
        var op: Op; var pair: Pair; var m[2][2]: u4; m[0][0] := 9";
    let folder = Folder::with("p.qdi", program);
    let run = |flags: &str| folder.line(&format!("eval p.qdi {flags}"));
    let settings = "--set op=add,pair={b:2,a:load},m[1]=[3,4],m[0][1]=2";
    run(settings).exits(0).says("op = add, pair = {a: load, b: 2}, m = [[9, 2], [3, 4]]");
    let outcomes = run(&format!("{settings} --format json")).json()["outcomes"].clone();
    assert_eq!(outcomes, json!([{"op": 1, "pair": 2, "m": [[9, 2], [3, 4]]}]));
    run("--set m=[[1,2],[3,4]]").exits(0).says("[3, 4]]");
    for (setting, message) in [
        ("op=ad", "did you mean `add`?"),
        ("op=Other.add", "no member of `Op`"),
        ("pair={a:add}", "lacks `b`"),
        ("pair={a:add,a:add}", "expected `b` or `}`"),
        ("pair={a:add,b:4}", "4 does not fit `b`"),
        ("pair={a:add,b:-1}", "-1 does not fit `b`"),
        ("pair.b=1", "`pair={b: …}`"),
        ("pair={a:add,b:[1,1]}", "`b` takes 1 value, not 2"),
        ("pair={a:add,b", "expected `:`"),
        ("m[2][0]=1", "no element"),
        ("m[0][0][0]=1", "no element"),
    ] {
        run(&format!("--set {setting}")).exits(2).says(message);
    }
}

/// What an outside reader shows for each variable, in order, with an enum's table applied.
fn shown(folder: &Folder, name: &str) -> BTreeMap<String, Vec<String>> {
    let mut file = wellen::simple::read(folder.path(name)).unwrap();
    let variables: Vec<_> = file.hierarchy().all_vars().collect();
    file.load_signals(&variables.iter().map(|&var| file.hierarchy()[var].signal_ref()).collect::<Vec<_>>());
    let hierarchy = file.hierarchy();
    let values = |var: &wellen::Var| {
        let table = var.enum_type(hierarchy).map(|(_, members)| members).unwrap_or_default();
        let changes = file.get_signal(var.signal_ref()).unwrap().iter_changes();
        let named = |text: String| {
            table.iter().find(|(bits, _)| *bits == text).map_or(text, |(_, name)| (*name).into())
        };
        changes
            .map(|(_, value)| named(value.to_string()))
            .filter(|text| !text.starts_with(['x', 'z']))
            .collect()
    };
    variables.into_iter().map(|var| (hierarchy[var].full_name(hierarchy), values(&hierarchy[var]))).collect()
}

#[test]
fn waveforms_name_members_and_fields() {
    let folder = Folder::with("d.qdi", DECODER);
    for name in ["w.vcd", "w.fst"] {
        folder.line(&format!("sim d.qdi --send L={{op:add,args:[1,-1]}},0 --vcd {name}")).exits(0);
        let shown = shown(&folder, name);
        assert_eq!(shown["decoder.R"], ["add", "load"]);
        assert_eq!(shown["decoder.L"], ["0011101", "0000000"]);
        assert_eq!(shown["decoder.L.op"], ["add", "load"]);
        assert_eq!(shown["decoder.word.op"], ["load", "add", "load"]);
        let element = |index: &str| {
            shown.iter().find(|(name, _)| name.starts_with("decoder.S.args") && name.ends_with(index))
        };
        assert_eq!(element("[0]").unwrap().1, &["01", "00"]);
        assert_eq!(element("[1]").unwrap().1, &["11", "00"]);
    }
}

#[test]
fn gtkwave_shows_those_names() {
    if !(has_tool("gtkwave") && has_tool("xvfb-run")) {
        return;
    }
    let folder = Folder::with("d.qdi", DECODER);
    let script = "gtkwave::setMarker [gtkwave::getMaxTime]
        for {set row 0} {$row < [gtkwave::getTotalNumTraces]} {incr row} {
            puts \"[gtkwave::getTraceNameFromIndex $row] is [gtkwave::getTraceValueAtMarkerFromIndex $row]\"
        }
        gtkwave::/File/Quit\n";
    folder.write("rows.tcl", script);
    for name in ["w.vcd", "w.fst"] {
        folder.line(&format!("sim d.qdi --send L={{op:add,args:[1,-1]}} --vcd {name}")).exits(0);
        let ran = folder.run("xvfb-run", &["-a", "gtkwave", "w.gtkw", "-S", "rows.tcl"]);
        ran.says("op is add").says("args[1] is -1");
    }
}
