//! Which signals a waveform holds, and under what names in which scopes.
//!
//! A *signal* is something with a value: a node, or a word shown as a number. It has a *declaration* for each
//! of its names. The dots in a name make the scopes, so `s[1].L.e` is `e` in `L` in `s[1]`.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::fields::{Field, fields};
use super::filter::SignalFilter;
use super::format::WaveFormat;
use super::names::{legalize, without_slices};
use crate::model::circuit::{Channel, Circuit, Role, Word};
use crate::model::layout::{EnumLayout, Layout};
use crate::model::source::{Code, Diagnostic};
use crate::model::{closing, words};

/// Names with more parts than this keep the rest in their last part, which bounds the recursion over scopes.
const MAX_DEPTH: usize = 100;
/// FST holds 512 bytes of a part. We cut a little earlier, as a suffix and a range may follow.
const LONGEST_FST_PART: usize = 480;
/// The number of the scope that holds all others.
const TOP_SCOPE: usize = 0;

/// One name of a signal within a scope.
pub struct Declaration {
    pub name: String,
    pub signal: u32,
    /// For the range that follows its name. A word has one even for one bit, as GTKWave confuses a
    /// plain variable with the scope of the same name. A string has none.
    pub highest_bit: Option<u32>,
}

#[derive(Default)]
struct WaveScope {
    name: String,
    declarations: Vec<Declaration>,
    children: Vec<usize>,
    parent: usize,
}

/// Where a declaration is kept.
#[derive(Clone, Copy)]
struct DeclarationId {
    scope: usize,
    position: usize,
}

/// A step of [`SignalTable::walk`].
pub enum HeaderItem<'a> {
    OpenScope(&'a str),
    Declaration(&'a Declaration),
    CloseScope,
}

/// The signals of a waveform. They are numbered with the nodes first, then the channels, then the other
/// words, and last the fields of those that are structs.
pub struct SignalTable {
    scopes: Vec<WaveScope>,
    /// By node: its signal, if it is shown.
    pub signal_of_node: Vec<Option<u32>>,
    /// How many of the signals are nodes.
    node_signals: u32,
    pub channels: Vec<Channel>,
    /// The words of `channels`, and then those of the program's variables.
    pub words: Vec<Word>,
    /// By word: its fields, each with its signal.
    pub fields: Vec<Vec<(u32, Field)>>,
    /// The signals whose values have names.
    pub enums: FxHashMap<u32, Arc<EnumLayout>>,
    /// By signal: its number of bits.
    pub widths: Vec<u32>,
    /// By signal: the declaration of the name that it is shown by.
    main_declarations: Vec<DeclarationId>,
}

/// The tree of scopes, while names are being added.
struct ScopeBuilder {
    scopes: Vec<WaveScope>,
    /// Each scope by its parent and its name.
    children: FxHashMap<(usize, String), usize>,
    /// The scope and the name of each declaration.
    declared: FxHashSet<(usize, String)>,
    format: WaveFormat,
}

impl ScopeBuilder {
    fn new(top: &str, format: WaveFormat) -> Self {
        let mut builder = Self {
            scopes: Vec::new(),
            children: FxHashMap::default(),
            declared: FxHashSet::default(),
            format,
        };
        // The top has no neighbours to be sorted among, so it keeps all that VCD can hold.
        let name = builder.shortened(&legalize(&top.replace(['[', ']'], "_"), true, WaveFormat::Vcd), true);
        builder.scopes.push(WaveScope { name, ..WaveScope::default() });
        builder
    }

    /// One part of a name, as this format can hold it.
    fn legal_part(&self, part: &str, is_scope: bool) -> String {
        self.shortened(&legalize(part, is_scope, self.format), is_scope)
    }

    /// A legal part, cut to the length that this format can hold.
    fn shortened(&self, part: &str, is_scope: bool) -> String {
        match part.get(..LONGEST_FST_PART) {
            // The cut may have split an index.
            Some(start) if self.format == WaveFormat::Fst => legalize(start, is_scope, self.format).into(),
            _ => part.into(),
        }
    }

    /// Finds or makes the scope `name` within `parent`.
    fn child(&mut self, parent: usize, name: String) -> usize {
        *self.children.entry((parent, name)).or_insert_with_key(|(_, name)| {
            let child = self.scopes.len();
            self.scopes.push(WaveScope { name: name.clone(), parent, ..WaveScope::default() });
            self.scopes[parent].children.push(child);
            child
        })
    }

    /// Declares a signal under the dotted name `path`, or under one like it if that is taken.
    fn declare(&mut self, path: &str, signal: u32, highest_bit: Option<u32>) -> DeclarationId {
        let path = &*without_slices(path);
        let mut parts: Vec<_> = path.splitn(MAX_DEPTH, '.').collect();
        let leaf = parts.pop().unwrap_or(path);
        let mut scope = TOP_SCOPE;
        for part in parts {
            scope = self.child(scope, self.legal_part(part, true));
        }
        let mut name = self.legal_part(leaf, false);
        if !self.declared.insert((scope, name.clone())) {
            name = format!("{}_{signal}", name.replace(['[', ']'], "_"));
            while !self.declared.insert((scope, name.clone())) {
                name.push('_');
            }
        }
        let declarations = &mut self.scopes[scope].declarations;
        declarations.push(Declaration { name, signal, highest_bit });
        DeclarationId { scope, position: declarations.len() - 1 }
    }

    /// In an FST file GTKWave cannot find `L.r` beside a plain `L`, so such a node gets a range too.
    fn finish(mut self) -> Vec<WaveScope> {
        for (number, scope) in self.scopes.iter_mut().enumerate() {
            if self.format != WaveFormat::Fst || scope.children.is_empty() {
                continue;
            }
            for declaration in &mut scope.declarations {
                if self.children.contains_key(&(number, declaration.name.clone())) {
                    declaration.highest_bit.get_or_insert(0);
                }
            }
        }
        self.scopes
    }
}

impl SignalTable {
    /// The signals that `patterns` select. Fails if a pattern selects none.
    pub fn new(circuit: &Circuit, patterns: &[String], format: WaveFormat) -> Result<Self, Diagnostic> {
        let facts = circuit.facts();
        let mut filter = SignalFilter::new(patterns);
        let visible = circuit.names().filter(|&(_, node)| circuit.node(node).role != Role::Hidden);
        let mut names: Vec<_> = visible.filter(|&(name, _)| filter.selects(name)).collect();
        let mut channels = [facts.channels.clone(), closing::named_channels(circuit)].concat();
        channels.retain(|channel| filter.selects(&channel.word.name));
        let mut words: Vec<_> = channels.iter().map(|channel| channel.word.clone()).collect();
        words.extend(facts.words.iter().filter(|word| filter.selects(&word.name)).cloned());
        if let Some(pattern) = filter.unused_pattern() {
            return Err(no_such_signal(circuit, &pattern));
        }

        // The names that are legal as they stand go first, so that no changed name takes their spelling.
        names.sort_by_cached_key(|(name, _)| {
            name.split('.').any(|part| legalize(part, false, format) != part)
        });
        let mut scopes = ScopeBuilder::new(&facts.name, format);
        let mut signal_of_node = vec![None; circuit.node_count()];
        let mut main_declarations = Vec::new();
        for (name, node) in names {
            let next_signal = main_declarations.len() as u32;
            let signal = *signal_of_node[node.index()].get_or_insert(next_signal);
            let declaration = scopes.declare(name, signal, None);
            if signal == next_signal {
                main_declarations.push(declaration);
            } else if name == circuit.name(node) {
                main_declarations[signal as usize] = declaration;
            }
        }
        let node_signals = main_declarations.len() as u32;
        let mut table = Self {
            scopes: Vec::new(),
            signal_of_node,
            node_signals,
            channels,
            words: Vec::new(),
            fields: Vec::new(),
            enums: FxHashMap::default(),
            widths: vec![1; main_declarations.len()],
            main_declarations,
        };
        for word in &words {
            table.add_value(&word.name, words::bit_width(word), &word.layout, &mut scopes);
        }
        for word in &words {
            let fields = fields(&word.name, &word.layout, words::bit_width(word) as usize).into_iter();
            let numbered = |mut field: Field| {
                // A field may be called as a wire of its channel is.
                if circuit.find(&field.name).is_some() {
                    field.name += "_field";
                }
                (table.add_value(&field.name, field.letters.len() as u32, &field.layout, &mut scopes), field)
            };
            let fields = fields.map(numbered).collect();
            table.fields.push(fields);
        }
        Ok(Self { scopes: scopes.finish(), words, ..table })
    }

    /// Adds the signal of a word or a field, and returns its number.
    fn add_value(&mut self, name: &str, width: u32, layout: &Layout, scopes: &mut ScopeBuilder) -> u32 {
        let signal = self.widths.len() as u32;
        let is_string = matches!(layout, Layout::Enum(_)) && scopes.format == WaveFormat::Vcd;
        self.main_declarations.push(scopes.declare(name, signal, (!is_string).then_some(width - 1)));
        self.widths.push(width);
        if let Layout::Enum(members) = layout {
            self.enums.insert(signal, members.clone());
        }
        signal
    }

    /// The signal of the word at this position in `words`.
    pub fn signal_of_word(&self, word: usize) -> u32 {
        self.node_signals + word as u32
    }

    /// Visits the scopes and their declarations in the order of a file's header.
    pub fn walk<E>(&self, visit: &mut impl FnMut(HeaderItem) -> Result<(), E>) -> Result<(), E> {
        self.walk_from(TOP_SCOPE, visit)
    }

    fn walk_from<E>(
        &self,
        scope: usize,
        visit: &mut impl FnMut(HeaderItem) -> Result<(), E>,
    ) -> Result<(), E> {
        let scope = &self.scopes[scope];
        visit(HeaderItem::OpenScope(&scope.name))?;
        for declaration in &scope.declarations {
            visit(HeaderItem::Declaration(declaration))?;
        }
        for &child in &scope.children {
            self.walk_from(child, visit)?;
        }
        visit(HeaderItem::CloseScope)
    }

    /// The name of the outermost scope.
    pub fn top(&self) -> &str {
        &self.scopes[TOP_SCOPE].name
    }

    /// A signal's full name, as a viewer spells it.
    pub fn path(&self, signal: u32) -> String {
        let DeclarationId { mut scope, position } = self.main_declarations[signal as usize];
        let declaration = &self.scopes[scope].declarations[position];
        let mut parts = vec![declaration.name.as_str(), &self.scopes[scope].name];
        while scope != TOP_SCOPE {
            scope = self.scopes[scope].parent;
            parts.push(&self.scopes[scope].name);
        }
        parts.reverse();
        let path = parts.join(".");
        match declaration.highest_bit {
            None => path,
            Some(0) => format!("{path}[0]"),
            Some(bit) => format!("{path}[{bit}:0]"),
        }
    }
}

fn no_such_signal(circuit: &Circuit, pattern: &str) -> Diagnostic {
    Diagnostic::error(Code::UnknownName, format!("no signal fits the pattern `{pattern}`"))
        .hint("`*` stands for any text, and `?` for one character")
        .suggest(pattern, circuit.names().map(|(name, _)| name))
}
