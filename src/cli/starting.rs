//! Commands for a first day with the tool: `new`, `completions` and `manual`.

use std::path::PathBuf;

use clap::{Args, Command};
use clap_complete::Shell;
use clap_mangen::Man;

use super::{Ending, console};
use crate::flow::output::{self, Folder, Output};
use crate::flow::report::Outcome;
use crate::flow::{Diagnostic, starter};

/// Write a starter circuit
#[derive(Args)]
#[command(after_help = "Example:\n  qdi new first.qdi && qdi run first.qdi")]
pub struct NewArgs {
    /// The file to make: a pipeline of cells if it ends in .qdi, flat rules if in .prs
    #[arg(default_value = "starter.qdi")]
    file: PathBuf,
}

pub fn new(args: NewArgs) -> Ending {
    let name = starter::write(&args.file)?.display().to_string();
    let quote = if name.contains(' ') { "\"" } else { "" };
    console::print(&format!("wrote {name}; try `qdi run {quote}{name}{quote}`\n"))?;
    Ok(Outcome::Holds)
}

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = "Example:\n  qdi completions bash > ~/.local/share/bash-completion/completions/qdi")]
pub struct CompletionsArgs {
    /// The shell
    shell: Shell,
}

pub fn completions(args: CompletionsArgs, mut command: Command) -> Ending {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "qdi", &mut script);
    console::print(&String::from_utf8_lossy(&script))?;
    Ok(Outcome::Holds)
}

/// Print the manual page, or write one for every command
#[derive(Args)]
#[command(after_help = "Examples:\n  qdi manual | man -l -\n  qdi manual -o ~/.local/share/man/man1")]
pub struct ManualArgs {
    /// The folder for qdi.1, qdi-check.1 and the rest
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn manual(args: ManualArgs, command: Command) -> Ending {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let page = |command: &Command| {
        let man = Man::new(command.clone());
        let mut roff = Vec::new();
        let name = PathBuf::from(man.get_filename());
        man.render(&mut roff).map_err(|cause| output::unwritable(&name, &cause))?;
        Ok::<_, Diagnostic>((name, String::from_utf8_lossy(&roff).into_owned()))
    };
    let Some(folder) = args.output else {
        console::print(&page(&command)?.1)?;
        return Ok(Outcome::Holds);
    };
    let _folder = Folder::create(&folder)?;
    let mut outputs = Vec::new();
    for command in std::iter::once(&command).chain(command.get_subcommands()) {
        let (name, roff) = page(command)?;
        outputs.push(Output::holding(&folder.join(name), &roff)?);
    }
    output::commit_all(outputs)?;
    Ok(Outcome::Holds)
}
