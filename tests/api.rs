//! The Rust API beyond that of the first release, which `released_api.rs` covers.

use std::time::Duration;

use qdi::{Cancel, Code, Design, Kind, Options, Program, Setup, Stimulus, Verdict};

const HOUR: Duration = Duration::from_secs(3600);

const CELLS: &str = "
    cell increment<W>(in L: chan<W>; out R: chan<W>) { var x: u<W>  process { *[ L?x; R!x + 1 ] } }
    cell copy(in L: chan<1>; out R: chan<1>) { var x: u1  process { *[ L?x; R!x ] } }";

fn example(name: &str, options: &Options) -> Design {
    Design::read_with(format!("{}/circuits/{name}", env!("CARGO_MANIFEST_DIR")), options).unwrap()
}

fn increment(options: Options) -> Design {
    Design::parse_with("cells.qdi", CELLS, &options.top("increment<2>")).unwrap()
}

#[test]
fn the_top_is_chosen() {
    let run = increment(Options::default()).simulate(&Stimulus::default().send("L", [1, 3])).unwrap();
    assert_eq!(run.received("R"), [2, 0]);
    assert!(!run.is_cancelled());
}

#[test]
fn synthesized_rules_read_back_and_compute_the_same() {
    for cmos in [false, true] {
        let rules = increment(Options::default().cmos(cmos)).synthesize(HOUR).unwrap();
        assert_eq!(rules.check.unwrap().verdict, Verdict::Proved);
        let mut setup = Setup::default();
        setup.sources.push("L".into());
        setup.sinks.push("R".into());
        let flat = Design::parse("flat.prs", &rules.text, &setup).unwrap();
        assert_eq!(flat.simulate(&Stimulus::default().send("L", [0, 2])).unwrap().received("R"), [1, 3]);
    }
}

#[test]
fn a_netlist_comes_with_its_check() {
    let buffer = example("buffer.prs", &Options::default());
    let netlist = buffer.map(HOUR).unwrap();
    assert_eq!([netlist.gates, netlist.transistors], [5, 54]);
    assert!(netlist.verilog.contains("module buffer"));
    assert_eq!(netlist.check.unwrap().verdict, Verdict::Proved);
    assert!(buffer.map(Duration::ZERO).unwrap().check.is_none());

    let faulty = example("faulty/unacknowledged.prs", &Options::default());
    assert_eq!(faulty.map(HOUR).unwrap().check.unwrap().verdict, Verdict::Violated);
    assert_eq!(faulty.synthesize(HOUR).unwrap().check.unwrap().verdict, Verdict::Violated);
}

#[test]
fn forks_are_listed_only_for_a_proved_circuit() {
    let forks = example("qelement.prs", &Options::default()).forks(HOUR).unwrap();
    assert_eq!(forks.verdict, Verdict::Proved);
    let needed = forks.isochronic.iter().map(|branch| format!("{}>{}", branch.node, branch.reader));
    assert_eq!(needed.collect::<Vec<_>>(), ["li>x", "li>ro", "ri>x", "ri>lo"]);
    assert!(forks.isochronic.iter().all(|branch| branch.finding.is_some()));
    assert!(forks.undecided.is_empty() && forks.combination.is_empty());
    let faulty = example("faulty/unacknowledged.prs", &Options::default()).forks(HOUR).unwrap();
    assert_eq!(faulty.verdict, Verdict::Violated);
    assert_eq!(faulty.findings[0].kind, Kind::Unstable);
    assert!(faulty.isochronic.is_empty());
}

#[test]
fn a_program_is_proved_or_refuted() {
    let prove = |text| Program::new("test.qdi", text, &Options::default()).prove(HOUR);
    let right = prove("var x: u4\n{ x < 15 } x := x + 1\n{ x > 0 }").unwrap();
    assert_eq!(right.verdict, Verdict::Proved);
    assert!(right.obligations.iter().any(|obligation| obligation.proved && obligation.line == 3));
    let wraps = prove("var x: u4\nx := x + 1\n{ x > 0 }").unwrap();
    assert_eq!(wraps.verdict, Verdict::Violated);
    assert_eq!(wraps.findings[0].line, 3);
    assert_eq!(prove("var x: u4\ny := 1").unwrap_err().diagnostics()[0].code(), Code::UnknownName);
}

#[test]
fn cancelled_work_proves_nothing() {
    let cancel = Cancel::default();
    let options = Options::default().top("fifo<16,8>").cancel(&cancel);
    let fifo = example("fifo.qdi", &options);
    std::thread::scope(|scope| scope.spawn(|| cancel.cancel()).join().unwrap());
    assert!(cancel.is_cancelled());
    assert_eq!(fifo.check(HOUR).verdict, Verdict::Inconclusive);
    assert_eq!(fifo.forks(HOUR).unwrap().verdict, Verdict::Inconclusive);
    assert!(fifo.simulate(&Stimulus::default().transitions(1 << 40)).unwrap().is_cancelled());

    let expansion = concat!(env!("CARGO_MANIFEST_DIR"), "/circuits/handshakes/q_element.qdi");
    let error = Design::read_with(expansion, &Options::default().cancel(&cancel)).unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), Code::Interrupted);
}

#[test]
fn an_error_has_its_code_and_place() {
    let error = Design::parse("bad.prs", "a -> b+\n  b -> -> c", &Setup::default()).unwrap_err();
    let [only] = error.diagnostics() else { panic!("{error}") };
    assert_eq!(only.code(), Code::Syntax);
    assert_eq!((only.file(), only.line(), only.column()), (Some("bad.prs"), Some(2), Some(8)));
    assert!(error.to_string().contains(only.message()));

    let error = Design::parse_with("cells.qdi", CELLS, &Options::default().max_size(3)).unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), Code::TooLarge);
    assert!(error.diagnostics()[0].hint().is_some());
}
