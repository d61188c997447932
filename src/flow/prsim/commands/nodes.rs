//! The commands that set, show and watch nodes.

use std::fmt::Write;

use crate::flow::prsim::faults::Fault;
use crate::flow::prsim::reply::{Failure, Reply, letter, parse_value};
use crate::flow::prsim::scheme::Reason;
use crate::flow::prsim::session::{Session, say};
use crate::model::circuit::{NodeId, Value};

pub fn set(session: &mut Session, words: &[String]) -> Reply {
    session.set(session.node(&words[0])?, parse_value(&words[1])?);
    Ok(())
}

pub fn get(session: &mut Session, words: &[String]) -> Reply {
    say!(session, "{}: {}", words[0], session.letter(session.node(&words[0])?));
    Ok(())
}

pub fn get_by_shown_name(session: &mut Session, words: &[String]) -> Reply {
    get(session, &[session.name(session.node(&words[0])?).into()])
}

pub fn get_for_scheme(session: &mut Session, words: &[String]) -> Reply {
    let value = session.circuit.find(&words[0]).map(|node| session.engine.value(node));
    session.result = Some(value.map_or(-1, |value| value.known().map_or(2, i64::from)));
    Ok(())
}

pub fn assert(session: &mut Session, words: &[String]) -> Reply {
    let actual = session.engine.value(session.node(&words[0])?);
    let wanted = parse_value(&words[1])?;
    if actual == wanted {
        return Ok(());
    }
    say!(session, "WRONG ASSERT:\t\"{}\" has value {} and not {}.", words[0], letter(actual), letter(wanted));
    session.note_fault(Fault::WrongAssert);
    if session.modes.exit_on_warning { Err(session.exit_on_warning()) } else { Ok(()) }
}

/// The nodes that occur in a rule.
pub fn in_rules(session: &Session) -> Vec<NodeId> {
    let circuit = session.circuit;
    let mut read = vec![false; circuit.node_count()];
    for node in circuit.rules().iter().flat_map(|rule| circuit.guard(rule).nodes()) {
        read[node.index()] = true;
    }
    circuit.nodes().filter(|&node| read[node.index()] || circuit.is_driven(node)).collect()
}

pub fn status(session: &mut Session, words: &[String]) -> Reply {
    let value = match words[0].as_str() {
        "0" | "F" => Value::Low,
        "1" | "T" => Value::High,
        "X" | "U" => Value::X,
        _ => return Err(Failure::Usage),
    };
    let wanted = words.get(1).map_or("", String::as_str);
    let fits = |name: &&str| {
        wanted.strip_prefix('^').map_or(name.contains(wanted), |prefix| name.starts_with(prefix))
    };
    let nodes = in_rules(session).into_iter().filter(|&node| session.engine.value(node) == value);
    let line: String =
        nodes.map(|node| session.name(node)).filter(fits).flat_map(|name| [name, " "]).collect();
    say!(session, "{line}");
    Ok(())
}

pub fn alias(session: &mut Session, words: &[String]) -> Reply {
    let node = session.node(&words[0])?;
    say!(session, "Aliases: {}", session.names(node).join(" "));
    Ok(())
}

pub fn set_principal(session: &mut Session, words: &[String]) -> Reply {
    let node = session.node(&words[0])?;
    let name = session.names(node).into_iter().find(|&name| name == words[0]);
    session.principals.extend(name.map(|name| (node, name)));
    Ok(())
}

pub fn randomize(session: &mut Session, _: &[String]) -> Reply {
    for node in session.circuit.nodes() {
        if session.circuit.node(node).random_start && session.engine.value(node) == Value::X {
            let level = session.engine.delays.settings.draw() > 0.5;
            session.set(node, level.into());
        }
    }
    Ok(())
}

pub fn pending(session: &mut Session, words: &[String]) -> Reply {
    let events = session.engine.pending_events();
    let Some(next) = events.first() else {
        say!(session, "No pending events!");
        return Ok(());
    };
    let Some(name) = words.first() else {
        say!(session, "Next event:   {} := {}  @ {}", session.name(next.node), letter(next.value), next.time);
        return Ok(());
    };
    let Some(event) = session.engine.pending(session.node(name)?) else {
        say!(session, "No pending event.");
        return Ok(());
    };
    let guards = session.engine.logic.guards(event.node);
    let weak = !event.forced
        && event.value.known().is_some_and(|level| guards.strong[usize::from(level)] != Value::High);
    let [weak, force, fought] =
        [weak, event.forced, guards.fight() != Value::Low && event.value == Value::X].map(u8::from);
    say!(session, "Pending event:  {} := {}", session.name(event.node), letter(event.value));
    say!(session, " Flags: weak={weak}; force={force}; kill=0; interf={fought}");
    Ok(())
}

/// Marking a node twice does no harm, so this does not fail the script by itself.
fn already(session: &mut Session, name: &str, what: &str) -> Reply {
    say!(session, "Node `{name}' already in {what}");
    Err(Failure::Halted(Reason::Aborted))
}

pub fn watch(session: &mut Session, words: &[String]) -> Reply {
    let node = session.node(&words[0])?;
    let marks = &mut session.marks[node.index()];
    if marks.watched || marks.breakpoint {
        return already(session, &words[0], "a breakpoint/watchpoint");
    }
    marks.watched = true;
    Ok(())
}

pub fn watch_by_all_names(session: &mut Session, words: &[String]) -> Reply {
    watch(session, words)?;
    let node = session.node(&words[0])?;
    session.marks[node.index()].watched_by_all_names = true;
    Ok(())
}

pub fn watch_all(session: &mut Session, _: &[String]) -> Reply {
    for marks in &mut session.marks {
        marks.watched = true;
    }
    Ok(())
}

/// Removes a breakpoint as well, for which prsim has no command.
pub fn unwatch(session: &mut Session, words: &[String]) -> Reply {
    let node = session.node(&words[0])?;
    session.marks[node.index()] = Default::default();
    Ok(())
}

pub fn set_breakpoint(session: &mut Session, words: &[String]) -> Reply {
    let node = session.node(&words[0])?;
    if session.marks[node.index()].watched {
        return already(session, &words[0], "watch list");
    }
    session.marks[node.index()].breakpoint = true;
    Ok(())
}

pub fn count_pairs(session: &mut Session, _: &[String]) -> Reply {
    session.pairs.get_or_insert_default();
    Ok(())
}

pub fn dump_counts(session: &mut Session, words: &[String]) -> Reply {
    let mut pairs: Vec<_> =
        session.pairs.iter().flatten().map(|(&(firing, cause), &count)| (firing, cause, count)).collect();
    pairs.sort_unstable_by_key(|&(firing, cause, _)| (firing.node(), !firing.level(), cause));
    let mut text = String::new();
    let mut pairs = pairs.into_iter().peekable();
    for node in session.circuit.nodes() {
        _ = writeln!(text, "{} {}", session.name(node), session.pasts[node.index()].count);
        while let Some((firing, cause, count)) = pairs.next_if(|(firing, ..)| firing.node() == node) {
            _ = writeln!(
                text,
                "  [{}] {} {count}",
                if firing.level() { "up" } else { "dn" },
                session.name(cause)
            );
        }
    }
    session.save(&words[0], &text)
}
