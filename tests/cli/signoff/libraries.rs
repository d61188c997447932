//! Liberty and genlib files.

use super::*;

const GENLIB: &str = "# The cells of buffer.v\nGATE NOR2 2 Y=!(A+B);\n PIN * INV 1 999 1 .2 1 .2\n\
    GATE MAJR 7 Y=(A*B+C*(A+B))*!R; PIN * NONINV 1 999 1 .2 1 .2\nGATE ONE 0 O=CONST1;\n";

#[test]
fn a_library_may_be_genlib_or_gzipped() {
    let folder = examples();
    folder.write("cells.genlib", GENLIB);
    folder.line("check buffer.v --genlib cells.genlib --source L --sink R").exits(0);
    folder.run("gzip", &["cells.lib"]).exits(0);
    let gzipped = "check buffer.v --liberty cells.lib.gz --source L --sink R";
    folder.line(gzipped).exits(0);
    let bytes = std::fs::read(folder.path("cells.lib.gz")).unwrap();
    folder.write("cells.lib.gz", &bytes[..bytes.len() / 2]);
    folder.line(gzipped).exits(2).says("cannot read cells.lib.gz");
    folder.write("cells.lib", " ".repeat(2 << 20));
    folder.run("gzip", &["-f", "cells.lib"]).exits(0);
    folder.line(&format!("{gzipped} --max-input 1M")).exits(2).says("cells.lib.gz is larger than");
}

#[test]
fn every_spelling_of_a_function_means_the_same() {
    for nor in ["A' B'", "!A*!B", "(A|B)'", "!A & (A ^ B')", "!(A + \\\n B + 0)", "(A+B)^1"] {
        changed("cells.lib", "!(A + B)", nor).line(&format!("check {BUFFER}")).exits(0);
    }
    changed("cells.lib", "!(A + B)", "!A + B").line(&format!("check {BUFFER}")).exits(1);
}

#[test]
fn a_broken_library_gets_its_place_and_cause() {
    for (from, to, place, cause) in [
        ("!(A + B)", "!(A + Q)", "cells.lib:16:", "has no pin `Q`"),
        ("!(A + B)", "!(A + B", "cells.lib:16:", "expected `)`"),
        ("area : 1;", "area : big;", "cells.lib:4:", "not a number"),
        ("area : 1;", "area 1;", "cells.lib:4:", "`:` or `(`"),
        ("\"A'\"; }\n  }", "\"A'\"; }", "cells.lib:3:", "no `}`"),
        ("!R\"; }\n  }\n}", "!R\"; }\n  }", "cells.lib:2:", "the file ends within"),
        ("area : 7;", "ff (IQ, IQN) { clocked_on : \"C\"; }", "buffer.v:3:", "is a clocked cell"),
        ("function : \"!(A + B)\";", "three_state : \"A\";", "buffer.v:5:", "floating"),
        ("function : \"!(A + B)\";", "", "buffer.v:5:", "function is not known"),
    ] {
        changed("cells.lib", from, to).line(&format!("check {BUFFER}")).exits(2).says(place).says(cause);
    }
    let folder = examples();
    folder.write("cells.genlib", GENLIB.replacen(';', "", 1));
    folder
        .line("check buffer.v --genlib cells.genlib")
        .exits(2)
        .says("cells.genlib:2:")
        .says("does not end in `;`");
    folder.line("check buffer.v --liberty cells.genlib").exits(2).says("--genlib");
    folder.line("check buffer.v").exits(2).says("buffer.v:3:").says("--liberty");
}

#[test]
fn a_function_cannot_blow_up() {
    let parity = ["A", "B"].repeat(30).join(" ^ ");
    changed("cells.lib", "!(A + B)", &parity).line(&format!("check {BUFFER}")).exits(2).says("--max-size");
    let nested = format!("{}A{}", "(".repeat(200), ")".repeat(200));
    let deep = changed("cells.lib", "!(A + B)", &nested);
    deep.line(&format!("check {BUFFER} --max-depth 100")).exits(2).says("nests too deeply");
}
