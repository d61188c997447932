//! The Boolean functions of Liberty and genlib. From the tightest, the operators are `!` before or `'` after an
//! operand; `^`; `*`, `&` or a mere space; and `+` or `|`.

use crate::model::circuit::{Expr, NodeId};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Span};
use crate::model::threads;
use crate::synth::import::scanner::{Read, Scanner};

/// The most literals in a function, with each `^` written out. It rises with `--max-size`.
const LARGEST_FUNCTION: u64 = 1 << 12;

/// Reads all that `scanner` has. `pin` gives the node of a name.
pub(super) fn parse<'a>(
    scanner: Scanner<'a>,
    limits: Limits,
    pin: &mut dyn FnMut(&'a str, Span) -> Read<NodeId>,
) -> Read<Expr> {
    let mut parser = FunctionParser { scanner, limits, pin, literals: 0, depth: 0 };
    let function = parser.sum()?;
    if parser.next().is_some() {
        return Err(parser.scanner.expected("an operator"));
    }
    Ok(function)
}

pub(super) fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "_[].$<>".contains(c)
}

struct FunctionParser<'a, 'p> {
    scanner: Scanner<'a>,
    limits: Limits,
    pin: &'p mut dyn FnMut(&'a str, Span) -> Read<NodeId>,
    literals: u64,
    depth: usize,
}

impl FunctionParser<'_, '_> {
    /// The next character that counts. A backslash continues a line, or escapes the quotes around an odd name.
    fn next(&mut self) -> Option<char> {
        self.scanner.take_while(|c| c.is_whitespace() || c == '\\' || c == '"');
        self.scanner.peek()
    }

    fn eat_any(&mut self, operators: &str) -> bool {
        let is_next = self.next().is_some_and(|c| operators.contains(c));
        self.scanner.at += usize::from(is_next);
        is_next
    }

    fn add_literals(&mut self, count: u64) -> Read<()> {
        self.literals += count;
        let within =
            self.limits.within(self.literals, self.limits.scaled(LARGEST_FUNCTION), "literals in a function");
        within.map_err(|error| error.at(self.scanner.source, self.scanner.since(self.scanner.at)))
    }

    fn sum(&mut self) -> Read<Expr> {
        let mut sum = self.product()?;
        while self.eat_any("+|") {
            sum = sum | self.product()?;
        }
        Ok(sum)
    }

    fn product(&mut self) -> Read<Expr> {
        let mut product = self.parity()?;
        while self.eat_any("*&") || self.next().is_some_and(|c| is_in_name(c) || "(!~".contains(c)) {
            product = product & self.parity()?;
        }
        Ok(product)
    }

    fn parity(&mut self) -> Read<Expr> {
        let before = self.literals;
        let mut left = self.operand()?;
        while self.eat_any("^") {
            let right = self.operand()?;
            self.add_literals(self.literals - before)?;
            left = (left.clone() & !right.clone()) | (!left & right);
        }
        Ok(left)
    }

    fn operand(&mut self) -> Read<Expr> {
        let mut is_negated = false;
        while self.eat_any("!~") {
            is_negated ^= true;
        }
        let operand = if self.eat_any("(") { self.bracketed()? } else { self.name()? };
        while self.eat_any("'") {
            is_negated ^= true;
        }
        Ok(if is_negated { !operand } else { operand })
    }

    fn bracketed(&mut self) -> Read<Expr> {
        self.depth += 1;
        if self.depth > threads::depth() {
            let error = Diagnostic::error(Code::Limit, "this function nests too deeply");
            let bracket = self.scanner.since(self.scanner.at - 1);
            return Err(error.at(self.scanner.source, bracket).hint(threads::depth_remedy()));
        }
        let inner = self.sum()?;
        self.depth -= 1;
        if self.eat_any(")") { Ok(inner) } else { Err(self.scanner.expected("`)`")) }
    }

    fn name(&mut self) -> Read<Expr> {
        let start = self.scanner.at;
        self.add_literals(1)?;
        Ok(match self.scanner.take_while(is_in_name) {
            "" => return Err(self.scanner.expected("the name of a pin")),
            "0" | "CONST0" => Expr::Constant(false),
            "1" | "CONST1" => Expr::Constant(true),
            name => (self.pin)(name, self.scanner.since(start))?.high().into(),
        })
    }
}
