//! The text of an expansion with its state variables written in.
//!
//! A variable that changes only while one statement waits for it is driven just before that
//! statement. Any other runs as a process of its own, and statements wait for it.

use indexmap::IndexSet;

use super::cover::Cube;
use super::synthesis::Synthesis;
use crate::engines::petri::code::{SignalSet, bit, firings, has, holds, members};
use crate::engines::petri::game;
use crate::engines::petri::net::{Action, Net, Transition};
use crate::engines::petri::reach::Reach;
use crate::model::circuit::{Expr, Literal, NodeId, print};

/// The indented text; nothing for a graph, or where one text makes several processes.
pub fn listing(synthesis: &Synthesis, name: &impl Fn(NodeId) -> String) -> Option<String> {
    let Synthesis { net, graph, gates, .. } = synthesis;
    net.transitions.iter().find(|transition| is_statement(transition))?;
    let placement = Placement::new(synthesis, &game::explore(net).ok()?);
    let body = placement.inserted(net, name)?;
    let margin = net.source.column(net.span) as usize - 1;
    let unindented =
        |line: &str| line[line.bytes().take(margin).take_while(|&byte| byte == b' ').count()..].to_owned();
    let mut lines: Vec<_> = body.lines().map(unindented).collect();
    for gate in gates.iter().filter(|gate| has(placement.apart, gate.signal)) {
        let half = |level: bool| {
            format!(
                "{}; {}",
                wait(&gate.guards[usize::from(level)], name),
                drive(gate.signal.at(level), name)
            )
        };
        let start = has(graph.codes[0], gate.signal);
        lines.push(format!("|| *[ {}; {} ]", half(!start), half(start)));
    }
    let high =
        members(synthesis.variables() & graph.codes[0]).map(|variable| format!("{}=1", name(variable)));
    let high = high.collect::<Vec<_>>().join(", ");
    lines.extend((!high.is_empty()).then(|| format!("// init {high}")));
    Some(lines.iter().map(|line| format!("    {line}")).collect::<Vec<_>>().join("\n"))
}

fn drive(firing: Literal, name: &impl Fn(NodeId) -> String) -> String {
    format!("{}{}", name(firing.node()), if firing.level() { '↑' } else { '↓' })
}

fn wait(guard: &Expr, name: &impl Fn(NodeId) -> String) -> String {
    format!("[{}]", print::expression(guard, name).replace('~', "¬").replace('&', "∧").replace('|', "∨"))
}

fn is_statement(transition: &Transition) -> bool {
    matches!(transition.action, Action::Drive(_)) && !transition.environment
}

/// Where the state variables fall among the statements.
struct Placement {
    /// For each transition, the firings of variables that it waits for, in order.
    needs: Vec<Vec<Literal>>,
    /// The variables that cannot be written in line.
    apart: SignalSet,
}

impl Placement {
    fn new(synthesis: &Synthesis, reach: &Reach) -> Self {
        let graph = &synthesis.graph;
        let variables = synthesis.variables();
        let (mut offered, levels) = offers(synthesis, reach);
        // For each state, the variables that one statement waits for, and that several do.
        let mut awaited = vec![0; graph.codes.len()];
        let mut apart = 0;
        let mut needs = Vec::new();
        for (states, levels) in offered.iter_mut().zip(levels) {
            states.sort_unstable();
            states.dedup();
            let pending =
                |firing: Literal| states.iter().filter(move |&&state| !holds(firing, graph.codes[state]));
            let mut needed: Vec<_> =
                levels.unwrap_or_default().literals().filter(|&f| pending(f).next().is_some()).collect();
            needed.sort_by_key(|&firing| pending(firing).count());
            for (firing, &state) in
                needed.iter().flat_map(|&firing| pending(firing).map(move |state| (firing, state)))
            {
                apart |= awaited[state] & bit(firing.node());
                awaited[state] |= bit(firing.node());
            }
            needs.push(needed);
        }
        apart |=
            graph.states().fold(0, |all, state| all | graph.excited[state] & variables & !awaited[state]);
        Self { needs, apart }
    }

    /// The text of the processes, with what each statement needs put before it.
    fn inserted(&self, net: &Net, name: &impl Fn(NodeId) -> String) -> Option<String> {
        let mut statements: Vec<_> =
            net.transitions.iter().zip(&self.needs).filter(|(_, needs)| !needs.is_empty()).collect();
        statements.sort_by_key(|(transition, _)| std::cmp::Reverse(transition.span.start));
        // A `for` can make several processes of one text.
        if statements.windows(2).any(|pair| pair[0].0.span == pair[1].0.span) {
            return None;
        }
        let mut body = net.source.slice(net.span).to_owned();
        for (transition, needs) in statements {
            let [start, end] = [transition.span.start, transition.span.end]
                .map(|at| at.saturating_sub(net.span.start) as usize);
            let step = |&firing: &Literal| {
                if has(self.apart, firing.node()) { wait(&firing.into(), name) } else { drive(firing, name) }
            };
            let sequence =
                needs.iter().map(step).chain([body.get(start..end)?.into()]).collect::<Vec<_>>().join("; ");
            let in_parallel =
                body[..start].trim_end().ends_with(',') || body[end..].trim_start().starts_with(',');
            body.replace_range(start..end, &if in_parallel { format!("({sequence})") } else { sequence });
        }
        Some(body)
    }
}

/// Runs the net and the graph side by side. Returns for each statement the graph's states where the net
/// offers it, and the levels that the variables have wherever it can fire.
fn offers(synthesis: &Synthesis, reach: &Reach) -> (Vec<Vec<usize>>, Vec<Option<Cube>>) {
    let net = &synthesis.net;
    let graph = &synthesis.graph;
    let variables = synthesis.variables();
    let mut pairs = IndexSet::from([(0, 0)]);
    let mut offered = vec![Vec::new(); net.transitions.len()];
    let mut levels = vec![None::<Cube>; net.transitions.len()];
    let mut next = 0;
    while let Some(&(marking, state)) = pairs.get_index(next) {
        let own = graph.moves[state].iter().filter(|step| has(variables, step.firing.node()));
        pairs.extend(own.map(|step| (marking, step.state as usize)));
        for step in &reach.steps[marking] {
            let transition = step.transition as usize;
            let target = step.target as usize;
            let firing = firings(reach.codes[marking] ^ reach.codes[target], reach.codes[marking]).next();
            let after = firing.map_or(Some(state), |firing| graph.after(state, firing));
            pairs.extend(after.map(|after| (target, after)));
            if is_statement(&net.transitions[transition]) {
                offered[transition].push(state);
                let now = after.map(|_| Cube::of(variables, graph.codes[state]));
                levels[transition] = levels[transition].into_iter().chain(now).reduce(Cube::common);
            }
        }
        next += 1;
    }
    (offered, levels)
}
