//! Start values, and the values to send and to expect, checked against the network.

use std::str::FromStr;

use num_bigint::BigInt;

use crate::flow::Context;
use crate::lang::program::eval::{Evaluator, GivenValues, NamedVariable, RunLimits, Supply};
use crate::lang::program::{Network, PortDirection, Range};
use crate::model::random::Random;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::model::value_lists::{ValueList, ValueType};

/// The fewest values for an input that has no `--send`.
const RANDOM_VALUES: usize = 8;

/// One `--set`: variables or elements, each with its values.
#[derive(Clone)]
pub struct Assignments(Vec<ValueList>);

impl FromStr for Assignments {
    type Err = String;

    fn from_str(mut text: &str) -> Result<Self, String> {
        const FORM: &str = "expected start values, such as x=3,b=true,a[0]=1, a=[1,2,3] or a=@FILE";
        let mut settings = Vec::new();
        while !text.trim().is_empty() {
            let (name, rest) = text.split_once('=').ok_or(FORM)?;
            let values;
            (values, text) = split_at_outer_comma(rest);
            settings.push(ValueList::new(name, values));
        }
        Ok(Self(settings))
    }
}

/// What stands before the first comma that is in no brackets, and what stands after it.
fn split_at_outer_comma(text: &str) -> (&str, &str) {
    let mut depth = 0;
    let is_outer_comma = |character| {
        depth += i32::from("[{".contains(character)) - i32::from("]}".contains(character));
        character == ',' && depth == 0
    };
    text.split_once(is_outer_comma).unwrap_or((text, ""))
}

fn bad_flag(flag: &str, message: String) -> Diagnostic {
    Diagnostic::error(Code::Usage, format!("{flag}: {message}"))
}

pub(super) fn given(
    evaluator: &Evaluator,
    settings: &[Assignments],
    context: Context,
) -> Result<GivenValues, Diagnostic> {
    let variables = evaluator.variables();
    let mut given = GivenValues::default();
    let refuse = |message| Err(bad_flag("--set", message));
    for list in settings.iter().flat_map(|settings| &settings.0) {
        let path = &list.name;
        let (name, variable, slots) = select(&variables, path)?;
        let Range { low, high } = variable.ty.range();
        let values = context.values(list, "--set", &ValueType::between(&variable.layout, low, high))?;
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
            if given.insert(slot, value).is_some() {
                return refuse(format!("`{path}` is given twice"));
            }
        }
    }
    Ok(given)
}

/// The variable that `path` names, with the slots of all of it, of one row or of one element.
fn select<'a>(variables: &[NamedVariable<'a>], path: &str) -> Result<NamedVariable<'a>, Diagnostic> {
    let mut name = path;
    let mut indices = Vec::new();
    while let Some((before, index)) = name.strip_suffix(']').and_then(|name| name.rsplit_once('[')) {
        indices.push(index.trim());
        name = before;
    }
    let Some((name, variable, mut slots)) = variables.iter().find(|(known, ..)| known == name).cloned()
    else {
        let known = variables.iter().map(|(known, ..)| known.as_str());
        let error = bad_flag("--set", format!("there is no variable `{name}`"));
        let is_variable = |whole: &str| known.clone().any(|known| whole.split('[').next() == Some(known));
        return Err(match name.rsplit_once('.').filter(|(whole, _)| is_variable(whole)) {
            Some((whole, field)) => {
                error.hint(format!("a struct is set whole, with all its fields: `{whole}={{{field}: …}}`"))
            }
            None => error.suggest(name, known),
        });
    };
    let mut lengths = variable.lengths().into_iter();
    for index in indices.into_iter().rev() {
        let Some((index, length)) =
            index.parse::<usize>().ok().zip(lengths.next()).filter(|(index, length)| index < length)
        else {
            return Err(bad_flag("--set", format!("there is no element `{path}`")));
        };
        let stride = slots.len() / length;
        slots = slots.start + index * stride..slots.start + (index + 1) * stride;
    }
    Ok((name, variable, slots))
}

/// For each link, the values that a flag gives it.
pub(super) type LinkValues = Vec<Option<Vec<BigInt>>>;

/// The values of each link that `lists` name. A negative value is taken modulo the number of values.
pub(super) fn by_link(
    network: &Network,
    lists: &[ValueList],
    port: PortDirection,
    context: Context,
) -> Result<LinkValues, Diagnostic> {
    let (flag, direction) =
        if port == PortDirection::Input { ("--send", "input") } else { ("--expect", "output") };
    let ports = || network.links.iter().enumerate().filter(|(_, link)| link.port == Some(port));
    let mut found = vec![None; network.links.len()];
    for list in lists {
        let name = &list.name;
        let Some((number, link)) = ports().find(|(_, link)| link.name == *name) else {
            let error = bad_flag(flag, format!("there is no {direction} channel `{name}`"));
            return Err(error.suggest(name, ports().map(|(_, link)| link.name.as_str())));
        };
        let capacity = link.encoding.capacity();
        let values = context.values(list, flag, &ValueType::of_capacity(&link.layout, &capacity))?;
        let unsigned = values.into_iter().map(|value| (value + &capacity) % &capacity);
        if found[number].replace(unsigned.collect()).is_some() {
            return Err(bad_flag(flag, format!("`{name}` is given twice")));
        }
    }
    Ok(found)
}

fn total(lists: &LinkValues) -> usize {
    lists.iter().flatten().map(Vec::len).sum()
}

pub(super) fn supplies(
    network: &Network,
    mut sent: LinkValues,
    random: &mut Random,
) -> Result<Vec<Supply>, Diagnostic> {
    let random_values = RANDOM_VALUES.max(2 * total(&sent));
    let supplies = Supply::at_ports(network, |link| match sent[link].take() {
        Some(values) => Supply::Values { values, required: true },
        None => {
            let capacity = network.links[link].encoding.capacity();
            let values = (0..random_values).map(|_| random.integer_below(&capacity));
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

/// Where to stop a process that sends without end.
pub(super) fn most_received(sent: &LinkValues, expected: &LinkValues) -> usize {
    const FOR_EACH_SENT: usize = 1000;
    RunLimits::default().received + FOR_EACH_SENT * total(sent) + total(expected)
}
