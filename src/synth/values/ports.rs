//! The ports that a circuit and a program share, and sources that send only when they are told to.

use crate::lang::program::eval::Bits;
use crate::lang::program::{Link, Network, PortDirection};
use crate::model::circuit::{Channel, Circuit, Direction, Expr, Literal, NodeId, Origin, Role};
use crate::model::closing::{self, Setup};
use crate::model::encoding::Encoding;
use crate::model::logic::{Bit, BitVector, GateGraph};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// A channel of the circuit, and the link of the program that it stands for.
pub(super) struct Port {
    pub link: usize,
    pub channel: Channel,
    pub encoding: Encoding,
    /// For an input, the node that is high from when its source is told to send until that is acknowledged.
    pub go: Option<NodeId>,
}

fn links(program: &Network) -> impl Iterator<Item = (usize, &Link, Direction)> {
    program.links.iter().enumerate().filter_map(|(number, link)| {
        Some((number, link, if link.port? == PortDirection::Input { Direction::In } else { Direction::Out }))
    })
}

/// The place among `names` of `name`, or else of the only one that ends in it, as `top.L` does in `L`.
fn position<'a>(names: impl Iterator<Item = &'a String> + Clone, name: &str) -> Option<usize> {
    let ending = format!(".{name}");
    let mut longer = names.clone().enumerate().filter(|(_, other)| other.ends_with(&ending));
    let only_longer = longer.next().filter(|_| longer.next().is_none()).map(|(place, _)| place);
    names.into_iter().position(|other| other == name).or(only_longer)
}

/// `setup`, with a source or a sink for each port of the program that the circuit does not declare.
pub fn with_ports_played(circuit: &Circuit, program: &Network, setup: &Setup) -> Setup {
    let mut setup = setup.clone();
    let declared = circuit.facts().channels.iter().filter(|channel| channel.port.is_some());
    let named = closing::named_channels(circuit);
    for (_, link, direction) in links(program) {
        let known =
            declared.clone().map(|channel| &channel.word.name).chain(&setup.sources).chain(&setup.sinks);
        if position(known, &link.name).is_some() {
            continue;
        }
        let found = match closing::named_channel(circuit, &link.name) {
            Some(_) => Some(&link.name),
            None => position(named.iter().map(|it| &it.word.name), &link.name)
                .map(|place| &named[place].word.name),
        };
        if direction == Direction::In { &mut setup.sources } else { &mut setup.sinks }.extend(found.cloned());
    }
    setup
}

/// Pairs the ports of a closed circuit with those of the program, or says why they do not fit.
pub(super) fn matched(circuit: &Circuit, program: &Network) -> Result<Vec<Port>, Diagnostic> {
    let file = circuit.file(Origin::default());
    let error = |message: String| Diagnostic::error(Code::Spec, message);
    let mut unmatched: Vec<_> = circuit.facts().channels.iter().filter(|it| it.port.is_some()).collect();
    let mut ports = Vec::new();
    for (link, Link { name, encoding: wanted, .. }, direction) in links(program) {
        let names = unmatched.iter().map(|channel| &channel.word.name);
        let Some(place) = position(names.clone(), name) else {
            let missing = error(format!("the program has the port `{name}`, but {file} has no such channel"));
            return Err(missing.suggest(name, names.map(String::as_str)));
        };
        let channel = unmatched.remove(place).clone();
        let encoding = Encoding::of(&channel.word);
        if channel.port != Some(direction) {
            let [program, circuit] =
                if direction == Direction::In { ["input", "output"] } else { ["output", "input"] };
            return Err(error(format!(
                "`{name}` is an {program} of the program, but an {circuit} of {file}"
            )));
        }
        if channel.word.digits.iter().any(|rails| rails.len() != encoding.radix() as usize) {
            return Err(error(format!("the digits of `{name}` in {file} have different numbers of rails")));
        }
        if encoding.capacity() != wanted.capacity() {
            return Err(error(format!(
                "`{name}` is a `{wanted}` in the program, but a `{encoding}` in {file}"
            )));
        }
        if !channel.played {
            return Err(error(format!("`{name}` is played by an `env`, so not every value is tried")));
        }
        ports.push(Port { link, channel, encoding, go: None });
    }
    if !unmatched.is_empty() {
        let names = text::names(unmatched.iter().map(|channel| channel.word.name.as_str()));
        return Err(
            error(format!("the program has no port for {names} of {file}")).hint("ports match by name")
        );
    }
    Ok(ports)
}

/// The circuit with a node `go` for each source, which starts low. That only delays the source.
pub(super) fn paced(circuit: &Circuit, ports: &mut [Port]) -> Circuit {
    let mut builder = circuit.clone().edit();
    let mut is_rail = vec![false; circuit.node_count()];
    let mut inputs: Vec<_> =
        ports.iter_mut().filter(|port| port.channel.port == Some(Direction::In)).collect();
    inputs.iter().flat_map(|port| port.channel.word.rails()).for_each(|rail| is_rail[rail.index()] = true);
    builder.retain_rules(|rule, _| !is_rail[rule.firing.node().index()]);
    for port in &mut inputs {
        let Channel { ref word, ready, origin, .. } = port.channel;
        let go = builder.fresh(&format!("{}.go", word.name));
        builder.node_mut(go).role = Role::Hidden;
        builder.rule(&(word.neutral() & ready), go.high(), origin);
        builder.rule(&(word.valid() & !ready), go.low(), origin);
        for rail in word.rails() {
            builder.rule(&Expr::all([go.high(), ready]), rail.high(), origin);
            builder.rule(&Expr::all([go.low(), !ready]), rail.low(), origin);
        }
        port.go = Some(go);
    }
    builder.finish()
}

impl Port {
    pub fn is_input(&self) -> bool {
        self.channel.port == Some(Direction::In)
    }

    /// The firing by which the surroundings begin to send, or acknowledge.
    pub fn held(&self) -> Literal {
        self.go.map_or(!self.channel.ready, NodeId::high)
    }

    /// The bits of a *token*, which are those of each digit in turn.
    pub fn token_width(&self) -> usize {
        (self.encoding.digits() * self.encoding.digit_width()) as usize
    }

    /// Which rails of one digit a token raises. The last takes the numbers that no other has.
    pub fn rails(&self, gates: &mut GateGraph, token: &[Bit], digit: usize) -> Bits {
        let width = self.encoding.digit_width() as usize;
        let number = BitVector::unsigned(token[digit * width..][..width].to_vec());
        let others = 0..self.encoding.radix() - 1;
        let mut rails: Bits =
            others.map(|rail| gates.equal(&number, &BitVector::constant(&rail.into()))).collect();
        rails.push(gates.all(rails.iter().map(|&rail| !rail)));
        rails
    }

    /// The value that a token stands for.
    pub fn value_of_token(&self, gates: &mut GateGraph, token: &[Bit]) -> Bits {
        if self.encoding.radix().is_power_of_two() {
            return token.to_vec();
        }
        let digits: Vec<_> =
            (0..self.channel.word.digits.len()).map(|digit| self.rails(gates, token, digit)).collect();
        self.value(gates, &digits)
    }

    /// The value of a word, given the rails of each digit.
    pub fn value(&self, gates: &mut GateGraph, digits: &[Bits]) -> Bits {
        let width = self.encoding.width() as usize;
        let radix = BitVector::constant(&self.encoding.radix().into());
        let mut total = vec![Bit::FALSE; width];
        for rails in digits.iter().rev() {
            let bit = |place| {
                !gates.all((0..rails.len()).filter(|rail| rail >> place & 1 == 1).map(|rail| !rails[rail]))
            };
            let digit = BitVector::unsigned((0..self.encoding.digit_width()).map(bit).collect());
            total = gates.multiply(&BitVector::unsigned(total), &radix, width);
            gates.accumulate(&mut total, 0, |place| digit.bit(place), Bit::FALSE);
        }
        total
    }
}
