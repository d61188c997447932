//! Texts in languages that qdi does not read, which get one message in place of a list of syntax errors.
//!
//! A file is looked at only once it has failed to parse, so one that holds rules loads under any name. It is
//! known by a line that no language of ours allows, or else by its ending if nothing in it is like a rule.

use std::sync::Arc;

use crate::lang::syntax::program::for_misplaced_definition;
use crate::lang::syntax::token::{self, skip_blanks};
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Span};

struct Foreign {
    name: &'static str,
    endings: &'static [&'static str],
    /// Words, in any case, that open a line and that a name follows.
    keywords: &'static [&'static str],
    /// What the whole text may start with, blanks aside.
    openings: &'static [&'static str],
    way_in: &'static str,
}

const AS_RULES: &str = "write each gate as production rules, such as `a & b => y-`, in a .prs file";

const LANGUAGES: [Foreign; 9] = [
    Foreign {
        name: "ACT",
        endings: &["act"],
        keywords: &["defproc", "defcell", "defchan", "deftype", "import", "namespace"],
        openings: &[],
        way_in: "flatten it to rules with ACT's own tool: `aflat design.act | qdi check -`",
    },
    Foreign {
        name: "Verilog",
        endings: &["v", "sv", "vh", "svh"],
        keywords: &["module", "primitive", "`timescale", "`include", "`define"],
        openings: &[],
        way_in: "a structural netlist is read under a name that ends in .v",
    },
    Foreign {
        name: "VHDL",
        endings: &["vhd", "vhdl"],
        keywords: &["entity", "architecture"],
        openings: &["libraryieee"],
        way_in: AS_RULES,
    },
    Foreign {
        name: "BLIF",
        endings: &["blif", "eblif"],
        keywords: &[".names", ".latch", ".gate"],
        openings: &[],
        way_in: AS_RULES,
    },
    Foreign {
        name: "SPICE",
        endings: &["sp", "spi", "spice", "cir", "cdl", "ckt"],
        keywords: &[".subckt", ".tran", ".param", ".include", ".lib"],
        openings: &[],
        way_in: "write each pull-up and pull-down as a production rule, such as `a & b -> y-`, in a .prs file",
    },
    Foreign {
        name: "JSON",
        endings: &["json"],
        keywords: &[],
        openings: &["{\"", "[{"],
        way_in: "a netlist of Yosys or nextpnr is read under a name that ends in .json",
    },
    Foreign {
        name: "XML",
        endings: &["xml", "pnml"],
        keywords: &[],
        openings: &["<?xml", "<pnml"],
        way_in: "export a Petri net as a signal transition graph (.g), as Workcraft does",
    },
    Foreign {
        name: "EDIF",
        endings: &["edf", "edif"],
        keywords: &[],
        openings: &["(edif"],
        way_in: AS_RULES,
    },
    Foreign {
        name: "Liberty",
        endings: &["lib"],
        keywords: &[],
        openings: &["library("],
        way_in: "give it to `--liberty`, and name a netlist or a design",
    },
];

/// The `errors` of `source`, or one that names its language if they only come of its being foreign.
pub(super) fn explain(source: &Arc<Source>, errors: Diagnostics) -> Diagnostics {
    let is_unparsed = errors.0.first().is_some_and(|error| {
        error.code == Code::Syntax && error.place.as_ref().is_some_and(|(at, _)| at.name == source.name)
    });
    if !is_unparsed || is_only_a_definition(source, &errors) {
        return errors;
    }
    let Some(language) = by_text(&source.text).or_else(|| by_ending(source)) else { return errors };
    let message = format!("{} is {}, which qdi does not read as a design", source.name, language.name);
    Diagnostic::error(Code::Syntax, message).at(source, Span::default()).hint(language.way_in).into()
}

/// Whether a file of ours has only borrowed the spelling of a definition, for which its error gives ours.
fn is_only_a_definition(source: &Source, errors: &Diagnostics) -> bool {
    let at = errors.0[0].place.as_ref().and_then(|(_, span)| source.text.get(span.start as usize..));
    source.name.ends_with(".qdi")
        && at.and_then(for_misplaced_definition).is_some()
        && !["defproc", "defcell", "endmodule"].iter().any(|word| source.text.contains(word))
}

fn by_text(text: &str) -> Option<&'static Foreign> {
    const LONGEST_OPENING: usize = 16;
    let opening = skip_blanks(text).chars().filter(|c| !c.is_whitespace()).take(LONGEST_OPENING);
    let opening = opening.collect::<String>().to_ascii_lowercase();
    let opens = |language: &&Foreign| language.openings.iter().any(|known| opening.starts_with(known));
    // BLIF has `.subckt` too, so each language in turn is sought in all the lines.
    let has_keyword = |language: &&Foreign| {
        leading_words(text).any(|word| language.keywords.iter().any(|known| word.eq_ignore_ascii_case(known)))
    };
    LANGUAGES.iter().find(opens).or_else(|| LANGUAGES.iter().find(has_keyword))
}

/// The first word of each line outside comments, where a name follows it. In a rule an operator would.
fn leading_words(text: &str) -> impl Iterator<Item = &str> {
    let starts =
        std::iter::successors(Some(skip_blanks(text)), |rest| Some(skip_blanks(rest.split_once('\n')?.1)));
    starts.filter_map(|rest| {
        let mut words = rest.lines().next()?.split_whitespace().skip_while(|&word| word == "export");
        let word = words.next()?;
        words.next()?.starts_with(|c: char| c.is_alphanumeric() || "_\"\\$".contains(c)).then_some(word)
    })
}

fn by_ending(source: &Source) -> Option<&'static Foreign> {
    let ending = source.name.rsplit_once('.')?.1.to_ascii_lowercase();
    let mut arrows = token::ARROW.iter().chain(token::IMPLIES).chain(&["#>"]);
    if arrows.any(|arrow| source.text.contains(arrow)) {
        return None;
    }
    LANGUAGES.iter().find(|language| language.endings.contains(&ending.as_str()))
}
