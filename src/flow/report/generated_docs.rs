//! The parts of docs/ that are generated from types: the JSON Schema of the reports, and the list of codes.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use strum::{EnumMessage, VariantArray};

use crate::flow::{cells, check, eval, forks, map, prove, run, sim, synth, timing, wp};
use crate::model::source::Code;

/// What a command of qdi writes with `--format json`. Later releases add keys, and change none.
#[derive(JsonSchema)]
#[schemars(untagged, title = "A report of qdi")]
#[expect(dead_code, reason = "only its schema is used")]
enum AnyReport {
    Check(Box<check::FileReport>),
    List(Box<check::FileList>),
    Run(Box<run::RunReport>),
    Sim(Box<sim::SimReport>),
    Forks(Box<forks::ForksReport>),
    Timing(Box<timing::TimingReport>),
    Map(Box<map::MapReport>),
    Synth(Box<synth::SynthReport>),
    Eval(Box<eval::EvalReport>),
    Wp(Box<wp::WpReport>),
    Prove(Box<prove::ProveReport>),
    Cells(Box<cells::CellsReport>),
}

fn path(page: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(page)
}

fn read(page: &str) -> String {
    std::fs::read_to_string(path(page)).unwrap().replace("\r\n", "\n")
}

fn assert_current(page: &str, generated: &str) {
    if std::env::var_os("QDI_BLESS").is_some() {
        std::fs::write(path(page), generated).unwrap();
    }
    assert!(read(page) == generated, "docs/{page} is out of date; run this test with QDI_BLESS=1");
}

#[test]
fn the_published_schema_is_that_of_the_types() {
    let generator = SchemaSettings::draft2020_12().for_serialize().into_generator();
    assert_current("report.schema.json", &super::json::write(&generator.into_root_schema_for::<AnyReport>()));
}

#[test]
fn the_published_codes_are_those_of_the_enum() {
    const HEAD: &str = "| code | meaning |\n|---|---|\n";
    let page = read("diagnostics.md");
    let (introduction, _) = page.split_once(HEAD).unwrap();
    let row = |code: &Code| format!("| `{code}` | {} |\n", code.get_documentation().unwrap());
    let rows: String = Code::VARIANTS.iter().map(row).collect();
    assert_current("diagnostics.md", &format!("{introduction}{HEAD}{rows}"));
}
