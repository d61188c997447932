//! Reading netlists, libraries and delays; `timing`; and the bridges to clocked logic.

mod bridges;
mod libraries;
mod netlists;
mod timing;
mod tools;

use crate::support::*;

/// The flags under which buffer.v is closed.
const BUFFER: &str = "buffer.v --liberty cells.lib --source L --sink R";

/// A folder with the files of circuits/netlists.
fn examples() -> Folder {
    let folder = Folder::new();
    for name in ["buffer.v", "buffer.sdf", "cells.lib"] {
        folder.write(name, std::fs::read(project(&format!("circuits/netlists/{name}"))).unwrap());
    }
    folder
}

/// The same, with one change to one file.
fn changed(name: &str, from: &str, to: &str) -> Folder {
    let folder = examples();
    let text = folder.read(name);
    assert!(text.contains(from), "{name} has no {from}");
    folder.write(name, text.replacen(from, to, 1));
    folder
}

/// Runs `qdi` on a netlist of the example's cells.
fn on_verilog(text: &str, command: &str) -> Ran {
    let folder = examples();
    folder.write("n.v", text);
    folder.line(&format!("{command} n.v --liberty cells.lib"))
}
