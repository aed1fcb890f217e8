//! How many nodes each node of a directed graph reaches.
//!
//! A search from every node would take quadratic time. Here each strongly connected component is treated as one node,
//! and the nodes to be reached are counted in batches. A bit set records which nodes of the batch a component reaches,
//! and is merged into the set of every component with an edge to that component.

const WORDS: usize = 16;
const BATCH: usize = WORDS * u64::BITS as usize;

/// A bit set with one bit for each of the `BATCH` graph nodes that are counted together.
type Bits = [u64; WORDS];

/// Returns, for each node in `0..nodes`, how many nodes it reaches along `edges`, itself included.
pub fn counts(nodes: usize, edges: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    let Components { of_node, leading_to } = Components::new(nodes, edges);
    let mut counts: Vec<usize> = vec![0; leading_to.len()];
    // For each component that reaches a node of the current batch, the index of its bit set in `reached`.
    let mut slots: Vec<Option<usize>> = vec![None; leading_to.len()];
    let mut reached: Vec<Bits> = Vec::new();
    for batch in of_node.chunks(BATCH) {
        let mut leading: Vec<usize> = Vec::new();
        let mut pending: Vec<usize> = batch.to_vec();
        while let Some(component) = pending.pop() {
            if slots[component].is_none() {
                slots[component] = Some(leading.len());
                leading.push(component);
                pending.extend(&leading_to[component]);
            }
        }
        reached.clear();
        reached.resize(leading.len(), Bits::default());
        let slot = |component: usize| slots[component].expect("it leads to the batch");
        for (bit, &component) in batch.iter().enumerate() {
            reached[slot(component)][bit / 64] |= 1 << (bit % 64);
        }
        leading.sort_unstable();
        for &component in &leading {
            let bits = reached[slot(component)];
            counts[component] += bits.iter().map(|word| word.count_ones() as usize).sum::<usize>();
            for &user in &leading_to[component] {
                reached[slot(user)].iter_mut().zip(bits).for_each(|(word, more)| *word |= more);
            }
        }
        leading.into_iter().for_each(|component| slots[component] = None);
    }
    of_node.into_iter().map(|component| counts[component]).collect()
}

/// The strongly connected components of a graph, numbered so that every edge between two components goes from the
/// higher number to the lower.
struct Components {
    /// For each node, the number of its component.
    of_node: Vec<usize>,
    /// For each component, the numbers of the other components that have an edge into it.
    leading_to: Vec<Vec<usize>>,
}

impl Components {
    /// Finds the strongly connected components with Kosaraju's algorithm.
    fn new(nodes: usize, edges: impl Iterator<Item = (usize, usize)>) -> Self {
        let (mut next, mut previous): (Vec<Vec<usize>>, Vec<Vec<usize>>) =
            (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
        for (from, to) in edges {
            next[from].push(to);
            previous[to].push(from);
        }
        let (mut is_placed, mut components) = (vec![false; nodes], Vec::<Vec<usize>>::new());
        let mut is_seen = vec![false; nodes];
        let order: Vec<usize> = (0..nodes).flat_map(|start| finished_from(start, &previous, &mut is_seen)).collect();
        for &start in order.iter().rev() {
            if !is_placed[start] {
                components.push(finished_from(start, &next, &mut is_placed));
            }
        }
        let mut of_node: Vec<usize> = vec![0; nodes];
        for (number, members) in components.iter().enumerate() {
            members.iter().for_each(|&member| of_node[member] = number);
        }
        let leading_to = |(number, members): (usize, &Vec<usize>)| {
            let users = members.iter().flat_map(|&member| &previous[member]);
            let mut others: Vec<usize> = users.map(|&user| of_node[user]).filter(|&it| it != number).collect();
            others.sort_unstable();
            others.dedup();
            others
        };
        Self { leading_to: components.iter().enumerate().map(leading_to).collect(), of_node }
    }
}

/// Searches depth-first from `start` along the edges in `next`, skipping the nodes marked in `is_seen` and marking the
/// nodes that it visits. Returns the newly visited nodes in post-order.
fn finished_from(start: usize, next: &[Vec<usize>], is_seen: &mut [bool]) -> Vec<usize> {
    let mut finished: Vec<usize> = Vec::new();
    // Each node on the path from `start`, with how many of its edges have been followed.
    let mut way: Vec<(usize, usize)> = Vec::new();
    if !std::mem::replace(&mut is_seen[start], true) {
        way.push((start, 0));
    }
    while let Some((node, followed)) = way.pop() {
        let Some(&to) = next[node].get(followed) else {
            finished.push(node);
            continue;
        };
        way.push((node, followed + 1));
        if !std::mem::replace(&mut is_seen[to], true) {
            way.push((to, 0));
        }
    }
    finished
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::super::waste::closure;
    use super::*;

    const NODES: usize = 2 * BATCH + 50;

    #[test]
    fn a_long_chain_that_ends_in_a_cycle_is_counted() {
        let edges = (1..NODES).map(|node| (node - 1, node)).chain([(NODES - 1, NODES - 3)]);
        assert_eq!(counts(NODES, edges), (0..NODES).map(|node| (NODES - node).max(3)).collect::<Vec<usize>>());
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 8, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn counts_are_those_of_a_search_from_each_node(edges in vec((0..NODES, 0..NODES), NODES..NODES * 3 / 2)) {
            let mut next: Vec<Vec<usize>> = vec![Vec::new(); NODES];
            edges.iter().for_each(|&(from, to)| next[from].push(to));
            let counted = counts(NODES, edges.into_iter());
            for node in (0..NODES).step_by(7) {
                prop_assert_eq!(counted[node], closure([node], |it| next[it].iter().copied()).len());
            }
        }
    }
}
