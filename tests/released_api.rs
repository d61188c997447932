//! A program written against the public API of release 0.1.0.
//!
//! It names every documented item, field, method, variant and trait of that release. A later release may
//! add to the API, but this file must go on compiling and passing as it is.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::time::Duration;

use qdi::{Design, Engine, Error, Finding, Inputs, Kind, Report, Setup, Simulation, Stimulus, Verdict};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

/// Far more than any check here takes, so that no answer depends on the clock.
const TIMEOUT: Duration = Duration::from_secs(3600);

/// A dual-rail half buffer between the channels `L` and `R`.
const BUFFER: &str = "
    ~Reset & L.t & R.e -> R.t+    Reset | ~L.t & ~R.e -> R.t-
    ~Reset & L.f & R.e -> R.f+    Reset | ~L.f & ~R.e -> R.f-
    R.t | R.f => L.e-";

/// A ring of three inverters, and a gate on line 2 that nothing waits for.
const HAZARD: &str = "a => b- ; b => c- ; c => a- ; init a=0, b=1, c=0, y=0
    a => y+";

fn buffer() -> Design {
    let mut setup = Setup::default();
    setup.sources.push("L".to_owned());
    setup.sinks.push("R".to_owned());
    Design::parse("buffer.prs", BUFFER, &setup).unwrap()
}

fn hazard() -> Design {
    Design::parse("hazard.prs", HAZARD, &Setup::default()).unwrap()
}

/// Reads one of the example circuits as it was released.
fn example(name: &str) -> Result<Design, Error> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/circuits");
    Design::read(folder.join(name), &Setup::default())
}

/// Asserts that a value prints, copies and compares as itself.
fn assert_plain_data<T: Clone + Debug + Eq>(value: &T) {
    assert_eq!(&value.clone(), value);
}

/// Asserts that a value is stored as `expected`, and is read back from that.
fn assert_stored_as<T: Serialize + DeserializeOwned + Debug + Eq>(value: &T, expected: serde_json::Value) {
    assert_eq!(json!(value), expected);
    assert_eq!(&serde_json::from_value::<T>(expected).unwrap(), value);
}

/// The traits of each type. The compiler checks these.
const _: () = {
    const fn common<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
    const fn cloned<T: Clone>() {}
    const fn word<T: Copy + Eq + Serialize>() {}
    const fn ordered<T: Ord + Hash + Display>() {}
    const fn error<T: std::error::Error>() {}

    common::<Design>();
    common::<Engine>();
    common::<Error>();
    common::<Finding>();
    common::<Inputs>();
    common::<Kind>();
    common::<Report>();
    common::<Setup>();
    common::<Simulation>();
    common::<Stimulus>();
    common::<Verdict>();

    cloned::<Design>();
    cloned::<Error>();
    cloned::<Report>();
    cloned::<Stimulus>();

    word::<Engine>();
    word::<Inputs>();
    word::<Kind>();
    word::<Verdict>();

    ordered::<Kind>();
    error::<Error>();
};

#[test]
fn a_sound_design_is_proved() {
    let report: Report = buffer().check(TIMEOUT);
    let Report { verdict, findings, assumptions, states, engine, resets, warnings, .. } = report.clone();
    assert_eq!(verdict, Verdict::Proved);
    assert_eq!(findings, Vec::<Finding>::new());
    assert_eq!(assumptions, Vec::<String>::new());
    assert_eq!(states, 20_u64);
    assert_eq!(engine, Engine::Full);
    assert_eq!(resets, vec!["Reset=1".to_owned()]);
    assert_eq!(warnings, Vec::<String>::new());

    let stored = json!(report);
    let expected = json!({
        "verdict": "proved", "findings": [], "assumptions": [], "states": 20, "engine": "full",
        "resets": ["Reset=1"], "warnings": [],
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&stored[key], value, "{key}");
    }
}

#[test]
fn a_finding_says_what_where_and_how() {
    let report = hazard().check(TIMEOUT);
    assert_eq!(report.verdict, Verdict::Violated);
    let finding: &Finding = &report.findings[0];
    assert_plain_data(finding);

    let Finding { kind, node, message, file, line, instance, trace, full_trace, seed, time, .. } =
        finding.clone();
    let message: String = message;
    assert_eq!(kind, Kind::Unstable);
    assert_eq!(node, "y".to_owned());
    assert!(message.contains("`y+`"), "{message}");
    assert_eq!(file, "hazard.prs".to_owned());
    assert_eq!(line, 2_u32);
    assert_eq!(instance, None::<String>);
    assert_eq!(trace, ["a+", "b-", "c+", "a-"].map(String::from).to_vec());
    assert_eq!(full_trace, None::<Vec<String>>);
    assert_eq!(seed, None::<u64>);
    assert_eq!(time, None::<u64>);

    assert_eq!(&serde_json::from_value::<Finding>(json!(finding)).unwrap(), finding);
}

#[test]
fn a_stored_finding_opens_with_and_without_its_optional_keys() {
    let mut stored = json!({
        "kind": "deadlock", "node": "a", "message": "nothing can fire", "file": "c.qdi", "line": 3,
        "trace": ["a+"],
    });
    let finding: Finding = serde_json::from_value(stored.clone()).unwrap();
    assert_eq!(finding.kind, Kind::Deadlock);
    assert_eq!(finding.instance, None);

    stored["instance"] = json!("s[0]");
    stored["full_trace"] = json!(["step+", "a+"]);
    stored["seed"] = json!(7);
    stored["time"] = json!(40);
    stored["places"] = json!(["c.qdi:3"]);
    let finding: Finding = serde_json::from_value(stored.clone()).unwrap();
    assert_eq!(finding.instance.as_deref(), Some("s[0]"));
    assert_eq!(finding.seed, Some(7));
    assert_eq!(finding.time, Some(40));
    for (key, value) in stored.as_object().unwrap() {
        assert_eq!(&json!(finding)[key], value, "{key}");
    }
}

#[test]
fn every_language_is_read_from_a_file() {
    for name in ["mutex.prs", "starter.qdi", "handshakes/wchb.qdi", "handshakes/duplicate.g"] {
        assert_eq!(example(name).unwrap().check(TIMEOUT).verdict, Verdict::Proved, "{name}");
    }
    let stimulus = Stimulus::default().send("A", [200, 1]).send("B", vec![100, 2]);
    let run = example("compiled/adder.qdi").unwrap().simulate(&stimulus).unwrap();
    assert_eq!(run.received("R"), [44, 3]);
}

#[test]
fn a_setup_states_the_surroundings() {
    let rules = "clear | a -> y- ; ~clear & ~a -> y+ ; y & a -> z+";
    let mut setup = Setup::default();
    setup.resets = vec![("clear".to_owned(), true)];
    setup.init = vec![("z".to_owned(), true)];
    let check = |setup: &Setup| Design::parse("gate.prs", rules, setup).unwrap().check(TIMEOUT);

    // Nothing drives `a`, so the verdict depends on what the setup says of it.
    assert_eq!(check(&setup).verdict, Verdict::Inconclusive);
    assert_eq!(check(&setup).resets, ["clear=1"]);
    setup.inputs = Some(Inputs::Settled);
    assert_eq!(check(&setup).verdict, Verdict::Proved);
    setup.inputs = Some(Inputs::Free);
    assert_eq!(check(&setup).verdict, Verdict::Violated);
    assert_plain_data(&setup);
}

#[test]
fn a_stored_setup_opens() {
    let stored = json!({
        "resets": [["clear", true]], "init": [["z", false]], "sources": ["L"], "sinks": ["R"], "inputs": "free",
    });
    let setup: Setup = serde_json::from_value(stored.clone()).unwrap();
    for (key, value) in stored.as_object().unwrap() {
        assert_eq!(&json!(setup)[key], value, "{key}");
    }
    assert_stored_as(&Inputs::Settled, json!("settled"));
    assert_stored_as(&Inputs::Free, json!("free"));
    assert_eq!(serde_json::from_value::<Setup>(json!({})).unwrap(), Setup::default());
}

#[test]
fn a_slip_gets_a_warning() {
    let design = Design::parse("slip.prs", "a => y-", &Setup::default()).unwrap().clone();
    let warnings: &[String] = design.warnings();
    assert!(warnings.iter().any(|warning| warning.contains("`a`")), "{warnings:?}");
    assert!(buffer().warnings().is_empty());
}

#[test]
fn a_seed_gives_the_released_run() {
    let stimulus = Stimulus::default().seed(7_u64).transitions(100_u64);
    let run: Simulation = buffer().simulate(&stimulus.clone()).unwrap();
    let received: Vec<i128> = run.received("R");
    assert_eq!(received, [1, 1, 0, 0, 1, 1, 0, 0, 0, 0, 1, 1, 0]);
    assert_eq!(run.transitions(), 100_u64);
    assert!(run.findings().is_empty());

    let run = hazard().simulate(&Stimulus::default().seed(3)).unwrap();
    let findings: &[Finding] = run.findings();
    assert_eq!(findings[0].kind, Kind::Unstable);
    assert_eq!(findings[0].seed, Some(3));
    assert_eq!(findings[0].time, Some(153));
}

#[test]
fn a_run_ends_with_its_values_or_after_the_default_count() {
    let run = buffer().simulate(&Stimulus::default().send("L", [1_i128, 0, 1])).unwrap();
    assert_eq!(run.received("R"), [1, 0, 1]);
    assert_eq!(buffer().simulate(&Stimulus::default()).unwrap().transitions(), 100_000);
}

#[test]
fn bad_input_is_an_error_that_names_its_place() {
    let error: Error = Design::parse("bad.prs", "a -> ", &Setup::default()).unwrap_err();
    assert!(error.to_string().contains("bad.prs:1"), "{error}");

    let error = Design::read("no such file.prs", &Setup::default()).unwrap_err();
    assert!(error.to_string().contains("no such file.prs"), "{error}");

    let error: Error = buffer().simulate(&Stimulus::default().send("Absent", [1])).unwrap_err();
    let boxed: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert!(boxed.to_string().contains("Absent"), "{boxed}");
}

#[test]
fn verdicts_and_engines_keep_their_words() {
    let verdicts = [
        (Verdict::Proved, "proved"),
        (Verdict::Violated, "violated"),
        (Verdict::Inconclusive, "inconclusive"),
    ];
    for (verdict, word) in verdicts {
        let name: &'static str = verdict.name();
        assert_eq!(name, word);
        assert_eq!(json!(verdict), word);
    }
    let engines = [
        (Engine::Auto, "auto"),
        (Engine::Full, "full"),
        (Engine::Explicit, "explicit"),
        (Engine::Symbolic, "symbolic"),
    ];
    for (engine, word) in engines {
        assert_eq!(json!(engine), word);
    }
    assert_eq!(Engine::default(), Engine::Auto);
}

#[test]
fn kinds_keep_their_words_and_their_order() {
    let kinds = [
        (Kind::Protocol, "protocol"),
        (Kind::Abort, "abort"),
        (Kind::Interference, "interference"),
        (Kind::Unstable, "unstable"),
        (Kind::Exclusion, "exclusion"),
        (Kind::Uninitialized, "uninitialized"),
        (Kind::Deadlock, "deadlock"),
        (Kind::Mismatch, "mismatch"),
        (Kind::Assertion, "assertion"),
        (Kind::Divergence, "divergence"),
        (Kind::Unimplementable, "unimplementable"),
    ];
    assert!(kinds.is_sorted_by_key(|(kind, _)| kind));
    for (kind, word) in kinds {
        let name: &'static str = kind.name();
        assert_eq!(name, word);
        assert_eq!(kind.to_string(), word);
        assert_stored_as(&kind, json!(word));
    }
}

/// The entry of the program. It reads the process's own arguments, so only its type can be held here.
#[cfg(feature = "cli")]
const _: fn() -> std::process::ExitCode = qdi::main;
