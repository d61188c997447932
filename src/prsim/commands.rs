//! The table of commands, and their help.

use std::ops::RangeInclusive;

use super::scheme::Reason;
use super::session::{Failure, Reply, Session, parse_number, say};
use super::{channels, checkpoint, explain, nodes, running, settings, vectors};
use crate::source::near_name;

type Run = fn(&mut Session, &[String]) -> Reply;

pub struct Command {
    /// Its name and what follows, in prsim's words where prsim prints them.
    pub usage: &'static str,
    /// How many words may follow its name.
    pub words: RangeInclusive<usize>,
    pub run: Run,
    help: &'static str,
}

impl Command {
    pub fn name(&self) -> &'static str {
        self.usage.split(' ').next().unwrap_or(self.usage)
    }
}

const fn command(usage: &'static str, words: RangeInclusive<usize>, run: Run, help: &'static str) -> Command {
    Command { usage, words, run, help }
}

const MANY: usize = usize::MAX;

#[rustfmt::skip]
const SECTIONS: &[(&str, &[Command])] = &[
    ("Nodes", &[
        command("set <var> <value>", 2..=2, nodes::set, "queue 0, 1 or X for the present time"),
        command("get <var>", 1..=1, nodes::get, "show a value"),
        command("uget <var>", 1..=1, nodes::get_by_shown_name, "show a value under the node's main name"),
        command("sget <var>", 1..=1, nodes::get_for_scheme, "give Scheme 0, 1, 2 for X, or -1 for no such node"),
        command("assert <var> <value>", 2..=2, nodes::assert, "fail the script unless the node has this value"),
        command("status T|1|F|0|X|U [[^]str]", 1..=2, nodes::status, "list the nodes at a value, by part or ^start of name"),
        command("alias <var>", 1..=1, nodes::alias, "list a node's names"),
        command("set_principal <var>", 1..=1, nodes::set_principal, "make this the node's main name"),
        command("fanin <var>", 1..=1, explain::fanin, "show the rules that drive a node"),
        command("fanin-get <var>", 1..=1, explain::fanin_with_values, "the same, with values"),
        command("fanout <var>", 1..=1, explain::fanout, "show the rules that read a node"),
        command("why <var>", 1..=1, explain::why, "show the causes of a value, and what blocks the next"),
        command("seu <var> <value> <start-delay> <dur>", 4..=4, running::upset, "hold a node against its guards for a while"),
        command("rand_init", 0..=0, nodes::randomize, "draw a level for each rand_init node at X"),
    ]),
    ("Running", &[
        command("cycle [signal]", 0..=1, running::cycle, "run until all is quiet, or the signal changes"),
        command("step [n]", 0..=1, running::step, "run until time has moved n times"),
        command("advance [n]", 0..=1, running::advance, "run the events of the next n units of time"),
        command("pending [node]", 0..=1, nodes::pending, "show the next event, or that of a node"),
        command("check [settled|free] [seconds]", 0..=2, explain::check, "prove the circuit from here on, for all delays"),
        command("initialize", 0..=0, running::initialize, "go back to X and time 0"),
        command("chk-save <file>", 1..=1, checkpoint::save, "save the simulation"),
        command("chk-restore <file>", 1..=1, checkpoint::restore, "go on from a saved simulation"),
    ]),
    ("Watching", &[
        command("watch node", 1..=1, nodes::watch, "print each change of a node"),
        command("watch_alias node", 1..=1, nodes::watch_by_all_names, "the same, under each of its names"),
        command("watchall", 0..=0, nodes::watch_all, "print every change"),
        command("unwatch node", 1..=1, nodes::unwatch, "remove a watch or a breakpoint"),
        command("breakpt node", 1..=1, nodes::set_breakpoint, "stop at each change of a node"),
        command("break node", 1..=1, nodes::set_breakpoint, "the same"),
        command("break-on-warn", 0..=0, settings::break_on_warning, "toggle stopping at a warning"),
        command("exit-on-warn", 0..=0, settings::exit_on_warning, "toggle exiting with code 2 at a warning or a wrong assert"),
        command("vcd <file> [pattern...]", 1..=MANY, |session, words| session.record(&words[0], &words[1..]), "write a waveform from now on; FST for a name in .fst"),
        command("endvcd", 0..=0, |session, _| session.end_recording(), "end the waveform"),
        command("dumptc file", 1..=1, nodes::dump_counts, "write how often each node has changed"),
        command("pairtc", 0..=0, nodes::count_pairs, "count changes by their causes too"),
    ]),
    ("Modes and delays", &[
        command("mode reset|run|unstab|nounstab", 1..=1, settings::mode, "hide weak interference or not; allow instability or not"),
        command("random [min max]", 0..=2, settings::random, "draw delays, log-uniform or in a range"),
        command("norandom", 0..=0, settings::no_random, "use the delays of the rules"),
        command("random_seed seed", 1..=1, settings::seed, "seed the draws"),
        command("random_excl on|off", 1..=1, settings::random_arbiters, "draw the winner among requests that come together"),
        command("after <var> <minu> <maxu> <mind> <maxd>", 5..=5, settings::after, "give a node its own ranges of delay"),
        command("timescale <t>", 1..=1, settings::timescale, "accepted, with no effect"),
    ]),
    ("Vectors", &[
        command("vector name [:type] node1 node2...", 2..=MANY, vectors::define, "group nodes: binary, :dualrail or :1ofN N"),
        command("vset name value", 2..=MANY, vectors::set, "set a vector to a number, or to neutral"),
        command("vget name", 1..=1, vectors::get, "show a vector"),
        command("vwatch name", 1..=1, |session, words| vectors::watch(session, &words[0], true), "watch a vector"),
        command("vunwatch name", 1..=1, |session, words| vectors::watch(session, &words[0], false), "stop watching it"),
        command("vclear name", 1..=1, vectors::clear, "forget it"),
    ]),
    ("Channels", &[
        command("channel <type> <size> <name>", 3..=3, channels::declare, "declare e1ofN, eMx1of2, eDx1of2 or eMx1of4"),
        command("injectfile <name> <file>", 2..=2, |session, words| channels::inject(session, words, false), "send the file's values"),
        command("loop-injectfile <name> <file>", 2..=2, |session, words| channels::inject(session, words, true), "the same, over and over"),
        command("expectfile <name> <file>", 2..=2, |session, words| channels::expect(session, words, false), "compare with the file's values; -1 matches any"),
        command("loop-expectfile <name> <file>", 2..=2, |session, words| channels::expect(session, words, true), "the same, over and over"),
        command("dumpfile <name> <file>", 2..=2, channels::dump, "write the values that pass"),
    ]),
    ("Scripts", &[
        // The interpreter runs these two itself when their words fit.
        command("source <file> [count]", 1..=2, |_, _| Err(Failure::Usage), "run a script"),
        command("load-scm <file>", 1..=1, |_, _| Err(Failure::Usage), "read a file of Scheme definitions"),
        command("echo [-n] words...", 0..=MANY, echo, "print words; -n leaves the line open"),
        command("help [prefix]", 0..=1, help, "list commands"),
        command("help-add <name> <short> <text>", 3..=3, add_help, "add a line to that list"),
        command("exit [code]", 0..=1, exit, "end the script"),
        command("quit [code]", 0..=1, exit, "the same"),
    ]),
];

pub fn all() -> impl Iterator<Item = &'static Command> {
    SECTIONS.iter().flat_map(|(_, commands)| *commands)
}

pub fn find(name: &str) -> Result<&'static Command, Reason> {
    let is_named = |command: &&Command| {
        command.usage.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
    };
    all().find(is_named).ok_or_else(|| {
        Reason::Error(match (name, near_name(name, all().map(Command::name))) {
            ("trace" | "endtrace", _) => {
                format!("`{name}' is not supported: qdi writes no binary atrace files; use `vcd FILE' and `endvcd'")
            }
            (_, Some(near)) => format!("Unknown command name `{name}'; did you mean `{near}'?"),
            _ => format!("Unknown command name `{name}'"),
        })
    })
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
        (*title, commands.iter().filter_map(|command| line(command.usage, command.help)).collect::<String>())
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
