//! Running a program, and what it took.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use tempfile::TempDir;

pub const QDI: &str = env!("CARGO_BIN_EXE_qdi");

pub struct Run {
    pub seconds: f64,
    pub mebibytes: f64,
    pub output: String,
    pub errors: String,
    pub succeeded: bool,
}

impl Run {
    /// Stops the benchmark if the program did not give the expected answer.
    #[track_caller]
    pub fn saying(self, text: &str) -> Self {
        assert!(self.output.contains(text), "no {text:?} in: {}", self.output);
        self
    }

    /// The same if it did not exit 0.
    #[track_caller]
    pub fn succeeding(self) -> Self {
        assert!(self.succeeded, "{}{}", self.output, self.errors);
        self
    }
}

/// A scratch folder that programs run in.
pub struct Bench(TempDir);

impl Bench {
    pub fn new() -> Self {
        Self(TempDir::new().expect("a scratch folder"))
    }

    pub fn write(&self, name: &str, content: &str) {
        fs::write(self.0.path().join(name), content).expect("room in the scratch folder");
    }

    /// One run under GNU time, which tells the peak memory. `input` names a file for standard input.
    pub fn once(&self, program: impl AsRef<Path>, arguments: &[&str], input: Option<&str>) -> Run {
        let stdin = input
            .map_or(Stdio::null(), |name| File::open(self.0.path().join(name)).expect("the input").into());
        let mut command = Command::new("time");
        command.args(["-q", "-f", "%M", "-o", "peak"]).arg(program.as_ref()).args(arguments);
        let start = Instant::now();
        let output = command.current_dir(&self.0).stdin(stdin).output().expect("GNU time is installed");
        let seconds = start.elapsed().as_secs_f64();
        let peak = fs::read_to_string(self.0.path().join("peak"))
            .ok()
            .and_then(|text| text.trim().parse::<f64>().ok());
        Run {
            seconds,
            mebibytes: peak.unwrap_or(f64::NAN) / 1024.0,
            output: String::from_utf8_lossy(&output.stdout).into(),
            errors: String::from_utf8_lossy(&output.stderr).into(),
            succeeded: output.status.success(),
        }
    }

    /// The median of three runs.
    pub fn run(&self, program: impl AsRef<Path>, arguments: &[&str], input: Option<&str>) -> Run {
        let mut runs = [(); 3].map(|()| self.once(&program, arguments, input));
        runs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        let [_, median, _] = runs;
        median
    }
}

/// The first of `names` that is on the path. Says so if there is none.
pub fn peer(names: &[&str]) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let places =
        names.iter().flat_map(|name| std::env::split_paths(&path).map(move |folder| folder.join(name)));
    let found = places.into_iter().find(|place| place.is_file());
    if found.is_none() {
        println!("`{}` is not on the path, so it is left out.\n", names[0]);
    }
    found
}

/// The path of one of the project's examples.
pub fn example(name: &str) -> String {
    format!("{}/circuits/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The path of a file that is not ours to ship, if `QDI_OUTSIDE_CASES` names a folder of them.
pub fn outside_case(path: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("QDI_OUTSIDE_CASES")?;
    let full = std::path::absolute(Path::new(&folder).join(path)).expect("a path");
    assert!(full.exists(), "QDI_OUTSIDE_CASES has no {path}: {} is absent", full.display());
    Some(full)
}

/// Starts a Markdown table.
pub fn heading(columns: &[&str]) {
    println!("| {} |\n|---|{}", columns.join(" | "), "--:|".repeat(columns.len() - 1));
}
