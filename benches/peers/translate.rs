//! A benchmark circuit in the languages of the peers.
//!
//! The model checkers get the same question as `qdi check`: can a firing disable another, or both
//! guards of a node hold? It reads only the plain sums of products that `families` writes.

use std::collections::BTreeMap;
use std::fmt::Write;

/// A sum of products of (node, level).
type Guard = Vec<Vec<(usize, bool)>>;

#[derive(Default)]
struct Gate {
    /// Down, then up, with reset released.
    guards: [Guard; 2],
    mate: Option<usize>,
    start: bool,
}

/// Node 0 is `Reset`.
fn read(rules: &str) -> Vec<Gate> {
    let mut numbers = BTreeMap::from([("Reset", 0)]);
    let mut number = |name| {
        let next = numbers.len();
        *numbers.entry(name).or_insert(next)
    };
    let mut gates: Vec<Gate> = Vec::new();
    gates.resize_with(rules.lines().count() + 1, Gate::default);
    for line in rules.lines() {
        if let Some((guard, firing)) = line.split_once(" -> ") {
            let mut product = |text| {
                str::split(text, " & ")
                    .map(|l| (number(l.trim_start_matches('~')), !l.starts_with('~')))
                    .collect()
            };
            let guard = guard.split(" | ").map(&mut product).collect();
            gates[number(&firing[..firing.len() - 1])].guards[usize::from(firing.ends_with('+'))] = guard;
        } else if let Some((one, other)) =
            line.strip_prefix("mk_exclhi(").and_then(|l| l.trim_end_matches(')').split_once(", "))
        {
            let (one, other) = (number(one), number(other));
            (gates[one].mate, gates[other].mate) = (Some(other), Some(one));
        }
    }
    gates.truncate(numbers.len());
    gates[0].start = true;
    for node in (0..gates.len()).cycle().take(gates.len() * gates.len()) {
        let holds = |guard: &Guard| {
            guard.iter().any(|product| product.iter().all(|&(n, level)| gates[n].start == level))
        };
        gates[node].start =
            holds(&gates[node].guards[1]) || gates[node].start && !holds(&gates[node].guards[0]);
    }
    for guard in gates.iter_mut().flat_map(|gate| &mut gate.guards) {
        guard.retain(|product| !product.contains(&(0, true)));
        guard.iter_mut().for_each(|product| product.retain(|&(node, _)| node != 0));
    }
    gates
}

fn in_c(guard: &Guard) -> String {
    let literal = |&(node, level): &(usize, bool)| format!("{}n{node}", if level { "" } else { "!" });
    let products = guard.iter().map(|product| product.iter().map(literal).collect::<Vec<_>>().join(" && "));
    format!("({})", products.collect::<Vec<_>>().join(" || "))
}

pub fn promela(rules: &str) -> String {
    let gates = read(rules);
    let guard = |node: usize, level: usize| in_c(&gates[node].guards[level]);
    let enabled = |node: usize| {
        let free = gates[node].mate.map_or(String::new(), |mate| format!(" && !n{mate}"));
        format!("(!n{node} && {}{free} || n{node} && {})", guard(node, 1), guard(node, 0))
    };
    let mut model = String::new();
    for (node, gate) in gates.iter().enumerate().skip(1) {
        _ = writeln!(model, "bit n{node} = {}; hidden byte was{node};", u8::from(gate.start));
    }
    model += "active proctype circuit() { do\n";
    for node in 1..gates.len() {
        let reads = |reader: &usize| {
            gates[*reader].guards.iter().flatten().flatten().any(|literal| literal.0 == node)
        };
        let readers = || (1..gates.len()).filter(reads);
        let before: String = readers().map(|r| format!("was{r} = {}; ", enabled(r))).collect();
        let check =
            |r| format!("; assert((!was{r} || {}) && !({} && {}))", enabled(r), guard(r, 0), guard(r, 1));
        _ = writeln!(
            model,
            ":: d_step {{ {} -> {before}n{node} = !n{node}{} }}",
            enabled(node),
            readers().map(check).collect::<String>()
        );
    }
    model + "od }\n"
}

/// A sequential circuit whose inputs name the node to fire, and whose output is a fault.
pub fn blif(rules: &str) -> String {
    let gates = read(rules);
    let bits = gates.len().ilog2() + 1;
    let select: String = (0..bits).map(|bit| format!(" s{bit}")).collect();
    let mut model = format!(
        ".model circuit\n.inputs{select}\n.outputs bad{}\n.names bad0\n.names n0\n.names fire0\n",
        gates.len() - 1
    );
    for (n, gate) in gates.iter().enumerate().skip(1) {
        for (guard, name) in gate.guards.iter().zip(["down", "up"]) {
            let mut inputs: Vec<_> = guard.iter().flatten().map(|literal| literal.0).collect();
            inputs.sort_unstable();
            inputs.dedup();
            _ = writeln!(
                model,
                ".names{} {name}{n}",
                inputs.iter().map(|input| format!(" n{input}")).collect::<String>()
            );
            for product in guard {
                let entry = |input: &usize| {
                    product.iter().find(|l| l.0 == *input).map_or('-', |l| if l.1 { '1' } else { '0' })
                };
                _ = writeln!(model, "{} 1", inputs.iter().map(entry).collect::<String>());
            }
        }
        let (mate, last) = (gate.mate.unwrap_or(0), n - 1);
        let code: String = (0..bits).map(|bit| (n >> bit & 1).to_string()).collect();
        _ = writeln!(
            model,
            ".names n{n} up{n} down{n} n{mate} enabled{n}\n01-0 1\n1-1- 1\n\
             .names{select} enabled{n} fire{n}\n{code}1 1\n\
             .names n{n} fire{n} next{n}\n01 1\n10 1\n.latch next{n} n{n} {}\n\
             .names enabled{n} fire{n} fire{mate} stays{n}\n100 1\n.latch stays{n} was{n} 0\n\
             .names bad{last} was{n} enabled{n} up{n} down{n} bad{n}\n1---- 1\n-10-- 1\n---11 1",
            u8::from(gate.start)
        );
    }
    model + ".end\n"
}

/// The rules with their names quoted, and without the claims that prsim refuses.
pub fn for_prsim(rules: &str) -> String {
    let mut text = String::new();
    for line in rules.lines().filter(|line| !line.starts_with("exclhi")) {
        let is_name = |c: &char| c.is_alphanumeric() || matches!(c, '_' | '.');
        for run in line.chars().collect::<Vec<_>>().chunk_by(|one, other| is_name(one) == is_name(other)) {
            let word: String = run.iter().collect();
            text += &if is_name(&run[0]) && word != "mk_exclhi" { format!("\"{word}\"") } else { word };
        }
        text.push('\n');
    }
    text
}
