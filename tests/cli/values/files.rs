//! Values from files.

use serde_json::json;

use super::BUFFER;
use crate::support::Folder;

#[test]
fn a_file_is_read_as_people_save_it() {
    let folder = Folder::with("b.qdi", BUFFER);
    let utf16 = "\u{feff}1\r\n16\r\n255\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        "1\n16\n255",
        "\u{feff}1,16,255\r\n",
        "1 16\t255\r",
        "1;16;255;\n;;\n\n",
        "# inputs\n1, // one\n/* then */ 0x10\n0XFF # last",
        "[1, 0b1_0000, \u{2212}1]",
        "\"1\",\"16.0\",\"+255\"",
        "TRUE 0o20 8'hff",
    ];
    for bytes in texts.map(|text| text.as_bytes().to_vec()).into_iter().chain([utf16]) {
        folder.write("in put=.txt", &bytes);
        let ran = folder.qdi(&["eval", "b.qdi", "--send", "L=@in put=.txt", "--format", "json"]).exits(0);
        assert_eq!(ran.json()["received"]["R"], json!([1, 16, 255]), "{bytes:?}");
    }
    folder.write("image.hex", "01 10 0b\nFf");
    folder.line("eval b.qdi --send L=@image.hex --expect R=1,16,11,255").exits(0);
}

#[test]
fn every_flag_for_values_takes_a_file() {
    let folder = Folder::with("b.qdi", BUFFER);
    folder.write("v.txt", "3\n4\n");
    folder.write("w.txt", "3\n5\n");
    for command in ["eval", "sim", "run --timeout 0 --allow-inconclusive"] {
        folder.line(&format!("{command} b.qdi --send L=@v.txt --expect R=@v.txt")).exits(0).says("3, 4");
        folder.line(&format!("{command} b.qdi --send L=@v.txt --expect R=@w.txt")).exits(1);
    }
    folder.line("map b.qdi --timeout 0 -o b.v --bench file.v --send L=@v.txt").exits(0);
    folder.line("map b.qdi --timeout 0 -o b.v --bench flag.v --send L=3,4").exits(0);
    assert_eq!(folder.read("file.v"), folder.read("flag.v"));

    folder.write("p.qdi", "var a[2], b[3], s: u8; s := s + a[0] * a[1]");
    folder.line("eval p.qdi --set a=@v.txt,s=1").exits(0).says("s = 13");
    folder.line("eval p.qdi --set b=@v.txt").exits(2).says("`b` takes 3 values, not 2");
    folder.line("sim b.qdi --send L=@v.txt --vcd v.txt").exits(2).says("is an input");
    folder.pipe("qdi", &["eval", "b.qdi", "--send", "L=@-"], "7 8").exits(0).says("R = 7, 8");
}

#[test]
fn a_report_keeps_the_values_of_a_file() {
    let folder = Folder::with("b.qdi", BUFFER);
    folder.write("v.txt", "3 4");
    folder.write(
        "r.json",
        folder.line("sim b.qdi --send L=@v.txt --expect R=3,5 --format json").exits(1).stdout,
    );
    folder.write("v.txt", "3 5");
    folder.line("sim b.qdi --replay r.json").exits(1).says("is 4, not 5");
}

#[test]
fn a_mistake_is_shown_with_its_line_and_column() {
    let folder = Folder::with("b.qdi", BUFFER);
    for (text, place, message) in [
        ("1\n2 256", "2:3", "256 does not fit `L`"),
        ("1\r\n ff", "2:2", "write `0xff`"),
        ("input\n1", "1:1", "put `#` before a heading"),
        ("1,,3", "1:4", "a value is missing"),
        ("1,2\n,4", "2:2", "a value is missing"),
        ("1,#N/A,3", "1:3", "a spreadsheet's error"),
        ("1,5;2,5", "1:4", "both commas and semicolons"),
        ("1.5", "1:1", "not a whole number"),
        ("1.000", "1:1", "not a whole number"),
        ("4'hff", "1:1", "not a whole number"),
        ("--1", "1:1", "not a whole number"),
        ("1 [2", "1:3", "has no `]`"),
        ("1 ]", "1:3", "a value must stand here"),
        ("1 /* 2", "1:3", "has no `*/`"),
        ("@10 1", "1:1", "no addresses"),
    ] {
        folder.write("v.txt", text);
        for command in ["eval", "sim"] {
            let ran = folder.line(&format!("{command} b.qdi --send L=@v.txt")).exits(2);
            ran.says(&format!("v.txt:{place}")).says(message);
        }
    }
    folder.line("eval b.qdi --send L=@none.txt").exits(2).says("cannot read none.txt");
    folder.write("v.txt", "# none");
    folder.line("eval b.qdi --send L=@v.txt").exits(0).says("v.txt has no values");
    folder.line("eval b.qdi --send L=@").exits(2).says("no file is named");
}

#[test]
fn a_list_has_a_stated_limit() {
    let folder = Folder::with("b.qdi", BUFFER);
    folder.write("v.txt", "0\n".repeat((1 << 20) + 1));
    folder.line("eval b.qdi --send L=@v.txt").exits(2).says("1,048,576 values").says("--max-size");
    folder.write("v.txt", "9".repeat(600_000));
    folder.line("eval b.qdi --send L=@v.txt").exits(2).says("524,288 digits");
}
