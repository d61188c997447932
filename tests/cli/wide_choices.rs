//! Choices among very many firings, which the engines see as trees.

use crate::families::or_tree;
use crate::support::Folder;

fn any_rail(rails: usize) -> String {
    (0..rails).map(|rail| format!("L.d[{rail}]")).collect::<Vec<_>>().join(" | ")
}

#[test]
fn a_source_of_a_thousand_rails_is_proved() {
    for rules in [or_tree(1000), format!("{} => L.a+", any_rail(1000))] {
        Folder::with("c.prs", rules).line("check c.prs --source L --timeout 3600").exits(0).says("proved");
    }
}

/// Up to 64 rails the choice stays whole, so the narrow circuit is the oracle for the wide ones.
#[test]
fn a_split_choice_has_the_faults_of_a_whole_one() {
    type Fault = fn(usize) -> String;
    let faults: [(Fault, &str); 4] = [
        (|rails| format!("{}L.d[{}] => spy+", or_tree(rails), rails - 1), "unstable"),
        (|rails| format!("{} => L.a+\nL.d[{}] & GND => x+", any_rail(rails - 1), rails - 1), "deadlock"),
        (|rails| format!("{} | go => L.a+\ntrue -> go+\ninit go=0, L.a=0", any_rail(rails)), "protocol"),
        (|rails| format!("{} -> L.a+\n~L.d[0] & L.a -> L.a-\ninit L.a=0", any_rail(rails)), "protocol"),
    ];
    for (fault, kind) in faults {
        for rails in [8, 65, 99] {
            let folder = Folder::with("c.prs", fault(rails));
            let checked = folder.line("check c.prs --source L --timeout 3600 --format json").exits(1);
            let finding = &checked.json()["findings"][0];
            assert!([kind, "interference"].contains(&finding["kind"].as_str().unwrap()), "{finding}");
            assert!(finding.get("full_trace").is_none(), "{finding}");
            folder.write("r.json", &checked.stdout);
            folder.line("sim c.prs --replay r.json").exits(1);
        }
    }
}
