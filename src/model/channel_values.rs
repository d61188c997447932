//! The values that a channel is to send or to carry, as a report records them.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use num_bigint::BigInt;
use num_traits::Num;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

/// The value of a channel or a variable. In JSON it is a number, or a string of digits if it needs over 64 bits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(extend("type" = ["integer", "string"])))]
pub struct Number(#[cfg_attr(test, schemars(with = "serde_json::Value"))] pub BigInt);

impl Display for Number {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// Reads `12`, `-3`, `0xff`, `0b101`, `true` or `false`.
impl FromStr for Number {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Ok(truth) = text.parse::<bool>() {
            return Ok(Self(u8::from(truth).into()));
        }
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let (digits, radix) = match unsigned.split_at_checked(2) {
            Some(("0x", digits)) => (digits, 16),
            Some(("0b", digits)) => (digits, 2),
            _ => (unsigned, 10),
        };
        // `from_str_radix` would accept a second sign.
        let is_signed = digits.starts_with(['-', '+']);
        match BigInt::from_str_radix(digits, radix) {
            Ok(size) if !is_signed => Ok(Self(if text.starts_with('-') { -size } else { size })),
            _ => Err(format!("`{text}` is not a whole number")),
        }
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if let Ok(number) = u64::try_from(&self.0) {
            out.serialize_u64(number)
        } else if let Ok(number) = i64::try_from(&self.0) {
            out.serialize_i64(number)
        } else {
            out.collect_str(self)
        }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = match Value::deserialize(input)? {
            Value::String(text) => text,
            other => other.to_string(),
        };
        text.parse().map_err(D::Error::custom)
    }
}

/// The values to send on a channel, or to expect of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ChannelValues {
    /// The channel's name.
    pub channel: String,
    /// The values, in the order in which they pass.
    pub values: Vec<Number>,
}

impl ChannelValues {
    pub fn new(channel: &str, values: impl IntoIterator<Item = impl Into<BigInt>>) -> Self {
        let values = values.into_iter().map(|value| Number(value.into())).collect();
        Self { channel: channel.into(), values }
    }
}
