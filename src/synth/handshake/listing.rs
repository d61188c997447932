//! The text of an expansion with its state variables written in, to show what synthesis has done.
//!
//! Synthesis adds state variables to the state graph, which knows no statements. To find where they fall in
//! the text, the net and the graph are run side by side, at a cost linear in the pairs of their states that
//! are reached. A variable that changes only while one statement waits for it is driven just before that
//! statement. Any other is shown as a process of its own, and statements wait for it.

use indexmap::IndexSet;

use super::cover::Cube;
use super::implementation::Implementation;
use crate::engines::petri::code::{SignalSet, bit, firings, has, holds, members};
use crate::engines::petri::exploration;
use crate::engines::petri::net::{Action, Net, Transition};
use crate::engines::petri::reachability::ReachabilityGraph;
use crate::model::circuit::{Expr, Literal, NodeId, print};

/// The indented text; nothing for a graph, or where one text makes several statements that need a variable.
pub fn listing(synthesis: &Implementation, name: &impl Fn(NodeId) -> String) -> Option<String> {
    let Implementation { net, graph, gates, .. } = synthesis;
    if !net.transitions.iter().any(is_statement) {
        return None;
    }
    let placement = Placement::new(synthesis, &exploration::explore(net).ok()?);
    let margin = net.source.column(net.span) as usize - 1;
    let mut lines = Vec::new();
    for line in placement.text(net, name)?.lines() {
        let indent = line.bytes().take(margin).take_while(|&byte| byte == b' ').count();
        lines.push(line[indent..].to_owned());
    }
    for gate in gates.iter().filter(|gate| has(placement.separate, gate.signal)) {
        let half_cycle = |level: bool| {
            let wait = wait(&gate.guards[usize::from(level)], name);
            format!("{wait}; {}", drive(gate.signal.at(level), name))
        };
        let start = has(graph.codes[0], gate.signal);
        lines.push(format!("|| *[ {}; {} ]", half_cycle(!start), half_cycle(start)));
    }
    let start_high = members(synthesis.variables() & graph.codes[0]);
    let levels: Vec<_> = start_high.map(|variable| format!("{}=1", name(variable))).collect();
    if !levels.is_empty() {
        lines.push(format!("// init {}", levels.join(", ")));
    }
    Some(lines.iter().map(|line| format!("    {line}")).collect::<Vec<_>>().join("\n"))
}

fn drive(firing: Literal, name: &impl Fn(NodeId) -> String) -> String {
    format!("{}{}", name(firing.node()), if firing.level() { '↑' } else { '↓' })
}

fn wait(guard: &Expr, name: &impl Fn(NodeId) -> String) -> String {
    format!("[{}]", print::expression(guard, name).replace('~', "¬").replace('&', "∧").replace('|', "∨"))
}

/// Whether a transition is an `a+` or an `a-` of a process.
fn is_statement(transition: &Transition) -> bool {
    matches!(transition.action, Action::Drive(_)) && !transition.environment
}

/// Where the state variables fall among the statements.
struct Placement {
    /// For each transition, the firings of variables that it waits for, in order.
    needs: Vec<Vec<Literal>>,
    /// The variables that cannot be driven in line, and so are processes of their own.
    separate: SignalSet,
}

impl Placement {
    fn new(synthesis: &Implementation, reach: &ReachabilityGraph) -> Self {
        let graph = &synthesis.graph;
        // For each state, the variables that some statement waits for there.
        let mut awaited: Vec<SignalSet> = vec![0; graph.codes.len()];
        let mut separate = 0;
        let mut needs = Vec::new();
        for Occurrences { mut states, levels } in occurrences(synthesis, reach) {
            states.sort_unstable();
            states.dedup();
            let waiting_for =
                |firing: Literal| states.iter().filter(move |&&state| !holds(firing, graph.codes[state]));
            let mut needed: Vec<_> = levels.unwrap_or_default().literals().collect();
            needed.retain(|&firing| waiting_for(firing).next().is_some());
            // The earlier a variable fires, the fewer states wait for it.
            needed.sort_by_key(|&firing| waiting_for(firing).count());
            for &firing in &needed {
                for &state in waiting_for(firing) {
                    // Two statements cannot both drive the variable.
                    separate |= awaited[state] & bit(firing.node());
                    awaited[state] |= bit(firing.node());
                }
            }
            needs.push(needed);
        }
        // A variable that can fire while no statement waits for it has no place in line.
        let variables = synthesis.variables();
        for state in graph.states() {
            separate |= graph.excited[state] & variables & !awaited[state];
        }
        Self { needs, separate }
    }

    /// The text of the processes, with what each statement needs put before it.
    fn text(&self, net: &Net, name: &impl Fn(NodeId) -> String) -> Option<String> {
        let spans = net.transitions.iter().map(|transition| transition.span);
        let mut edits: Vec<_> = spans.zip(&self.needs).filter(|(_, needs)| !needs.is_empty()).collect();
        // Editing from the end keeps the earlier spans valid.
        edits.sort_by_key(|(span, _)| std::cmp::Reverse(span.start));
        // A `for` can make several statements of one text.
        let copies = |span| net.transitions.iter().filter(|it| is_statement(it) && it.span == span).count();
        if edits.iter().any(|&(span, _)| copies(span) > 1) {
            return None;
        }
        let mut text = net.source.slice(net.span).to_owned();
        for (span, needs) in edits {
            let start = span.start.saturating_sub(net.span.start) as usize;
            let end = span.end.saturating_sub(net.span.start) as usize;
            let mut sequence = String::new();
            for &firing in needs {
                let is_separate = has(self.separate, firing.node());
                sequence += &if is_separate { wait(&firing.into(), name) } else { drive(firing, name) };
                sequence += "; ";
            }
            sequence += text.get(start..end)?;
            // A comma binds more tightly than a semicolon.
            if text[..start].trim_end().ends_with(',') || text[end..].trim_start().starts_with(',') {
                sequence = format!("({sequence})");
            }
            text.replace_range(start..end, &sequence);
        }
        Some(text)
    }
}

/// Where a statement comes up in the state graph.
#[derive(Clone, Default)]
struct Occurrences {
    /// The graph's states in which the net enables it, with repeats. The graph may still hold it back there.
    states: Vec<usize>,
    /// The levels that the variables have wherever the graph lets it fire, if it ever does.
    levels: Option<Cube>,
}

/// Runs the net and the graph side by side, and returns the occurrences of each of the net's transitions.
fn occurrences(synthesis: &Implementation, reach: &ReachabilityGraph) -> Vec<Occurrences> {
    let Implementation { net, graph, .. } = synthesis;
    let variables = synthesis.variables();
    let mut all = vec![Occurrences::default(); net.transitions.len()];
    // Pairs of a state of the net and one of the graph.
    let mut pairs = IndexSet::from([(0, 0)]);
    let mut next = 0;
    while let Some(&(marking, state)) = pairs.get_index(next) {
        next += 1;
        // The net stands still while a state variable fires.
        for step in graph.moves[state].iter().filter(|step| has(variables, step.firing.node())) {
            pairs.insert((marking, step.state as usize));
        }
        for step in &reach.steps[marking] {
            let target = step.target as usize;
            let changed = reach.codes[marking] ^ reach.codes[target];
            let after = match firings(changed, reach.codes[marking]).next() {
                Some(firing) => graph.after(state, firing),
                None => Some(state),
            };
            if let Some(after) = after {
                pairs.insert((target, after));
            }
            if is_statement(&net.transitions[step.transition as usize]) {
                let found = &mut all[step.transition as usize];
                found.states.push(state);
                if after.is_some() {
                    let here = Cube::of(variables, graph.codes[state]);
                    found.levels = Some(found.levels.map_or(here, |levels| levels.common(here)));
                }
            }
        }
    }
    all
}
