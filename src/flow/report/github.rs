//! Workflow commands, which GitHub Actions turns into annotations on the source.

use super::Report;
use super::notice::{Level, Notice, notices};
use super::workflow::{Language, defuse};

pub fn write(reports: &[&dyn Report]) -> String {
    reports.iter().flat_map(|report| notices(report.summary())).map(|notice| annotation(&notice)).collect()
}

fn annotation(notice: &Notice) -> String {
    let command = match notice.level {
        Level::Error => "error",
        Level::Warning => "warning",
        Level::Note => "notice",
    };
    let file = data(&notice.file).replace(':', "%3A").replace(',', "%2C");
    format!(
        "::{command} file={file},line={},title={}::{}\n",
        notice.line,
        notice.rule,
        data(&notice.with_trace())
    )
}

/// A line break in a name must not start a command of its own.
fn data(text: &str) -> String {
    let line = text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    defuse(&line, Language::Plain).into()
}

#[cfg(test)]
mod tests {
    use crate::flow::check::FileReport;
    use crate::model::source::{Code, Diagnostic};

    #[test]
    fn no_name_starts_a_command_or_a_property() {
        let error = Diagnostic::error(Code::Syntax, "100%\r\n::error::x");
        assert_eq!(
            super::write(&[&FileReport::bad_input("a,b:\nc", &error.into())]),
            "::error file=a%2Cb%3A%0Ac,line=1,title=input::100%25%0D%0A::error::x\n"
        );
    }
}
