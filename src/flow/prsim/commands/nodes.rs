//! The commands that set, show and watch nodes.

use std::fmt::Write;

use crate::flow::prsim::error::{CommandError, CommandResult, letter, parse_value};
use crate::flow::prsim::faults::ScriptFault;
use crate::flow::prsim::scheme::HaltReason;
use crate::flow::prsim::session::{NodeWatch, Session, print_line};
use crate::model::circuit::{NodeId, Value};

pub fn set(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    let value = parse_value(&words[1])?;
    session.set(node, value);
    Ok(())
}

pub fn get(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    print_line!(session, "{}: {}", words[0], session.letter(node));
    Ok(())
}

pub fn get_by_shown_name(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    get(session, &[session.name(node).into()])
}

pub fn get_for_scheme(session: &mut Session, words: &[String]) -> CommandResult {
    let value = session.circuit.find(&words[0]).map(|node| session.engine.value(node));
    session.scheme_result = Some(match value {
        Some(Value::Low) => 0,
        Some(Value::High) => 1,
        Some(Value::X) => 2,
        None => -1,
    });
    Ok(())
}

pub fn assert(session: &mut Session, words: &[String]) -> CommandResult {
    let actual = session.engine.value(session.node(&words[0])?);
    let wanted = parse_value(&words[1])?;
    if actual == wanted {
        return Ok(());
    }
    print_line!(
        session,
        "WRONG ASSERT:\t\"{}\" has value {} and not {}.",
        words[0],
        letter(actual),
        letter(wanted)
    );
    session.note_fault(ScriptFault::WrongAssert);
    if session.modes.exit_on_warning { Err(session.exit_on_warning()) } else { Ok(()) }
}

/// The nodes that occur in a rule.
pub fn nodes_in_rules(session: &Session) -> Vec<NodeId> {
    let circuit = session.circuit;
    let mut read = vec![false; circuit.node_count()];
    for node in circuit.rules().iter().flat_map(|rule| circuit.guard(rule).nodes()) {
        read[node.index()] = true;
    }
    circuit.nodes().filter(|&node| read[node.index()] || circuit.is_driven(node)).collect()
}

pub fn status(session: &mut Session, words: &[String]) -> CommandResult {
    let value = match words[0].as_str() {
        "0" | "F" => Value::Low,
        "1" | "T" => Value::High,
        "X" | "U" => Value::X,
        _ => return Err(CommandError::Usage),
    };
    let pattern = words.get(1).map_or("", String::as_str);
    let matches_pattern = |name: &str| match pattern.strip_prefix('^') {
        Some(prefix) => name.starts_with(prefix),
        None => name.contains(pattern),
    };
    let mut line = String::new();
    for node in nodes_in_rules(session) {
        if session.engine.value(node) == value && matches_pattern(session.name(node)) {
            line.extend([session.name(node), " "]);
        }
    }
    print_line!(session, "{line}");
    Ok(())
}

pub fn alias(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    print_line!(session, "Aliases: {}", session.names(node).join(" "));
    Ok(())
}

pub fn set_principal(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    // The circuit's own copy of the name lives as long as the session.
    if let Some(name) = session.names(node).into_iter().find(|&name| name == words[0]) {
        session.principal_names.insert(node, name);
    }
    Ok(())
}

pub fn randomize(session: &mut Session, _: &[String]) -> CommandResult {
    for node in session.circuit.nodes() {
        if session.circuit.node(node).random_start && session.engine.value(node) == Value::X {
            let level = session.engine.delays.settings.draw() > 0.5;
            session.set(node, level.into());
        }
    }
    Ok(())
}

pub fn pending(session: &mut Session, words: &[String]) -> CommandResult {
    let events = session.engine.pending_events();
    let Some(next) = events.first() else {
        print_line!(session, "No pending events!");
        return Ok(());
    };
    let Some(name) = words.first() else {
        print_line!(
            session,
            "Next event:   {} := {}  @ {}",
            session.name(next.node),
            letter(next.value),
            next.time
        );
        return Ok(());
    };
    let Some(event) = session.engine.pending(session.node(name)?) else {
        print_line!(session, "No pending event.");
        return Ok(());
    };
    let guards = session.engine.logic.guards(event.node);
    let lacks_strong_drive = |level: bool| guards.strong[usize::from(level)] != Value::High;
    let weak = u8::from(!event.forced && event.value.known().is_some_and(lacks_strong_drive));
    let force = u8::from(event.forced);
    let interference = u8::from(event.value == Value::X && guards.fight() != Value::Low);
    print_line!(session, "Pending event:  {} := {}", session.name(event.node), letter(event.value));
    print_line!(session, " Flags: weak={weak}; force={force}; kill=0; interf={interference}");
    Ok(())
}

/// To watch a node twice does no harm, so this ends the line but does not fail the script by itself.
fn already_watched(session: &mut Session, name: &str, what: &str) -> CommandResult {
    print_line!(session, "Node `{name}' already in {what}");
    Err(CommandError::Halted(HaltReason::Aborted))
}

pub fn watch(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    let watch = &mut session.watches[node.index()];
    if watch.watched || watch.breakpoint {
        return already_watched(session, &words[0], "a breakpoint/watchpoint");
    }
    watch.watched = true;
    Ok(())
}

pub fn watch_by_all_names(session: &mut Session, words: &[String]) -> CommandResult {
    watch(session, words)?;
    let node = session.node(&words[0])?;
    session.watches[node.index()].watched_by_all_names = true;
    Ok(())
}

pub fn watch_all(session: &mut Session, _: &[String]) -> CommandResult {
    for watch in &mut session.watches {
        watch.watched = true;
    }
    Ok(())
}

/// Removes a breakpoint as well, for which prsim has no command.
pub fn unwatch(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    session.watches[node.index()] = NodeWatch::default();
    Ok(())
}

pub fn set_breakpoint(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    if session.watches[node.index()].watched {
        return already_watched(session, &words[0], "watch list");
    }
    session.watches[node.index()].breakpoint = true;
    Ok(())
}

pub fn count_pairs(session: &mut Session, _: &[String]) -> CommandResult {
    session.counts_by_cause.get_or_insert_default();
    Ok(())
}

/// Writes a line for each node. After `pairtc`, its counts by cause follow it: those of its rises, then its falls.
pub fn dump_counts(session: &mut Session, words: &[String]) -> CommandResult {
    let mut by_cause: Vec<_> = session.counts_by_cause.iter().flatten().collect();
    by_cause.sort_unstable_by_key(|&(&(firing, cause), _)| (firing.node(), !firing.level(), cause));
    let mut by_cause = by_cause.into_iter().peekable();
    let mut text = String::new();
    for node in session.circuit.nodes() {
        _ = writeln!(text, "{} {}", session.name(node), session.histories[node.index()].count);
        while let Some((&(firing, cause), count)) = by_cause.next_if(|((firing, _), _)| firing.node() == node)
        {
            let direction = if firing.level() { "up" } else { "dn" };
            _ = writeln!(text, "  [{direction}] {} {count}", session.name(cause));
        }
    }
    session.write_file(&words[0], &text)
}
