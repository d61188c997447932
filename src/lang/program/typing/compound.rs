//! Values that are made of others: conditionals, casts, `cat`, `log2`, the values of structs, and whole arrays.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::data_type::DataType;
use super::definitions::Meaning;
use super::expression::{TypedExpr, literal};
use super::nodes::{concatenation, conditional, slice};
use super::{Checked, TypeChecker};
use crate::lang::program::{Expr, Type};
use crate::lang::syntax::program::{
    self as syntax, Expression, ExpressionKind, FunctionCall, Name, Reference, Selector, StructValue,
    TYPES_HINT,
};
use crate::model::layout::Layout;
use crate::model::source::{Code, Diagnostic, Span};
use crate::model::text;

impl TypeChecker<'_> {
    /// `(B ? E : F)`. It has a declared type where both sides have the same.
    pub(super) fn conditional(
        &mut self,
        [condition, then, otherwise]: &[Expression; 3],
        span: Span,
    ) -> Checked<TypedExpr> {
        let condition = self.condition(condition)?;
        let chosen = condition.constant().map(|holds| !holds.is_zero());
        let then = self.side(then, chosen == Some(false))?;
        let otherwise = self.side(otherwise, chosen == Some(true))?;
        Ok(match (then, otherwise) {
            (Some(then), Some(otherwise)) => TypedExpr {
                is_boolean: then.is_boolean && otherwise.is_boolean,
                declared: match (then.declared, otherwise.declared) {
                    (Some(one), Some(other)) if one == other => Some(one),
                    (Some(one), Some(other)) if one.width() == other.width() => {
                        Some(Type::Unsigned(one.width()).into())
                    }
                    _ => None,
                },
                expr: conditional(condition, then.expr, otherwise.expr, span),
            },
            (one, other) => one.or(other).expect("the chosen side has a value"),
        })
    }

    /// A side of a conditional. One that constants rule out may have sizes and indices that mean nothing, and then
    /// has no value.
    pub(super) fn side(&mut self, written: &Expression, is_ruled_out: bool) -> Checked<Option<TypedExpr>> {
        let (indices, nesting) = (self.quantifier_indices.len(), self.nesting);
        match self.typed(written) {
            Err(error)
                if is_ruled_out && matches!(error.code, Code::Index | Code::Size | Code::NotConstant) =>
            {
                self.quantifier_indices.truncate(indices);
                self.nesting = nesting;
                Ok(None)
            }
            typed => typed.map(Some),
        }
    }

    /// An expression in which `a<b>(c)` is a call, unless `a` is a value and no function. The index of a
    /// `for` is so often `i` that it leaves `i<W>(x)` a cast.
    pub(super) fn ambiguous(&mut self, written: &Expression, names: &[Name]) -> Checked<TypedExpr> {
        let is_value = |name: &Name| {
            let is_function = matches!(self.meaning(name), Ok(Some(Meaning::Function)));
            let index = self.quantifier_indices.iter().rposition(|(index, _)| *index == name.text);
            let counts_rounds = index.is_some_and(|index| index < self.loop_indices);
            !is_function && !counts_rounds && self.is_declared(&name.text)
        };
        if names.iter().all(is_value)
            && let Some(comparisons) = syntax::as_comparisons(self.source, written.span)
        {
            for name in names.iter().filter(|name| matches!(name.text.as_str(), "u" | "i")) {
                let message = format!("`{}` has a value here, so this compares it and is no cast", name.text);
                let hint =
                    "for a cast, give the variable another name; for comparisons, put blanks around `<`";
                self.warn(Diagnostic::warning(Code::Precedence, message).hint(hint), name.span);
            }
            return self.typed(&comparisons);
        }
        self.typed(written)
    }

    /// A call of a function, which hides those that are built in; or else a cast, `cat` or `log2`.
    pub(super) fn call(&mut self, call: &FunctionCall, span: Span) -> Checked<TypedExpr> {
        let name = &call.name;
        let declared = match (self.meaning(name)?, name.text.as_str(), &call.parameters[..]) {
            (Some(Meaning::Function), ..) => return self.function_call(call, span),
            (Some(Meaning::Type(declared, _)), _, []) => declared.clone(),
            (_, letter @ ("u" | "i"), [width]) => self.sized_type(letter == "i", width)?.into(),
            (_, "peek", []) => return self.peek(self.only_argument(call, span)?, span),
            (_, "cat", []) => return self.cat(&call.arguments, span),
            (_, "log2", []) => return self.log2(self.only_argument(call, span)?, span),
            (_, word, []) if let Some(ty) = Type::named(word).filter(|&ty| ty != Type::Bool) => ty.into(),
            (meaning, ..) => return Err(self.no_function(name, meaning)),
        };
        self.note_width(declared.width());
        let value = self.argument(self.only_argument(call, span)?)?.expr;
        Ok(TypedExpr::of_type(slice(value, 0, declared.ty, span), declared))
    }

    fn only_argument<'c>(&self, call: &'c FunctionCall, span: Span) -> Checked<&'c Expression> {
        match &call.arguments[..] {
            [only] => Ok(only),
            all => Err(self.error(
                Code::Type,
                span,
                format!("`{}` takes 1 argument, not {}", call.name.text, all.len()),
            )),
        }
    }

    fn no_function(&self, name: &Name, meaning: Option<&Meaning>) -> Diagnostic {
        let word = name.text.as_str();
        let error = self.error(Code::UnknownName, name.span, format!("there is no function `{word}`"));
        match word {
            "int" => {
                error.hint("ACT's `int(x, 8)` is the cast `u8(x)`, and a `bool` counts as 0 or 1 by itself")
            }
            "bool" => error.hint("compare the number, as in `x ≠ 0`"),
            "signed" | "unsigned" | "u" | "i" => {
                error.hint("a cast names its width, as in `i8(x)` or `u<W>(x)`")
            }
            "clog2" | "ceil_log2" => error.hint("`log2(N)` rounds up"),
            "random" | "rand" => error.hint("an `env` writes `L!any` or `x := any`"),
            "concat" => error.hint("values side by side read `cat(a, b)`"),
            "cat" | "log2" => error.hint(format!("`{word}` takes no parameters in angle brackets")),
            _ if word.strip_prefix(['u', 'i']).is_some_and(|width| width.parse::<u64>().is_ok()) => {
                error.hint(TYPES_HINT)
            }
            _ if let Some(meaning) = meaning => error.hint(format!("`{word}` is {}", meaning.noun())),
            _ if self.variables_by_name.contains_key(word) => {
                error.hint(format!("an element or a bit reads `{word}[i]`"))
            }
            _ => error
                .hint(format!("define it at the top of the file, as in `fn {word}(x: u8): u8 = x + 1`"))
                .suggest(word, self.definitions.names().chain(["cat", "log2", "probe", "peek"])),
        }
    }

    fn cat(&mut self, written: &[Expression], span: Span) -> Checked<TypedExpr> {
        let mut parts = Vec::new();
        for part in written {
            let TypedExpr { expr, declared, .. } = self.argument(part)?;
            let Some(declared) = declared else {
                let error = self.error(Code::Width, part.span, "this part of `cat` has no declared width");
                let text = self.source.slice(part.span);
                return Err(
                    error.hint(format!("give it one with a cast, as in `u{}({text})`", expr.range.width()))
                );
            };
            parts.push((expr, declared.width()));
        }
        if parts.is_empty() {
            return Err(self.error(Code::Width, span, "`cat` needs at least one part"));
        }
        let width: u64 = parts.iter().map(|&(_, width)| u64::from(width)).sum();
        let ty = Type::Unsigned(self.fitting_width(width, span)?);
        Ok(TypedExpr::of_type(concatenation(parts, span), ty.into()))
    }

    fn log2(&mut self, written: &Expression, span: Span) -> Checked<TypedExpr> {
        let Some(value) = self.value(written)?.constant().cloned() else {
            let error = self.error(Code::NotConstant, written.span, "`log2` takes a constant");
            return Err(error.hint("it may use no variable or wire"));
        };
        if !value.is_positive() {
            return Err(self.error(
                Code::Size,
                written.span,
                format!("`log2` takes at least 1, not {value}"),
            ));
        }
        Ok(TypedExpr::integer(literal((value - 1_u8).bits(), span)))
    }

    /// `Flit { tail: true, body: x }`, which names each field once, in any order.
    pub(super) fn struct_value(
        &mut self,
        StructValue { name, fields }: &StructValue,
        span: Span,
    ) -> Checked<TypedExpr> {
        let (declared, types) = self.defined_type(name)?;
        let Layout::Struct(layout) = &declared.layout else {
            let error =
                self.error(Code::Type, name.span, format!("`{}` is an enum, and has no fields", name.text));
            return Err(error.hint("a member of an enum reads `Op.add`"));
        };
        self.note_width(declared.width());
        let names = || layout.fields.iter().map(|field| field.name.as_str());
        let mut parts = vec![None; types.len()];
        for (field, value) in fields {
            let Some(number) = names().position(|known| known == field.text) else {
                return Err(self.unknown_part(&name.text, "field", field, names()));
            };
            let value = self.converted(value, &types[number])?;
            if parts[number].replace((value, types[number].width())).is_some() {
                return Err(self.error(
                    Code::DuplicateName,
                    field.span,
                    format!("the field `{}` is given twice", field.text),
                ));
            }
        }
        if parts.iter().any(Option::is_none) {
            let missing =
                text::names(names().zip(&parts).filter(|(_, part)| part.is_none()).map(|(name, _)| name));
            let error = self.error(Code::Type, span, format!("this `{}` is missing {missing}", name.text));
            return Err(error.hint("a struct's value gives every field"));
        }
        Ok(TypedExpr::of_type(concatenation(parts.into_iter().flatten().collect(), span), declared))
    }

    /// The value of a field or an argument, wrapped to its type.
    pub(super) fn converted(&mut self, written: &Expression, wanted: &DataType) -> Checked<Expr> {
        let span = written.span;
        if !matches!(written.kind, ExpressionKind::List(_)) || !wanted.is_array() {
            let typed = self.argument(written)?;
            return self.convert(typed, wanted, span);
        }
        let element = wanted.indexed(wanted.lengths.len());
        let mut parts = Vec::new();
        for value in self.listed(written, &wanted.lengths, "this array")?.into_iter().rev() {
            parts.push((self.converted(value, &element)?, element.width()));
        }
        Ok(concatenation(parts, span))
    }

    pub(super) fn convert(&mut self, typed: TypedExpr, wanted: &DataType, span: Span) -> Checked<Expr> {
        let shape = |declared: &DataType| (declared.ty.width(), declared.lengths.clone());
        if let Some(given) =
            typed.declared.as_ref().filter(|given| given.is_array() && shape(given) != shape(wanted))
        {
            let show = |declared: &DataType| {
                let lengths: String = declared.lengths.iter().map(|length| format!("[{length}]")).collect();
                format!("`{}{lengths}`", declared.ty)
            };
            let message = format!("this is an array {}, where a {} must be", show(given), show(wanted));
            return Err(self.error(Code::Type, span, message));
        }
        match wanted.packed() {
            Type::Bool => self.truth(typed.expr),
            ty => Ok(slice(typed.expr, 0, ty, span)),
        }
    }

    /// The elements of a list for an array called `name`. They come in rows, or all in one list.
    pub(super) fn listed<'e>(
        &self,
        list: &'e Expression,
        lengths: &[usize],
        name: &str,
    ) -> Checked<Vec<&'e Expression>> {
        let ExpressionKind::List(values) = &list.kind else {
            return Err(self.error(
                Code::Type,
                list.span,
                format!("a row of {name} must be a list in brackets"),
            ));
        };
        let has_rows = lengths.len() > 1 && matches!(values[0].kind, ExpressionKind::List(_));
        let (count, noun) = if has_rows { (lengths[0], "row") } else { (lengths.iter().product(), "value") };
        if values.len() != count {
            let message = format!("{name} takes {}, not {}", text::count(count, noun), values.len());
            return Err(self.error(Code::Size, list.span, message));
        }
        if !has_rows {
            return Ok(values.iter().collect());
        }
        let rows = values.iter().map(|row| self.listed(row, &lengths[1..], &format!("a row of {name}")));
        Ok(rows.collect::<Checked<Vec<_>>>()?.concat())
    }

    /// A value that may also be a whole array or a row of one, which is then packed into one number.
    pub(super) fn argument(&mut self, written: &Expression) -> Checked<TypedExpr> {
        let ExpressionKind::Reference(reference) = &written.kind else { return self.typed(written) };
        let given = reference.selectors.len();
        let Some(array) = self.array_type(&reference.name)?.filter(|array| given < array.lengths.len())
        else {
            return self.typed(written);
        };
        let span = written.span;
        let row = array.indexed(given);
        self.fitting_width(row.ty.width() as usize * row.elements(), span)?;
        let mut parts = Vec::new();
        for element in (0..row.elements()).rev() {
            let mut whole: Reference = reference.clone();
            for (dimension, length) in row.lengths.iter().enumerate() {
                let index = BigInt::from(element / row.indexed(dimension + 1).elements() % length);
                whole
                    .selectors
                    .push(Selector::Index(Expression { kind: ExpressionKind::Integer(index), span }));
            }
            let part = self.read(&whole, span)?.expr;
            parts.push((self.counted_copy(&part)?, row.ty.width()));
        }
        Ok(TypedExpr::of_type(concatenation(parts, span), row))
    }
}
