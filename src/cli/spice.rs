//! The flags that shape a SPICE netlist.

use crate::flow::map::SpiceOptions;
use crate::flow::{SpiceDeck, Technology};

#[derive(clap::Args)]
#[command(next_help_heading = "SPICE")]
#[group(id = "spice")]
pub struct SpiceArgs {
    /// Add supplies, reset and a transient analysis, so that the file runs by itself
    #[arg(long)]
    deck: bool,
    /// The deck's supply [default: 1.8]
    #[arg(long, value_name = "VOLTS", value_parser = positive, requires = "deck")]
    vdd: Option<f64>,
    /// How long the deck runs [default: 20]
    #[arg(long, value_name = "NANOSECONDS", value_parser = positive, requires = "deck")]
    duration: Option<f64>,
    /// The n-transistor, in place of the generic one
    #[arg(long, value_name = "DEVICE", value_parser = word, requires = "pmos")]
    nmos: Option<String>,
    /// The p-transistor
    #[arg(long, value_name = "DEVICE", value_parser = word, requires = "nmos")]
    pmos: Option<String>,
    /// The file that defines them
    #[arg(long, value_name = "FILE", value_parser = file_name, requires = "nmos")]
    models: Option<String>,
    /// The section of that file to read, such as tt
    #[arg(long, value_name = "NAME", value_parser = word, requires = "models")]
    corner: Option<String>,
    /// The devices are subcircuits, and not models
    #[arg(long, requires = "nmos")]
    subcircuit_devices: bool,
    /// The models scale sizes to micrometres, so write them with no unit
    #[arg(long, requires = "nmos")]
    scaled: bool,
    /// The smallest transistor's width [default: 0.42]
    #[arg(long, value_name = "MICROMETRES", value_parser = positive)]
    width: Option<f64>,
    /// Its length [default: 0.18]
    #[arg(long, value_name = "MICROMETRES", value_parser = positive)]
    length: Option<f64>,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number| (0.001..1e9).contains(number)).ok_or("expected a number from 0.001 up")
}

fn word(text: &str) -> Result<String, &'static str> {
    let is_word = !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c));
    is_word.then(|| text.into()).ok_or("expected letters, digits, `_`, `.` and `-`")
}

fn file_name(text: &str) -> Result<String, &'static str> {
    let can_be_quoted = !text.is_empty() && !text.contains(|c: char| c == '"' || c.is_control());
    can_be_quoted.then(|| text.into()).ok_or("SPICE cannot name a file with quotes or line breaks")
}

impl SpiceArgs {
    pub fn options(self) -> SpiceOptions {
        let deck = SpiceDeck { volts: self.vdd.unwrap_or(1.8), nanoseconds: self.duration.unwrap_or(20.0) };
        SpiceOptions {
            is_chosen: self.deck || self.nmos.is_some() || self.width.is_some() || self.length.is_some(),
            process: Technology {
                devices: self.nmos.zip(self.pmos).map(Into::into),
                models: self.models.map(|file| (file, self.corner)),
                subcircuits: self.subcircuit_devices,
                scaled: self.scaled,
                width: self.width.unwrap_or(0.42),
                length: self.length.unwrap_or(0.18),
            },
            deck: self.deck.then_some(deck),
        }
    }
}
