//! Scripts, and the commands that they come to.

use std::path::Path;
use std::sync::Arc;

use super::{Datum, HaltReason, Host, Interpreter};
use crate::model::limits::Limits;
use crate::model::source::{Diagnostic, Source};
use crate::model::threads::with_stack;

const MEMORY: usize = 64 << 20;

/// A host that only writes down each command, as `name[word|word]`.
impl Host for String {
    fn command(&mut self, name: &str, words: &[String]) -> Result<Datum, HaltReason> {
        *self += &format!("{name}[{}]", words.join("|"));
        Ok(Datum::Boolean(true))
    }

    fn print(&mut self, text: &str) {
        *self += text;
    }

    fn interrupted(&self) -> bool {
        false
    }

    fn read(&self, path: &Path) -> Result<Arc<Source>, Diagnostic> {
        Source::read(path, Limits::DEFAULT)
    }
}

/// Runs a script, and compares the commands and the errors that it comes to with `expected`.
#[track_caller]
fn check(script: &str, expected: &str) {
    let output = with_stack(|| {
        let mut interpreter = Interpreter::new(String::new(), MEMORY);
        for line in script.lines() {
            if let Err(halt) = interpreter.line(line) {
                interpreter.host += &format!("{:?}", halt.reason);
            }
        }
        interpreter.host
    });
    assert_eq!(output, expected);
}

#[test]
fn words_stand_for_themselves_and_numbers_are_reprinted() {
    check("set a.b[0] \"x y\" 007 0x10 1.5 max 2b # remark (", "set[a.b[0]|x y|7|16|1.500000|max|2b]");
    check("# remark\n  \n; remark\necho a # b\r\n(get x)", "echo[a|#|b]get[x]");
}

#[test]
fn parentheses_belong_to_a_name_but_not_to_the_head_of_a_form() {
    check("get x(0) a(b(c)).d\nmapcar get '(x(0) x(1))", "get[x(0)|a(b(c)).d]get[x(0)]get[x(1)]");
    check("echo(+ 1 2)\n((lambda(x) (get x)) y(1))\nrepeat 1(a)\nif #t(b)", "echo[3]get[y(1)]a[]b[]");
}

#[test]
fn computes_with_numbers_strings_and_lists() {
    check(
        "echo (+ 1 2 3) (- 4) (* 1.5 2) (truncate (/ 7 2)) (modulo -1 4) (max 2 3)",
        "echo[6|-4|3.000000|3|3|3]",
    );
    check("get (string-append \"d[\" (number->string 3) \"]\") (substring \"hello\" 1 3)", "get[d[3]|el]");
    check("print-object (cons (cadr '(1 2)) (reverse (append '(a) '(\"b\"))))", "(2 \"b\" a)");
    check("mapcar get '(a b)\napply set '(a 1)", "get[a]get[b]set[a|1]");
}

#[test]
fn has_closures_and_the_usual_forms() {
    check("define add (lambda (n) (lambda (m) (+ n m)))\necho ((add 2) 3)", "echo[5]");
    check(
        "define x 1\nlet ((x 2) (y x)) (echo x y)\nlet* ((x 2) (y x)) (echo y)\nset! x 4\necho x",
        "echo[2|1]echo[2]echo[4]",
    );
    check("cond ((and (>? 2 1) (not #t)) (a)) (else (b) (c))\nif (or #f (zero? 0)) (d)", "b[]c[]d[]");
    check("repeat 2 (a)\nrepeat 2 (lambda () (b))\nrepeat 1 '(c)\nrepeat 0 (d)", "a[]a[]b[]b[]c[]");
}

#[test]
fn loops_use_no_stack_and_runaway_recursion_is_an_error() {
    check("define (count n) (if (zero? n) (done) (count (- n 1)))\ncount 100000", "done[]");
    check(
        "define (f n) (+ 1 (f n))\nf 0",
        "Error(\"calls nest more than 25000 deep; raise the limit with `--max-depth`\")",
    );
    check("echo (/ 1 0)\necho (a", "Error(\"Usage: (/ num nonzero)\")Error(\"Input malformed: missing )\")");
    check("spawn \"ls\"", "Error(\"`spawn' is not supported by qdi prsim\")");
}

#[test]
fn runaway_lists_strings_and_closures_meet_the_limit_on_memory() {
    let refusal =
        r#"Error("the script's values need more than 67,108,864 bytes; raise the limit with --memory")"#;
    for (growth, start) in [("(append x x)", "'(1)"), ("(string-append x x)", "a"), ("(lambda () x)", "0")] {
        check(&format!("define (f x) (f {growth})\nf {start}\nafter"), &format!("{refusal}after[]"));
    }
    check("echo (* 4294967296 4294967296)", r#"Error("*: the result does not fit in 64 bits")"#);
}

#[test]
fn deep_values_are_freed_on_a_small_stack() {
    let mut interpreter = Interpreter::new(String::new(), MEMORY);
    interpreter.line("define (f x n) (if (zero? n) x (f (list (lambda () x)) (- n 1)))").unwrap();
    interpreter.line("f 0 30000").unwrap();
    drop((0..300_000).fold(Datum::Empty, |inner, _| Datum::list(vec![inner])));
    assert!(super::memory::held() < 10_000);
}

#[test]
fn a_list_that_holds_itself_has_no_length() {
    check("define x (list 1 2)\nset-cdr! (cdr x) x\necho (list? x)", "echo[#f]");
}
