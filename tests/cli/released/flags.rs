//! The commands and flags that `--help` lists, each with the values that it must take.

use super::is_entry;
use crate::support::Folder;

/// The lines of `record` that this build does not parse.
///
/// Arguments are parsed from left to right, and `--help` ends the program once it is reached. So a
/// line that ends in `--help` exits 0 if all before it was understood, and runs nothing.
pub fn refused(record: &str) -> Vec<String> {
    assert!(record.lines().any(is_entry), "the record has no flags");
    let folder = Folder::new();
    let mut refused = Vec::new();
    for line in record.lines().filter(|line| is_entry(line)) {
        let (start, choices) = line.rsplit_once(' ').unwrap_or(("", line));
        for last in choices.split('|') {
            let ran = folder.line(&format!("{start} {last} --help"));
            if ran.code != Some(0) {
                refused.push(format!("qdi {start} {last}\n{}", ran.stderr));
            }
        }
    }
    refused
}

/// A line for each command of `program`, and for each spelling of each of its flags.
pub fn record(program: &str) -> String {
    let folder = Folder::new();
    let overview = folder.run(program, &["-h"]).exits(0).stdout;
    let listed = overview.lines().skip_while(|&line| line != "Commands:").skip(1);
    let rows = listed.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let mut record = String::new();
    for command in rows.filter_map(|row| row.split_whitespace().next()).filter(|&name| name != "help") {
        record += &format!("\n{command}\n");
        for entry in entries(&folder.run(program, &[command, "-h"]).exits(0).stdout) {
            let values = values(&entry);
            for flag in spellings(&entry) {
                record += &format!("{command} {flag}{values}\n");
            }
        }
    }
    record
}

/// What a command's short help says of each flag, on one line.
fn entries(help: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    let mut is_open = false;
    for line in help.lines() {
        if line.starts_with("  -") || line.starts_with("      --") {
            entries.push(line.trim().into());
            is_open = true;
        } else if is_open && line.starts_with("        ") {
            *entries.last_mut().unwrap() += &format!(" {}", line.trim());
        } else {
            is_open = false;
        }
    }
    entries.retain(|entry| !entry.starts_with("-h, --help"));
    entries
}

/// The words of a list such as `[possible values: a, b]` in a flag's entry.
fn bracketed<'a>(entry: &'a str, label: &str) -> Vec<&'a str> {
    let list = entry.split_once(&format!("[{label}: ")).and_then(|(_, rest)| rest.split(']').next());
    list.map_or(Vec::new(), |list| list.split(", ").collect())
}

/// The short and long forms of a flag, and its aliases.
fn spellings(entry: &str) -> Vec<&str> {
    let leading = entry.split(' ').take_while(|word| word.starts_with('-'));
    let mut spellings: Vec<_> = leading.map(|word| word.trim_end_matches(',')).collect();
    spellings.extend(bracketed(entry, "alias"));
    spellings.extend(bracketed(entry, "aliases"));
    spellings
}

/// A space and the values to try, with `|` between them; or nothing for a flag that takes none.
fn values(entry: &str) -> String {
    let after_flag = entry.split(' ').find(|word| !word.starts_with('-')).unwrap_or("");
    if !after_flag.starts_with(['<', '[']) {
        return String::new();
    }
    let choices = bracketed(entry, "possible values");
    if !choices.is_empty() {
        return format!(" {}", choices.join("|"));
    }
    let examples = match after_flag.trim_matches(['<', '>', '[', ']']) {
        "N" | "K" => "2",
        "SECONDS" => "0|2|0.5",
        "VOLTS" | "NANOSECONDS" | "MICROMETRES" => "2|0.5",
        "T" => "100",
        "BYTES" => "500M|1G",
        "I/N" => "1/2",
        "FROM..TO" => "10..20|..20|10..",
        "MODEL" => "random|unit|gates|1..9",
        "NAME=LEVEL" => "a=0|a=0,b=1",
        "NAME=VALUE" => "x=3|x=3,a[0]=1|a=[1,2]",
        "L=1,2,3" | "R=4,6" | "CHANNEL=1,2,3" => "L=1,0x2,-3",
        _ => "name",
    };
    format!(" {examples}")
}
