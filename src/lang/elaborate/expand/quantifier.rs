//! Guards with `all` and `some`, written out as plain conjunctions and disjunctions of a cell's wires.

use super::CellExpansion;
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::nets::Driver;
use crate::lang::elaborate::scope::CellSymbol;
use crate::lang::syntax::cells::{GuardOperands, QuantifiedRule, Quantifier};
use crate::model::circuit::{Expr, NodeId};

impl<'l> CellExpansion<'_, 'l> {
    pub(super) fn quantified_rule(&mut self, written: &'l QuantifiedRule) -> Checked<()> {
        let QuantifiedRule { rule, operands, origin } = written;
        let path = &operands.paths[rule.firing.node().index()];
        let target = self.scope.wire(path)?;
        self.scope.drive(target, Driver::Rules, path.span)?;
        let mut rule = rule.clone();
        rule.guard = self.written_out(&rule.guard, operands)?;
        rule.firing = NodeId(target).at(rule.firing.level());
        self.size.rules += rule.count();
        self.contents.unstable.extend(rule.unstab.then_some(target));
        rule.expand(|drive, guard, firing| self.contents.quantified.push(drive, guard, firing, *origin));
        self.check_size(path.span)
    }

    /// `guard` with wires for its nodes. Its terms count towards the size.
    pub(super) fn written_out(&mut self, guard: &Expr, operands: &'l GuardOperands) -> Checked<Expr> {
        let mut each = |parts: &[Expr]| -> Checked<Vec<_>> {
            parts.iter().map(|part| self.written_out(part, operands)).collect()
        };
        match guard {
            Expr::Constant(_) => Ok(guard.clone()),
            Expr::Not(inner) => Ok(!self.written_out(inner, operands)?),
            Expr::And(parts) => each(parts).map(Expr::all),
            Expr::Or(parts) => each(parts).map(Expr::any),
            Expr::Literal(literal) => {
                let path = &operands.paths[literal.node().index()];
                let high = match operands.quantifiers.get(&literal.node()) {
                    Some(quantifier) => self.instances(quantifier, operands)?,
                    None => NodeId(self.scope.wire(path)?).high().into(),
                };
                self.size.terms += 1;
                self.check_size(path.span)?;
                Ok(if literal.level() { high } else { !high })
            }
        }
    }

    /// The body for each value of the index, joined. Of no values, `all` is true and `some` is false.
    fn instances(&mut self, quantifier: &'l Quantifier, operands: &'l GuardOperands) -> Checked<Expr> {
        let Quantifier { is_universal, index, bounds, body } = quantifier;
        let bounds = self.bounds(bounds)?;
        self.spend(bounds.end.max(bounds.start).abs_diff(bounds.start), index.span)?;
        let hidden = self.scope.symbols.get(index.text.as_str()).copied();
        let instance = |value| {
            self.scope.symbols.insert(&index.text, CellSymbol::Constant(value));
            self.written_out(body, operands)
        };
        let instances: Checked<Vec<_>> = bounds.map(instance).collect();
        match hidden {
            Some(symbol) => self.scope.symbols.insert(&index.text, symbol),
            None => self.scope.symbols.remove(index.text.as_str()),
        };
        instances.map(if *is_universal { Expr::all } else { Expr::any })
    }
}
