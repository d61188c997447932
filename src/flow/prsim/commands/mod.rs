//! The table of commands, their help, and the running of one for the interpreter.

mod channels;
mod checkpoint;
mod explain;
mod nodes;
mod proof;
mod running;
mod settings;
mod vectors;

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;
use std::sync::LazyLock;

use indexmap::IndexMap;

use super::faults::Fault;
use super::reply::{Failure, Reply, parse_number};
use super::scheme::{Datum, Host, Reason};
use super::session::{Session, say};
use crate::model::source::{Diagnostic, Source};
use crate::model::source::{UNDECODED, near_name};

type Run = fn(&mut Session, &[String]) -> Reply;

/// A command's usage, its code and its help. The usage, in prsim's words where prsim prints them, also
/// says how many words it takes: those in brackets may be left out, and one with `...` is any number.
type Row = (&'static str, Run, &'static str);

#[rustfmt::skip]
const SECTIONS: &[(&str, &[Row])] = &[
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
        ("source <file> [count]", misused, "run a script"),
        ("load-scm <file>", misused, "read a file of Scheme definitions"),
        ("echo [-n] words...", echo, "print words; -n leaves the line open"),
        ("help [prefix]", help, "list commands"),
        ("help-add <name> <short> <text>", add_help, "add a line to that list"),
        ("exit [code]", exit, "end the script"),
        ("quit [code]", exit, "the same"),
    ]),
];

struct Command {
    usage: &'static str,
    /// How many words may follow its name.
    words: RangeInclusive<usize>,
    run: Run,
}

static COMMANDS: LazyLock<IndexMap<&str, Command>> = LazyLock::new(|| {
    let entry = |&(usage, run, _): &Row| {
        let (name, words) = usage.split_once(' ').unwrap_or((usage, ""));
        (name, Command { usage, words: word_count(words), run })
    };
    SECTIONS.iter().flat_map(|(_, rows)| *rows).map(entry).collect()
});

fn word_count(usage: &str) -> RangeInclusive<usize> {
    let words = || usage.split_whitespace();
    let is_needed = |word: &&str| !word.contains(['[', ']']) && !word.ends_with("...");
    words().filter(is_needed).count()..=if usage.contains("...") { usize::MAX } else { words().count() }
}

pub fn names() -> impl Iterator<Item = &'static str> {
    COMMANDS.keys().copied()
}

/// Whether a word of this command is the name of a file.
pub fn takes_file(name: &str) -> bool {
    let is_file = |word| matches!(word, "file" | "<file>");
    COMMANDS.get(name).is_some_and(|command| command.usage.split(' ').any(is_file))
}

fn find(name: &str) -> Result<&'static Command, Failure> {
    COMMANDS.get(name).ok_or_else(|| {
        Failure::Refused(match (name, near_name(name, names())) {
            ("trace" | "endtrace", _) => {
                format!("`{name}' is not supported: qdi writes no binary atrace files; use `vcd FILE' and `endvcd'")
            }
            (_, Some(near)) => format!("Unknown command name `{name}'; did you mean `{near}'?"),
            _ => format!("Unknown command name `{name}'"),
        })
    })
}

impl Session<'_> {
    /// Says why a command has failed, and returns the reason if that ends its line.
    fn tell(&mut self, name: &str, failure: Failure) -> Result<(), Reason> {
        let (message, near) = match failure {
            Failure::Halted(reason) => return Err(reason),
            Failure::Refused(message) => return Err(Reason::Error(message)),
            Failure::Usage => {
                say!(self, "Usage: {}", COMMANDS[name].usage);
                self.note_fault(Fault::FailedCommand);
                return Ok(());
            }
            Failure::Said(message) => (message, None),
            Failure::Unknown(message, near) => (message, near),
        };
        say!(self, "{message}");
        if let Some(near) = &near {
            self.complain(&format!("did you mean `{near}'?"));
        }
        self.note_fault(Fault::FailedCommand);
        Err(Reason::Aborted)
    }
}

impl Host for Session<'_> {
    fn command(&mut self, name: &str, words: &[String]) -> Result<Datum, Reason> {
        let reply = find(name).and_then(|command| match command.words.contains(&words.len()) {
            true => (command.run)(self, words),
            false => Err(Failure::Usage),
        });
        if let Err(failure) = reply {
            if name.contains(UNDECODED) || words.iter().any(|word| word.contains(UNDECODED)) {
                self.complain("note: this line is in a legacy encoding; save the script as UTF-8");
            }
            self.tell(name, failure)?;
        }
        Ok(self.result.take().map_or(Datum::Boolean(true), Datum::Integer))
    }

    fn comment(&mut self, text: &str) {
        let mut words = text.split(';').next().unwrap_or(text).split_whitespace();
        let command = words.next().and_then(|name| COMMANDS.get_key_value(name));
        if let Some((name, _)) = command.filter(|(_, command)| command.words.contains(&words.count())) {
            self.complain(&format!("note: `;' starts a comment, so the `{name}' after it is not run"));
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

fn begin_waveform(session: &mut Session, words: &[String]) -> Reply {
    session.begin_recording(&words[0], &words[1..])
}

fn end_waveform(session: &mut Session, _: &[String]) -> Reply {
    session.end_recording()
}

/// Stands for a command that the interpreter runs itself when its words fit.
fn misused(_: &mut Session, _: &[String]) -> Reply {
    Err(Failure::Usage)
}

fn echo(session: &mut Session, words: &[String]) -> Reply {
    match words.split_first() {
        Some((flag, rest)) if flag == "-n" => session.write(format_args!("{}", rest.join(" "))),
        _ => say!(session, "{}", words.join(" ")),
    }
    Ok(())
}

fn help(session: &mut Session, words: &[String]) -> Reply {
    let prefix = words.first().map_or("", String::as_str);
    let line = |usage: &str, help: &str| usage.starts_with(prefix).then(|| format!("   {usage} - {help}\n"));
    let built_in = SECTIONS.iter().map(|(title, commands)| {
        (*title, commands.iter().filter_map(|(usage, _, help)| line(usage, help)).collect::<String>())
    });
    let added =
        session.added_help.iter().filter_map(|[name, short, text]| line(&format!("{name} {short}"), text));
    let sections = built_in.chain([("Added", added.collect())]).filter(|(_, lines)| !lines.is_empty());
    let text = match prefix {
        "" => sections.map(|(title, lines)| format!("== {title} ==\n{lines}")).collect::<Vec<_>>().join("\n"),
        _ => sections.map(|(_, lines)| lines).collect(),
    };
    session.write(format_args!("{text}"));
    Ok(())
}

fn add_help(session: &mut Session, words: &[String]) -> Reply {
    session.added_help.push(std::array::from_fn(|at| words[at].clone()));
    Ok(())
}

fn exit(_: &mut Session, words: &[String]) -> Reply {
    let code = words.first().map_or(Ok(0), |code| parse_number::<i64>(code))?;
    Err(Failure::Halted(Reason::Exit(code as u8)))
}

#[cfg(test)]
mod tests {
    use super::COMMANDS;

    #[test]
    fn a_usage_says_how_many_words_a_command_takes() {
        let counts = [("rand_init", 0..=0), ("status", 1..=2), ("random", 0..=2), ("after", 5..=5)];
        let open = [("echo", 0), ("vcd", 1), ("vector", 2), ("vset", 2)]
            .map(|(name, least)| (name, least..=usize::MAX));
        for (name, words) in counts.into_iter().chain(open) {
            assert_eq!(COMMANDS[name].words, words, "{name}");
        }
    }
}
