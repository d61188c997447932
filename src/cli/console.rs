//! Standard output, standard error and Ctrl-C.
//!
//! All text goes out through here, so this is where names are kept from acting as workflow commands.

use std::io::{self, ErrorKind, IsTerminal, Write, stderr, stdout};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use super::progress;
use crate::flow::report::workflow::{Language, defuse};
use crate::flow::{Code, Diagnostic, Frontend};

/// The exit code of a program that SIGINT has ended.
const INTERRUPTED: i32 = 130;

/// The command line as the front end of a command.
pub struct Console;

impl Frontend for Console {
    fn warn(&self, warning: Diagnostic) {
        diagnose(&[warning]);
    }

    fn note(&self, line: &str) {
        note(line);
    }

    fn interrupt(&self) -> Arc<AtomicBool> {
        INTERRUPT.clone()
    }

    fn watch(&self, status: &(dyn Fn() -> String + Sync), work: &mut dyn FnMut()) {
        progress::showing(status, work);
    }
}

/// From its first use on, one Ctrl-C asks the work to end with what it has, and a second ends it.
static INTERRUPT: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let flag = Arc::new(AtomicBool::new(false));
    let raised = flag.clone();
    _ = ctrlc::set_handler(move || {
        if raised.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED);
        }
    });
    flag
});

fn wants_color(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Whether a report on standard output may be coloured.
pub fn color() -> bool {
    wants_color(&stdout())
}

fn write(text: &str) -> io::Result<()> {
    stdout().write_all(text.as_bytes())?;
    stdout().flush()
}

/// Writes the answers of `prsim` to standard output.
pub fn answer(text: &str) -> io::Result<()> {
    write(&defuse(text, Language::Prsim))
}

/// Writes to standard output. A reader that has gone is no error: the exit code still tells.
pub fn print(text: &str) -> Result<(), Diagnostic> {
    print_commands(&defuse(text, Language::Plain))
}

/// The same, for workflow commands that are meant as such.
pub fn print_commands(text: &str) -> Result<(), Diagnostic> {
    match write(text) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(unwritable(&cause)),
        _ => Ok(()),
    }
}

pub fn unwritable(cause: &io::Error) -> Diagnostic {
    Diagnostic::error(Code::Unwritable, format!("cannot write to standard output: {cause}"))
}

/// Writes a line to standard error, where a failure has nowhere to be reported.
pub fn note(text: &str) {
    _ = writeln!(stderr(), "{}", defuse(text, Language::Plain));
}

/// Ends the program with what the parser of arguments has to say, which may quote a file's name.
pub fn exit_with(error: &clap::Error) -> ! {
    let text = error.to_string();
    if error.use_stderr() && defuse(&text, Language::Plain) != text {
        note(text.trim_end());
        std::process::exit(error.exit_code());
    }
    error.exit()
}

pub fn diagnose(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        note(&diagnostic.render(wants_color(&stderr())));
    }
}
