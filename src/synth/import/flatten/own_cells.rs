//! The cells in the netlists of plain `qdi map`, which carry the guards of their gates.

use indexmap::IndexSet;

use super::cells::{Given, path};
use super::{Flattener, Scope, UNKNOWN};
use crate::lang::syntax::prs;
use crate::model::circuit::{Expr, NodeId, Value};
use crate::model::source::{Code, Source};
use crate::synth::import::attributes;
use crate::synth::import::primitives::{Nature, Usage};
use crate::synth::import::scanner::Read;
use crate::synth::import::tree::Instance;
use crate::synth::netlist::logic;

/// The one module with behaviour in the Verilog of `qdi map`.
pub(super) const DRIVE: &str = "qdi_drive";

impl Flattener<'_> {
    /// The guards of gates, as the Verilog of `qdi map` gives them.
    pub(super) fn drive(&mut self, scope: &Scope, instance: &Instance, given: &Given) -> Read<()> {
        let pin = |name| given.pins.get(name).filter(|bits| bits.len() == given.width("y"));
        let (Some(ups), Some(downs), Some(outputs)) = (pin("up"), pin("down"), pin("y")) else {
            return Err(
                self.error(Code::Width, format!("`{DRIVE}` needs `up`, `down` and `y`, all of one width"))
            );
        };
        self.add_cell(path(scope, instance), DRIVE, Nature::Gate, &instance.attributes)?;
        let cell = self.flat.cells.last_mut().expect("a cell has been added");
        cell.is_arbiter = outputs.len() > 1;
        cell.is_instant = given.parameter("INSTANT").contains(&Value::High);
        let starts = given.parameter("INIT");
        for (index, output) in outputs.iter().enumerate() {
            let output = self.target(output)?;
            self.add_gate(output, ups[index].clone(), Some(downs[index].clone()))?;
            self.flat
                .starts
                .extend(starts.get(index).and_then(|start| start.known()).map(|level| (output, level)));
        }
        Ok(())
    }

    /// A black box that carries its production rules, as in the JSON of `qdi map`.
    pub(super) fn cell_of_rules(
        &mut self,
        scope: &Scope,
        instance: &Instance,
        given: &Given,
        rules: &str,
    ) -> Read<()> {
        let unreadable = |_| {
            self.error(
                Code::Syntax,
                format!("the `{}` of `{}` are not rules", attributes::RULES, instance.kind),
            )
        };
        let circuit = prs::parse(&Source::new("", rules)).map_err(unreadable)?;
        let mut nets = Vec::new();
        for node in circuit.nodes() {
            let bit = given.pins.get(circuit.name(node)).and_then(|bits| bits.first()).cloned();
            nets.push(self.net_of(bit.unwrap_or(NodeId(UNKNOWN).high().into()))?);
        }
        self.add_cell(path(scope, instance), &instance.kind, Nature::Gate, &instance.attributes)?;
        let arbiters = &circuit.facts().arbiters;
        self.flat.cells.last_mut().expect("a cell has been added").is_arbiter = !arbiters.is_empty();
        let outputs: IndexSet<_> = circuit.rules().iter().map(|rule| rule.firing.node()).collect();
        for output in &outputs {
            let [up, down] = [output.high(), output.low()].map(|firing| {
                let groups = arbiters.iter().filter(|group| group.members.contains(&firing));
                let rivals = groups.flat_map(|group| &group.members).filter(|&&member| member != firing);
                let guard = circuit.effective_guard(firing) & Expr::all(rivals.map(|&rival| !rival));
                logic::rename(&guard, &mut |node| NodeId(nets[node.index()]))
            });
            self.add_gate(nets[output.index()], up, Some(down))?;
        }
        self.add_marked_starts(
            &instance.attributes,
            &Vec::from_iter(outputs.iter().map(|node| nets[node.index()])),
        );
        Ok(())
    }
}
