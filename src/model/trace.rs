//! The way from the start of a search to one of its states.

/// The steps from the root of a search tree to `state`, in order.
///
/// `parent` gives the state that another was first reached from and the step that led there, and nothing for
/// the root. In a breadth-first search this is a shortest path.
pub fn path_to<State, Step>(
    mut state: State,
    mut parent: impl FnMut(State) -> Option<(State, Step)>,
) -> Vec<Step> {
    let mut steps = Vec::new();
    while let Some((before, step)) = parent(state) {
        steps.push(step);
        state = before;
    }
    steps.reverse();
    steps
}
