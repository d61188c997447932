//! The procedures that only compute: numbers, strings and lists.

use std::cmp::Ordering;
use std::rc::Rc;

use super::datum::{self, Datum, Datum::*, PAIR_BYTES};
use super::reader;

/// Joining strings holds the parts, the whole, and its final copy.
const COPIES_IN_A_JOIN: usize = 3;

/// The code of a procedure. It returns `None` if the arguments do not fit.
type Primitive = fn(&[Datum]) -> Option<Datum>;

/// Each procedure's name, its parameters as its usage shows them, and its code.
const PRIMITIVES: &[(&str, &str, Primitive)] = &[
    ("+", "num ...", |args| fold(args, 0, i64::checked_add, |a, b| a + b)),
    ("*", "num ...", |args| fold(args, 1, i64::checked_mul, |a, b| a * b)),
    ("-", "num ...", |args| fold(args, 0, i64::checked_sub, |a, b| a - b)),
    ("/", "num nonzero", divide),
    ("uminus", "num", |args| fold(&[one(args)?.clone()], 0, i64::checked_sub, |a, b| a - b)),
    ("quotient", "int nonzero", |args| integer_operation(args, i64::checked_div)),
    ("remainder", "int nonzero", |args| integer_operation(args, i64::checked_rem)),
    ("modulo", "int nonzero", |args| {
        integer_operation(args, |a, b| a.checked_rem(b)?.checked_add(b)?.checked_rem(b))
    }),
    ("truncate", "num", |args| match one(args)? {
        Real(number) => Some(Integer(*number as i64)),
        other => real(other).map(|_| other.clone()),
    }),
    ("abs", "num", |args| match one(args)? {
        Integer(number) => number.checked_abs().map(Integer),
        other => real(other).map(|number| Real(number.abs())),
    }),
    ("max", "num1 num2", |args| pick(args, Ordering::Less)),
    ("min", "num1 num2", |args| pick(args, Ordering::Greater)),
    ("zero?", "num", |args| Some(Boolean(real(one(args)?)? == 0.0))),
    ("positive?", "num", |args| Some(Boolean(real(one(args)?)? > 0.0))),
    ("negative?", "num", |args| Some(Boolean(real(one(args)?)? < 0.0))),
    ("=?", "num1 num2", |args| Some(Boolean(compare(args)?.is_eq()))),
    ("<?", "num1 num2", |args| Some(Boolean(compare(args)?.is_lt()))),
    (">?", "num1 num2", |args| Some(Boolean(compare(args)?.is_gt()))),
    ("<=?", "num1 num2", |args| Some(Boolean(compare(args)?.is_le()))),
    (">=?", "num1 num2", |args| Some(Boolean(compare(args)?.is_ge()))),
    ("not", "obj", |args| Some(Boolean(!one(args)?.is_true()))),
    ("eqv?", "obj1 obj2", |args| two(args).map(|(a, b)| Boolean(is_eqv(a, b)))),
    ("boolean?", "obj", |args| Some(Boolean(matches!(one(args)?, Boolean(_))))),
    ("symbol?", "obj", |args| Some(Boolean(matches!(one(args)?, Symbol(_))))),
    ("number?", "obj", |args| Some(Boolean(real(one(args)?).is_some()))),
    ("string?", "obj", |args| Some(Boolean(matches!(one(args)?, Text(_))))),
    ("pair?", "obj", |args| Some(Boolean(matches!(one(args)?, Pair(_))))),
    ("null?", "obj", |args| Some(Boolean(matches!(one(args)?, Empty)))),
    ("list?", "obj", |args| Some(Boolean(one(args)?.items().is_some()))),
    ("string-list?", "obj", |args| {
        Some(Boolean(
            one(args)?.items().is_some_and(|items| items.iter().all(|item| matches!(item, Text(_)))),
        ))
    }),
    ("procedure?", "obj", |args| match one(args)? {
        Symbol(name) => Some(Boolean(find(name).is_some())),
        other => Some(Boolean(matches!(other, Lambda(_)))),
    }),
    ("cons", "obj1 obj2", |args| two(args).map(|(a, b)| Datum::cons(a.clone(), b.clone()))),
    ("list", "obj ...", |args| Some(Datum::list(args.to_vec()))),
    ("length", "list", |args| Some(Integer(one(args)?.items()?.len() as i64))),
    ("reverse", "list", |args| Some(Datum::list(one(args)?.items()?.into_iter().rev().collect()))),
    ("append", "list ...", |args| {
        Some(Datum::list(args.iter().map(Datum::items).collect::<Option<Vec<_>>>()?.concat()))
    }),
    ("set-car!", "pair obj", |args| set_field(args, |pair| &pair.first)),
    ("set-cdr!", "pair obj", |args| set_field(args, |pair| &pair.rest)),
    ("string-append", "str ...", |args| {
        Some(Text(args.iter().map(text).collect::<Option<String>>()?.into()))
    }),
    ("symbol->string", "symbol", |args| Some(Text(text(one(args)?)?.into()))),
    ("string->symbol", "str", |args| Some(Symbol(text(one(args)?)?.into()))),
    ("number->string", "num", |args| real(one(args)?).map(|_| Text(args[0].to_string().into()))),
    ("string->number", "str", |args| Some(reader::number(text(one(args)?)?).unwrap_or(Boolean(false)))),
    ("string-length", "str", |args| Some(Integer(text(one(args)?)?.chars().count() as i64))),
    ("string-compare", "str1 str2", |args| compare_strings(args).map(Integer)),
    ("string=?", "str1 str2", |args| Some(Boolean(compare_strings(args)? == 0))),
    ("string<?", "str1 str2", |args| Some(Boolean(compare_strings(args)? < 0))),
    ("string>?", "str1 str2", |args| Some(Boolean(compare_strings(args)? > 0))),
    ("string-ref", "str index", |args| {
        let (string, at) = two(args)?;
        Some(Integer(u32::from(text(string)?.chars().nth(index(at)?)?).into()))
    }),
    ("substring", "str start end", |args| {
        let [string, start, end] = args else { return None };
        let characters: Vec<_> = text(string)?.chars().collect();
        Some(Text(characters.get(index(start)?..index(end)?)?.iter().collect::<String>().into()))
    }),
];

fn find(name: &str) -> Option<&(&str, &str, Primitive)> {
    // `=`, `<` and their like are the usual spellings.
    let is_comparison = matches!(name, "=" | "<" | ">" | "<=" | ">=");
    PRIMITIVES
        .iter()
        .find(|(known, ..)| *known == name || is_comparison && known.strip_suffix('?') == Some(name))
}

/// The bytes that this call will take, if it is one that makes pairs or strings.
pub fn bytes_allocated(name: &str, arguments: &[Datum]) -> Option<usize> {
    match name {
        "cons" | "list" => Some(PAIR_BYTES * arguments.len()),
        "append" | "reverse" => {
            let items: usize = arguments.iter().filter_map(Datum::items).map(|items| items.len()).sum();
            Some(PAIR_BYTES * items)
        }
        "string-append" => {
            Some(COPIES_IN_A_JOIN * arguments.iter().filter_map(text).map(str::len).sum::<usize>())
        }
        _ => None,
    }
}

/// Applies the procedure of this name, if there is one. An error says how it is used.
pub fn apply(name: &str, arguments: &[Datum]) -> Option<Result<Datum, String>> {
    if let Some(path) = accessor_path(name) {
        return Some(access(path, arguments).ok_or_else(|| format!("Usage: ({name} pair)")));
    }
    let (_, parameters, primitive) = find(name)?;
    Some(primitive(arguments).ok_or_else(|| {
        // Given only numbers, these three can fail only by overflow.
        if matches!(name, "+" | "-" | "*") && arguments.iter().all(|argument| real(argument).is_some()) {
            format!("{name}: the result does not fit in 64 bits")
        } else {
            format!("Usage: ({name} {parameters})")
        }
    }))
}

/// The letters between the `c` and the `r` of a name from `car` to `cddddr`.
fn accessor_path(name: &str) -> Option<&str> {
    let path = name.strip_prefix('c')?.strip_suffix('r')?;
    let is_path = (1..=4).contains(&path.len()) && path.chars().all(|letter| matches!(letter, 'a' | 'd'));
    is_path.then_some(path)
}

/// Takes the `car` for each `a` of `path` and the `cdr` for each `d`, from the last letter to the first.
fn access(path: &str, arguments: &[Datum]) -> Option<Datum> {
    let mut datum = one(arguments)?.clone();
    for letter in path.chars().rev() {
        let (first, rest) = datum.split()?;
        datum = if letter == 'a' { first } else { rest };
    }
    Some(datum)
}

fn one(arguments: &[Datum]) -> Option<&Datum> {
    if let [only] = arguments { Some(only) } else { None }
}

fn two(arguments: &[Datum]) -> Option<(&Datum, &Datum)> {
    if let [first, second] = arguments { Some((first, second)) } else { None }
}

/// Any number, as a real one.
fn real(datum: &Datum) -> Option<f64> {
    match datum {
        Integer(number) => Some(*number as f64),
        Real(number) => Some(*number),
        _ => None,
    }
}

fn index(datum: &Datum) -> Option<usize> {
    if let Integer(number) = datum { usize::try_from(*number).ok() } else { None }
}

/// The characters of a string or of a symbol.
fn text(datum: &Datum) -> Option<&str> {
    if let Text(text) | Symbol(text) = datum { Some(text) } else { None }
}

/// Applies an operator from left to right: `exact` to two integers, and `inexact` to any other numbers. A single
/// operand is combined with `unit` on its left.
fn fold(
    arguments: &[Datum],
    unit: i64,
    exact: fn(i64, i64) -> Option<i64>,
    inexact: fn(f64, f64) -> f64,
) -> Option<Datum> {
    let (mut result, rest) = match arguments {
        [first, rest @ ..] if !rest.is_empty() => (first.clone(), rest),
        _ => (Integer(unit), arguments),
    };
    for operand in rest {
        result = match (&result, operand) {
            (Integer(left), Integer(right)) => Integer(exact(*left, *right)?),
            _ => Real(inexact(real(&result)?, real(operand)?)),
        };
    }
    Some(result)
}

fn integer_operation(arguments: &[Datum], operator: fn(i64, i64) -> Option<i64>) -> Option<Datum> {
    if let [Integer(left), Integer(right)] = arguments { operator(*left, *right).map(Integer) } else { None }
}

/// The quotient is an integer if both operands are, and nothing remains.
fn divide(arguments: &[Datum]) -> Option<Datum> {
    if let Some(Integer(0)) = integer_operation(arguments, i64::checked_rem) {
        return integer_operation(arguments, i64::checked_div);
    }
    let (left, right) = two(arguments)?;
    let divisor = real(right).filter(|&divisor| divisor != 0.0)?;
    Some(Real(real(left)? / divisor))
}

fn compare(arguments: &[Datum]) -> Option<Ordering> {
    match two(arguments)? {
        (Integer(left), Integer(right)) => Some(left.cmp(right)),
        (left, right) => real(left)?.partial_cmp(&real(right)?),
    }
}

/// The second of two numbers if the first stands to it in this order, and otherwise the first.
fn pick(arguments: &[Datum], second_if: Ordering) -> Option<Datum> {
    let (first, second) = two(arguments)?;
    Some(if compare(arguments)? == second_if { second.clone() } else { first.clone() })
}

/// As C's `strcmp`: the difference of the first bytes that differ, or 0.
fn compare_strings(arguments: &[Datum]) -> Option<i64> {
    let (left, right) = two(arguments)?;
    let pairs = text(left)?.bytes().chain([0]).zip(text(right)?.bytes().chain([0]));
    let mut differences = pairs.map(|(left, right)| i64::from(left) - i64::from(right));
    Some(differences.find(|&difference| difference != 0).unwrap_or(0))
}

/// Atoms are compared by value, and strings, pairs and procedures by identity.
fn is_eqv(left: &Datum, right: &Datum) -> bool {
    match (left, right) {
        (Boolean(left), Boolean(right)) => left == right,
        (Integer(left), Integer(right)) => left == right,
        (Real(left), Real(right)) => left == right,
        (Symbol(left), Symbol(right)) => left == right,
        (Text(left), Text(right)) => Rc::ptr_eq(left, right),
        (Pair(left), Pair(right)) => Rc::ptr_eq(left, right),
        (Lambda(left), Lambda(right)) => Rc::ptr_eq(left, right),
        (Empty, Empty) => true,
        _ => false,
    }
}

fn set_field(arguments: &[Datum], field: fn(&datum::Pair) -> &std::cell::RefCell<Datum>) -> Option<Datum> {
    let [Pair(pair), value] = arguments else { return None };
    field(pair).replace(value.clone());
    Some(Boolean(true))
}
