//! The procedures that only compute: numbers, strings and lists.

use std::cmp::Ordering;
use std::rc::Rc;

use super::datum::{self, Datum, Datum::*, PAIR_BYTES};
use super::reader;

/// Joining strings holds the parts, the whole, and its final copy.
const COPIES_IN_A_JOIN: usize = 3;

/// None if the arguments do not fit.
type Primitive = fn(&[Datum]) -> Option<Datum>;

/// Each procedure's name, what it takes, and its code.
const PRIMITIVES: &[(&str, &str, Primitive)] = &[
    ("+", "num ...", |all| fold(all, 0, i64::checked_add, |a, b| a + b)),
    ("*", "num ...", |all| fold(all, 1, i64::checked_mul, |a, b| a * b)),
    ("-", "num ...", |all| fold(all, 0, i64::checked_sub, |a, b| a - b)),
    ("/", "num nonzero", divide),
    ("uminus", "num", |all| fold(&[one(all)?.clone()], 0, i64::checked_sub, |a, b| a - b)),
    ("quotient", "int nonzero", |all| whole(all, i64::checked_div)),
    ("remainder", "int nonzero", |all| whole(all, i64::checked_rem)),
    ("modulo", "int nonzero", |all| whole(all, |a, b| a.checked_rem(b)?.checked_add(b)?.checked_rem(b))),
    ("truncate", "num", |all| match one(all)? {
        Real(number) => Some(Integer(*number as i64)),
        other => real(other).map(|_| other.clone()),
    }),
    ("abs", "num", |all| match one(all)? {
        Integer(number) => number.checked_abs().map(Integer),
        other => real(other).map(|number| Real(number.abs())),
    }),
    ("max", "num1 num2", |all| Some(all[usize::from(compare(all)?.is_lt())].clone())),
    ("min", "num1 num2", |all| Some(all[usize::from(compare(all)?.is_gt())].clone())),
    ("zero?", "num", |all| Some(Boolean(real(one(all)?)? == 0.0))),
    ("positive?", "num", |all| Some(Boolean(real(one(all)?)? > 0.0))),
    ("negative?", "num", |all| Some(Boolean(real(one(all)?)? < 0.0))),
    ("=?", "num1 num2", |all| Some(Boolean(compare(all)?.is_eq()))),
    ("<?", "num1 num2", |all| Some(Boolean(compare(all)?.is_lt()))),
    (">?", "num1 num2", |all| Some(Boolean(compare(all)?.is_gt()))),
    ("<=?", "num1 num2", |all| Some(Boolean(compare(all)?.is_le()))),
    (">=?", "num1 num2", |all| Some(Boolean(compare(all)?.is_ge()))),
    ("not", "obj", |all| Some(Boolean(!one(all)?.is_true()))),
    ("eqv?", "obj1 obj2", |all| two(all).map(|(a, b)| Boolean(same(a, b)))),
    ("boolean?", "obj", |all| Some(Boolean(matches!(one(all)?, Boolean(_))))),
    ("symbol?", "obj", |all| Some(Boolean(matches!(one(all)?, Symbol(_))))),
    ("number?", "obj", |all| Some(Boolean(real(one(all)?).is_some()))),
    ("string?", "obj", |all| Some(Boolean(matches!(one(all)?, Text(_))))),
    ("pair?", "obj", |all| Some(Boolean(matches!(one(all)?, Pair(_))))),
    ("null?", "obj", |all| Some(Boolean(matches!(one(all)?, Empty)))),
    ("list?", "obj", |all| Some(Boolean(one(all)?.items().is_some()))),
    ("string-list?", "obj", |all| {
        Some(Boolean(one(all)?.items().is_some_and(|items| items.iter().all(|item| matches!(item, Text(_))))))
    }),
    ("procedure?", "obj", |all| match one(all)? {
        Symbol(name) => Some(Boolean(find(name).is_some())),
        other => Some(Boolean(matches!(other, Lambda(_)))),
    }),
    ("cons", "obj1 obj2", |all| two(all).map(|(a, b)| Datum::cons(a.clone(), b.clone()))),
    ("list", "obj ...", |all| Some(Datum::list(all.to_vec()))),
    ("length", "list", |all| Some(Integer(one(all)?.items()?.len() as i64))),
    ("reverse", "list", |all| Some(Datum::list(one(all)?.items()?.into_iter().rev().collect()))),
    ("append", "list ...", |all| {
        Some(Datum::list(all.iter().map(Datum::items).collect::<Option<Vec<_>>>()?.concat()))
    }),
    ("set-car!", "pair obj", |all| set_field(all, |pair| &pair.first)),
    ("set-cdr!", "pair obj", |all| set_field(all, |pair| &pair.rest)),
    ("string-append", "str ...", |all| Some(Text(all.iter().map(text).collect::<Option<String>>()?.into()))),
    ("symbol->string", "symbol", |all| Some(Text(text(one(all)?)?.into()))),
    ("string->symbol", "str", |all| Some(Symbol(text(one(all)?)?.into()))),
    ("number->string", "num", |all| real(one(all)?).map(|_| Text(all[0].to_string().into()))),
    ("string->number", "str", |all| Some(reader::number(text(one(all)?)?).unwrap_or(Boolean(false)))),
    ("string-length", "str", |all| Some(Integer(text(one(all)?)?.chars().count() as i64))),
    ("string-compare", "str1 str2", |all| difference(all).map(Integer)),
    ("string=?", "str1 str2", |all| Some(Boolean(difference(all)? == 0))),
    ("string<?", "str1 str2", |all| Some(Boolean(difference(all)? < 0))),
    ("string>?", "str1 str2", |all| Some(Boolean(difference(all)? > 0))),
    ("string-ref", "str index", |all| {
        let (string, at) = two(all)?;
        Some(Integer(u32::from(text(string)?.chars().nth(index(at)?)?).into()))
    }),
    ("substring", "str start end", |all| {
        let [string, start, end] = all else { return None };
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
pub fn cost(name: &str, arguments: &[Datum]) -> Option<usize> {
    let all = arguments.iter();
    match name {
        "cons" | "list" => Some(PAIR_BYTES * arguments.len()),
        "append" | "reverse" => Some(all.flat_map(Datum::items).map(|items| PAIR_BYTES * items.len()).sum()),
        "string-append" => Some(all.flat_map(text).map(|text| COPIES_IN_A_JOIN * text.len()).sum()),
        _ => None,
    }
}

/// Applies the procedure of this name, if there is one. An error says how it is used.
pub fn apply(name: &str, arguments: &[Datum]) -> Option<Result<Datum, String>> {
    let path = name.strip_prefix('c').and_then(|rest| rest.strip_suffix('r'));
    if let Some(path) =
        path.filter(|path| (1..=4).contains(&path.len()) && path.bytes().all(|b| b"ad".contains(&b)))
    {
        let take =
            |datum: Datum, step| datum.split().map(|(first, rest)| if step == 'a' { first } else { rest });
        let found = one(arguments).and_then(|pair| path.chars().rev().try_fold(pair.clone(), take));
        return Some(found.ok_or_else(|| format!("Usage: ({name} pair)")));
    }
    let (_, takes, primitive) = find(name)?;
    let overflows = matches!(name, "+" | "-" | "*") && arguments.iter().all(|it| real(it).is_some());
    Some(primitive(arguments).ok_or_else(|| match overflows {
        true => format!("{name}: the result does not fit in 64 bits"),
        false => format!("Usage: ({name} {takes})"),
    }))
}

fn one(all: &[Datum]) -> Option<&Datum> {
    if let [only] = all { Some(only) } else { None }
}

fn two(all: &[Datum]) -> Option<(&Datum, &Datum)> {
    if let [first, second] = all { Some((first, second)) } else { None }
}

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

fn text(datum: &Datum) -> Option<&str> {
    if let Text(text) | Symbol(text) = datum { Some(text) } else { None }
}

/// Applies an operator from left to right. A single operand is combined with `unit` on its left.
fn fold(
    all: &[Datum],
    unit: i64,
    exact: fn(i64, i64) -> Option<i64>,
    inexact: fn(f64, f64) -> f64,
) -> Option<Datum> {
    let (first, rest) = if all.len() > 1 { (all[0].clone(), &all[1..]) } else { (Integer(unit), all) };
    rest.iter().try_fold(first, |left, right| match (&left, right) {
        (Integer(left), Integer(right)) => exact(*left, *right).map(Integer),
        _ => Some(Real(inexact(real(&left)?, real(right)?))),
    })
}

fn whole(all: &[Datum], operator: fn(i64, i64) -> Option<i64>) -> Option<Datum> {
    if let [Integer(left), Integer(right)] = all { operator(*left, *right).map(Integer) } else { None }
}

fn divide(all: &[Datum]) -> Option<Datum> {
    let (left, right) = two(all)?;
    let divisor = real(right).filter(|&divisor| divisor != 0.0)?;
    Some(Real(real(left)? / divisor))
}

fn compare(all: &[Datum]) -> Option<Ordering> {
    match two(all)? {
        (Integer(left), Integer(right)) => Some(left.cmp(right)),
        (left, right) => real(left)?.partial_cmp(&real(right)?),
    }
}

/// The difference of the first bytes that differ.
fn difference(all: &[Datum]) -> Option<i64> {
    let (left, right) = two(all)?;
    let pairs = text(left)?.bytes().chain([0]).zip(text(right)?.bytes().chain([0]));
    Some(pairs.map(|(left, right)| i64::from(left) - i64::from(right)).find(|&gap| gap != 0).unwrap_or(0))
}

fn same(left: &Datum, right: &Datum) -> bool {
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

fn set_field(all: &[Datum], field: fn(&datum::Pair) -> &std::cell::RefCell<Datum>) -> Option<Datum> {
    let [Pair(pair), value] = all else { return None };
    field(pair).replace(value.clone());
    Some(Boolean(true))
}
