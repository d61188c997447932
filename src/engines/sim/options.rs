//! What a run is asked to do. A report records this, so that the run can be made again.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use num_bigint::BigInt;
use num_traits::Num;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::delay::Delay;
use crate::model::source::Source;

/// A run with no bound of its own stops after this many transitions.
const DEFAULT_EVENTS: u64 = 100_000;
/// The same for a run that should end by itself, when its values are consumed.
const DEFAULT_EVENTS_WITH_SENDS: u64 = 20_000_000;

/// A value on a channel. In JSON it is a number, or a string of digits if it needs over 64 bits.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(extend("type" = ["integer", "string"])))]
pub struct Number(#[cfg_attr(test, schemars(with = "serde_json::Value"))] pub BigInt);

impl Display for Number {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl FromStr for Number {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (negative, unsigned) = text.strip_prefix('-').map_or((false, text), |rest| (true, rest));
        let (digits, radix) = match (text, unsigned.split_at_checked(2)) {
            ("true", _) => ("1", 10),
            ("false", _) => ("0", 10),
            (_, Some(("0x", digits))) => (digits, 16),
            (_, Some(("0b", digits))) => (digits, 2),
            _ => (unsigned, 10),
        };
        match BigInt::from_str_radix(digits, radix) {
            Ok(number) if !digits.starts_with(['-', '+']) => {
                Ok(Self(if negative { -number } else { number }))
            }
            _ => Err(format!("`{text}` is not a whole number")),
        }
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match (u64::try_from(&self.0), i64::try_from(&self.0)) {
            (Ok(number), _) => out.serialize_u64(number),
            (_, Ok(number)) => out.serialize_i64(number),
            _ => out.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match Value::deserialize(input)? {
            Value::String(text) => text.parse(),
            other => other.to_string().parse(),
        }
        .map_err(D::Error::custom)
    }
}

/// The values to send on a channel, or to expect of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Values {
    pub channel: String,
    pub values: Vec<Number>,
}

impl Values {
    pub fn new(channel: &str, values: impl IntoIterator<Item = impl Into<BigInt>>) -> Self {
        Self {
            channel: channel.into(),
            values: values.into_iter().map(|value| Number(value.into())).collect(),
        }
    }
}

impl FromStr for Values {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.rsplit_once('=').map(|(channel, values)| (channel.trim(), values));
        let (channel, values) = parts
            .filter(|(channel, _)| !channel.is_empty())
            .ok_or("expected a channel and values: L=1,2,3")?;
        // Values that are pasted from a paper are read as those in a file are.
        let values = Source::new(channel, values);
        let values = values.text.trim().split_terminator(',').map(|value| value.trim().parse());
        Ok(Self { channel: channel.into(), values: values.collect::<Result<_, _>>()? })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Options {
    /// The same seed gives the same run, in every release and on every platform.
    pub seed: u64,
    /// How long firings take.
    pub delay: Delay,
    /// Stop after this many transitions.
    pub events: Option<u64>,
    /// Make no transition later than this.
    pub until: Option<u64>,
    /// Values for sources, in place of random ones.
    pub sends: Vec<Values>,
    /// Exactly these values must arrive.
    pub expects: Vec<Values>,
    /// Inner channels to measure over the whole run.
    pub measure: Vec<String>,
    /// Go on after a violation, with X where it did harm.
    pub keep_going: bool,
}

impl Options {
    /// The most transitions that a run makes.
    pub(super) fn event_bound(&self) -> u64 {
        match (self.events, self.until) {
            (Some(events), _) => events,
            (None, Some(_)) => u64::MAX,
            (None, None) if self.sends.is_empty() => DEFAULT_EVENTS,
            (None, None) => DEFAULT_EVENTS_WITH_SENDS,
        }
    }
}
