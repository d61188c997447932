//! Helpers that could mend one flawed product, drawn at random.
//!
//! A helper is *set* before the product's firing, which then reads it, and is *cleared* afterwards. The guard
//! that sets it comes from the product, or from what leads up to it. The one that clears it comes from what
//! follows. No draw has to be right: each is inserted and judged before it is used.
//!
//! A draw costs a few passes over the states at most.

use super::insertion::Helper;
use super::network::{Network, on_and_off};
use super::products::{cover, inverting_part};
use crate::engines::petri::code::{StateCode, has, holds};
use crate::engines::petri::graph::Move;
use crate::model::circuit::{Lists, Literal, TALLEST_STACK};
use crate::model::random::Random;
use crate::synth::handshake::cover::{Cube, covers};

/// The most steps in a random walk over the states.
const LONGEST_WALK: usize = 200;

/// What sets a helper.
#[derive(Clone, Copy)]
enum Setting {
    /// Some literals of the product, and perhaps others that hold with them.
    Part,
    /// Any one of some literals of the product.
    AnyOfPart,
    /// A literal of the product, or one that is false there, such as the other rail of a bit.
    Either,
    /// All that the helper can read of each product of the guard.
    PartOfEach,
    /// The product as it is.
    Product,
    /// The guard as it is.
    Guard,
    /// An earlier firing.
    Earlier,
    /// What rules out as many as it can of the states in which the firing must not be enabled.
    Context,
}

/// What clears a helper.
#[derive(Clone, Copy, PartialEq)]
enum Clearing {
    /// The end of what sets it, so that it is combinational.
    Complement,
    /// The end of each literal that sets it, as in a C-element.
    Reversal,
    /// The guard of the opposite firing.
    Opposite,
    /// Whatever marks some later states.
    Later,
}

/// Those that help most often are listed several times.
const SETTINGS: [Setting; 15] = {
    use Setting::{AnyOfPart, Context, Earlier, Either, Guard, Part, PartOfEach, Product};
    [
        Part, Part, Part, Part, Earlier, Earlier, Earlier, Earlier, Context, Context, AnyOfPart, Either,
        PartOfEach, Product, Guard,
    ]
};
const CLEARINGS: [Clearing; 7] = {
    use Clearing::{Complement, Later, Opposite, Reversal};
    [Complement, Complement, Later, Later, Later, Reversal, Opposite]
};

/// A guard, and a code in which it is meant to hold.
struct AnchoredGuard {
    cubes: Vec<Cube>,
    anchor: StateCode,
}

pub struct Proposal {
    pub helper: Helper,
    /// The anchor of each guard.
    anchors: [StateCode; 2],
}

impl Proposal {
    /// Narrows the guard that holds in `code` so that it does not. Returns whether that can be done.
    pub fn avoid(&mut self, code: StateCode, random: &mut Random) -> bool {
        let level = covers(&self.helper.guards[1], code);
        let anchor = self.anchors[usize::from(level)];
        let guard = &mut self.helper.guards[usize::from(level)];
        guard.retain(|cube| cube.holds(anchor) || !cube.holds(code));
        let differences = inverting_part(Cube::of(anchor ^ code, anchor), level);
        for cube in guard.iter_mut().filter(|cube| cube.holds(code)) {
            *cube = cube.with(some_of(differences, 1, random));
        }
        !covers(guard, code)
    }
}

/// At most `count` literals of `cube`.
fn some_of(cube: Cube, count: usize, random: &mut Random) -> Cube {
    let mut literals: Vec<_> = cube.literals().collect();
    let picks = (0..count.min(literals.len())).map(|_| literals.swap_remove(random.below(literals.len())));
    picks.map(Cube::single).fold(Cube::default(), Cube::with)
}

/// A number from a geometric distribution with this mean.
fn about(mean: usize, random: &mut Random) -> usize {
    (0..).take_while(|_| random.below(mean + 1) != 0).count()
}

/// Each literal of `cube` as a product of its own.
fn any_of(cube: Cube) -> Vec<Cube> {
    cube.literals().map(Cube::single).collect()
}

pub struct Proposer<'a> {
    network: &'a Network,
    predecessors: Lists<Move>,
    firing: Literal,
    product: Cube,
    /// The states in which the product enables the firing.
    region: Vec<usize>,
}

impl<'a> Proposer<'a> {
    pub fn new(network: &'a Network, firing: Literal, product: Cube) -> Self {
        let graph = &network.graph;
        let enables = |&state: &usize| {
            let code = graph.codes[state];
            has(graph.excited[state], firing.node()) && !holds(firing, code) && product.holds(code)
        };
        let region: Vec<_> = graph.states().filter(enables).collect();
        assert!(!region.is_empty(), "each product of a guard enables its firing somewhere");
        Self { network, predecessors: graph.predecessors(), firing, product, region }
    }

    pub fn propose(&self, random: &mut Random) -> Option<Proposal> {
        let state = *random.pick(&self.region);
        // A helper in the firing's own direction can shorten the product, but needs another to invert it.
        let odds = if self.product.size() > TALLEST_STACK { 2 } else { 8 };
        let level = self.firing.level() == (random.below(odds) == 0);
        let set = self.setting_guard(state, level, random)?;
        let clear = self.clearing_guard(&set.cubes, state, !level, random)?;
        let own = Cube::single(self.firing);
        // The firings that can follow the helper's are those that its own guard could read.
        let followers = |level| self.readable(0, level).with(self.readable(StateCode::MAX, level));
        let awaited_by = match random.below(3) {
            0 => [followers(!level), followers(level).with(own)],
            1 => [followers(!level), own],
            _ => [own.negated(), own],
        };
        let mut proposal = Proposal {
            helper: Helper { guards: [clear.cubes, set.cubes], awaited_by, is_late: random.below(4) == 0 },
            anchors: [clear.anchor, set.anchor],
        };
        if !level {
            proposal.helper.guards.reverse();
            proposal.helper.awaited_by.reverse();
            proposal.anchors.reverse();
        }
        Some(proposal)
    }

    /// The literals that hold in `code`, and that a guard toward `level` can read.
    fn readable(&self, code: StateCode, level: bool) -> Cube {
        inverting_part(Cube::of(self.network.graph.signals(), code), level)
    }

    /// A guard toward `level` that holds in `state`, or before it.
    fn setting_guard(&self, state: usize, level: bool, random: &mut Random) -> Option<AnchoredGuard> {
        let guard = &self.network.guards[self.firing.index()];
        let mut anchor = self.network.graph.codes[state];
        let part = some_of(inverting_part(self.product, level), 1 + random.below(TALLEST_STACK), random);
        let mut narrowed = |cube: Cube, code, random: &mut Random| {
            anchor = code;
            vec![cube.with(some_of(self.readable(code, level), about(1, random).min(2), random))]
        };
        let cubes = match *random.pick(&SETTINGS) {
            Setting::Part => narrowed(part, self.network.graph.codes[state], random),
            Setting::Earlier => {
                let (firing, code) = self.earlier_firing(state, !level, random)?;
                narrowed(Cube::single(firing), code, random)
            }
            Setting::AnyOfPart => any_of(part),
            Setting::Either => {
                vec![some_of(part, 1, random), some_of(self.readable(!anchor, level), 1, random)]
            }
            Setting::PartOfEach => {
                guard.iter().map(|&cube| inverting_part(cube, level)).filter(|cube| cube.size() > 0).collect()
            }
            Setting::Product => vec![self.product],
            Setting::Guard => guard.clone(),
            Setting::Context => {
                let kept = if random.flip() { self.product.without(part) } else { Cube::default() };
                self.context(kept, level)?
            }
        };
        let is_useful = !cubes.is_empty() && cubes.iter().all(|cube| cube.size() > 0);
        is_useful.then_some(AnchoredGuard { cubes, anchor })
    }

    /// A firing to `level` on some way to `state`, and the code just after it.
    fn earlier_firing(
        &self,
        mut state: usize,
        level: bool,
        random: &mut Random,
    ) -> Option<(Literal, StateCode)> {
        let skipped = about(2, random);
        let step_back = || {
            let steps = &self.predecessors[state];
            let step = (!steps.is_empty()).then(|| *random.pick(steps))?;
            let after = std::mem::replace(&mut state, step.state as usize);
            Some((step.firing, self.network.graph.codes[after]))
        };
        std::iter::from_fn(step_back)
            .take(LONGEST_WALK)
            .filter(|(firing, _)| firing.level() == level)
            .nth(skipped)
    }

    /// A guard toward `level` that holds in the region. Where `kept` holds and the firing must not be enabled,
    /// it is false if an inverting gate can tell.
    fn context(&self, kept: Cube, level: bool) -> Option<Vec<Cube>> {
        let graph = &self.network.graph;
        let on: Vec<_> = self.region.iter().map(|&state| graph.codes[state]).collect();
        let longest: Vec<_> = on.iter().map(|&code| self.readable(code, level)).collect();
        let shared = longest.iter().copied().reduce(Cube::common)?;
        let (_, mut off) = on_and_off(graph, self.firing);
        off.retain(|&code| kept.holds(code) && !(shared.holds(code) && covers(&longest, code)));
        cover(&on, &off, graph.signals(), level)
    }

    /// A guard toward `level` that holds some time after `state`, and should never hold together with `set`.
    fn clearing_guard(
        &self,
        set: &[Cube],
        state: usize,
        level: bool,
        random: &mut Random,
    ) -> Option<AnchoredGuard> {
        let graph = &self.network.graph;
        let clearing = *random.pick(&CLEARINGS);
        let mut cubes = match (clearing, set) {
            (Clearing::Complement, &[cube]) => any_of(cube.negated()),
            (Clearing::Complement, _) => {
                let (off, on): (Vec<StateCode>, Vec<StateCode>) =
                    graph.codes.iter().copied().partition(|&code| covers(set, code));
                cover(&on, &off, graph.signals(), level)?
            }
            (Clearing::Reversal, _) => vec![set.iter().copied().fold(Cube::default(), Cube::with).negated()],
            (Clearing::Opposite, _) => self.network.guards[(!self.firing).index()].clone(),
            // Any state will do to end a walk.
            (Clearing::Later, _) => vec![Cube::default()],
        };
        let is_end = |code| covers(&cubes, code) && !covers(set, code);
        if clearing != Clearing::Later {
            let anchor = self.walk(state, random).find(|&code| is_end(code))?;
            return Some(AnchoredGuard { cubes, anchor });
        }
        let mut on = Vec::new();
        let mut off: Vec<_> = graph.codes.iter().copied().filter(|&code| covers(set, code)).collect();
        for _ in 0..=about(1, random) {
            let skipped = about(3, random);
            let passed = self.walk(state, random).inspect(|&code| off.push(code));
            on.extend(passed.filter(|&code| is_end(code)).nth(skipped));
        }
        off.retain(|code| !on.contains(code));
        cubes = cover(&on, &off, graph.signals(), level)?;
        Some(AnchoredGuard { cubes, anchor: *on.first()? })
    }

    /// The codes of a random run from `state`.
    fn walk(&self, state: usize, random: &mut Random) -> impl Iterator<Item = StateCode> {
        let graph = &self.network.graph;
        let next = move |&state: &usize| {
            let steps = &graph.moves[state];
            (!steps.is_empty()).then(|| random.pick(steps).state as usize)
        };
        std::iter::successors(Some(state), next).take(LONGEST_WALK).map(move |state| graph.codes[state])
    }
}
