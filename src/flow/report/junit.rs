//! JUnit XML: a test case to a file.

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::notice::notices;
use super::workflow::{Language, defuse};
use super::{Outcome, Report};
use crate::model::source::{Code, Diagnostic};

pub fn write(reports: &[&dyn Report]) -> Result<String, Diagnostic> {
    let mut suite = TestSuite::new("qdi");
    suite.add_test_cases(reports.iter().copied().map(case));
    let mut report = quick_junit::Report::new("qdi");
    report.add_test_suite(suite);
    let text = report
        .to_string()
        .map_err(|cause| Diagnostic::error(Code::Unwritable, format!("cannot write JUnit: {cause}")))?;
    // The library removes control characters, but XML forbids these two as well.
    let text = text.replace('\u{fffe}', r"\u{fffe}").replace('\u{ffff}', r"\u{ffff}");
    Ok(defuse(&text, Language::Xml).into())
}

/// Whatever makes the exit code other than 0 fails here too: an inconclusive file is not skipped.
fn case(report: &dyn Report) -> TestCase {
    let summary = report.summary();
    let mut status = match summary.outcome {
        Outcome::Holds => TestCaseStatus::success(),
        Outcome::Fails => TestCaseStatus::non_success(NonSuccessKind::Failure),
        Outcome::Inconclusive | Outcome::Bad => TestCaseStatus::non_success(NonSuccessKind::Error),
    };
    let notices = notices(summary);
    if let Some(first) = notices.first() {
        let all: Vec<_> = notices.iter().map(|notice| notice.in_full()).collect();
        status.set_type(first.rule).set_message(&first.message).set_description(all.join("\n"));
    }
    let mut case = TestCase::new(summary.file, status);
    case.set_classname("qdi").set_system_out(report.text(false));
    case
}
