//! Signal transition graphs in the `.g` format of petrify and Workcraft.
//!
//! ```text
//! .inputs a
//! .outputs y
//! .graph
//! a+ y+
//! y+ a-
//! a- y-
//! y- a+
//! .marking { <y-,a+> }
//! .end
//! ```
//!
//! A line under `.graph` names a transition or a place, and then those that it has arcs to. An arc between
//! two transitions has a place of its own. The format goes by lines and blanks: a name is any word, and its
//! declaration says what it is. Declarations may come last, so they are all read before the other lines.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use nom::Offset;

use crate::model::signal::{Signal, SignalKind};
use crate::model::source::{Code, Diagnostic, Source, Span, UNDECODED};

/// What a transition does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Label {
    /// The signal of this number goes to the level.
    Edge(usize, bool),
    /// The signal of this number changes, either way.
    Toggle(usize),
    /// The dummy of this number, which changes no signal.
    Dummy(usize),
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub label: Label,
    /// The places that it takes tokens from, sorted and each once.
    pub inputs: Vec<usize>,
    /// Those that it gives tokens to, likewise.
    pub outputs: Vec<usize>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Place {
    /// `<a+,b->` for the place on an arc between two transitions.
    pub name: String,
    pub tokens: u32,
    pub span: Span,
}

/// A Petri net whose transitions are labelled with changes of signals. All are in the order of first mention.
#[derive(Clone, Debug)]
pub struct Graph {
    pub signals: Vec<Signal>,
    pub transitions: Vec<Transition>,
    pub places: Vec<Place>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum PlaceKey<'a> {
    Explicit(&'a str),
    /// The place on the arc between the transitions of these numbers.
    Between(usize, usize),
}

/// Directives that have no bearing on a circuit that works for all delays. `.capacity` only bounds the tokens
/// on a place, and a second token is refused anyway.
const IGNORED: [&str; 8] = [".capacity", ".model", ".name", ".mode", ".slowenv", ".slow", ".time", ".coords"];
const DIRECTIVES: [&str; 8] =
    [".inputs", ".outputs", ".internal", ".dummy", ".initial", ".graph", ".marking", ".end"];

struct GraphParser<'a> {
    source: &'a Arc<Source>,
    signals: IndexMap<&'a str, Signal>,
    dummies: IndexSet<&'a str>,
    /// By label and instance number.
    transitions: IndexMap<(Label, u32), Transition>,
    places: IndexMap<PlaceKey<'a>, Place>,
}

/// The parts of a file that may name what is declared after them.
#[derive(Default)]
struct Sections<'a> {
    arcs: Vec<&'a str>,
    /// The text between the braces, line by line.
    marking: Vec<&'a str>,
    /// The words of `.initial state`.
    levels: Vec<&'a str>,
}

/// The lines that say something, without their comments.
fn lines(source: &Source) -> impl Iterator<Item = &str> {
    let uncommented = source.text.lines().map(|line| line.split('#').next().unwrap_or(line).trim());
    uncommented.filter(|line| !line.is_empty())
}

/// Whether a file opens with a directive, as a graph does and rules do not.
pub fn is_graph(source: &Source) -> bool {
    lines(source).next().is_some_and(|line| line.starts_with('.'))
}

pub fn parse(source: &Arc<Source>) -> Result<Graph, Diagnostic> {
    let mut parser = GraphParser {
        source,
        signals: IndexMap::new(),
        dummies: IndexSet::new(),
        transitions: IndexMap::new(),
        places: IndexMap::new(),
    };
    let sections = parser.sections()?;
    for line in sections.arcs {
        parser.arcs(line)?;
    }
    if parser.transitions.is_empty() {
        let error =
            Diagnostic::error(Code::Empty, format!("{} is empty: it has no transitions", source.name));
        return Err(error.at(source, Span::default()).hint("list arcs such as `a+ y+` under `.graph`"));
    }
    for word in sections.levels {
        parser.start_level(word)?;
    }
    for line in sections.marking {
        parser.marking(line)?;
    }
    let mut transitions: Vec<_> = parser.transitions.into_values().collect();
    for places in
        transitions.iter_mut().flat_map(|transition| [&mut transition.inputs, &mut transition.outputs])
    {
        places.sort_unstable();
        places.dedup();
    }
    let signals = parser.signals.into_values().collect();
    let places = parser.places.into_values().collect();
    Ok(Graph { signals, transitions, places })
}

impl<'a> GraphParser<'a> {
    fn span(&self, text: &str) -> Span {
        let start = self.source.text.offset(text);
        Span::new(start, start + text.len())
    }

    fn error(&self, code: Code, at: &str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(code, message).at(self.source, self.span(at))
    }

    /// Reads the declarations, and sorts the other lines.
    fn sections(&mut self) -> Result<Sections<'a>, Diagnostic> {
        let mut lines = lines(self.source);
        let mut sections = Sections::default();
        let mut in_graph = false;
        while let Some(line) = lines.next() {
            let (word, rest) = line.split_at(line.find([' ', '\t', '{']).unwrap_or(line.len()));
            match word {
                ".inputs" => self.declare(rest, Some(SignalKind::Input))?,
                ".outputs" => self.declare(rest, Some(SignalKind::Output))?,
                ".internal" | ".internals" => self.declare(rest, Some(SignalKind::Internal))?,
                ".dummy" | ".silent" => self.declare(rest, None)?,
                ".initial" => {
                    let mut words = rest.split_whitespace().peekable();
                    words.next_if_eq(&"state");
                    sections.levels.extend(words);
                }
                ".graph" if rest.is_empty() => in_graph = true,
                ".marking" => sections.marking.extend(self.braced(word, rest, &mut lines)?),
                ".end" => break,
                _ if IGNORED.contains(&word) => {}
                _ if word.starts_with('.') => {
                    let error =
                        self.error(Code::Syntax, line, "this is no directive of a `.g` file that qdi reads");
                    return Err(error.suggest(word, DIRECTIVES.into_iter().chain(IGNORED)));
                }
                _ if word.starts_with("//") || word.starts_with("/*") => {
                    return Err(self.error(Code::Syntax, word, "in a `.g` file, a comment starts with `#`"));
                }
                _ if in_graph => sections.arcs.push(line),
                _ => {
                    let error = self.error(Code::Syntax, word, "expected a directive such as `.inputs`");
                    return Err(error.hint("arcs come after a line `.graph`"));
                }
            }
        }
        Ok(sections)
    }

    /// The lines of `{ … }`, which starts in `rest` or on the next line.
    fn braced(
        &self,
        directive: &str,
        rest: &'a str,
        lines: &mut impl Iterator<Item = &'a str>,
    ) -> Result<Vec<&'a str>, Diagnostic> {
        let error =
            |message| self.error(Code::Syntax, directive, message).hint("write `.marking { p0 <a+,y+> }`");
        let first = if rest.is_empty() { lines.next() } else { Some(rest.trim_start()) };
        let first = first.and_then(|line| line.strip_prefix('{')).ok_or_else(|| error("expected `{`"))?;
        let mut inside = Vec::new();
        for line in std::iter::once(first).chain(lines) {
            inside.push(line.strip_suffix('}').unwrap_or(line));
            if line.ends_with('}') {
                return Ok(inside);
            }
        }
        Err(error("no line ends this marking with `}`"))
    }

    /// Declares signals, or without a kind, dummies.
    fn declare(&mut self, names: &'a str, kind: Option<SignalKind>) -> Result<(), Diagnostic> {
        for name in names.split_whitespace() {
            if name.ends_with(['+', '-', '~', '↑', '↓'])
                || name.contains(|c: char| "/<>,{}=\"".contains(c) || c.is_control() || c == UNDECODED)
            {
                let hint = "separate names by blanks, and leave out the `+` and `-`";
                return Err(self.error(Code::Syntax, name, "this cannot be a name").hint(hint));
            }
            if self.signals.contains_key(name) || self.dummies.contains(name) {
                if self.signals.get(name).map(|signal| signal.kind) == kind {
                    continue;
                }
                let message = format!("`{name}` is declared twice, as two different things");
                return Err(self.error(Code::Duplicate, name, message));
            }
            let span = self.span(name);
            match kind {
                Some(kind) => {
                    self.signals.insert(name, Signal { name: name.into(), kind, start: None, span });
                }
                None => {
                    self.dummies.insert(name);
                }
            }
        }
        Ok(())
    }

    /// The signals and the dummies.
    fn declared_names(&self) -> impl Iterator<Item = &'a str> {
        self.signals.keys().chain(&self.dummies).copied()
    }

    /// The number of a signal.
    fn signal(&self, name: &str) -> Result<usize, Diagnostic> {
        self.signals.get_index_of(name).ok_or_else(|| {
            self.error(Code::UnknownName, name, format!("the signal `{name}` is not declared"))
                .hint("list it under `.inputs`, `.outputs` or `.internal`")
                .suggest(name, self.declared_names())
        })
    }

    /// `a` or `!a`, in `.initial state`.
    fn start_level(&mut self, word: &str) -> Result<(), Diagnostic> {
        let name = word.strip_prefix('!').unwrap_or(word);
        let level = !word.starts_with('!');
        let signal = self.signal(name)?;
        if self.signals[signal].start.replace(level) == Some(!level) {
            return Err(self.error(Code::Duplicate, word, format!("`{name}` starts both high and low")));
        }
        Ok(())
    }

    /// The label and instance of a word such as `a+/1`; nothing for the name of a place.
    fn label(&self, word: &str) -> Result<Option<(Label, u32)>, Diagnostic> {
        let (stem, instance) = word.split_once('/').unwrap_or((word, "0"));
        let label = match stem.char_indices().last() {
            Some((at, '+' | '↑')) => Label::Edge(self.signal(&stem[..at])?, true),
            Some((at, '-' | '↓')) => Label::Edge(self.signal(&stem[..at])?, false),
            Some((at, '~')) => Label::Toggle(self.signal(&stem[..at])?),
            _ => match self.dummies.get_index_of(stem) {
                Some(dummy) => Label::Dummy(dummy),
                None if stem != word || self.signals.contains_key(stem) => Label::Toggle(self.signal(stem)?),
                None => return self.check_place(word).map(|()| None),
            },
        };
        let error =
            |_| self.error(Code::Syntax, word, "expected an instance number after `/`").hint("write `a+/1`");
        Ok(Some((label, instance.parse().map_err(error)?)))
    }

    /// Refuses a word such as `a*` or `a+;`, which would pass for a place where an edge was meant.
    fn check_place(&self, word: &str) -> Result<(), Diagnostic> {
        let signal = word.trim_end_matches(|c| "+-~↑↓*^&;.:".contains(c));
        if !self.signals.contains_key(signal) {
            return Ok(());
        }
        let error = self.error(Code::Syntax, word, format!("this is no transition of `{signal}`"));
        Err(error.hint(format!("write `{signal}+`, `{signal}-` or the toggle `{signal}~`, between blanks")))
    }

    /// The number of the transition that `word` names, made on first mention; nothing if it names a place.
    fn transition(&mut self, word: &str) -> Result<Option<usize>, Diagnostic> {
        if word.contains(['(', ')', '<', '>', ',', '{', '}', '=', UNDECODED]) {
            let hint = "a line holds a node and its successors, separated by blanks; arcs have no weights";
            return Err(self.error(Code::Syntax, word, "this is no place or transition").hint(hint));
        }
        let Some(key @ (label, _)) = self.label(word)? else { return Ok(None) };
        let span = self.span(word);
        let entry = self.transitions.entry(key);
        let number = entry.index();
        entry.or_insert(Transition { label, inputs: Vec::new(), outputs: Vec::new(), span });
        Ok(Some(number))
    }

    /// The number of a place, made on first mention, which is `at`.
    fn place(&mut self, key: PlaceKey<'a>, name: String, at: &str) -> usize {
        let span = self.span(at);
        let entry = self.places.entry(key);
        let number = entry.index();
        entry.or_insert(Place { name, tokens: 0, span });
        number
    }

    fn explicit_place(&mut self, name: &'a str) -> usize {
        self.place(PlaceKey::Explicit(name), name.into(), name)
    }

    /// A node, and then the nodes that it has arcs to.
    fn arcs(&mut self, line: &'a str) -> Result<(), Diagnostic> {
        let mut words = line.split_whitespace();
        let Some(from) = words.next() else { return Ok(()) };
        let before = self.transition(from)?;
        if before.is_none() {
            self.explicit_place(from);
        }
        for to in words {
            let after = self.transition(to)?;
            let place = match (before, after) {
                (Some(one), Some(other)) => {
                    self.place(PlaceKey::Between(one, other), format!("<{from},{to}>"), to)
                }
                (Some(_), None) => self.explicit_place(to),
                (None, Some(_)) => self.explicit_place(from),
                (None, None) => {
                    return Err(self
                        .error(Code::Syntax, to, format!("an arc joins the places `{from}` and `{to}`"))
                        .hint("if one is a transition, declare it under `.dummy` or as a signal")
                        .suggest(from, self.declared_names())
                        .suggest(to, self.declared_names()));
                }
            };
            if let Some(transition) = before {
                self.transitions[transition].outputs.push(place);
            }
            if let Some(transition) = after {
                self.transitions[transition].inputs.push(place);
            }
        }
        Ok(())
    }

    /// Places such as `p0`, `<a+, y+>` and `p1=2`.
    fn marking(&mut self, line: &'a str) -> Result<(), Diagnostic> {
        let mut rest = line.trim_start();
        while !rest.is_empty() {
            let ends_word = |c: char| c.is_whitespace() || c == '=' || c == '<';
            let end =
                if rest.starts_with('<') { rest.find('>').map(|at| at + 1) } else { rest.find(ends_word) };
            let (name, after) = rest.split_at(end.unwrap_or(rest.len()));
            let place = self.marked_place(name)?;
            let (tokens, after) = match after.trim_start().strip_prefix('=').map(str::trim_start) {
                Some(number) => number.split_at(number.find(ends_word).unwrap_or(number.len())),
                None => ("1", after),
            };
            let tokens =
                tokens.parse().map_err(|_| self.error(Code::Syntax, name, "expected a number of tokens"))?;
            self.places[place].tokens = tokens;
            self.places[place].span = self.span(name);
            rest = after.trim_start();
        }
        Ok(())
    }

    /// The number of the transition that `word` names, if the graph has it.
    fn known_transition(&self, word: &str) -> Result<Option<usize>, Diagnostic> {
        let key = self.label(word.trim())?;
        Ok(key.and_then(|key| self.transitions.get_index_of(&key)))
    }

    /// The number of the place that a marking names.
    fn marked_place(&self, name: &'a str) -> Result<usize, Diagnostic> {
        let arc = name.strip_prefix('<').and_then(|arc| arc.strip_suffix('>')?.split_once(','));
        let key = match arc {
            Some((from, to)) => match (self.known_transition(from)?, self.known_transition(to)?) {
                (Some(from), Some(to)) => Some(PlaceKey::Between(from, to)),
                _ => None,
            },
            None => Some(PlaceKey::Explicit(name)),
        };
        key.and_then(|key| self.places.get_index_of(&key)).ok_or_else(|| {
            let message = format!("the marking names `{name}`, which is no place of the graph");
            self.error(Code::UnknownName, name, message)
                .suggest(name, self.places.values().map(|place| place.name.as_str()))
        })
    }
}
