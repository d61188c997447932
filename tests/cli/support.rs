//! Running `qdi` and outside tools in a scratch folder.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub use crate::classics::*;

/// What a program did.
#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Ran {
    #[track_caller]
    /// Asserts the exit code.
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that either stream holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "no {text:?} in\n{}{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    /// The standard output, which must be JSON.
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}\n{}{}", self.stdout, self.stderr))
    }
}

/// A scratch folder to run in.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder that holds one file.
    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write(name, content);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// A command that runs in this folder. The program `qdi` is the one that this build made.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(if program == "qdi" { env!("CARGO_BIN_EXE_qdi") } else { program });
        command.args(arguments).current_dir(self.0.path());
        command
    }

    pub fn run(&self, program: &str, arguments: &[&str]) -> Ran {
        self.command(program, arguments).output().unwrap().into()
    }

    pub fn qdi(&self, arguments: &[&str]) -> Ran {
        self.run("qdi", arguments)
    }

    /// Runs `qdi` with the words of `line`.
    pub fn line(&self, line: &str) -> Ran {
        self.qdi(&line.split_whitespace().collect::<Vec<_>>())
    }

    /// Runs a shell line in which `$0` is `qdi`.
    pub fn shell(&self, line: &str) -> Ran {
        self.run("sh", &["-c", line, env!("CARGO_BIN_EXE_qdi")])
    }

    /// Runs `program` with `input` on its standard input.
    pub fn pipe(&self, program: &str, arguments: &[&str], input: &str) -> Ran {
        let mut command = self.command(program, arguments);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // Written from a second thread, as the program may fill its output pipe before it has read all.
            scope.spawn(move || stdin.write_all(input.as_bytes()));
            child.wait_with_output().unwrap().into()
        })
    }
}

/// The full path of a file of the project.
pub fn project(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).display().to_string()
}

/// A short stand-in for a long text, the same on every machine: its FNV-1a hash in 64 bits.
pub fn digest(text: &str) -> String {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for byte in text.bytes() {
        hash = (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    }
    format!("{hash:016x}")
}

/// Whether an outside tool is installed. Without it the test says that it is skipped, or fails under `.ci/run`.
pub fn has_tool(tool: &str) -> bool {
    find_on_path(tool).is_some() || is_skipped_without(tool)
}

/// The same for a file that a package installs.
pub fn has_file(path: &str) -> bool {
    Path::new(path).exists() || is_skipped_without(path)
}

/// Says that the test is skipped, and returns false.
fn is_skipped_without(tool: &str) -> bool {
    assert!(std::env::var_os("QDI_REQUIRE_TOOLS").is_none(), "{tool} is not installed");
    let thread = std::thread::current();
    let test = thread.name().unwrap_or("a test");
    // The harness hides what a passing test prints with `eprintln!`, but not what it writes.
    _ = writeln!(std::io::stderr(), "skipped {test}: {tool} is not installed");
    false
}

fn find_on_path(tool: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).map(|folder| folder.join(tool)).find(|file| file.is_file())
}

/// A program that runs prsim's scripts.
#[derive(Clone, Copy, PartialEq)]
pub enum Prsim {
    /// `qdi prsim`.
    Ours,
    /// ACT's. No package has it, so the tests that use it are `#[ignore]`d, and fail if it is not on the path.
    Real,
}

impl Prsim {
    /// Runs `script`, without a prompt.
    #[track_caller]
    pub fn run(self, folder: &Folder, arguments: &[&str], script: &str) -> Ran {
        if self == Self::Ours {
            return folder.pipe("qdi", &[&["prsim", "-r"], arguments].concat(), script);
        }
        let program = find_on_path("prsim").expect("this test needs the real prsim on the path");
        let target = program.canonicalize().unwrap();
        assert!(!target.ends_with("qdi"), "{} is a link to qdi, not the real prsim", program.display());
        folder.pipe("prsim", &[&["-r"], arguments].concat(), script)
    }
}

/// The full path of an outside case, which is not ours to ship. The tests that use one are `#[ignore]`d.
#[track_caller]
pub fn outside_case(path: &str) -> String {
    let folder = std::env::var_os("QDI_OUTSIDE_CASES")
        .expect("this test needs QDI_OUTSIDE_CASES to name a folder; docs/testing.md has its layout");
    let full = std::path::absolute(Path::new(&folder).join(path)).unwrap();
    assert!(full.exists(), "QDI_OUTSIDE_CASES has no {path}: {} is absent", full.display());
    full.display().to_string()
}
