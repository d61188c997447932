//! The constants, enums, structs and functions of a file and of those that it uses.
//!
//! They share one set of names, and may come in any order. So each gets its meaning when that is first needed,
//! from a type checker of its own, and one that needs itself is refused. A cell's names hide them.

use std::fmt::{self, Debug, Formatter};
use std::sync::{Arc, Mutex, OnceLock};

use indexmap::IndexMap;
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::data_type::DataType;
use super::expression::TypedExpr;
use super::function::CheckedFunction;
use super::{Checked, TypeChecker};
use crate::lang::program::scope::EmptyScope;
use crate::lang::program::{OuterScope, Type};
use crate::lang::syntax::program::{Definition, DefinitionKind, Name};
use crate::model::layout::{Layout, StructLayout};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source};
use crate::model::text;

/// How many levels of nesting the step into a definition counts for, by the stack that it takes.
const LEVELS_PER_DEFINITION: usize = 16;

#[derive(Default)]
pub struct Definitions {
    entries: IndexMap<String, Entry>,
    pub(super) limits: Limits,
}

pub(super) struct Entry {
    pub source: Arc<Source>,
    pub written: Definition,
    meaning: OnceLock<Meaning>,
    /// For a function, its body for each set of parameters that it has been checked with.
    pub bodies: Mutex<FxHashMap<Vec<i64>, Arc<CheckedFunction>>>,
}

pub(super) enum Meaning {
    Constant(TypedExpr),
    /// A constant array, with its elements.
    Table(DataType, Vec<BigInt>),
    /// An enum or a struct, with the types of its fields.
    Type(DataType, Arc<[DataType]>),
    Function,
}

impl Meaning {
    pub fn noun(&self) -> &'static str {
        match self {
            Self::Constant(_) | Self::Table(..) => "a constant",
            Self::Type(_, fields) if fields.is_empty() => "an enum",
            Self::Type(..) => "a struct",
            Self::Function => "a function",
        }
    }
}

impl Debug for Definitions {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.debug_set().entries(self.names()).finish()
    }
}

impl Definitions {
    pub fn new(limits: Limits) -> Self {
        Self { entries: IndexMap::new(), limits }
    }

    /// Adds the definitions of one file.
    pub fn add(&mut self, source: &Arc<Source>, definitions: Vec<Definition>) -> Checked<()> {
        for written in definitions {
            let Name { text, span } = written.name.clone();
            let error = |message| Diagnostic::error(Code::DuplicateName, message).at(source, span);
            if let Some(other) = self.entries.get(&text) {
                let line = other.source.line(other.written.name.span);
                let hint = format!("the other is at {}:{line}", other.source.name);
                return Err(error(format!("`{text}` is declared twice")).hint(hint));
            }
            let is_constant =
                matches!(written.kind, DefinitionKind::Constant(_) | DefinitionKind::TypedConstant(_));
            if !is_constant && Type::named(&text).is_some() {
                return Err(error(format!("`{text}` is a type already")).hint("give this another name"));
            }
            let entry =
                Entry { source: source.clone(), written, meaning: OnceLock::new(), bodies: Mutex::default() };
            self.entries.insert(text, entry);
        }
        Ok(())
    }

    /// Adds those of `outer` whose names are still free.
    pub fn inherit(&mut self, outer: &Self) -> Checked<()> {
        for (name, entry) in &outer.entries {
            if !self.entries.contains_key(name) {
                self.add(&entry.source, vec![entry.written.clone()])?;
            }
        }
        Ok(())
    }

    /// Whether one of them is an enum or a struct with this layout. They must have been [checked](Self::check).
    pub fn has_type(&self, layout: &Layout) -> bool {
        let mut meanings = self.entries.values().filter_map(|entry| entry.meaning.get());
        meanings.any(|meaning| matches!(meaning, Meaning::Type(declared, _) if declared.layout == *layout))
    }

    /// Finds the mistakes in all of them, used or not.
    pub fn check(self: &Arc<Self>) -> Checked<()> {
        for entry in self.entries.values() {
            let mut scope = EmptyScope;
            let checker = TypeChecker::new(&entry.source, &mut scope, self);
            checker.meaning(&entry.written.name)?;
            if let DefinitionKind::Function(function) = &entry.written.kind {
                checker.review(entry, function)?;
            }
        }
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    pub(super) fn get(&self, name: &str) -> Option<&Entry> {
        self.entries.get(name)
    }

    /// The meaning of a name, if that has been worked out.
    pub(super) fn known(&self, name: &str) -> Option<&Meaning> {
        self.entries.get(name)?.meaning.get()
    }

    /// What a name is defined as, such as "a constant", if that has been worked out.
    pub fn noun(&self, name: &str) -> Option<&'static str> {
        self.known(name).map(Meaning::noun)
    }

    /// The dimensions of a table, if that has been worked out.
    pub fn table_lengths(&self, name: &str) -> Option<&[usize]> {
        match self.known(name)? {
            Meaning::Table(declared, _) => Some(&declared.lengths),
            _ => None,
        }
    }

    /// The value of a constant, if that has been worked out and is small.
    pub(super) fn number(&self, name: &str) -> Option<i64> {
        match self.known(name)? {
            Meaning::Constant(typed) => typed.expr.constant()?.to_i64(),
            _ => None,
        }
    }

    /// The name of an enum that has this member.
    pub(super) fn enum_with(&self, member: &str) -> Option<&str> {
        let has_it = |entry: &&Entry| matches!(&entry.written.kind, DefinitionKind::Enum(members) if members.iter().any(|(name, _)| name.text == member));
        self.entries.values().find(has_it).map(|entry| entry.written.name.text.as_str())
    }

    /// The types of the fields of a struct.
    pub(super) fn fields(&self, layout: &StructLayout) -> &[DataType] {
        match self.known(&layout.name) {
            Some(Meaning::Type(_, fields)) => fields,
            _ => unreachable!("a struct's layout comes from its definition"),
        }
    }
}

impl<'a> TypeChecker<'a> {
    /// What a name is defined as, if it is.
    pub(super) fn meaning(&self, name: &Name) -> Checked<Option<&'a Meaning>> {
        let Some(entry) = self.definitions.get(&name.text) else { return Ok(None) };
        if let Some(known) = entry.meaning.get() {
            return Ok(Some(known));
        }
        let meaning = match &entry.written.kind {
            DefinitionKind::Function(_) => Meaning::Function,
            _ => self.enter(entry, name, &mut EmptyScope)?.work_out(&entry.written)?,
        };
        Ok(Some(entry.meaning.get_or_init(|| meaning)))
    }

    fn work_out(&mut self, written: &Definition) -> Checked<Meaning> {
        match &written.kind {
            DefinitionKind::Constant(value) => self.typed_constant(value).map(Meaning::Constant),
            DefinitionKind::TypedConstant(declaration) => {
                let variable = self.declaration(declaration, self.limits.program_size())?;
                let declared = DataType::of(&variable);
                let mut values = variable.start.expect("a constant of the file has a value");
                Ok(if declared.is_array() {
                    Meaning::Table(declared, values)
                } else {
                    Meaning::Constant(TypedExpr::constant(values.remove(0), declared, variable.span))
                })
            }
            DefinitionKind::Enum(members) => self.enum_type(&written.name, members),
            DefinitionKind::Struct(fields) => self.struct_type(&written.name, fields),
            DefinitionKind::Function(_) => Ok(Meaning::Function),
        }
    }

    /// A type checker for the text of a definition, which `used` names.
    pub(super) fn enter<'b>(
        &self,
        entry: &'b Entry,
        used: &Name,
        scope: &'b mut dyn OuterScope,
    ) -> Checked<Box<TypeChecker<'b>>>
    where
        'a: 'b,
    {
        if let Some(first) = self.open_definitions.iter().position(|open| *open == used.text) {
            return Err(self.recursion_error(entry, used, &self.open_definitions[first + 1..]));
        }
        let mut inner = Box::new(TypeChecker::new(&entry.source, scope, self.definitions));
        inner.open_definitions = [&self.open_definitions[..], std::slice::from_ref(&used.text)].concat();
        inner.nesting = self.nesting + LEVELS_PER_DEFINITION;
        self.check_nesting(inner.nesting, used.span)?;
        Ok(inner)
    }

    fn recursion_error(&self, entry: &Entry, used: &Name, through: &[String]) -> Diagnostic {
        let (what, hint) = match entry.written.kind {
            DefinitionKind::Function(_) => {
                ("calls itself", "a function cannot be recursive; repeat with `for`")
            }
            DefinitionKind::Struct(_) => {
                ("contains itself", "a struct cannot be recursive, as it has a fixed width")
            }
            _ => ("is defined by itself", "a definition cannot be recursive"),
        };
        let mut message = format!("`{}` {what}", used.text);
        if !through.is_empty() {
            message += &format!(", through {}", text::names(through.iter().map(String::as_str)));
        }
        self.error(Code::Recursion, used.span, message).hint(hint)
    }
}
