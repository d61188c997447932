//! Declarations of variables: their lengths, types and start values.

use num_bigint::BigInt;

use super::{Checked, TypeChecker};
use crate::lang::program::{Type, Variable};
use crate::lang::syntax::program::{Declaration, Expression, TypeName};
use crate::model::layout::Layout;
use crate::model::source::Code;
use crate::model::text;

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
            return Err(self.error(Code::DuplicateName, span, format!("`{name}` is declared twice")));
        }
        let length = declaration.length.as_ref().map(|length| self.constant_i64(length)).transpose()?;
        let elements = length.unwrap_or(1);
        let ty = self.resolve_type(&declaration.ty)?;
        self.note_width(ty.width());
        let most_elements = most_elements / ty.width().div_ceil(u64::BITS) as usize;
        if !(1..=most_elements as i64).contains(&elements) {
            let hint = if elements < 1 {
                "an array has at least 1".into()
            } else {
                format!("all variables count together; {}", self.limits.program_advice())
            };
            let message = format!("`{name}` cannot have {elements} elements");
            return Err(self.error(Code::Size, span, message).hint(hint));
        }
        let mut variable = Variable {
            name,
            ty,
            layout: Layout::Plain,
            length: length.map(|length| length as usize),
            constant: declaration.constant,
            start: None,
            used: false,
            span,
        };
        variable.start = self.start_values(&variable, &declaration.values)?;
        Ok(variable)
    }

    fn resolve_type(&mut self, name: &TypeName) -> Checked<Type> {
        let (signed, expression) = match name {
            TypeName::Fixed(ty) => return Ok(*ty),
            TypeName::Computed { signed, width } => (*signed, width),
        };
        let width = self.constant_i64(expression)?;
        let Ok(width @ 1..=Type::WIDEST) = u32::try_from(width) else {
            let message = format!("a width must be from 1 to {}, not {width}", Type::WIDEST);
            return Err(self.error(Code::Size, expression.span, message));
        };
        Ok(if signed { Type::Signed(width) } else { Type::Unsigned(width) })
    }

    /// The start value of each element, if any is written. A single value fills a whole array.
    fn start_values(&mut self, variable: &Variable, values: &[Expression]) -> Checked<Option<Vec<BigInt>>> {
        let mut start = Vec::new();
        for expression in values {
            let value = self.constant(expression)?;
            if !variable.ty.range().holds(&value) {
                let message = format!("{value} does not fit a `{}`", variable.ty);
                return Err(self.error(Code::Size, expression.span, message));
            }
            start.push(variable.ty.wrap(&value));
        }
        let elements = variable.elements();
        match start[..] {
            [] => Ok(None),
            [ref value] => Ok(Some(vec![value.clone(); elements])),
            _ if start.len() == elements => Ok(Some(start)),
            _ => {
                let wanted = text::count(elements, "value");
                let message = format!("`{}` takes {wanted}, not {}", variable.name, start.len());
                Err(self.error(Code::Size, variable.span, message))
            }
        }
    }
}
