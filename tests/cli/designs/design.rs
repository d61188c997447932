//! A generated design, its text, and the ways to rewrite it that keep its meaning.

use std::collections::{BTreeSet, HashMap};

use super::parts::Nature;

/// Names that are special somewhere, and that a user may give all the same.
const AWKWARD_NAMES: [&str; 14] = [
    "enum", "module", "any", "reg", "cat", "clk", "log", "peek", "par", "struct", "fn", "instant", "x0",
    "größe",
];

#[derive(Clone)]
pub struct Design {
    pub seed: u64,
    pub nature: Nature,
    /// The bits on most of its channels.
    pub width: u32,
    /// What comes before the top cell.
    pub declarations: Vec<String>,
    /// The lines of each lane of the top cell.
    pub lanes: Vec<String>,
}

fn is_port(line: &str) -> bool {
    line.starts_with("in ") || line.starts_with("out ")
}

fn is_env(line: &str) -> bool {
    line.starts_with("env")
}

fn is_flag(line: &str) -> bool {
    line.starts_with("--")
}

/// Splits text into words and the single characters between them.
fn tokens(text: &str) -> Vec<&str> {
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let end = rest.find(|c| !is_letter(c)).unwrap_or(rest.len()).max(first.len_utf8());
        tokens.push(&rest[..end]);
        rest = &rest[end..];
    }
    tokens
}

/// What opens, divides and closes a pair of texts.
type Marks = [&'static str; 3];

const SAME: Marks = ["«", " ≡ ", "»"];
const ALIKE: Marks = ["‹", " ≈ ", "›"];

/// Keeps one side of each pair.
fn keep_side(text: &str, marks @ [open, middle, close]: Marks, side: usize) -> String {
    let Some((before, rest)) = text.split_once(open) else { return text.into() };
    let (sides, after) = rest.split_once(close).unwrap();
    format!("{before}{}{}", sides.split(middle).nth(side).unwrap(), keep_side(after, marks, side))
}

impl Design {
    fn lines(&self) -> impl Iterator<Item = &str> {
        self.lanes.iter().flat_map(|lane| lane.lines()).map(str::trim)
    }

    fn top_cell(&self, name: &str, keeps: impl Fn(&str) -> bool) -> String {
        let ports: Vec<_> = self.lines().filter(|line| is_port(line)).collect();
        let body: Vec<_> =
            self.lines().filter(|line| !is_port(line) && !is_flag(line) && keeps(line)).collect();
        format!("cell {name}({}) {{\n    {}\n}}", ports.join("; "), body.join("\n    "))
    }

    pub fn text(&self) -> String {
        let marked = format!("{}\n{}\n", self.declarations.join("\n"), self.top_cell("top", |_| true));
        keep_side(&keep_side(&marked, SAME, 0), ALIKE, 0)
    }

    /// The flags that close the design, for every command but `eval`.
    pub fn flags(&self) -> String {
        let flags: BTreeSet<_> = self.lines().filter(|line| is_flag(line)).collect();
        Vec::from_iter(flags).join(" ")
    }

    pub fn has_rival_flags(&self) -> bool {
        self.flags().matches("--inputs").count() > 1
    }

    /// The name of each port, and whether it is an input channel.
    fn ports(&self) -> impl Iterator<Item = (&str, bool)> {
        self.lines().filter(|line| is_port(line)).flat_map(|line| {
            let (direction, rest) = line.split_once(' ').unwrap();
            let names = rest.split(':').next().unwrap().split(',');
            names.map(move |name| (name.trim(), direction == "in" && line.contains(':')))
        })
    }

    /// Whether nothing comes from outside, so that `eval --all` covers all that `check` does.
    pub fn is_closed(&self) -> bool {
        let is_played = |name| self.lines().any(|line| is_env(line) && line.contains(&format!("{name}!")));
        self.ports().all(|(name, is_input)| !is_input || is_played(name))
    }

    /// The input and the output of each lane whose values are a function of what it is sent.
    pub fn pipelines(&self) -> Vec<(String, String)> {
        let numbers = self.ports().filter_map(|(name, _)| name.strip_prefix("In_"));
        numbers.map(|number| (format!("In_{number}"), format!("Out_{number}"))).collect()
    }

    fn rewritten(&self, rewrite: impl Fn(&str) -> String) -> Self {
        let each = |texts: &[String]| texts.iter().map(|text| rewrite(text)).collect();
        Self { declarations: each(&self.declarations), lanes: each(&self.lanes), ..*self }
    }

    /// The same design in the plainest words.
    pub fn spelt_out(&self) -> Self {
        self.rewritten(|text| keep_side(text, SAME, 1))
    }

    /// The design with programs in the place of its buffers.
    pub fn as_programs(&self) -> Self {
        self.rewritten(|text| keep_side(text, ALIKE, 1))
    }

    /// The design without its `env` blocks, and a file of those.
    pub fn apart_from_env(&self) -> (Self, String) {
        let (env, rest): (Vec<_>, Vec<_>) = self.lines().partition(|line| is_env(line));
        let design = Self { lanes: vec![rest.join("\n")], ..self.clone() };
        (design, keep_side(&env.join("\n"), SAME, 0))
    }

    /// Each lane as a design of its own.
    pub fn lanes_alone(&self) -> impl Iterator<Item = Self> {
        self.lanes.iter().map(|lane| Self { lanes: vec![lane.clone()], ..self.clone() })
    }

    pub fn beside(&self, lane: String) -> Self {
        let mut design = self.clone();
        design.lanes.insert(self.seed as usize % (self.lanes.len() + 1), lane);
        design
    }

    /// The design as the one instance of a new top cell, which takes over its ports, its `env` and its flags.
    pub fn wrapped(&self) -> Self {
        let ports: Vec<_> = self.ports().map(|(name, _)| name).collect();
        let outer = self.lines().filter(|line| is_port(line) || is_flag(line) || is_env(line));
        let mut lanes: Vec<_> = outer.map(|line| line.replace("--init ", "--init whole.")).collect();
        lanes.push(format!("inst whole = inner({})", ports.join(", ")));
        let inner = self.top_cell("inner", |line| !is_env(line));
        Self { declarations: [self.declarations.clone(), vec![inner]].concat(), lanes, ..*self }
    }

    /// The design with its lanes in reverse, and other names for all that the generator has named.
    pub fn renamed(&self) -> Self {
        let text = self.text();
        let words: BTreeSet<_> = tokens(&text).into_iter().collect();
        let is_generated =
            |word: &&&str| word.rsplit_once('_').is_some_and(|(_, end)| end.parse::<u32>().is_ok());
        let mut awkward: Vec<_> = AWKWARD_NAMES.into_iter().filter(|name| !words.contains(name)).collect();
        let turn = self.seed as usize % awkward.len();
        awkward.rotate_left(turn);
        let fresh = awkward.into_iter().map(String::from).chain((0..).map(|number| format!("n{number}")));
        let names: HashMap<_, _> = words.iter().filter(is_generated).rev().copied().zip(fresh).collect();
        let mut design = self.rewritten(|text| {
            tokens(text).into_iter().map(|word| names.get(word).map_or(word, String::as_str)).collect()
        });
        design.lanes.reverse();
        design
    }
}
