//! Start values, and the values to send and to expect, checked against the network.

use std::str::FromStr;

use num_bigint::BigInt;

use crate::lang::program::eval::{Evaluator, GivenValues, NamedVariable, RunLimits, Supply};
use crate::lang::program::{Network, PortDirection, Type};
use crate::model::channel_values::{ChannelValues, Number};
use crate::model::random::Random;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// The fewest values for an input that has no `--send`.
const RANDOM_VALUES: usize = 8;

/// One `--set`: variables or elements, each with its values.
#[derive(Clone)]
pub struct Assignments(Vec<(String, Vec<BigInt>)>);

impl FromStr for Assignments {
    type Err = String;

    fn from_str(mut text: &str) -> Result<Self, String> {
        const FORM: &str = "expected start values, such as x=3,b=true,a[0]=1 or a=[1,2,3]";
        let value = |text: &str| match text.trim() {
            truth @ ("true" | "false") => Ok(u8::from(truth == "true").into()),
            number => number.parse().map(|Number(value)| value),
        };
        let mut settings = Vec::new();
        while !text.trim().is_empty() {
            let (name, rest) = text.split_once('=').ok_or(FORM)?;
            let (values, rest) = match rest.trim_start().strip_prefix('[') {
                Some(list) => list.split_once(']').ok_or(FORM)?,
                None => rest.split_once(',').unwrap_or((rest, "")),
            };
            settings.push((name.trim().into(), values.split(',').map(value).collect::<Result<_, _>>()?));
            text = rest.trim_start().strip_prefix(',').unwrap_or(rest);
        }
        Ok(Self(settings))
    }
}

fn bad_flag(flag: &str, message: String) -> Diagnostic {
    Diagnostic::error(Code::Usage, format!("{flag}: {message}"))
}

pub(super) fn given(evaluator: &Evaluator, settings: &[Assignments]) -> Result<GivenValues, Diagnostic> {
    let variables = evaluator.variables();
    let mut given = GivenValues::default();
    let refuse = |message| Err(bad_flag("--set", message));
    for (path, values) in settings.iter().flat_map(|settings| &settings.0) {
        let (name, variable, slots) = select(&variables, path)?;
        if variable.constant && variable.start.is_some() {
            return refuse(format!("the constant `{name}` has its value already"));
        } else if values.len() != slots.len() {
            return refuse(format!(
                "`{path}` takes {}, not {}",
                text::count(slots.len(), "value"),
                values.len()
            ));
        }
        for (slot, value) in slots.zip(values) {
            if !variable.ty.range().holds(value) {
                return refuse(format!("{value} does not fit `{name}`, which is a `{}`", variable.ty));
            } else if given.insert(slot, variable.ty.wrap(value)).is_some() {
                return refuse(format!("`{path}` is given twice"));
            }
        }
    }
    Ok(given)
}

/// The variable that `path` names, with the slots of all of it or of one element.
fn select<'a>(variables: &[NamedVariable<'a>], path: &str) -> Result<NamedVariable<'a>, Diagnostic> {
    let indexed = path.strip_suffix(']').and_then(|path| path.rsplit_once('['));
    let (name, index) = indexed.map_or((path, None), |(name, index)| (name, Some(index.trim())));
    let Some((name, variable, mut slots)) = variables.iter().find(|(known, ..)| known == name).cloned()
    else {
        let known = variables.iter().map(|(known, ..)| known.as_str());
        return Err(bad_flag("--set", format!("there is no variable `{name}`")).suggest(name, known));
    };
    let Some(index) = index else { return Ok((name, variable, slots)) };
    match index.parse().ok().filter(|_| variable.length.is_some()).and_then(|index| slots.nth(index)) {
        Some(slot) => Ok((name, variable, slot..slot + 1)),
        None => Err(bad_flag("--set", format!("there is no element `{path}`"))),
    }
}

/// The values of each link that `lists` name. A negative value is taken in two's complement.
fn by_link(
    network: &Network,
    lists: &[ChannelValues],
    port: PortDirection,
    flag: &str,
) -> Result<Vec<Option<Vec<BigInt>>>, Diagnostic> {
    let mut found = vec![None; network.links.len()];
    for ChannelValues { channel, values } in lists {
        let Some(link) =
            network.links.iter().position(|link| link.port == Some(port) && link.name == *channel)
        else {
            let ports =
                network.links.iter().filter(|link| link.port == Some(port)).map(|link| link.name.as_str());
            let direction = if port == PortDirection::Input { "input" } else { "output" };
            return Err(bad_flag(flag, format!("there is no {direction} channel `{channel}`"))
                .suggest(channel, ports));
        };
        let width = network.links[link].width;
        let bits = |Number(value): &Number| {
            let fits = value.bits() == 0
                || width > 0
                    && [Type::Unsigned(width), Type::Signed(width)].iter().any(|ty| ty.range().holds(value));
            let bits = fits.then(|| Type::Unsigned(width).wrap(value));
            bits.ok_or_else(|| {
                bad_flag(flag, format!("{value} does not fit `{channel}`, which is a `chan<{width}>`"))
            })
        };
        if found[link].replace(values.iter().map(bits).collect::<Result<_, _>>()?).is_some() {
            return Err(bad_flag(flag, format!("`{channel}` is given twice")));
        }
    }
    Ok(found)
}

fn total(lists: &[ChannelValues]) -> usize {
    lists.iter().map(|list| list.values.len()).sum()
}

pub(super) fn supplies(
    network: &Network,
    sends: &[ChannelValues],
    random: &mut Random,
) -> Result<Vec<Supply>, Diagnostic> {
    let mut sent = by_link(network, sends, PortDirection::Input, "--send")?;
    let supplies = Supply::at_ports(network, |link| match sent[link].take() {
        Some(values) => Supply::Values { values, required: true },
        None => {
            let width = network.links[link].width;
            let values = (0..RANDOM_VALUES.max(2 * total(sends))).map(|_| random.bits(width));
            Supply::Values { values: values.collect(), required: false }
        }
    });
    match sent.iter().position(Option::is_some) {
        Some(link) => Err(bad_flag(
            "--send",
            format!("the cell's `env` sends on `{}` already", network.links[link].name),
        )),
        None => Ok(supplies),
    }
}

/// For each link, what must leave by it.
pub(super) fn expected(
    network: &Network,
    expects: &[ChannelValues],
) -> Result<Vec<Option<Vec<BigInt>>>, Diagnostic> {
    by_link(network, expects, PortDirection::Output, "--expect")
}

/// Where to stop a process that sends without end.
pub(super) fn most_received(sends: &[ChannelValues], expects: &[ChannelValues]) -> usize {
    const FOR_EACH_SENT: usize = 1000;
    RunLimits::default().received + FOR_EACH_SENT * total(sends) + total(expects)
}
