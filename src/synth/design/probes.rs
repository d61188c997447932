//! What a probe at the sending end asks of the other end of its channel.
//!
//! The sender reads the enable, so that must rise only once a receive is waiting. Only a compiled process is built
//! that way. It cannot probe or peek as well, as then neither end would make the first move.

use rustc_hash::FxHashMap;

use crate::lang::elaborate::ElaboratedProcess;
use crate::lang::program::Channel;
use crate::model::circuit::{Direction, Facts};
use crate::model::source::{Code, Diagnostic};

const BOTH_ENDS: &str = "a sender may probe only where both ends are processes, which use `!` and `?`";

pub(super) fn refuse_in_env(env: &[ElaboratedProcess]) -> Result<(), Diagnostic> {
    let Some((process, used, _)) = ends(env).find(|(_, used, _)| used.probes_receiver()) else {
        return Ok(());
    };
    Err(error(process, used, format!("an `env` cannot probe `{}`, on which it sends", used.name))
        .hint(BOTH_ENDS))
}

/// Refuses the first probe of a sender that no receiver answers.
pub(super) fn refuse_unanswered(facts: &Facts, processes: &[ElaboratedProcess]) -> Result<(), Diagnostic> {
    let receivers = ends(processes).filter(|(_, used, _)| used.receives);
    let receivers: FxHashMap<_, _> =
        receivers.map(|(process, used, number)| (number, (process, used))).collect();
    ends(processes).filter(|(_, used, _)| used.probes_receiver()).try_for_each(|(process, used, number)| {
        let channel = &facts.channels[number];
        let name = &channel.word.name;
        match receivers.get(&number) {
            Some((receiver, other)) if other.probed => {
                let source = &receiver.program.source;
                let hint = format!(
                    "only one end may probe; the receiver at {}:{} looks for a sender first, as `probe` and `peek` do",
                    source.name,
                    source.line(other.span)
                );
                Err(error(process, used, format!("both ends of `{name}` probe it")).hint(hint))
            }
            Some(_) => Ok(()),
            None => {
                let is_port = channel.port == Some(Direction::Out);
                let cause = if is_port { "it is a port of the top cell" } else { "no process receives from it" };
                let hint = format!("{BOTH_ENDS}; put a process such as `*[ L?x; R!x ]` behind it");
                Err(error(process, used, format!("the sender on `{name}` probes it, but {cause}")).hint(hint))
            }
        }
    })
}

/// Each channel of each program, with its index among the circuit's.
fn ends(all: &[ElaboratedProcess]) -> impl Iterator<Item = (&ElaboratedProcess, &Channel, usize)> {
    all.iter().flat_map(|process| {
        process
            .program
            .channels
            .iter()
            .zip(&process.channels)
            .map(move |(used, &number)| (process, used, number))
    })
}

fn error(process: &ElaboratedProcess, used: &Channel, message: String) -> Diagnostic {
    Diagnostic::error(Code::Channel, message).at(&process.program.source, used.span)
}
