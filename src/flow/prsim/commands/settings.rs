//! The commands that change how a simulation runs.

use crate::flow::prsim::reply::{Failure, Reply, parse_number};
use crate::flow::prsim::session::{Session, say};
use crate::flow::prsim::timing::Model;
use crate::model::random::Random;

pub fn mode(session: &mut Session, words: &[String]) -> Reply {
    match words[0].as_str() {
        word @ ("reset" | "run") => session.modes.resetting = word == "reset",
        word @ ("unstab" | "nounstab") => session.modes.all_hazards = word == "unstab",
        _ => return Err(Failure::Usage),
    }
    session.apply_modes();
    Ok(())
}

fn range(words: &[String]) -> Result<(u32, u32), Failure> {
    match (parse_number(&words[0])?, parse_number(&words[1])?) {
        (low, high) if low > high => Err(Failure::Said("min delay should be <= max delay".into())),
        range => Ok(range),
    }
}

pub fn random(session: &mut Session, words: &[String]) -> Reply {
    session.engine.delays.settings.model = match words.len() {
        0 => Model::LogUniform,
        2 => range(words).map(|(low, high)| Model::Range(low, high))?,
        _ => return Err(Failure::Usage),
    };
    Ok(())
}

pub fn no_random(session: &mut Session, _: &[String]) -> Reply {
    session.engine.delays.settings.model = Model::Written;
    Ok(())
}

pub fn seed(session: &mut Session, words: &[String]) -> Reply {
    let seed = parse_number::<i64>(&words[0])? as u32;
    session.engine.delays.settings.seed = seed;
    session.engine.random = Random::new(seed.into());
    Ok(())
}

pub fn random_arbiters(session: &mut Session, words: &[String]) -> Reply {
    session.modes.random_arbiters = match words[0].as_str() {
        word @ ("on" | "off") => word == "on",
        _ => return Err(Failure::Usage),
    };
    session.apply_modes();
    Ok(())
}

pub fn after(session: &mut Session, words: &[String]) -> Reply {
    let node = session.node(&words[0])?;
    let up = range(&words[1..3])?;
    let down = range(&words[3..5])?;
    if let Some((_, way)) = [(up.0, "up"), (down.0, "down")].into_iter().find(|&(least, _)| least == 0) {
        return Err(Failure::Said(format!("min {way} delay cannot be less than 1")));
    }
    session.engine.delays.settings.ranges.extend([(node.high().0, up), (node.low().0, down)]);
    Ok(())
}

fn toggle(switch: &mut bool) -> &'static str {
    *switch = !*switch;
    if *switch { "On" } else { "Off" }
}

pub fn break_on_warning(session: &mut Session, _: &[String]) -> Reply {
    say!(session, "Stop on instability/interference: {}", toggle(&mut session.modes.break_on_warning));
    Ok(())
}

pub fn exit_on_warning(session: &mut Session, _: &[String]) -> Reply {
    say!(session, "Exit on instability/interference: {}", toggle(&mut session.modes.exit_on_warning));
    Ok(())
}

/// Only prsim's binary traces use the scale, so there is nothing to keep.
pub fn timescale(session: &mut Session, words: &[String]) -> Reply {
    say!(session, "Set timescale to {:.6} picoseconds.", parse_number::<f64>(&words[0])?);
    Ok(())
}
