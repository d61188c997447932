//! Declarations of variables: their lengths, types and start values.

use num_bigint::BigInt;

use super::data_type::DataType;
use super::{Checked, TypeChecker};
use crate::lang::program::Variable;
use crate::lang::syntax::program::{Declaration, Expression, ExpressionKind};
use crate::model::source::Code;

impl TypeChecker<'_> {
    /// The variable that is declared, which may have at most `most_elements`.
    pub(super) fn declaration(
        &mut self,
        declaration: &Declaration,
        most_elements: usize,
    ) -> Checked<Variable> {
        let name = declaration.name.text.clone();
        let span = declaration.name.span;
        let is_parameter = self.scope.constant(&name).is_some();
        if is_parameter || self.variables_by_name.contains_key(&name) {
            let error = self.error(Code::DuplicateName, span, format!("`{name}` is declared twice"));
            let is_result = self.in_function && name == "result";
            return Err(if is_result { error.hint("every function has a variable `result`") } else { error });
        }
        let declared = self.declared_type(declaration, most_elements)?;
        let start = declaration.value.as_ref().map(|value| self.start_values(&name, &declared, value));
        Ok(Variable {
            name,
            ty: declared.ty,
            length: declared.is_array().then(|| declared.elements()),
            inner_lengths: declared.lengths.iter().skip(1).copied().collect(),
            layout: declared.layout,
            constant: declaration.constant,
            start: start.transpose()?,
            used: false,
            span,
        })
    }

    /// The start value of each element. A single value fills a whole array.
    fn start_values(
        &mut self,
        name: &str,
        declared: &DataType,
        written: &Expression,
    ) -> Checked<Vec<BigInt>> {
        let values = match &written.kind {
            ExpressionKind::List(values)
                if values.len() > 1 || matches!(values[0].kind, ExpressionKind::List(_)) =>
            {
                self.listed(written, &declared.lengths, &format!("`{name}`"))?
            }
            ExpressionKind::List(only) => vec![&only[0]],
            _ => vec![written],
        };
        let mut start = Vec::new();
        for expression in values {
            let value = self.constant(expression)?;
            if !declared.ty.range().holds(&value) {
                let message = format!("{value} does not fit a `{}`", declared.ty);
                return Err(self.error(Code::Size, expression.span, message));
            }
            start.push(value);
        }
        start.resize(declared.elements(), start[0].clone());
        Ok(start)
    }
}
