//! Telling the user what synthesis added, and where.

use indexmap::IndexSet;

use super::Synthesis;
use super::code::{Code, bit, firings, has, holds, members, set_of};
use super::cover::Cube;
use super::net::{Action, Transition};
use super::reach::{self, Reach};
use super::rules::Wiring;
use crate::circuit::{Builder, Literal, NodeId, print};
use crate::text;

impl Synthesis {
    /// Notes on the gates that [`install`](Self::install) put on `wiring`, with names as they are
    /// within `prefix`.
    pub fn notes(&self, builder: &Builder, wiring: &Wiring, prefix: &str) -> Vec<String> {
        let name = |signal: NodeId| match self.net.signals[..self.declared].get(signal.index()) {
            Some(signal) => signal.name.clone(),
            None => {
                let name = builder.name(wiring.0[signal.index()]);
                name.strip_prefix(prefix).unwrap_or(name).into()
            }
        };
        let names = |signals: Code| text::list(members(signals).map(|signal| format!("`{}`", name(signal))));
        let mut notes = Vec::new();
        for group in
            self.net.arbiters.iter().filter(|group| group.iter().all(|member| self.drives(member.node())))
        {
            notes.push(format!(
                "an arbiter chooses between {}",
                names(set_of(group.iter().map(|m| m.node())))
            ));
        }
        let variables = self.variables();
        if variables != 0 {
            let mut note = format!(
                "added {}, {}:",
                text::count(variables.count_ones(), "state variable"),
                names(variables)
            );
            for firing in members(variables).flat_map(|variable| [variable.high(), variable.low()]) {
                note.extend(self.place_of(firing, &name));
            }
            notes.push(note);
            notes.extend(self.expansion(&name).map(|text| format!("the expansion is now:\n{text}")));
        }
        let reset = if self.held == 0 {
            "no gate needs a reset".into()
        } else {
            format!("reset holds {}", names(self.held))
        };
        let (gates, literals) =
            (text::count(self.gates.len(), "gate"), text::count(self.literals(), "literal"));
        let states = text::count(self.states, "state");
        notes.push(format!("{gates} with {literals}, proved against the specification in {states}; {reset}"));
        notes
    }

    fn drives(&self, signal: NodeId) -> bool {
        self.gates.iter().any(|gate| gate.signal == signal)
    }

    fn variables(&self) -> Code {
        self.graph.signals() >> self.net.signals.len() << self.net.signals.len()
    }

    /// A line on the firings that trigger `firing`, and on those that wait for it.
    fn place_of(&self, firing: Literal, name: &impl Fn(NodeId) -> String) -> Option<String> {
        let graph = &self.graph;
        let (mut after, mut before) = (IndexSet::new(), IndexSet::new());
        for (state, step) in graph.arcs() {
            let triggered = firings(graph.triggered(state, step), graph.codes[step.state as usize]);
            if step.firing == firing {
                before.extend(triggered);
            } else if triggered.into_iter().any(|next| next == firing) {
                after.insert(step.firing);
            }
        }
        let word = |firing: Literal| format!("{}{}", name(firing.node()), firing.sign());
        let words = |firings: IndexSet<Literal>| firings.into_iter().map(word).collect::<Vec<_>>().join(", ");
        (!after.is_empty())
            .then(|| format!("\n    {} after {}; before {}", word(firing), words(after), words(before)))
    }

    /// The text of the process with the state variables written in; nothing for a graph.
    ///
    /// A variable that changes only while one statement waits for it is driven just before that
    /// statement. Any other runs as a process of its own, and statements wait for it.
    fn expansion(&self, name: &impl Fn(NodeId) -> String) -> Option<String> {
        let (net, source) = (&self.net, &self.net.source);
        net.transitions.iter().find(|transition| is_statement(transition))?;
        let placement = Placement::new(self, &reach::explore(net).ok()?);
        let drive =
            |firing: Literal| format!("{}{}", name(firing.node()), if firing.level() { '↑' } else { '↓' });
        let wait = |guard| {
            format!(
                "[{}]",
                print::expression(&guard, name).replace('~', "¬").replace('&', "∧").replace('|', "∨")
            )
        };
        let mut statements: Vec<_> =
            net.transitions.iter().zip(&placement.needs).filter(|(_, needs)| !needs.is_empty()).collect();
        statements.sort_by_key(|(transition, _)| std::cmp::Reverse(transition.span.start));
        // A `for` can make several processes of one text.
        if statements.windows(2).any(|pair| pair[0].0.span == pair[1].0.span) {
            return None;
        }
        let mut body = source.slice(net.span).to_owned();
        for (transition, needs) in statements {
            let [start, end] = [transition.span.start, transition.span.end]
                .map(|at| at.saturating_sub(net.span.start) as usize);
            let step = |&firing: &Literal| {
                if has(placement.apart, firing.node()) { wait(firing.into()) } else { drive(firing) }
            };
            let sequence =
                needs.iter().map(step).chain([body.get(start..end)?.into()]).collect::<Vec<_>>().join("; ");
            let in_parallel =
                body[..start].trim_end().ends_with(',') || body[end..].trim_start().starts_with(',');
            body.replace_range(start..end, &if in_parallel { format!("({sequence})") } else { sequence });
        }
        let margin = source.column(net.span) as usize - 1;
        let unindented = |line: &str| {
            line[line.bytes().take(margin).take_while(|&byte| byte == b' ').count()..].to_owned()
        };
        let mut lines: Vec<_> = body.lines().map(unindented).collect();
        for gate in self.gates.iter().filter(|gate| has(placement.apart, gate.signal)) {
            let half = |level: bool| {
                format!("{}; {}", wait(gate.guards[usize::from(level)].clone()), drive(gate.signal.at(level)))
            };
            let start = has(self.graph.codes[0], gate.signal);
            lines.push(format!("|| *[ {}; {} ]", half(!start), half(start)));
        }
        let high =
            members(self.variables() & self.graph.codes[0]).map(|variable| format!("{}=1", name(variable)));
        let high = high.collect::<Vec<_>>().join(", ");
        lines.extend((!high.is_empty()).then(|| format!("// init {high}")));
        Some(lines.iter().map(|line| format!("    {line}")).collect::<Vec<_>>().join("\n"))
    }
}

fn is_statement(transition: &Transition) -> bool {
    matches!(transition.action, Action::Drive(_)) && !transition.environment
}

/// Where the state variables fall among the statements.
struct Placement {
    /// For each transition, the firings of variables that it waits for, in order.
    needs: Vec<Vec<Literal>>,
    /// The variables that cannot be written in line.
    apart: Code,
}

impl Placement {
    fn new(synthesis: &Synthesis, reach: &Reach) -> Self {
        let (net, graph, variables) = (&synthesis.net, &synthesis.graph, synthesis.variables());
        // The net and the graph run side by side; for each statement, the graph's states where the net offers it.
        let mut pairs = IndexSet::from([(0, 0)]);
        let mut offered = vec![Vec::new(); net.transitions.len()];
        let mut levels = vec![None::<Cube>; net.transitions.len()];
        let mut next = 0;
        while let Some(&(marking, state)) = pairs.get_index(next) {
            let own = graph.moves[state].iter().filter(|step| has(variables, step.firing.node()));
            pairs.extend(own.map(|step| (marking, step.state as usize)));
            for step in &reach.steps[marking] {
                let (transition, target) = (step.transition as usize, step.target as usize);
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
        // For each state, the variables that one statement waits for, and that several do.
        let (mut awaited, mut apart) = (vec![0; graph.codes.len()], 0);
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
}
