//! Expanding a netlist's modules into one [`FlatNetlist`], in time linear in its size.

mod cells;
mod own_cells;
mod values;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::values::Bits;
use super::attributes;
use super::flat::{FlatNetlist, FlatPort, Net, NetName};
use super::library::{CellLibrary, LibraryCell};
use super::scanner::Read;
use super::tree::{Declaration, Expression, Instance, Module, PortKind};
use crate::model::circuit::UnionFind;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};
use crate::model::{text, threads};

/// Stands for `x` and `z` in values. Nothing is ever connected to it.
const UNKNOWN: Net = 0;

/// The stack that one level of modules takes, in the levels that `threads::depth` counts.
const LEVELS_PER_MODULE: usize = 25;

/// A net or a literal counts as this many bytes of names against the limit on size.
const BYTES_PER_PART: usize = 16;

/// The nets of a declaration.
struct Vector {
    /// The least significant first.
    nets: Vec<Net>,
    /// The indices of the most and of the least significant bit, unless it is a scalar.
    range: Option<[i64; 2]>,
    port: Option<PortKind>,
    span: Span,
}

impl Vector {
    fn bit_name(&self, name: &str, position: usize) -> String {
        match self.range {
            Some([first, last]) if first < last => format!("{name}[{}]", last - position as i64),
            Some([_, last]) => format!("{name}[{}]", last + position as i64),
            None => name.into(),
        }
    }
}

/// The names within one instance of a module.
#[derive(Default)]
struct Scope<'a> {
    /// Its path with a dot after it; empty for the top.
    prefix: String,
    depth: usize,
    parameters: FxHashMap<&'a str, Bits>,
    vectors: FxHashMap<&'a str, Vector>,
    numbered: FxHashMap<u64, Net>,
}

struct Flattener<'a> {
    source: &'a Arc<Source>,
    limits: Limits,
    modules: FxHashMap<&'a str, &'a Module>,
    library: FxHashMap<&'a str, &'a LibraryCell>,
    flat: FlatNetlist,
    nets: UnionFind,
    /// The modules that are being expanded.
    open: FxHashSet<&'a str>,
    /// How much has been made, for the limit on size.
    parts: u64,
    /// The item that is being expanded, at which errors point.
    place: Span,
}

pub(super) fn flatten(
    source: &Arc<Source>,
    modules: &[Module],
    top: &Module,
    library: Option<&CellLibrary>,
    limits: Limits,
) -> Read<FlatNetlist> {
    let cells = library.iter().flat_map(|library| library.cells.iter().rev());
    let interface = top.attributes.get(attributes::INTERFACE).unwrap_or_default().into();
    let mut flattener = Flattener {
        source,
        limits,
        modules: FxHashMap::default(),
        library: cells.map(|cell| (cell.name.as_str(), cell)).collect(),
        flat: FlatNetlist { name: top.name.clone(), span: top.span, interface, ..FlatNetlist::default() },
        nets: UnionFind::default(),
        open: FxHashSet::default(),
        parts: 0,
        place: top.span,
    };
    for module in modules {
        if flattener.modules.insert(&module.name, module).is_some() {
            let message = format!("there are two modules named `{}`", module.name);
            return Err(Diagnostic::error(Code::DuplicateName, message).at(source, module.span));
        }
    }
    let unknown = flattener.new_net()?;
    assert_eq!(unknown, UNKNOWN, "the first net stands for unknown values");
    let scope = flattener.expand(top, Scope::default())?;
    for name in &top.ports {
        let Some(vector @ &Vector { port: Some(kind), span, .. }) = scope.vectors.get(name.as_str()) else {
            continue;
        };
        let port = |(position, &net)| FlatPort { name: vector.bit_name(name, position), net, kind, span };
        flattener.flat.ports.extend(vector.nets.iter().enumerate().map(port));
    }
    Ok(flattener.finish())
}

impl<'a> Flattener<'a> {
    fn error(&self, code: Code, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(code, message).at(self.source, self.place)
    }

    fn spend(&mut self, parts: usize) -> Read<()> {
        self.parts += parts as u64;
        self.limits
            .count(self.parts, "nets, pins and literals")
            .map_err(|error| error.at(self.source, self.place))
    }

    fn new_net(&mut self) -> Read<Net> {
        self.spend(1)?;
        Ok(self.nets.add(1))
    }

    fn name_net(&mut self, net: Net, name: String, rank: usize) -> Read<()> {
        self.spend(1 + name.len() / BYTES_PER_PART)?;
        self.flat.names.push(NetName { name, net, rank });
        Ok(())
    }

    /// Gives each net the number of its class.
    fn finish(mut self) -> FlatNetlist {
        let flat = &mut self.flat;
        flat.net_count = self.nets.member_count() as usize;
        let pins = flat.gates.iter_mut().flat_map(|gate| gate.inputs.iter_mut().chain([&mut gate.output]));
        let nets = pins.map(|pin| &mut pin.net).chain(flat.ports.iter_mut().map(|port| &mut port.net));
        let nets = nets.chain(flat.names.iter_mut().map(|name| &mut name.net));
        for net in nets.chain(flat.starts.iter_mut().map(|(net, _)| net)) {
            *net = self.nets.root(*net);
        }
        self.flat
    }

    /// Makes all that a module holds. `scope` has the parameters that its instance gives.
    fn expand(&mut self, module: &'a Module, mut scope: Scope<'a>) -> Read<Scope<'a>> {
        if let Some(refusal) = &module.refusal {
            return Err(refusal.clone());
        }
        if !self.open.insert(&module.name) {
            return Err(self.error(Code::Recursion, format!("the module `{}` contains itself", module.name)));
        }
        if scope.depth > threads::depth() / LEVELS_PER_MODULE {
            return Err(self.error(Code::Limit, "the modules nest too deeply").hint(threads::depth_remedy()));
        }
        self.spend(1 + scope.prefix.len() / BYTES_PER_PART)?;
        self.place = module.span;
        for (name, default) in &module.parameters {
            if !scope.parameters.contains_key(name.as_str()) {
                let value = self.constant(&mut scope, default)?;
                scope.parameters.insert(name, value);
            }
        }
        // A source name is the better name, so the declarations that have one come first.
        let (named, plain): (Vec<_>, Vec<_>) =
            module.declarations.iter().partition(|net| net.source_name.is_some());
        for declaration in named.into_iter().chain(plain) {
            self.declare(&mut scope, declaration)?;
        }
        for assignment in &module.assignments {
            self.place = assignment.span;
            self.assign(&mut scope, assignment)?;
        }
        for instance in &module.instances {
            self.place = instance.span;
            self.instantiate(&mut scope, instance)?;
        }
        self.add_starts(module, &scope)?;
        self.open.remove(module.name.as_str());
        Ok(scope)
    }

    fn declare(&mut self, scope: &mut Scope<'a>, declaration: &'a Declaration) -> Read<()> {
        let Declaration { name, span, port, .. } = declaration;
        self.place = *span;
        let range = match &declaration.range {
            Some([first, last]) => Some([self.integer(scope, first)?, self.integer(scope, last)?]),
            None => None,
        };
        let width = range.map_or(1, |[first, last]| first.abs_diff(last).saturating_add(1));
        self.check_width(width)?;
        if let Some(known) = scope.vectors.get_mut(name.as_str()) {
            if known.nets.len() as u64 != width {
                return Err(self.error(Code::Width, format!("`{name}` is declared with two widths")));
            }
            known.port = known.port.or(*port);
            return Ok(());
        }
        self.add_vector(
            scope,
            name,
            Vector { nets: vec![UNKNOWN; width as usize], range, port: *port, span: *span },
        )?;
        if let (Some(source_name), [net]) = (&declaration.source_name, &scope.vectors[name.as_str()].nets[..])
        {
            self.name_net(*net, format!("{}{source_name}", scope.prefix), 2 * scope.depth + 1)?;
        }
        Ok(())
    }

    /// Makes the nets of a vector. A name that a tool has made up, with a `$` in it, is not kept.
    fn add_vector(&mut self, scope: &mut Scope<'a>, name: &'a str, mut vector: Vector) -> Read<()> {
        for position in 0..vector.nets.len() {
            let net = self.new_net()?;
            vector.nets[position] = net;
            if !name.contains('$') {
                let rank = 2 * (scope.depth + name.matches('.').count()) + 2;
                self.name_net(net, format!("{}{}", scope.prefix, vector.bit_name(name, position)), rank)?;
            }
        }
        scope.vectors.insert(name, vector);
        Ok(())
    }

    fn add_starts(&mut self, module: &Module, scope: &Scope) -> Read<()> {
        for (name, level, span) in &module.starts {
            let scalar = scope
                .vectors
                .get(name.as_str())
                .filter(|vector| vector.nets.len() == 1)
                .map(|vector| vector.nets[0]);
            let bit = || {
                let (stem, index) = name.strip_suffix(']')?.rsplit_once('[')?;
                let vector = scope.vectors.get(stem)?;
                Some(vector.nets[values::position(vector.range?, index.parse().ok()?)?])
            };
            let Some(net) = scalar.or_else(bit) else {
                let message = format!(
                    "this gives a start value to `{}`, which is no net of `{}`",
                    text::printable(name),
                    module.name
                );
                let error = Diagnostic::error(Code::UnknownName, message).at(self.source, *span);
                return Err(error.suggest(name, module.declarations.iter().map(|net| net.name.as_str())));
            };
            self.flat.starts.push((net, *level));
        }
        Ok(())
    }

    /// Expands an instance of a module, and joins its ports to the nets around it.
    fn nest(&mut self, scope: &mut Scope<'a>, instance: &'a Instance, module: &'a Module) -> Read<()> {
        let prefix = format!("{}{}.", scope.prefix, instance.name);
        let mut inner = Scope { prefix, depth: scope.depth + 1, ..Scope::default() };
        for (position, (name, value)) in instance.parameters.iter().enumerate() {
            let name = name.as_ref().or(module.parameters.get(position).map(|(name, _)| name));
            if let (Some(name), Some(value)) = (name, value) {
                inner.parameters.insert(name, self.constant(scope, value)?);
            }
        }
        let first_gate = self.flat.gates.len();
        let inner = self.expand(module, inner)?;
        self.place = instance.span;
        self.adopt_lone_gate(scope, instance, &inner, first_gate)?;
        for (position, (name, outer)) in instance.connections.iter().enumerate() {
            let Some(name) = name.as_ref().or(module.ports.get(position)) else {
                let ports = text::count(module.ports.len(), "port");
                return Err(self.error(Code::Width, format!("`{}` has only {ports}", module.name)));
            };
            let Some(port) = inner.vectors.get(name.as_str()).filter(|vector| vector.port.is_some()) else {
                let error = self.error(Code::UnknownName, format!("`{}` has no port `{name}`", module.name));
                return Err(error.suggest(name, module.ports.iter().map(String::as_str)));
            };
            if let Some(outer) = outer {
                self.connect(scope, outer, &port.nets)?;
            }
        }
        Ok(())
    }

    fn connect(&mut self, scope: &mut Scope<'a>, value: &'a Expression, nets: &[Net]) -> Read<()> {
        for (bit, &net) in self.sized(scope, value, nets.len())?.into_iter().zip(nets) {
            let other = self.net_of(bit)?;
            self.nets.join(net, other);
        }
        Ok(())
    }
}
