//! The commands that change how a simulation runs.

use crate::flow::prsim::delays::DelayModel;
use crate::flow::prsim::error::{CommandError, CommandResult, parse_number};
use crate::flow::prsim::session::{Session, print_line};
use crate::model::random::Random;

pub fn mode(session: &mut Session, words: &[String]) -> CommandResult {
    match words[0].as_str() {
        "reset" => session.modes.resetting = true,
        "run" => session.modes.resetting = false,
        "unstab" => session.modes.allows_instability = true,
        "nounstab" => session.modes.allows_instability = false,
        _ => return Err(CommandError::Usage),
    }
    session.apply_modes();
    Ok(())
}

/// The least and the most delay, from two words.
fn parse_range(least: &str, most: &str) -> Result<(u32, u32), CommandError> {
    let least = parse_number(least)?;
    let most = parse_number(most)?;
    if least > most {
        return Err(CommandError::Prsim("min delay should be <= max delay".into()));
    }
    Ok((least, most))
}

pub fn random(session: &mut Session, words: &[String]) -> CommandResult {
    session.engine.delays.settings.model = match words {
        [] => DelayModel::LogUniform,
        [least, most] => {
            let (least, most) = parse_range(least, most)?;
            DelayModel::Range(least, most)
        }
        _ => return Err(CommandError::Usage),
    };
    Ok(())
}

pub fn no_random(session: &mut Session, _: &[String]) -> CommandResult {
    session.engine.delays.settings.model = DelayModel::Written;
    Ok(())
}

/// Seeds both generators: prsim's, for delays, and the engine's, for arbiters.
pub fn seed(session: &mut Session, words: &[String]) -> CommandResult {
    let seed = parse_number::<i64>(&words[0])? as u32;
    session.engine.delays.settings.seed = seed;
    session.engine.random = Random::new(seed.into());
    Ok(())
}

pub fn random_arbiters(session: &mut Session, words: &[String]) -> CommandResult {
    session.modes.random_arbiters = match words[0].as_str() {
        "on" => true,
        "off" => false,
        _ => return Err(CommandError::Usage),
    };
    session.apply_modes();
    Ok(())
}

pub fn after(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    let up = parse_range(&words[1], &words[2])?;
    let down = parse_range(&words[3], &words[4])?;
    for (direction, (least, _)) in [("up", up), ("down", down)] {
        if least == 0 {
            return Err(CommandError::Prsim(format!("min {direction} delay cannot be less than 1")));
        }
    }
    let ranges = &mut session.engine.delays.settings.ranges;
    ranges.insert(node.high().0, up);
    ranges.insert(node.low().0, down);
    Ok(())
}

/// Flips a switch, and returns prsim's word for its new position.
fn toggle(switch: &mut bool) -> &'static str {
    *switch = !*switch;
    if *switch { "On" } else { "Off" }
}

pub fn break_on_warning(session: &mut Session, _: &[String]) -> CommandResult {
    let position = toggle(&mut session.modes.break_on_warning);
    print_line!(session, "Stop on instability/interference: {position}");
    Ok(())
}

pub fn exit_on_warning(session: &mut Session, _: &[String]) -> CommandResult {
    let position = toggle(&mut session.modes.exit_on_warning);
    print_line!(session, "Exit on instability/interference: {position}");
    Ok(())
}

/// Only prsim's binary traces use the scale, so there is nothing to keep.
pub fn timescale(session: &mut Session, words: &[String]) -> CommandResult {
    let scale: f64 = parse_number(&words[0])?;
    print_line!(session, "Set timescale to {scale:.6} picoseconds.");
    Ok(())
}
