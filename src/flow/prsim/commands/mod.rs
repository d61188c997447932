//! The table of commands, their help, and the running of one for the interpreter.
//!
//! To add a command, write its [`Handler`] and give it a row in [`SECTIONS`].

mod channels;
mod checkpoint;
mod explain;
mod nodes;
mod proof;
mod running;
mod settings;
mod system;
mod vectors;

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use indexmap::IndexMap;

use super::error::{CommandError, CommandResult, parse_number};
use super::faults::ScriptFault;
use super::scheme::{Datum, HaltReason, Host};
use super::session::{AddedHelp, Session, print_line};
use crate::model::source::{Diagnostic, Source, UNDECODED, near_name};

/// The code of a command. It is given the words after the command's name, and only as many as its usage allows.
type Handler = fn(&mut Session, &[String]) -> CommandResult;

/// A command's usage, its code and its help. The usage, in prsim's words where prsim prints them, also
/// says how many words it takes: those in brackets may be left out, and one with `...` is any number.
type CommandRow = (&'static str, Handler, &'static str);

/// The commands, under the titles that `help` shows.
#[rustfmt::skip]
const SECTIONS: &[(&str, &[CommandRow])] = &[
    ("Nodes", &[
        ("set <var> <value>", nodes::set, "queue 0, 1 or X for the present time"),
        ("get <var>", nodes::get, "show a value"),
        ("uget <var>", nodes::get_by_shown_name, "show a value under the node's main name"),
        ("sget <var>", nodes::get_for_scheme, "give Scheme 0, 1, 2 for X, or -1 for no such node"),
        ("assert <var> <value>", nodes::assert, "fail the script unless the node has this value"),
        ("status T|1|F|0|X|U [[^]str]", nodes::status, "list the nodes at a value, by part or ^start of name"),
        ("alias <var>", nodes::alias, "list a node's names"),
        ("set_principal <var>", nodes::set_principal, "make this the node's main name"),
        ("fanin <var>", explain::fanin, "show the rules that drive a node"),
        ("fanin-get <var>", explain::fanin_with_values, "the same, with values"),
        ("fanout <var>", explain::fanout, "show the rules that read a node"),
        ("why <var>", explain::why, "show the causes of a value, and what blocks the next"),
        ("seu <var> <value> <start-delay> <dur>", running::upset, "hold a node against its guards for a while"),
        ("rand_init", nodes::randomize, "draw a level for each rand_init node at X"),
    ]),
    ("Running", &[
        ("cycle [signal]", running::cycle, "run until all is quiet, or the signal changes"),
        ("step [n]", running::step, "run until time has moved n times"),
        ("advance [n]", running::advance, "run the events of the next n units of time"),
        ("pending [node]", nodes::pending, "show the next event, or that of a node"),
        ("check [settled|free] [seconds]", proof::check, "prove the circuit from here on, for all delays"),
        ("initialize", running::initialize, "go back to X and time 0"),
        ("chk-save <file>", checkpoint::save, "save the simulation"),
        ("chk-restore <file>", checkpoint::restore, "go on from a saved simulation"),
    ]),
    ("Watching", &[
        ("watch node", nodes::watch, "print each change of a node"),
        ("watch_alias node", nodes::watch_by_all_names, "the same, under each of its names"),
        ("watchall", nodes::watch_all, "print every change"),
        ("unwatch node", nodes::unwatch, "remove a watch or a breakpoint"),
        ("breakpt node", nodes::set_breakpoint, "stop at each change of a node"),
        ("break node", nodes::set_breakpoint, "the same"),
        ("break-on-warn", settings::break_on_warning, "toggle stopping at a warning"),
        ("exit-on-warn", settings::exit_on_warning, "toggle exiting with code 2 at a warning or a wrong assert"),
        ("vcd <file> [pattern...]", begin_waveform, "write a waveform from now on; FST for a name in .fst"),
        ("endvcd", end_waveform, "end the waveform"),
        ("dumptc file", nodes::dump_counts, "write how often each node has changed"),
        ("pairtc", nodes::count_pairs, "count changes by their causes too"),
    ]),
    ("Modes and delays", &[
        ("mode reset|run|unstab|nounstab", settings::mode, "hide weak interference or not; allow instability or not"),
        ("random [min max]", settings::random, "draw delays, log-uniform or in a range"),
        ("norandom", settings::no_random, "use the delays of the rules"),
        ("random_seed seed", settings::seed, "seed the draws"),
        ("random_excl on|off", settings::random_arbiters, "draw the winner among requests that come together"),
        ("after <var> <minu> <maxu> <mind> <maxd>", settings::after, "give a node its own ranges of delay"),
        ("timescale <t>", settings::timescale, "accepted, with no effect"),
    ]),
    ("Vectors", &[
        ("vector name [:type] node1 node2...", vectors::define, "group nodes: binary, :dualrail or :1ofN N"),
        ("vset name value [value...]", vectors::set, "set a vector to a number, or to neutral"),
        ("vget name", vectors::get, "show a vector"),
        ("vwatch name", vectors::watch::<true>, "watch a vector"),
        ("vunwatch name", vectors::watch::<false>, "stop watching it"),
        ("vclear name", vectors::clear, "forget it"),
    ]),
    ("Channels", &[
        ("channel <type> <size> <name>", channels::declare, "declare e1ofN, eMx1of2, eDx1of2 or eMx1of4"),
        ("injectfile <name> <file>", channels::inject::<false>, "send the file's values"),
        ("loop-injectfile <name> <file>", channels::inject::<true>, "the same, over and over"),
        ("expectfile <name> <file>", channels::expect::<false>, "compare with the file's values; -1 matches any"),
        ("loop-expectfile <name> <file>", channels::expect::<true>, "the same, over and over"),
        ("dumpfile <name> <file>", channels::dump, "write the values that pass"),
    ]),
    ("Scripts", &[
        ("source <file> [count]", wrong_usage, "run a script"),
        ("load-scm <file>", wrong_usage, "read a file of Scheme definitions"),
        ("echo [-n] words...", echo, "print words; -n leaves the line open"),
        ("system <line>", system::system, "print a plain echo; with --allow-system, run any line in sh"),
        ("help [prefix]", help, "list commands"),
        ("help-add <name> <short> <text>", add_help, "add a line to that list"),
        ("exit [code]", exit, "end the script"),
        ("quit [code]", exit, "the same"),
    ]),
];

/// The commands after whose last word prsim reads no further.
const IGNORE_EXTRA_WORDS: [&str; 10] = [
    "after",
    "exit",
    "norandom",
    "pending",
    "quit",
    "rand_init",
    "random",
    "random_excl",
    "random_seed",
    "status",
];

struct PrsimCommand {
    usage: &'static str,
    /// How many words may follow its name.
    word_counts: RangeInclusive<usize>,
    handler: Handler,
}

/// The rows of [`SECTIONS`], by name.
static COMMANDS: LazyLock<IndexMap<&str, PrsimCommand>> = LazyLock::new(|| {
    let mut commands = IndexMap::new();
    for &(usage, handler, _) in SECTIONS.iter().flat_map(|(_, rows)| *rows) {
        let (name, parameters) = usage.split_once(' ').unwrap_or((usage, ""));
        commands.insert(name, PrsimCommand { usage, word_counts: allowed_word_counts(parameters), handler });
    }
    commands
});

/// How many words fit the part of a usage that follows the name.
fn allowed_word_counts(parameters: &str) -> RangeInclusive<usize> {
    let is_required = |word: &&str| !word.contains(['[', ']']) && !word.ends_with("...");
    let least = parameters.split_whitespace().filter(is_required).count();
    let most = if parameters.contains("...") { usize::MAX } else { parameters.split_whitespace().count() };
    least..=most
}

/// The name of every command.
pub fn names() -> impl Iterator<Item = &'static str> {
    COMMANDS.keys().copied()
}

/// Whether a word of this command is the name of a file.
pub fn takes_file(name: &str) -> bool {
    let is_file = |word| matches!(word, "file" | "<file>");
    COMMANDS.get(name).is_some_and(|command| command.usage.split(' ').any(is_file))
}

fn unknown_command(name: &str) -> CommandError {
    let message = if matches!(name, "trace" | "endtrace") {
        format!("`{name}' is not supported: qdi writes no binary atrace files; use `vcd FILE' and `endvcd'")
    } else if let Some(near) = near_name(name, names()) {
        format!("Unknown command name `{name}'; did you mean `{near}'?")
    } else {
        format!("Unknown command name `{name}'")
    };
    CommandError::Own(message)
}

impl Session<'_> {
    fn run_command(&mut self, name: &str, mut words: &[String]) -> CommandResult {
        let command = COMMANDS.get(name).ok_or_else(|| unknown_command(name))?;
        if IGNORE_EXTRA_WORDS.contains(&name)
            && let Some((taken, extra @ [_, ..])) = words.split_at_checked(*command.word_counts.end())
        {
            self.print_error(&format!("note: `{name}' ignores `{}'", extra.join(" ")));
            words = taken;
        }
        if !command.word_counts.contains(&words.len()) {
            return Err(CommandError::Usage);
        }
        (command.handler)(self, words)
    }

    /// Says why the command `name` has failed, and returns the reason if that ends its line.
    fn report_error(&mut self, name: &str, error: CommandError) -> Result<(), HaltReason> {
        let result = match error {
            CommandError::Halted(reason) => return Err(reason),
            // The shell prints this one, with the stack trace.
            CommandError::Own(message) => return Err(HaltReason::Error(message)),
            CommandError::Usage => {
                print_line!(self, "Usage: {}", COMMANDS[name].usage);
                Ok(())
            }
            CommandError::Prsim(message) | CommandError::UnknownName { message, near: None } => {
                print_line!(self, "{message}");
                Err(HaltReason::Aborted)
            }
            CommandError::UnknownName { message, near: Some(near) } => {
                print_line!(self, "{message}");
                self.print_error(&format!("did you mean `{near}'?"));
                Err(HaltReason::Aborted)
            }
        };
        self.note_fault(ScriptFault::FailedCommand);
        result
    }
}

impl Host for Session<'_> {
    fn command(&mut self, name: &str, words: &[String]) -> Result<Datum, HaltReason> {
        if let Err(error) = self.run_command(name, words) {
            if name.contains(UNDECODED) || words.iter().any(|word| word.contains(UNDECODED)) {
                self.print_error("note: this line is in a legacy encoding; save the script as UTF-8");
            }
            self.report_error(name, error)?;
        }
        Ok(self.scheme_result.take().map_or(Datum::Boolean(true), Datum::Integer))
    }

    /// Points out a comment that reads as a command, as in `set a 1; cycle`.
    fn comment(&mut self, text: &str) {
        let mut words = text.split(';').next().unwrap_or(text).split_whitespace();
        if let Some(name) = words.next()
            && let Some(command) = COMMANDS.get(name)
            && command.word_counts.contains(&words.count())
        {
            self.print_error(&format!("note: `;' starts a comment, so the `{name}' after it is not run"));
        }
    }

    fn print(&mut self, text: &str) {
        self.write(format_args!("{text}"));
    }

    fn read(&self, path: &Path) -> Result<Arc<Source>, Diagnostic> {
        self.outside.read(path)
    }

    fn interrupted(&self) -> bool {
        self.outside.interrupted()
    }
}

fn begin_waveform(session: &mut Session, words: &[String]) -> CommandResult {
    session.begin_recording(&words[0], &words[1..])
}

fn end_waveform(session: &mut Session, _: &[String]) -> CommandResult {
    session.end_recording()
}

/// The handler of a command that the interpreter runs itself. It gets here only if its words do not fit.
fn wrong_usage(_: &mut Session, _: &[String]) -> CommandResult {
    Err(CommandError::Usage)
}

fn echo(session: &mut Session, words: &[String]) -> CommandResult {
    match words.split_first() {
        Some((flag, rest)) if flag == "-n" => session.write(format_args!("{}", rest.join(" "))),
        _ => print_line!(session, "{}", words.join(" ")),
    }
    Ok(())
}

/// Lists all commands under their titles, or only those that start with a prefix.
fn help(session: &mut Session, words: &[String]) -> CommandResult {
    let prefix = words.first().map_or("", String::as_str);
    let mut sections = Vec::new();
    for &(title, rows) in SECTIONS {
        sections.push(help_section(title, rows.iter().map(|&(usage, _, text)| (usage, text)), prefix));
    }
    let added = session.added_help.iter().map(|added| (added.usage.as_str(), added.text.as_str()));
    sections.push(help_section("Added", added, prefix));
    sections.retain(|section| !section.is_empty());
    let separator = if prefix.is_empty() { "\n" } else { "" };
    session.write(format_args!("{}", sections.join(separator)));
    Ok(())
}

/// A line for each pair of a usage and its help that starts with `prefix`. Without a prefix, the title comes first.
fn help_section<'t>(title: &str, commands: impl Iterator<Item = (&'t str, &'t str)>, prefix: &str) -> String {
    let matching = commands.filter(|(usage, _)| usage.starts_with(prefix));
    let lines: String = matching.map(|(usage, text)| format!("   {usage} - {text}\n")).collect();
    if prefix.is_empty() && !lines.is_empty() { format!("== {title} ==\n{lines}") } else { lines }
}

fn add_help(session: &mut Session, words: &[String]) -> CommandResult {
    let usage = format!("{} {}", words[0], words[1]);
    session.added_help.push(AddedHelp { usage, text: words[2].clone() });
    Ok(())
}

fn exit(_: &mut Session, words: &[String]) -> CommandResult {
    let code: i64 = match words.first() {
        Some(code) => parse_number(code)?,
        None => 0,
    };
    // As in C, only the low byte counts.
    Err(CommandError::Halted(HaltReason::Exit(code as u8)))
}

#[cfg(test)]
mod tests {
    use super::COMMANDS;

    #[test]
    fn a_usage_says_how_many_words_a_command_takes() {
        for (name, word_counts) in [
            ("rand_init", 0..=0),
            ("status", 1..=2),
            ("random", 0..=2),
            ("after", 5..=5),
            ("echo", 0..=usize::MAX),
            ("vcd", 1..=usize::MAX),
            ("vector", 2..=usize::MAX),
            ("vset", 2..=usize::MAX),
        ] {
            assert_eq!(COMMANDS[name].word_counts, word_counts, "{name}");
        }
    }
}
