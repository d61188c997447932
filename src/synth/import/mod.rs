//! Reading other tools' files: libraries of cells, netlists, and their delays.
//!
//! Verilog and JSON become one [`tree`] of modules. That is flattened to gates between numbered nets, and those are
//! lowered to a `Circuit`. An SDF file then gives each of its wires and gates a delay.

pub mod attributes;
mod flat;
mod flatten;
mod json;
pub mod library;
mod lower;
mod primitives;
mod scanner;
mod sdf;
mod table;
mod tree;
mod verilog;

use std::sync::Arc;

pub use lower::Netlist;
use rustc_hash::FxHashSet;

use self::library::CellLibrary;
use self::scanner::{Read, Scanner};
use self::tree::Module;
use crate::lang::syntax::token;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};
use crate::model::{closing, text};

/// The most bits in a vector or a constant. It rises with `--max-size`.
const WIDEST_VECTOR: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Verilog,
    Json,
}

impl Format {
    /// By the text, or else by the ending if nothing in the text is like a rule. So rules load under any name.
    pub fn of(source: &Arc<Source>) -> Option<Self> {
        let ending = source.name.rsplit_once('.').map(|(_, ending)| ending.to_ascii_lowercase());
        let by_ending = match ending.as_deref() {
            Some("v" | "sv") => Some(Self::Verilog),
            Some("json") => Some(Self::Json),
            _ => None,
        };
        let mut arrows = token::ARROW.iter().chain(token::IMPLIES).chain(&["#>"]);
        let by_ending = by_ending.filter(|_| !arrows.any(|arrow| source.text.contains(arrow)));
        let by_opening = Self::by_opening(source);
        if by_opening == Some(Self::Json) { by_opening } else { by_ending.or(by_opening) }
    }

    fn by_opening(source: &Arc<Source>) -> Option<Self> {
        let mut scanner = Scanner::new(source);
        scanner.skip_blanks().ok()?;
        if scanner.eat("{") {
            return Some(Self::Json);
        }
        let has_mark = scanner.eat("`") || scanner.eat("(*");
        let keyword = scanner.take_while(|c| c.is_alphanumeric() || c == '_');
        scanner.skip_blanks().ok()?;
        let has_name = scanner.peek().is_some_and(|c| c.is_alphabetic() || "_\\".contains(c));
        (has_mark || has_name && ["module", "macromodule", "primitive"].contains(&keyword))
            .then_some(Self::Verilog)
    }
}

/// The level of a net or a pin that is named as a supply or a well.
fn supply_level(name: &str) -> Option<bool> {
    match name.to_ascii_uppercase().as_str() {
        "VPWR" | "VPB" | "VCC" | "VNW" => Some(true),
        "VGND" | "VNB" | "VPW" => Some(false),
        _ => closing::supply_level(name),
    }
}

/// Reads a netlist, whose top module is `top` or else the one that no other uses. Unless it `may_guess`, gates
/// that only look like a mutex are plain gates.
pub fn read(
    source: &Arc<Source>,
    format: Format,
    top: Option<&str>,
    library: Option<&CellLibrary>,
    limits: Limits,
    may_guess: bool,
) -> Read<Netlist> {
    let modules = match format {
        Format::Verilog => verilog::parse(source, limits)?,
        Format::Json => json::parse(source)?,
    };
    let (top, warning) = match top {
        Some(name) => (named_module(source, &modules, name)?, None),
        None => outermost_module(source, &modules)?,
    };
    let mut netlist =
        lower::lower(source, flatten::flatten(source, &modules, top, library, limits)?, may_guess)?;
    netlist.warnings.extend(warning);
    Ok(netlist)
}

fn named_module<'a>(source: &Source, modules: &'a [Module], name: &str) -> Read<&'a Module> {
    modules.iter().find(|module| module.name == name).ok_or_else(|| {
        let error = Diagnostic::error(Code::UnknownName, format!("{} has no module `{name}`", source.name));
        error.suggest(name, modules.iter().map(|module| module.name.as_str()))
    })
}

/// The module that is marked as the top, or else the last that no other uses, with a warning if that is in doubt.
fn outermost_module<'a>(
    source: &Arc<Source>,
    modules: &'a [Module],
) -> Read<(&'a Module, Option<Diagnostic>)> {
    let instances = modules.iter().flat_map(|module| &module.instances);
    let used: FxHashSet<_> = instances.map(|instance| instance.kind.as_str()).collect();
    let defined: FxHashSet<_> = modules.iter().map(|module| module.name.as_str()).collect();
    let rank = |module: &&Module| {
        let has_parts = module
            .instances
            .iter()
            .any(|part| module.refusal.is_none() || defined.contains(part.kind.as_str()));
        (
            module.attributes.is_set("top"),
            !module.is_black_box(),
            !used.contains(module.name.as_str()),
            has_parts,
        )
    };
    let Some(top) = modules.iter().max_by_key(rank) else {
        let error = Diagnostic::error(Code::NoRules, format!("{} has no module", source.name));
        return Err(error.at(source, Span::default()));
    };
    let others = modules.iter().filter(|module| module.name != top.name && rank(module) == rank(&top));
    let others = text::names(others.map(|module| module.name.as_str()));
    let message = format!("`{}` is taken for the top, which leaves out {others}", top.name);
    let warning =
        Diagnostic::warning(Code::UnusedCell, message).at(source, top.span).hint("name another with `--top`");
    Ok((top, (!others.is_empty()).then_some(warning)))
}
