//! Workflow commands, which GitHub Actions turns into annotations on the source.

use super::Judgement;
use super::notice::{Notice, Weight, notices};

pub fn write(judgements: &[Judgement]) -> String {
    judgements.iter().flat_map(notices).map(|notice| annotation(&notice)).collect()
}

fn annotation(notice: &Notice) -> String {
    let command = match notice.weight {
        Weight::Error => "error",
        Weight::Warning => "warning",
        Weight::Note => "notice",
    };
    let file = data(notice.file).replace(':', "%3A").replace(',', "%2C");
    format!(
        "::{command} file={file},line={},title={}::{}\n",
        notice.line,
        notice.rule,
        data(&notice.with_trace())
    )
}

/// A line break in a name must not start a command of its own.
fn data(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}
