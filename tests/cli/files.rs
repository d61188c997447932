//! Files as people save them, and limits on them.

use crate::families;
use crate::support::*;

const RULES: &str =
    "// é 한 中\n¬a ∧ ¬b → \"y z\"↓\na & b -> \"y z\"+\n\"y z\" => a-\n\"y z\" => b-\ninit a=0, b=0\n";

/// A design in each language, with a comment that is not ASCII, and a command that prints a result.
fn samples() -> [(&'static str, String, &'static [&'static str]); 4] {
    let graph =
        "# é 한 中\n.inputs a\n.outputs y\n.graph\na+ y+\ny+ a-\na- y-\ny- a+\n.marking {<y-,a+>}\n.end\n";
    let cell =
        "// é 한 中\ncell top(in a; out y) {\n rules { a => y+ }\n env { *[ a+; [y]; a-; [~y] ] }\n}\n";
    let program = "// é 한 中\nvar x: u8\n{ x = 3 }\nif x > 1 -> x := x - 1 fi\n{ x = 2 }\n";
    [
        ("c.prs", format!("// é 한 中\n{C_ELEMENT}"), &["check"]),
        ("c.qdi", cell.into(), &["check"]),
        ("c.g", graph.into(), &["check"]),
        ("c.qdi", program.into(), &["prove"]),
    ]
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// The same text, as editors and word processors leave it.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let with_byte_order_mark = format!("\u{feff}{text}");
    let legacy = [encoding_rs::WINDOWS_1252, encoding_rs::EUC_KR, encoding_rs::GBK, encoding_rs::BIG5];
    let retyped = [
        ("\n", "\r\n"),
        ("\n", "\r"),
        (" ", "\t"),
        (" ", "\u{a0}"),
        (" ", "\u{3000}"),
        ("a", "a\u{200b}"),
        ("-", "–"),
        ("-", "−"),
        ("->", "➔"),
        ("=", "＝"),
    ];
    let mut forms = vec![
        with_byte_order_mark.clone().into(),
        utf16(&with_byte_order_mark, u16::to_le_bytes),
        utf16(&with_byte_order_mark, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ];
    forms.extend(legacy.map(|encoding| encoding.encode(text).0.into_owned()));
    forms.extend(retyped.map(|(plain, other)| text.replace(plain, other).into_bytes()));
    forms
}

#[test]
fn every_way_of_saving_gives_the_same_result() {
    for (name, text, command) in samples() {
        let result =
            |bytes: &[u8]| Folder::with(name, bytes).qdi(&[command, &[name]].concat()).exits(0).stdout;
        let clean = result(text.as_bytes());
        for saved in saved_forms(&text) {
            assert_eq!(result(&saved), clean);
        }
        let upper_case = format!("my files/{}", name.to_uppercase());
        Folder::with(&upper_case, &text).qdi(&[command, &[&upper_case]].concat()).exits(0);
    }
}

#[test]
fn a_used_file_is_read_like_any_other() {
    let top = |path: &str| {
        format!(
            "use “{path}”\r\ncell top(in a; out y) {{ inst p = part(a, y)  env {{ *[ a+; [y]; a-; [~y] ] }} }}"
        )
    };
    let folder = Folder::with("top.qdi", top("my parts\\PART.QDI"));
    for saved in saved_forms("// é 한 中\ncell part(in a; out y) {\n rules { a -> y+  ~a => y- }\n}\n") {
        folder.write("my parts/PART.QDI", saved);
        folder.line("check top.qdi").exits(0);
    }
    folder.write("top.qdi", top("my parts/parts.qdi"));
    folder.line("check top.qdi").exits(2).says("top.qdi:1:5").says("did you mean `PART.QDI`?");
}

#[test]
fn control_characters_in_a_name_are_shown_as_escapes() {
    let text = format!("{RING}a & b #> y+ ; init y=0").replace('a', "\"a\n\x1b\"");
    let ran = Folder::with("c.prs", text.replace('y', "\"y\n\"")).line("check c.prs").exits(1);
    ran.says("disables `y\\n+`").says("trace: a\\n\\u{1b}+ b-");
}

#[test]
fn a_long_dash_is_not_guessed() {
    Folder::with("c.prs", "a —> y—").line("check c.prs").exits(2).says("one hyphen or for two");
}

#[test]
fn curly_quotes_are_quotes() {
    Folder::with("c.prs", RULES.replace("\"y z\"", "“y z”")).qdi(&["check", "c.prs"]).exits(0);
}

#[test]
fn a_code_page_outside_comments_is_not_guessed() {
    let cases: [(&str, &[u8]); 4] = [
        ("c.prs", b"\xe9 => y-"),
        ("c.prs", b"\"\xe9\" => \"\xe8\"-"),
        ("c.qdi", b"cell top(in \xe9) {}"),
        ("c.g", b".inputs \xe9\n.outputs y\n.graph\n\xe9+ y+\ny+ \xe9-\n\xe9- y-\ny- \xe9+\n.marking {<y-,\xe9+>}\n.end"),
    ];
    for (name, bytes) in cases {
        Folder::with(name, bytes).qdi(&["check", name]).exits(2).says(&format!("{name}:1:")).says("UTF-8");
    }
    Folder::with("c.prs", b"\x7f\x8b\x08\0\x01\x02\x03\x04\x05")
        .qdi(&["check", "c.prs"])
        .exits(2)
        .says("zero bytes");
}

#[test]
fn deep_nesting_works_up_to_a_limit_that_a_flag_raises() {
    let nested = |depth: usize| {
        format!("{RING}hazard(y) {}a{} => y+", "(b & (c | ".repeat(depth / 2), ")".repeat(depth))
    };
    let folder = Folder::with("deep.prs", nested(10_000));
    folder.write("deeper.prs", nested(30_000));
    folder.qdi(&["run", "deep.prs", "--events", "100", "--timeout", "600"]).exits(0);
    folder.qdi(&["check", "deeper.prs"]).exits(2).says("--max-depth");
    folder.qdi(&["check", "deeper.prs", "--max-depth", "40000"]).exits(0);
}

#[test]
fn a_file_over_the_limit_is_refused_with_the_flag() {
    let folder = Folder::with("big.prs", families::muller(20_000));
    folder.qdi(&["check", "big.prs", "--max-input", "1M"]).exits(2).says("--max-input");
    folder
        .pipe("qdi", &["check", "-", "--max-input", "1M"], &folder.read("big.prs"))
        .exits(2)
        .says("--max-input");
}
