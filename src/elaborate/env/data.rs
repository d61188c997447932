//! The expressions of an `env`.

use super::Thread;
use super::control::{Control, Point};
use crate::circuit::{Channel, Expr, NodeId};
use crate::elaborate::{Checked, Process};
use crate::program::{self, Binary, ExprKind, Target};
use crate::source::{Diagnostic, Span};

pub struct Data;

impl Data {
    pub fn new(_: &mut Control, _: &Process, _: &[Channel]) -> Self {
        Self
    }
}

impl Thread<'_, '_> {
    fn unsupported(&self, span: Span) -> Diagnostic {
        Diagnostic::error("unsupported", "an `env` cannot compute on data")
            .at(&self.process.program.source, span)
    }

    fn truth(&self, expr: &program::Expr) -> Checked<Expr> {
        Ok(match &expr.kind {
            ExprKind::Constant(value) => Expr::Constant(value.bit(0)),
            ExprKind::Wire(wire) => self.process.wires[*wire].high().into(),
            ExprKind::Probe(channel) => self.channels[*channel].word.valid() & self.channels[*channel].ready,
            ExprKind::Not(inner) => !self.truth(inner)?,
            ExprKind::Binary(Binary::And, left, right) => self.truth(left)? & self.truth(right)?,
            ExprKind::Binary(Binary::Or, left, right) => self.truth(left)? | self.truth(right)?,
            _ => return Err(self.unsupported(expr.span)),
        })
    }

    pub fn condition(&mut self, point: Point, expr: &program::Expr) -> Checked<(Point, Expr)> {
        Ok((point, self.truth(expr)?))
    }

    pub fn conditions<'e>(
        &mut self,
        point: Point,
        all: impl Iterator<Item = &'e program::Expr>,
    ) -> Checked<(Point, Vec<Expr>)> {
        Ok((point, all.map(|expr| self.truth(expr)).collect::<Checked<_>>()?))
    }

    pub fn bits(&mut self, point: Point, value: &program::Expr, width: usize) -> Checked<(Point, Vec<Expr>)> {
        let constant = value.constant().ok_or_else(|| self.unsupported(value.span))?;
        Ok((point, (0..width as u64).map(|bit| Expr::Constant(constant.bit(bit))).collect()))
    }

    pub fn assign(&mut self, _: Point, pairs: &[(Target, program::Expr)]) -> Checked<Point> {
        Err(self.unsupported(pairs[0].0.span))
    }

    pub fn store(&mut self, _: Point, target: &Target, _: &[NodeId]) -> Checked<Point> {
        Err(self.unsupported(target.span))
    }
}
