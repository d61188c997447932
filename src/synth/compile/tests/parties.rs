//! The parties of processes and of an `env`, against long runs on the plain semantics.

use std::collections::BTreeSet;

use super::closed;
use crate::model::circuit::{Circuit, Expr, Party, PartyKind, Value};
use crate::model::random::Random;
use crate::model::semantics::{self, Semantics};

/// So many firings bring these small designs to states that they never leave, and then round those.
const FIRINGS: usize = 600;

/// The second half of a random run, or the state in which it stands still.
fn last_states(circuit: &Circuit, seed: u64) -> Vec<Vec<bool>> {
    let semantics = Semantics::new(circuit);
    let mut random = Random::new(seed);
    let mut state = semantics::start(circuit).unwrap();
    let mut states = Vec::new();
    for _ in 0..2 * FIRINGS {
        let moves = semantics.moves(&state);
        if moves.is_empty() {
            return vec![state];
        }
        assert_eq!(semantics.fire(*random.pick(&moves), &mut state), None);
        states.push(state.clone());
    }
    states.split_off(FIRINGS)
}

/// What a party does in `states`.
fn fate(party: &Party, states: &[Vec<bool>]) -> String {
    let holds = |condition: &Expr| {
        states.iter().any(|state| condition.evaluate(&|node| state[node.index()].into()) == Value::High)
    };
    if party.steps.iter().any(|step| holds(&step.high().into()) && holds(&step.low().into())) {
        return "steps".into();
    }
    let blocked = party.waits.iter().filter(|wait| holds(&wait.blocked));
    let mut facts: BTreeSet<_> = blocked
        .map(|wait| format!("{} {}", if wait.is_idle { "idle" } else { "waits" }, wait.action))
        .collect();
    facts.extend(holds(&party.ended).then(|| "ended".into()));
    if facts.is_empty() { "spins".into() } else { Vec::from_iter(facts).join(" + ") }
}

/// Asserts the fate of each party but the sources, in both forms of the gates.
#[track_caller]
fn assert_fates(text: &str, expected: &str) {
    for cmos in [false, true] {
        let circuit = closed(text, cmos);
        let states = last_states(&circuit, cmos.into());
        let parties = circuit.facts().parties.iter().filter(|party| party.kind != PartyKind::Source);
        let fates: Vec<_> = parties.map(|party| fate(party, &states)).collect();
        assert_eq!(fates.join("; "), expected, "cmos {cmos}: {text}");
    }
}

/// A process and an `env` that run the same statements. They can use `L` and `R` for ever, and `N` and `S` never.
fn as_process_and_env(body: &str) -> [String; 2] {
    let process = format!(
        "cell t(in L: chan<1>; out R: chan<1>; out w) {{
            wire N, S: chan<0>  wire low  var x, y: u1
            rules {{ Reset -> N.r-  Reset -> S.e-  Reset -> low- }}
            process {{ L?x; R!0; w-; x, y := 0, 0; {body} }}
        }}"
    );
    let env = format!(
        "cell t(in R: chan<1>; out L: chan<1>; in S: chan<0>; out N: chan<0>; in w; out low) {{
            rules {{ Reset -> N.r-  Reset -> S.e-  Reset -> low-
                ~Reset & L.e -> L.d[0].t+  Reset | ~L.e -> L.d[0].t-  Reset -> L.d[0].f-
                R.d[0].t | R.d[0].f => R.e- }}
            env {{ var x, y: u1  L?x; R!0; w-; x, y := 0, 0; {body} }}
        }}"
    );
    [process, env]
}

#[test]
fn a_thread_is_held_up_at_exactly_the_right_wait() {
    for (body, expected) in [
        ("*[ L?x; R!x ]", "steps"),
        ("*[ w+; w- ]", "steps"),
        ("L?x; R!x", "ended"),
        ("L?x; N?", "waits to receive from `N`"),
        ("*[ L?x; S! ]", "waits to send on `S`"),
        ("*[ L?x; N? ]", "waits to receive from `N`"),
        ("*[ R!1; N? ]", "waits to receive from `N`"),
        ("R!1; *[ x := 1; N?; R!x ]", "idle to receive from `N`"),
        ("*[ L?x, N?; R!x ]", "idle to receive from `N`"),
        ("*[ N?, S! ]", "idle to receive from `N` + waits to send on `S`"),
        ("do true -> N? od", "idle to receive from `N`"),
        ("do y = 0 -> N?; L?y od", "waits to receive from `N`"),
        ("*[ [probe(N)]; N? ]", "idle for a sender on `N`"),
        ("*[ [probe(N) -> N? [] low -> R!0] ]", "idle for one of `probe(N)` and `low`"),
        ("*[ [probe(N) -> N? : low -> R!0] ]", "idle for one of `probe(N)` and `low`"),
        ("*[ L?x; [low] ]", "waits for `low`"),
        ("*[ L?x; [x = 0] ]", "waits for `x = 0`"),
        ("L?x; *[ [y = 1]; L?x ]", "waits for `y = 1`"),
        ("*[ L?x; do x = 1 -> skip od; R!x ]", "spins"),
        ("L?x; *[ w+ ]", "spins"),
        ("L?x; *[ [~low]; x := 1 - x ]", "spins"),
        ("L?x; *[ if probe(N) -> N? [] else -> skip fi ]", "spins"),
        ("(*[ L?x ] || *[ R!0; S! ])", "steps; steps; waits to send on `S`"),
        ("(*[ N? ] || S!)", "idle for its parallel branches; idle to receive from `N`; waits to send on `S`"),
        ("(*[ L?x ] || R!0)", "steps; steps; ended"),
        ("*[ (do x = 0 -> R!0 od || S!); L?x ]", "steps; steps; waits to send on `S`"),
        ("*[ (do x = 0 -> L?x od || if low -> S! [] else -> skip fi); x := 0 ]", "steps; steps; steps"),
        (
            "N?; (*[ L?x ] || *[ R!0 ])",
            "waits to receive from `N`; idle for this parallel branch to start; idle for this parallel branch to start",
        ),
        ("(*[ L?x ] || (R!0; (*[ R!1 ] || *[ S! ])))", "steps; steps; waits to send on `S`; steps; steps"),
    ] {
        for text in as_process_and_env(body) {
            assert_fates(&text, expected);
        }
    }
}

#[test]
fn only_an_env_rests_at_false() {
    let [process, env] = as_process_and_env("R!0; [false]");
    assert_fates(&process, "waits for `false`");
    assert_fates(&env, "idle for `false`");
}

#[test]
fn a_handshake_that_never_returns_to_zero_is_a_wait_of_its_own() {
    let design = |rules: &str, body: &str| {
        format!("cell t() {{ wire c: chan<0>  rules {{ {rules} }}  process {{ *[ {body} ] }} }}")
    };
    let expected = "waits for the handshake on `c` to return to zero";
    assert_fates(&design("Reset -> c.r-  ~Reset & c.e -> c.r+", "c?"), expected);
    assert_fates(&design("Reset -> c.e+  ~Reset & c.r -> c.e-", "c!"), expected);
}

#[test]
fn a_monitor_steps_while_its_wire_moves() {
    let design = |env: &str| format!("cell t(in a; out y) {{ rules {{ a => y+ }}  env {{ {env} }} }}");
    let monitor = "*[ a+; [y]; [seen]; a-; [~y]; [~seen] ] || *[ [y]; seen+; [~y]; seen- ]";
    assert_fates(&design(monitor).replace("in a;", "in a, seen;"), "steps; steps");
    let counter = "var n: u1  *[ a+; [y]; a-; [~y] ] || *[ if y -> n := 1 [] else -> n := 0 fi ]";
    assert_fates(&design(counter), "steps; spins");
    let watcher = "cell t(in a; out y) { rules { a => y+ }  env { a+; *[ [y]; [~y] ] } }";
    let circuit = closed(watcher, false);
    assert_eq!(circuit.facts().parties[0].steps.len(), 3, "the wire that it drives, and both waits");
    assert_fates(watcher, "waits for `~y`");
}
