//! Calls of functions: their parameters, their arguments, and the checking of their bodies.
//!
//! A body is checked as a small program of its own, whose variables are the arguments, `result`, and those that it
//! declares. It sees no wire or channel, so it is pure. That is done once for each set of parameters, and each call
//! then [writes it out](super::inline) as one expression.

use std::sync::Arc;

use super::data_type::DataType;
use super::definitions::Entry;
use super::expression::TypedExpr;
use super::{Checked, TypeChecker};
use crate::lang::program::{
    Expr, OuterScope, PathStep, Statement, StatementKind, Variable, VariableId, WireOrChannel,
};
use crate::lang::syntax::program::{
    Declaration, DefinitionKind, Expression, ExpressionKind, Function, FunctionCall, Name, TypeName,
};
use crate::model::source::{Code, Diagnostic, Span};
use crate::model::text;

/// The value that a parameter is given to look for the mistakes in a function that nothing calls.
const EXAMPLE_PARAMETER: i64 = 8;

pub(super) const PURE_HINT: &str =
    "a function is pure: it sees only its arguments, its own variables and the file's definitions";

pub(super) struct CheckedFunction {
    /// The arguments, `result`, and then its own. All have start values.
    pub variables: Vec<Variable>,
    pub result: VariableId,
    pub body: Statement,
    warnings: Vec<Diagnostic>,
}

/// A function with the values of its parameters, or of the first few.
#[derive(Clone)]
struct Instance<'f> {
    entry: &'f Entry,
    function: &'f Function,
    values: Vec<i64>,
}

impl OuterScope for Instance<'_> {
    fn constant(&self, name: &str) -> Option<i64> {
        let position = self.function.parameters.iter().position(|parameter| parameter.name.text == name)?;
        self.values.get(position).copied()
    }

    fn resolve(&mut self, _: &str, _: &[PathStep], _: Span) -> Checked<Option<WireOrChannel>> {
        Ok(None)
    }

    fn names(&self) -> Vec<String> {
        self.function.parameters.iter().map(|parameter| parameter.name.text.clone()).collect()
    }
}

impl Instance<'_> {
    /// An error in the function's text, with the values that led to it.
    fn explain(&self, mut error: Diagnostic) -> Diagnostic {
        if !self.values.is_empty() && error.code != Code::Recursion {
            let values: Vec<_> = self.values.iter().map(i64::to_string).collect();
            error.message += &format!(", in `{}<{}>`", self.entry.written.name.text, values.join(", "));
        }
        error
    }
}

/// What an argument shows a parameter to be, if its width or one of its lengths is just that parameter.
fn shown_value(parameter: &str, declaration: &Declaration, given: &DataType) -> Option<usize> {
    let is_parameter = |size: &Expression| matches!(&size.kind, ExpressionKind::Reference(reference) if reference.name.text == parameter);
    if declaration.lengths.len() != given.lengths.len() {
        return None;
    }
    match &declaration.ty {
        TypeName::Computed { width, .. } if is_parameter(width) => Some(given.ty.width() as usize),
        _ => declaration.lengths.iter().position(is_parameter).map(|dimension| given.lengths[dimension]),
    }
}

impl TypeChecker<'_> {
    pub(super) fn function_call(&mut self, call: &FunctionCall, span: Span) -> Checked<TypedExpr> {
        let entry = self.definitions.get(&call.name.text).expect("the name is that of a function");
        let DefinitionKind::Function(function) = &entry.written.kind else {
            unreachable!("it is a function")
        };
        let name = &call.name;
        for (noun, given, wanted, is_right) in [
            ("parameter", call.parameters.len(), function.parameters.len(), usize::le as fn(&_, &_) -> _),
            ("argument", call.arguments.len(), function.arguments.len(), usize::eq),
        ] {
            if !is_right(&given, &wanted) {
                let message = format!("`{}` takes {}, not {given}", name.text, text::count(wanted, noun));
                return Err(self.error(Code::Parameter, span, message));
            }
        }
        // A list can be checked only once its type is known.
        let mut typed = Vec::new();
        for written in &call.arguments {
            let is_list = matches!(written.kind, ExpressionKind::List(_));
            typed.push(if is_list { None } else { Some(self.argument(written)?) });
        }
        let instance =
            self.instance_for(Instance { entry, function, values: Vec::new() }, call, &typed, span)?;
        let mut arguments = Vec::new();
        for ((written, typed), wanted) in
            call.arguments.iter().zip(typed).zip(self.argument_types(&instance, name)?)
        {
            arguments.push(match typed {
                Some(typed) => self.convert(typed, &wanted, written.span)?,
                None => self.converted(written, &wanted)?,
            });
        }
        let checked = self.body_for(&instance, name, &arguments).map_err(|error| instance.explain(error))?;
        for warning in &checked.warnings {
            if !self.warnings.iter().any(|earlier| earlier.message == warning.message) {
                self.warnings.push(warning.clone());
            }
        }
        let declared = DataType::of(&checked.variables[checked.result]);
        self.note_width(declared.width());
        Ok(TypedExpr::of_type(self.inline(&checked, arguments, span)?, declared))
    }

    /// Gives each parameter its value: as the call says, else the largest that an argument shows, else its default.
    fn instance_for<'f>(
        &mut self,
        mut instance: Instance<'f>,
        call: &FunctionCall,
        arguments: &[Option<TypedExpr>],
        span: Span,
    ) -> Checked<Instance<'f>> {
        let function = instance.function;
        instance.values = call.parameters.iter().map(|value| self.size(value)).collect::<Checked<_>>()?;
        for parameter in &function.parameters[instance.values.len()..] {
            let name = &parameter.name.text;
            let shown = function.arguments.iter().zip(arguments).filter_map(|(declaration, argument)| {
                shown_value(name, declaration, argument.as_ref()?.declared.as_ref()?)
            });
            let value = match (shown.max(), &parameter.default) {
                (Some(value), _) => value as i64,
                (None, Some(default)) => {
                    self.enter(instance.entry, &call.name, &mut instance.clone())?.size(default)?
                }
                (None, None) => {
                    let called = &call.name.text;
                    let message = format!("`{called}` needs a value for its parameter `{name}`");
                    let example = vec!["8"; function.parameters.len()].join(", ");
                    let hint = format!(
                        "no argument has a declared width that shows it; write `{called}<{example}>(…)`"
                    );
                    return Err(self.error(Code::Parameter, span, message).hint(hint));
                }
            };
            instance.values.push(value);
        }
        Ok(instance)
    }

    fn argument_types(&self, instance: &Instance, used: &Name) -> Checked<Vec<DataType>> {
        let mut scope = instance.clone();
        let mut inner = self.enter(instance.entry, used, &mut scope)?;
        let types = instance.function.arguments.iter().map(|argument| inner.packed_type(argument));
        types.collect::<Checked<_>>().map_err(|error| instance.explain(error))
    }

    /// The checked body. If it needs a constant where it has an argument, as in `log2(n)`, it is checked for this
    /// call alone, with the arguments that are constants.
    fn body_for(
        &self,
        instance: &Instance,
        used: &Name,
        arguments: &[Expr],
    ) -> Checked<Arc<CheckedFunction>> {
        let bodies = || instance.entry.bodies.lock().expect("nothing panics with the lock");
        if let Some(known) = bodies().get(&instance.values) {
            return Ok(known.clone());
        }
        match self.check_body(instance, used, &[]) {
            Ok(checked) => Ok(bodies().entry(instance.values.clone()).or_insert(checked).clone()),
            Err(error)
                if needs_constants(&error) && arguments.iter().any(|value| value.constant().is_some()) =>
            {
                self.check_body(instance, used, arguments)
            }
            Err(error) => Err(error),
        }
    }

    fn check_body(
        &self,
        instance: &Instance,
        used: &Name,
        arguments: &[Expr],
    ) -> Checked<Arc<CheckedFunction>> {
        let function = instance.function;
        let mut scope = instance.clone();
        let mut inner = self.enter(instance.entry, used, &mut scope)?;
        inner.in_function = true;
        inner.refuse_repeats(function.parameters.iter().map(|parameter| &parameter.name))?;
        for (number, declaration) in function.arguments.iter().chain([&function.result]).enumerate() {
            let mut variable = inner.declaration(declaration, self.limits.program_size())?;
            if let Some(packed) = arguments.get(number).and_then(Expr::constant) {
                let element = |number| variable.ty.wrap(&(packed >> (number * variable.ty.width() as usize)));
                variable.start = Some((0..variable.elements()).map(element).collect());
                variable.constant = true;
            }
            inner.add_variable(variable);
        }
        let mut program = inner.program(&[], &function.body, false)?;
        let result = function.arguments.len();
        let error =
            |code, span, message: &str| Diagnostic::error(code, message).at(&instance.entry.source, span);
        let mut gives_result = false;
        let mut refusal = None;
        program.body.walk(&mut |statement| {
            gives_result |= statement.targets().iter().any(|target| target.variable == result);
            refusal = refusal.or(why_not_in_function(statement).map(|why| (statement.span, why)));
        });
        if let Some((span, why)) = refusal {
            return Err(
                error(Code::Unsupported, span, why).hint("a function is pure: it only computes its `result`")
            );
        } else if !gives_result {
            let error = error(
                Code::NoValue,
                instance.entry.written.name.span,
                "this function never assigns `result`",
            );
            return Err(error.hint("give it its value with `result := E`"));
        }
        super::start_at_zero(&mut program)?;
        Ok(Arc::new(CheckedFunction {
            variables: program.variables,
            result,
            body: program.body,
            warnings: program.warnings,
        }))
    }

    /// Finds those mistakes in a function that no call could be free of.
    pub(super) fn review(&self, entry: &Entry, function: &Function) -> Checked<()> {
        let instance =
            Instance { entry, function, values: vec![EXAMPLE_PARAMETER; function.parameters.len()] };
        let is_certain = |error: &Diagnostic| match error.code {
            Code::UnknownName | Code::Recursion | Code::DuplicateName | Code::Unsupported => true,
            _ => function.parameters.is_empty() && !needs_constants(error) && error.code != Code::TooLarge,
        };
        self.body_for(&instance, &entry.written.name, &[]).err().filter(is_certain).map_or(Ok(()), Err)
    }
}

/// Whether an error in a body may come only from not knowing the values of the arguments.
fn needs_constants(error: &Diagnostic) -> bool {
    matches!(error.code, Code::NotConstant | Code::Size)
}

/// Why a statement cannot stand in a function, if it cannot.
fn why_not_in_function(statement: &Statement) -> Option<&'static str> {
    use StatementKind::*;
    match &statement.kind {
        Do(_, annotations) if annotations.bound.is_some() => {
            Some("a function's loop is written out, and takes no bound")
        }
        Skip | Abort | Assign(_) | Sequence(_) | Parallel(_) | If(_) | Do(..) | Assert(_) => None,
        Forever(..) => Some("a function cannot run for ever"),
        Select { .. } | Wait(_) => Some("a function cannot wait; it chooses with `if`"),
        Choose(_) => Some("a function cannot take `any` value"),
        Log(_) => Some("a function cannot write to the log"),
        _ => Some("a function cannot do this"),
    }
}
