//! The grammar of a test bench, which `--env` names.
//!
//! ```text
//! bench = {definition | "env" block}
//! ```

use std::sync::Arc;

use super::cells::{self, CellFile};
use super::program::{self, Block};
use super::rules::skip_separators;
use super::token::{self, Parsed, keyword, require, skip_blanks, span};
use crate::model::source::{Diagnostic, Source, Span};

pub const BENCH_HINT: &str = "a test bench reads `env { *[ L!1; R? ] }`, with no cell around it";

#[derive(Debug, Default)]
pub struct BenchFile {
    /// What it uses and defines. It has no cells.
    pub head: CellFile,
    /// Each block, with the place of its keyword.
    pub blocks: Vec<(Block, Span)>,
}

pub fn parse(source: &Arc<Source>) -> Result<BenchFile, Diagnostic> {
    token::finish(source, items(source, skip_blanks(&source.text)))
}

fn items<'a>(source: &'a Source, mut input: &'a str) -> Parsed<'a, BenchFile> {
    let mut file = BenchFile::default();
    while !input.is_empty() {
        if let (rest, true) = cells::definition(source, input, &mut file.head)? {
            input = skip_separators(rest);
            continue;
        }
        let (after_keyword, ()) = require(keyword("env"), "`env`, `use` or a definition", BENCH_HINT)(input)?;
        let (rest, block) = require(|input| program::block(source, input), "`{`", BENCH_HINT)(after_keyword)?;
        file.blocks.push((block, span(source, input, after_keyword)));
        input = skip_separators(rest);
    }
    Ok((input, file))
}
