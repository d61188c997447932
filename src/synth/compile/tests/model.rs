//! Seeded random statements with fields, slices, casts and calls, each with its meaning as a Rust closure.
//!
//! The model holds each field and element as a number of its own, and shares no code with the type checker.

use crate::model::random::Random;

pub const DEFINITIONS: &str = "
    const WIDTH = 4
    const rom[2][3]: i4 = [[5, -8, 3], [0, 7, -1]]
    enum Op { load, add, halt = 7 }
    struct Flit { tail: bool; body: u<WIDTH> }
    struct Packet { op: Op; a[3]: i3; f: Flit }
    struct State { x: u5; y: i4; p: Packet; m[2][3]: u3 }
    fn larger<W>(a, b: u<W>): u<W> = (a > b ? a : b)
    fn ones(x: u5): u3 { for i in 0..5 { result := result + x[i] } }
    fn lowest(x: u4): u3 { do result < 4 cand ~x[result] -> result := result + 1 od }
    fn share(a, b: i4): i4 { if b != 0 -> result := a / b [] b = 0 and a < 7 -> result := a fi }
    fn sum<N>(a[N]: i3): i8 { for i in 0..N { result := result + a[i] } }
";
pub const DECLARATIONS: &str = "var x: u5  var y: i4  var p: Packet  var m[2][3]: u3";
/// From a `State` called `s` to the variables, and back.
pub const UNPACK: &str = "x, y, p := s.x, s.y, s.p; for i in 0..2 { for j in 0..3 { m[i][j] := s.m[i][j] } }";
pub const PACKED: &str = "State { x: x, y: y, p: p, m: m }";
pub const STATE_BITS: u32 = 44;

/// The width and the sign of each slot, lowest in a `State` first.
const SLOTS: [(u32, bool); 14] = [
    (3, false),
    (3, false),
    (3, false),
    (3, false),
    (3, false),
    (3, false),
    (4, false),
    (1, false),
    (3, true),
    (3, true),
    (3, true),
    (3, false),
    (4, true),
    (5, false),
];
const BODY: usize = 6;
const TAIL: usize = 7;
const A: usize = 8;
const OP: usize = 11;
const Y: usize = 12;
const X: usize = 13;

type Slots = [i128; 14];

fn wrap(value: i128, width: u32, signed: bool) -> i128 {
    let low = value.rem_euclid(1 << width);
    if signed && low >= 1 << (width - 1) { low - (1 << width) } else { low }
}

fn pack(slots: &Slots, which: std::ops::Range<usize>) -> i128 {
    which.rev().fold(0, |high, slot| (high << SLOTS[slot].0) + wrap(slots[slot], SLOTS[slot].0, false))
}

fn unpack(slots: &mut Slots, which: std::ops::Range<usize>, mut bits: i128) {
    for slot in which {
        let (width, signed) = SLOTS[slot];
        slots[slot] = wrap(bits, width, signed);
        bits >>= width;
    }
}

fn below(index: i128, end: usize) -> Option<usize> {
    usize::try_from(index).ok().filter(|&index| index < end)
}

type Meaning<T> = Box<dyn Fn(&Slots) -> Option<T>>;

/// Some text, and what it gives in a state. `None` is an abort.
pub struct Modelled<T> {
    pub text: String,
    meaning: Meaning<T>,
}

fn modelled<T>(text: impl Into<String>, meaning: impl Fn(&Slots) -> Option<T> + 'static) -> Modelled<T> {
    Modelled { text: text.into(), meaning: Box::new(meaning) }
}

impl<T> Modelled<T> {
    fn at(&self, slots: &Slots) -> Option<T> {
        (self.meaning)(slots)
    }
}

impl Modelled<Slots> {
    /// The bits of the `State` that the statement leaves.
    pub fn run(&self, start: i128) -> Option<i128> {
        let mut slots = Slots::default();
        unpack(&mut slots, 0..SLOTS.len(), start);
        Some(pack(&self.at(&slots)?, 0..SLOTS.len()))
    }
}

/// Some bits of a `State`: the lowest, how many, and whether they are signed.
type Part = (u32, u32, bool);

fn part(slot: usize) -> Part {
    (SLOTS[..slot].iter().map(|(width, _)| width).sum(), SLOTS[slot].0, SLOTS[slot].1)
}

pub struct Modeller(pub Random);

impl Modeller {
    /// An index that is now and then out of range.
    fn index(&mut self, end: usize) -> Modelled<i128> {
        match self.0.below(12) {
            0 => modelled("x[0..2]", |slots| Some(slots[X] % 4)),
            1..4 => modelled("p.f.tail", |slots| Some(slots[TAIL])),
            4..8 => modelled(format!("x % {end}"), move |slots| Some(slots[X] % end as i128)),
            _ => {
                let index = self.0.below(end) as i128;
                modelled(index.to_string(), move |_| Some(index))
            }
        }
    }

    fn reference(&mut self) -> Modelled<Part> {
        let fixed = |text: &str, part: Part| modelled(text, move |_| Some(part));
        let (row, column) = (self.index(2), self.index(3));
        let whole = match self.0.below(10) {
            0 => fixed("x", part(X)),
            1 => fixed("y", part(Y)),
            2 => fixed("p.op", part(OP)),
            3 => fixed("p.f.body", part(BODY)),
            4 => fixed("p.f", (part(BODY).0, 5, false)),
            5 => fixed("p", (part(BODY).0, 17, false)),
            6 | 7 => modelled(format!("p.a[{}]", column.text), move |slots| {
                Some(part(A + below(column.at(slots)?, 3)?))
            }),
            _ => modelled(format!("m[{}][{}]", row.text, column.text), move |slots| {
                Some(part(3 * below(row.at(slots)?, 2)? + below(column.at(slots)?, 3)?))
            }),
        };
        match self.0.below(6) {
            0 | 1 => {
                let (low, width) = *self.0.pick(&[(0, 2), (1, 2), (0, 3), (2, 1)]);
                modelled(format!("{}[{low}..{}]", whole.text, low + width), move |slots| {
                    Some((whole.at(slots)?.0 + low, width, false))
                })
            }
            2 => {
                let index = self.index(3);
                modelled(format!("{}[{}]", whole.text, index.text), move |slots| {
                    let (low, width, _) = whole.at(slots)?;
                    Some((low + below(index.at(slots)?, width as usize)? as u32, 1, false))
                })
            }
            _ => whole,
        }
    }

    fn condition(&mut self, depth: usize) -> Modelled<bool> {
        let (one, other) = (self.value(depth), self.value(0));
        match self.0.below(4) {
            0 => modelled("p.f.tail", |slots| Some(slots[TAIL] == 1)),
            1 => modelled("p.op != Op.halt", |slots| Some(slots[OP] != 7)),
            _ => modelled(format!("{} < {}", one.text, other.text), move |slots| {
                Some(one.at(slots)? < other.at(slots)?)
            }),
        }
    }

    fn value(&mut self, depth: usize) -> Modelled<i128> {
        if depth == 0 {
            let reference = self.reference();
            return modelled(reference.text.clone(), move |slots| {
                let (low, width, signed) = reference.at(slots)?;
                Some(wrap(pack(slots, 0..SLOTS.len()) >> low, width, signed))
            });
        }
        let (one, other) = (self.value(depth - 1), self.value(depth - 1));
        let (form, meaning): (_, fn(i128, i128) -> Option<i128>) = match self.0.below(17) {
            0..3 => {
                let condition = self.condition(depth - 1);
                return modelled(
                    format!("({} ? {} : {})", condition.text, one.text, other.text),
                    move |slots| {
                        if condition.at(slots)? { one.at(slots) } else { other.at(slots) }
                    },
                );
            }
            3 => {
                let (row, column) = (self.index(2), self.index(3));
                return modelled(format!("(rom[{}][{}] + sum(p.a))", row.text, column.text), move |slots| {
                    let entry =
                        [[5, -8, 3], [0, 7, -1]][below(row.at(slots)?, 2)?][below(column.at(slots)?, 3)?];
                    Some(entry + slots[A..OP].iter().sum::<i128>())
                });
            }
            4 => return one,
            5 => ("($ - @)", |a, b| Some(a - b)),
            6 => ("i3($ + @)", |a, b| Some(wrap(a + b, 3, true))),
            7 => ("u<WIDTH + 2>($ - @)", |a, b| Some(wrap(a - b, 6, false))),
            8 => ("($ - @)[2..9]", |a, b| Some(wrap((a - b) >> 2, 7, false))),
            9 => ("cat(i2($), true, u3(@))", |a, b| Some(wrap(a, 2, false) * 16 + 8 + wrap(b, 3, false))),
            10 => ("larger<3>($, @)", |a, b| Some(wrap(a, 3, false).max(wrap(b, 3, false)))),
            11 => ("larger(u2($), u4(@))", |a, b| Some(wrap(a, 2, false).max(wrap(b, 4, false)))),
            12 => ("(ones($) * 8 + lowest(@))", |a, b| {
                Some((wrap(a, 5, false).count_ones() * 8 + wrap(b, 4, false).trailing_zeros().min(4)).into())
            }),
            13 => ("share($, @)", |a, b| match (wrap(a, 4, true), wrap(b, 4, true)) {
                (a, 0) => (a < 7).then_some(a),
                (a, b) => Some(wrap(a / b, 4, true)),
            }),
            14 => ("Flit { body: $, tail: @ > 1 }", |a, b| Some(wrap(a, 4, false) + 16 * i128::from(b > 1))),
            15 => ("Packet($ * 999 + @).a[1]", |a, b| Some(wrap((a * 999 + b) >> 8, 3, true))),
            _ => ("sum<2>([$, @])", |a, b| Some(wrap(a, 3, true) + wrap(b, 3, true))),
        };
        let text = form.replace('$', &one.text).replace('@', &other.text);
        modelled(text, move |slots| meaning(one.at(slots)?, other.at(slots)?))
    }

    /// Targets that may overlap, though never for sure.
    fn targets(&mut self) -> Vec<Modelled<Part>> {
        let targets = vec![self.reference(), self.reference()];
        let is_computed = |target: &Modelled<Part>| target.text.contains("[x") || target.text.contains("[p");
        let in_one_variable = targets[0].text[..1] == targets[1].text[..1];
        let may_stand =
            !in_one_variable || (targets.iter().any(is_computed) && targets[0].text != targets[1].text);
        targets.into_iter().take(1 + usize::from(may_stand && self.0.flip())).collect()
    }

    fn assignment(&mut self) -> Modelled<Slots> {
        let targets = self.targets();
        let values: Vec<_> = targets.iter().map(|_| self.value(2 / targets.len())).collect();
        let left: Vec<_> = targets.iter().map(|target| target.text.as_str()).collect();
        let right: Vec<_> = values.iter().map(|value| value.text.as_str()).collect();
        modelled(format!("{} := {}", left.join(", "), right.join(", ")), move |slots| {
            let mut bits = pack(slots, 0..SLOTS.len());
            let mut written = 0;
            for (target, value) in targets.iter().zip(&values) {
                let (low, width, _) = target.at(slots)?;
                let mask = ((1 << width) - 1) << low;
                if written & mask != 0 {
                    return None;
                }
                written |= mask;
                bits = bits & !mask | value.at(slots)? << low & mask;
            }
            let mut next = *slots;
            unpack(&mut next, 0..SLOTS.len(), bits);
            Some(next)
        })
    }

    pub fn statement(&mut self, depth: usize) -> Modelled<Slots> {
        if depth == 0 {
            return self.assignment();
        }
        let (one, other) = (self.statement(depth - 1), self.statement(depth - 1));
        match self.0.below(6) {
            0 | 1 => {
                let condition = self.condition(0);
                modelled(
                    format!("if {} -> {} [] else -> {} fi", condition.text, one.text, other.text),
                    move |slots| {
                        if condition.at(slots)? { one.at(slots) } else { other.at(slots) }
                    },
                )
            }
            2 => {
                let branches = "(p.a[x % 3] := p.a[0] + 1 || p.f.body := p.f.body - x || p.op[1..3] := y || p.f.tail := y < 0)";
                modelled(format!("{branches}; {}", one.text), move |slots| {
                    let mut next = *slots;
                    next[A + slots[X] as usize % 3] = wrap(slots[A] + 1, 3, true);
                    next[BODY] = wrap(slots[BODY] - slots[X], 4, false);
                    next[OP] = slots[OP] % 2 + 2 * wrap(slots[Y], 2, false);
                    next[TAIL] = (slots[Y] < 0).into();
                    one.at(&next)
                })
            }
            _ => modelled(format!("{}; {}", one.text, other.text), move |slots| other.at(&one.at(slots)?)),
        }
    }
}
