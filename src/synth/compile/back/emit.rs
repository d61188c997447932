//! Writing the network into a circuit, without the inverters that it can spare.
//!
//! A gate may have any delay, none included. So it is always safe to dissolve an inverter into its
//! readers, which the plain form does wherever it can. The inverting form can only drop two in a
//! row, and only if nothing else reads the first: for its other readers it would still have a
//! delay, and they would be overtaken.

use super::gates::{Gates, Term};
use crate::model::circuit::{Claim, Expr, Group, Literal, NodeId};

/// What has become of each wire.
struct Fates {
    /// For a dissolved wire, the literal that equals its being high.
    aliases: Vec<Option<Literal>>,
    /// For a wire that stays, the literal of the circuit that equals its being high.
    places: Vec<Option<Literal>>,
}

fn like(high: Literal, literal: Literal) -> Literal {
    if literal.level() { high } else { !high }
}

impl Fates {
    fn resolve(&self, mut literal: Literal) -> Literal {
        while let Some(alias) = self.aliases[literal.node().index()] {
            literal = like(alias, literal);
        }
        literal
    }

    fn literal(&self, literal: Literal) -> Literal {
        let literal = self.resolve(literal);
        like(self.places[literal.node().index()].expect("every wire that stays has a node"), literal)
    }

    fn guard(&self, guard: &Expr) -> Expr {
        guard.substitute(&mut |literal| self.literal(literal).into())
    }
}

impl Gates<'_> {
    /// Adds the gates, mutexes and claims to the circuit. Returns `watched` in the circuit's nodes.
    pub fn emit(mut self, watched: &[Literal]) -> Vec<Literal> {
        let mut fates = self.dissolve_inverters();
        self.name_wires(&mut fates);
        for (index, wire) in self.wires.iter().enumerate() {
            let Some(Term { set, clear, .. }) =
                wire.driver.as_ref().filter(|_| fates.aliases[index].is_none())
            else {
                continue;
            };
            let on = fates.literal(NodeId(index as u32).at(wire.level));
            for (guard, firing) in [(set, on), (clear, !on)] {
                if *guard != Expr::Constant(false) {
                    self.builder.rule(&fates.guard(guard), firing, wire.origin);
                }
            }
        }
        for grants in &self.mutexes {
            let members = grants.iter().map(|&grant| fates.literal(grant)).collect();
            let origin = self.wires[grants[0].node().index()].origin;
            self.builder.facts.arbiters.push(Group { members, origin });
        }
        self.builder.facts.claims.extend(self.claims.into_iter().map(|claim| Claim {
            node: fates.literal(claim.node.high()).node(),
            never: fates.guard(&claim.never),
            ..claim
        }));
        watched.iter().map(|&signal| fates.literal(signal)).collect()
    }

    /// If `wire` is an inverter, the literal that it follows to the high level.
    fn inverted(&self, wire: NodeId) -> Option<Literal> {
        let wire = &self.wires[wire.index()];
        let source = wire.driver.as_ref().filter(|_| !wire.is_grant)?.as_signal()?;
        Some(if wire.level { source } else { !source })
    }

    /// How many gates read each wire.
    fn fanouts(&self) -> Vec<usize> {
        let mut fanouts = vec![0; self.wires.len()];
        let mut last_reader = vec![usize::MAX; self.wires.len()];
        for (reader, wire) in self.wires.iter().enumerate() {
            for guard in wire.driver.iter().flat_map(|driver| [&driver.set, &driver.clear]) {
                guard.for_each_literal(&mut |literal| {
                    let read = literal.node().index();
                    fanouts[read] += usize::from(std::mem::replace(&mut last_reader[read], reader) != reader);
                });
            }
        }
        fanouts
    }

    fn dissolve_inverters(&self) -> Fates {
        let mut fates = Fates {
            aliases: vec![None; self.wires.len()],
            places: self.wires.iter().map(|wire| wire.outer.map(NodeId::high)).collect(),
        };
        let mut fanouts = self.fanouts();
        // Inner inverters go first, so that a port finds the gate behind them.
        let (ports, inner): (Vec<_>, Vec<_>) =
            (0..self.wires.len() as u32).map(NodeId).partition(|wire| fates.places[wire.index()].is_some());
        for wire in inner.into_iter().chain(ports) {
            let Some(input) = self.inverted(wire).filter(|_| fates.aliases[wire.index()].is_none()) else {
                continue;
            };
            let input = fates.resolve(input);
            let middle = input.node().index();
            let source = match self.inverted(input.node()) {
                _ if !self.cmos => input,
                Some(source) if fanouts[middle] == 1 && fates.places[middle].is_none() => {
                    fates.resolve(like(source, input))
                }
                _ => continue,
            };
            let kept = source.node().index();
            if source.node() == wire || (fates.places[wire.index()].is_some() && fates.places[kept].is_some())
            {
                continue;
            }
            if let Some(place) = fates.places[wire.index()] {
                fates.places[kept] = Some(like(place, source));
            }
            if self.cmos {
                fates.aliases[middle] = Some(like(source, input));
                fanouts[kept] = fanouts[kept] + fanouts[wire.index()] - 1;
            }
            fates.aliases[wire.index()] = Some(source);
        }
        fates
    }

    /// Makes a node for each wire that stays. In the plain form, all are on when high.
    fn name_wires(&mut self, fates: &mut Fates) {
        let mut counts = vec![0; self.scopes.len()];
        for (index, wire) in self.wires.iter().enumerate() {
            if fates.aliases[index].is_none() && fates.places[index].is_none() {
                let bar = if self.cmos && !wire.level { "_" } else { "" };
                let role = if wire.role.is_empty() { "inverse" } else { wire.role };
                counts[wire.scope] += 1;
                let name = format!("{}process.{bar}{role}{}", self.scopes[wire.scope], counts[wire.scope]);
                fates.places[index] = Some(self.builder.fresh(&name).at(self.cmos || wire.level));
            }
        }
    }
}
