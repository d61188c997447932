//! Running commands on a design, and telling how to repeat them when their reports disagree.

use std::cell::RefCell;

use serde_json::Value;

use super::design::Design;
use crate::support::{Folder, Ran};

/// A proof that must conclude, also on a busy machine.
pub const CHECK: &str = "check --timeout 600";

/// An agreement or a law holds or does not apply, or else the error says how it is broken.
pub type Judgement = Result<Held, String>;

#[derive(PartialEq)]
pub enum Held {
    Yes,
    NotTried,
}

pub fn require(holds: bool, claim: &str) -> Judgement {
    if holds { Ok(Held::Yes) } else { Err(claim.into()) }
}

pub struct Report {
    pub code: Option<i32>,
    pub json: Value,
    pub text: String,
}

impl Report {
    pub fn verdict(&self) -> &str {
        self.json["verdict"].as_str().unwrap_or("refused")
    }

    pub fn is(&self, verdict: &str) -> bool {
        self.verdict() == verdict
    }

    /// The kind of the first finding, or else the verdict.
    pub fn outcome(&self) -> &str {
        self.json["findings"][0]["kind"].as_str().unwrap_or(self.verdict())
    }

    /// Settled inputs are never tried beside something that runs on, which no budget mends.
    pub fn is_never_quiet(&self) -> bool {
        self.json["assumptions"].to_string().contains("without ever being quiet")
    }

    pub fn received(&self, channel: &str) -> Vec<u64> {
        let values = self.json["received"][channel].as_array().into_iter().flatten();
        values.map(|value| value.as_u64().unwrap()).collect()
    }
}

/// A design in a folder, with what `check` says of it.
pub struct Case {
    pub design: Design,
    pub checked: Report,
    pub bench: Workbench,
}

impl Case {
    pub fn new(design: Design) -> Self {
        let bench = Workbench { folder: Folder::new(), log: RefCell::default() };
        bench.write("design.qdi", &design.text());
        let checked = bench.qdi(&format!("{CHECK} design.qdi {}", design.flags()));
        Self { design, checked, bench }
    }

    /// Runs a command on the design, closed by its flags.
    pub fn run(&self, command: &str) -> Report {
        self.bench.qdi(&format!("{command} design.qdi {}", self.design.flags()))
    }

    /// Runs a command on another design.
    pub fn run_on(&self, other: &Design, command: &str) -> Report {
        self.bench.write("other.qdi", &other.text());
        let flags = if command.starts_with("eval") { String::new() } else { other.flags() };
        self.bench.qdi(&format!("{command} other.qdi {flags}"))
    }
}

/// A folder that keeps a log of its files and commands.
pub struct Workbench {
    pub folder: Folder,
    pub log: RefCell<Vec<String>>,
}

impl Workbench {
    pub fn write(&self, name: &str, text: &str) {
        self.folder.write(name, text);
        self.log.borrow_mut().push(format!("$ cat {name}\n{}", text.trim()));
    }

    pub fn qdi(&self, line: &str) -> Report {
        let Ran { code, stdout, stderr } = self.folder.line(&format!("{line} --format json"));
        let json: Value = serde_json::from_str(&stdout).unwrap_or_default();
        let told = match &json {
            Value::Null => stderr.clone(),
            _ => format!(
                "{} {} {}",
                json["verdict"], json["findings"][0]["kind"], json["findings"][0]["message"]
            ),
        };
        self.log.borrow_mut().push(format!("$ qdi {line}\nexit {}: {told}", code.unwrap_or(-1)));
        assert!(matches!(code, Some(0..=3)), "qdi crashed:\n{}\n{stderr}", self.log.borrow().join("\n"));
        Report { code, json, text: stdout + &stderr }
    }

    /// Runs an outside tool.
    pub fn tool(&self, program: &str, arguments: &[&str]) -> Ran {
        let ran = self.folder.run(program, arguments);
        let last = ran.stdout.lines().rev().take(3).collect::<Vec<_>>().join("\n");
        self.log.borrow_mut().push(format!("$ {program} {}\n{last}{}", arguments.join(" "), ran.stderr));
        ran
    }
}

/// Requires that two proofs of the same thing differ in no verdict and no property that both have decided.
pub fn agree(one: &Report, other: &Report) -> Judgement {
    require(one.is("refused") == other.is("refused"), "only one of the two is refused")?;
    let clash = |pointer: &str| {
        let statuses = [one, other].map(|report| report.json.pointer(pointer).and_then(Value::as_str));
        statuses.contains(&Some("proved")) && statuses.contains(&Some("violated"))
    };
    require(!clash("/verdict"), "one is proved, and the other violated")?;
    let mut properties = ["hazards", "reset", "protocol", "progress", "values"].into_iter();
    require(
        !properties.any(|name| clash(&format!("/properties/{name}"))),
        "a property is proved and violated",
    )
}
