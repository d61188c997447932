//! Legal and distinct identifiers for the languages that cannot quote a name.

use std::fmt::Write;
use std::io;

use rustc_hash::{FxHashMap, FxHashSet};

use super::hierarchy::{Definition, Hierarchy, NetKind};
use super::json::{self, Object};
use crate::circuit::NodeId;

/// Longer names are cut, well within what tools accept.
const LONGEST: usize = 120;

/// What a language allows.
pub struct Dialect {
    /// Words that may not be names, separated by white space.
    pub reserved: &'static str,
    pub ignores_case: bool,
    /// What the name of an instance must start with.
    pub instance_prefix: &'static str,
    /// How the low and the high supply are written.
    pub supplies: [&'static str; 2],
}

/// A name in quotes, in ASCII and on one line, so that it stays text within a comment or a string.
pub fn quoted(name: &str) -> String {
    let mut text = String::from('"');
    for character in name.chars() {
        match character {
            '"' | '\\' => text.extend(['\\', character]),
            ' '..='~' => text.push(character),
            _ => {
                character.encode_utf16(&mut [0; 2]).iter().for_each(|unit| _ = write!(text, "\\u{unit:04x}"))
            }
        }
    }
    text + "\""
}

/// `L_d_0_t` for `L.d[0].t`.
fn plain(name: &str) -> String {
    let mut text = String::new();
    for word in name.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()) {
        text.push_str(if text.is_empty() { "" } else { "_" });
        word.chars().for_each(|c| {
            _ = if c.is_ascii() { write!(text, "{c}") } else { write!(text, "u{:x}", c as u32) }
        });
    }
    text.truncate(LONGEST);
    if text.starts_with(|c: char| !c.is_ascii_digit()) { text } else { format!("n{text}") }
}

/// A name with its control characters escaped, for a picture.
pub fn visible(name: &str) -> String {
    let is_hidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    name.chars().map(|c| if is_hidden(c) { c.escape_default().to_string() } else { c.into() }).collect()
}

/// Gives out the identifiers of one scope after another.
pub struct Namer {
    reserved: FxHashSet<&'static str>,
    ignores_case: bool,
}

impl Namer {
    pub fn new(dialect: &Dialect) -> Self {
        Self { reserved: dialect.reserved.split_whitespace().collect(), ignores_case: dialect.ignores_case }
    }

    /// An identifier for each name. A name that is one already stays, if it is the first to ask.
    pub fn scope(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
        let mut taken = FxHashSet::default();
        let mut claim = |identifier: &str| {
            let key = if self.ignores_case { identifier.to_ascii_lowercase() } else { identifier.into() };
            !self.reserved.contains(key.as_str()) && taken.insert(key)
        };
        let first_pass = |name: &str| {
            let stem = plain(name);
            (stem == name && claim(name), stem)
        };
        let names: Vec<_> = names.into_iter().collect();
        let stems: Vec<_> = names.iter().map(AsRef::as_ref).map(first_pass).collect();
        let mut suffixes: FxHashMap<String, usize> = FxHashMap::default();
        let second_pass = |(kept, stem): (bool, String)| {
            let mut identifier = stem.clone();
            while !kept && !claim(&identifier) {
                let suffix = suffixes.entry(stem.clone()).or_default();
                *suffix += 1;
                identifier = format!("{stem}_{suffix}");
            }
            identifier
        };
        stems.into_iter().map(second_pass).collect()
    }
}

/// The identifiers of one module or cell.
pub struct Scope {
    pub name: String,
    /// Of a module's nets, or a cell's pins.
    pub nets: Vec<String>,
    /// Of a module's parts, or the drivers of a cell's nodes.
    pub parts: Vec<String>,
}

/// Every identifier of a netlist.
pub struct Naming {
    pub cells: Vec<Scope>,
    pub modules: Vec<Scope>,
    supplies: [&'static str; 2],
}

impl Naming {
    pub fn new(hierarchy: &Hierarchy, dialect: &Dialect) -> Self {
        let Hierarchy { cells, modules, .. } = hierarchy;
        let namer = Namer::new(dialect);
        let scope = |name: String, nets: Vec<&str>, parts: Vec<String>| {
            let parts = parts.iter().map(|part| format!("{}{part}", dialect.instance_prefix));
            let mut all = namer.scope(nets.iter().map(|&net| net.to_owned()).chain(parts));
            Scope { name, parts: all.split_off(nets.len()), nets: all }
        };
        // The top asks first, and then the cells, whose names may have to meet those of a real library.
        let (inner, top) = modules.split_at(modules.len() - 1);
        let wanted = (top.iter().map(|module| &module.name))
            .chain(cells.iter().map(|cell| &cell.name))
            .chain(inner.iter().map(|module| &module.name));
        let mut names = namer.scope(wanted);
        names.rotate_left(1);
        let mut names = names.into_iter();
        let cells = cells.iter().zip(names.by_ref()).map(|(cell, name)| {
            let drivers = cell.pins[..cell.logic.pulls.len()].iter().map(|pin| format!("drive_{pin}"));
            scope(name, cell.pins.iter().map(String::as_str).collect(), drivers.collect())
        });
        let cells = cells.collect();
        let modules = modules.iter().zip(names).map(|(module, name)| {
            let parts = module.parts.iter().map(|part| part.name.clone());
            scope(name, module.nets.iter().map(|net| net.name.as_str()).collect(), parts.collect())
        });
        Self { cells, modules: modules.collect(), supplies: dialect.supplies }
    }

    pub fn of(&self, definition: Definition) -> &Scope {
        match definition {
            Definition::Cell(cell) => &self.cells[cell],
            Definition::Module(module) => &self.modules[module],
        }
    }

    pub fn top(&self) -> &Scope {
        &self.modules[self.modules.len() - 1]
    }

    /// For each node that the netlist has, its dotted path from within the top.
    pub fn paths(&self, hierarchy: &Hierarchy) -> Vec<Option<String>> {
        let mut paths = vec![None; hierarchy.closed.node_count()];
        let mut pending = vec![(hierarchy.uses.len() - 1, String::new())];
        while let Some((used, prefix)) = pending.pop() {
            let used = &hierarchy.uses[used];
            let (module, scope) = (&hierarchy.modules[used.module], &self.modules[used.module]);
            for ((net, node), identifier) in module.nets.iter().zip(&used.nodes).zip(&scope.nets) {
                if net.copy_of.is_none() && !matches!(net.kind, NetKind::Tied(_)) {
                    paths[node.index()].get_or_insert_with(|| format!("{prefix}{identifier}"));
                }
            }
            pending.extend(
                used.inner.iter().map(|&(inner, part)| (inner, format!("{prefix}{}.", scope.parts[part]))),
            );
        }
        paths
    }

    /// Writes a JSON object from every name in the source, aliases too, to its path or its supply.
    pub fn write_map(&self, hierarchy: &Hierarchy, out: &mut dyn io::Write) -> io::Result<()> {
        let (paths, supplies) = (self.paths(hierarchy), super::boundary::supplies(hierarchy.closed));
        let entry = |(name, node): (_, NodeId)| {
            let supply = supplies[node.index()].map(|level| self.supplies[usize::from(level)]);
            Some((name, supply.or(paths[node.index()].as_deref())?))
        };
        json::write(out, &Object(|| hierarchy.closed.names().filter_map(entry)))
    }
}
