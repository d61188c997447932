//! `all` and `some` in the guards of rules.

use super::{assert_proved, assert_refused};
use crate::support::Folder;

const CELL: &str = "cell c<N = 3>(in a[N], all; out y) { rules { BODY } }";

/// The rules that `synth` writes, without comments.
fn rules(body: &str) -> Vec<String> {
    let folder = Folder::with("a.qdi", CELL.replace("BODY", body));
    folder.line("synth a.qdi --timeout 0 -o a.prs").exits(0);
    let text = folder.read("a.prs");
    let rules = text.lines().filter(|line| line.contains("->"));
    rules.map(|line| line.split("//").next().unwrap().trim().to_owned()).collect()
}

#[test]
fn a_quantifier_gives_the_rules_that_it_abbreviates() {
    let cases = [
        ("(all i in 0..N: a[i]) #> y+", "a[0] & a[1] & a[2] #> y+"),
        ("all & (some i in indices(a): ~a[i]) => y-", "all & (~a[0] | ~a[1] | ~a[2]) => y-"),
        ("weak ~(some i in 1..N: a[i]) -> y+", "weak ~a[1] & ~a[2] -> y+"),
        ("after 5 all i in 0..2: a[i] | all -> y+", "after 5 (a[0] | all) & (a[1] | all) -> y+"),
        (
            "(some i in 0..N: a[i] & (all j in i + 1..N: ~a[j])) -> y+",
            "a[0] & ~a[1] & ~a[2] | a[1] & ~a[2] | a[2] -> y+",
        ),
        ("for i in 0..2 { all & (all j in 0..i: a[j]) -> y+ }", "all -> y+  all & a[0] -> y+"),
        ("all | (some i in 0..0: a[i]) -> y+", "all -> y+"),
    ];
    for (short, long) in cases {
        assert_eq!(rules(short), rules(long), "{short}");
    }
}

#[test]
fn a_c_element_of_any_size_is_one_rule() {
    assert_proved(
        "cell join<N>(in a[N]; out y) { rules { (all i in 0..N: a[i]) #> y+ } init y = 0 }
        cell bench<N = 4>(in a[N]; out y) {
            inst j = join(a, y)
            env { *[ par i in 0..N { a[i]+ }; [y]; par i in 0..N { a[i]- }; [~y] ] }
        }",
    );
}

#[test]
fn a_wrong_quantifier_is_explained() {
    assert_refused(
        CELL,
        &[
            ("(&i:N: a[i]) -> y+", "`(all i in 0..N: a[i])`"),
            ("(|i:N: a[i]) -> y+", "`(some i in 0..N: a[i])`"),
            ("(all i in 0..=N: a[i]) -> y+", "`0..N + 1`"),
            ("(all i in 0..N a[i]) -> y+", "a quantifier reads"),
            ("(all i in 0..N + 1: a[i]) -> y+", "the index 3 is outside"),
            ("(all i in 0..N: a[i]) & a[i] -> y+", "`i` is not a parameter"),
            ("(all i in 0..1 << 40: all) -> y+", "--max-size"),
        ],
    );
    Folder::with("a.prs", "(all i in 0..2: a[i]) -> y+").line("check a.prs").exits(2).says("in a cell");
}
