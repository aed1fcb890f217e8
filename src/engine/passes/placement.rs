//! Where to write one feature so that every element gets a value that it accepts, in the fewest places.
//!
//! A dynamic programme over the tree, linear in its size. Among equally small answers the value
//! that most children need moves to the parent, then the edition's default wins, then the first value.

use std::cmp::Reverse;

use crate::engine::features::{Value, ValueSet};

/// One element of a schema, with its constraints on the value of the feature being placed.
#[derive(Clone, Copy, Debug)]
pub struct PlacementNode {
    pub parent: usize,
    /// The values that the feature may resolve to on the element.
    pub accepts: ValueSet,
    /// The accepted value that the element should get, provided that this takes no extra setting.
    pub prefers: Option<Value>,
    /// The feature values that can be written on the element itself.
    pub holds: ValueSet,
    /// Whether the element must have a setting of its own, even if it would inherit the same value.
    pub is_set: bool,
}

/// The elements of one file, as the problem of where to place one feature.
pub struct PlacementTree {
    /// The root comes first, and parents come before their children.
    pub nodes: Vec<PlacementNode>,
    /// How many values the feature has.
    pub values: usize,
    pub default: Value,
}

/// The cost of a placement. The high 32 bits count settings, so that they outweigh the unmet preferences in the low 32.
pub type Cost = u64;
const SETTING: Cost = 1 << 32;
const IMPOSSIBLE: Cost = Cost::MAX;

impl PlacementNode {
    /// Creates a node that cannot hold a setting, and so always inherits its parent's value.
    pub fn inheriting(parent: usize, accepts: ValueSet, prefers: Option<Value>) -> Self {
        Self { parent, accepts, prefers, holds: ValueSet::NONE, is_set: false }
    }

    /// Returns this node with a fixed setting of `value`, which every solution has to keep.
    pub fn set_to(self, value: Value) -> Self {
        Self { accepts: ValueSet::only(value), prefers: None, holds: ValueSet::only(value), is_set: true, ..self }
    }

    fn cost(&self, value: Value) -> Cost {
        if self.accepts.contains(value) { self.prefers.is_some_and(|it| it != value).into() } else { IMPOSSIBLE }
    }
}

impl PlacementTree {
    /// Returns the cost of `settings`, which are sorted by node, or `None` if they violate some node's constraints.
    pub fn cost(&self, settings: &[(usize, Value)]) -> Option<Cost> {
        let mut resolved = vec![self.default; self.nodes.len()];
        let mut pending = settings.iter().peekable();
        let mut total = settings.len() as Cost * SETTING;
        for (index, node) in self.nodes.iter().enumerate() {
            resolved[index] = match pending.next_if(|(holder, _)| *holder == index) {
                Some(&(_, value)) => node.holds.contains(value).then_some(value)?,
                None if node.is_set => return None,
                None => resolved[node.parent],
            };
            total = total.saturating_add(node.cost(resolved[index]));
        }
        (total != IMPOSSIBLE).then_some(total)
    }

    /// Returns the cheapest settings as pairs of a node's index and a value, sorted by node. `None` if no placement
    /// satisfies every node.
    pub fn solve(&self) -> Option<Vec<(usize, Value)>> {
        let all = || (0..self.values).map(|index| Value(index as u8));
        let at = |node: usize, value: Value| node * self.values + usize::from(value.0);
        // For each node and value: the cost of the node's subtree if the node resolves to the value, and its children's
        // votes for the value.
        let mut costs: Vec<Cost> = self.nodes.iter().flat_map(|node| all().map(|value| node.cost(value))).collect();
        let mut votes: Vec<u32> = vec![0; costs.len()];

        for (index, node) in self.nodes.iter().enumerate().skip(1).rev() {
            let held = all().filter(|&value| node.holds.contains(value)).map(|value| costs[at(index, value)]);
            let if_set = held.min().map_or(IMPOSSIBLE, |cost| cost.saturating_add(SETTING));
            let plurality = || {
                let voted = all().filter(|&value| node.holds != ValueSet::NONE && votes[at(index, value)] > 0);
                voted.max_by_key(|&value| (votes[at(index, value)], value == self.default, Reverse(value)))
            };
            let vote = node.prefers.or(node.accepts.single()).or_else(plurality);
            for value in all() {
                let (own, parent) = (at(index, value), at(node.parent, value));
                let if_inherited = if node.is_set { IMPOSSIBLE } else { costs[own] };
                costs[parent] = costs[parent].saturating_add(if_inherited.min(if_set));
                // A node that cannot hold the feature has no vote of its own, and passes on its children's votes.
                votes[parent] += vote.map_or(votes[own], |vote| (vote == value).into());
            }
        }

        let mut resolved = vec![self.default; self.nodes.len()];
        let mut settings: Vec<(usize, Value)> = Vec::new();
        for (index, node) in self.nodes.iter().enumerate() {
            let inherited = resolved[node.parent];
            let cost =
                |value: Value| costs[at(index, value)].saturating_add(if value == inherited { 0 } else { SETTING });
            let possible =
                all().filter(|&value| (value == inherited || node.holds.contains(value)) && cost(value) != IMPOSSIBLE);
            resolved[index] = possible.min_by_key(|&value| {
                (cost(value), Reverse(votes[at(index, value)]), value != inherited, value != self.default, value)
            })?;
            if resolved[index] != inherited || node.is_set {
                settings.push((index, resolved[index]));
            }
        }
        Some(settings)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const VALUES: usize = 3;

    fn set(bits: u8) -> ValueSet {
        (0..VALUES as u8).filter(|value| bits & (1 << value) != 0).map(Value).collect()
    }

    fn tree(nodes: &[(usize, u8, u8)]) -> PlacementTree {
        let node = |&(parent, accepts, holds)| PlacementNode {
            holds: set(holds),
            ..PlacementNode::inheriting(parent, set(accepts), None)
        };
        PlacementTree { nodes: nodes.iter().map(node).collect(), values: VALUES, default: Value(0) }
    }

    /// The fewest settings, by trying every way to set or not set each node.
    fn brute_force(tree: &PlacementTree) -> Option<usize> {
        let ways = (VALUES + 1).pow(tree.nodes.len() as u32);
        let count = |way: usize| {
            let own = |node: usize| Some(way / (VALUES + 1).pow(node as u32) % (VALUES + 1)).filter(|&v| v < VALUES);
            let mut settings = 0;
            for (index, node) in tree.nodes.iter().enumerate() {
                let mut holder = index;
                while own(holder).is_none() && holder != 0 {
                    holder = tree.nodes[holder].parent;
                }
                let value = own(holder).map_or(tree.default, |value| Value(value as u8));
                let is_allowed = if own(index).is_some() { node.holds.contains(value) } else { !node.is_set };
                if !node.accepts.contains(value) || !is_allowed {
                    return None;
                }
                settings += usize::from(own(index).is_some());
            }
            Some(settings)
        };
        (0..ways).filter_map(count).min()
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn uses_as_few_settings_as_brute_force(
            nodes in prop::collection::vec((0..7usize, prop_oneof![Just(7u8), 1..8u8], prop_oneof![Just(7u8), 0..8u8]), 1..8),
            staying in prop::collection::vec((0..12usize, 0..VALUES as u8), 0..3),
        ) {
            let nodes: Vec<_> = nodes.iter().enumerate().map(|(index, &(parent, a, h))| (parent % index.max(1), a, h)).collect();
            let mut tree = tree(&nodes);
            for (index, value) in staying.into_iter().filter(|&(index, _)| index < nodes.len()) {
                tree.nodes[index] = tree.nodes[index].set_to(Value(value));
            }
            let solved = tree.solve();
            prop_assert_eq!(solved.as_ref().map(Vec::len), brute_force(&tree));
            prop_assert!(solved.is_none_or(|settings| tree.cost(&settings).is_some()));
        }
    }

    #[test]
    fn plurality_breaks_a_tie_in_size() {
        let two_against_one = tree(&[(0, 7, 7), (0, 2, 7), (0, 2, 7), (0, 1, 7)]);
        assert_eq!(two_against_one.solve(), Some(vec![(0, Value(1)), (3, Value(0))]));
    }

    #[test]
    fn a_tie_in_votes_goes_to_the_default_and_then_to_the_first_value() {
        let with_default = tree(&[(0, 7, 7), (0, 2, 7), (0, 1, 7)]);
        assert_eq!(with_default.solve(), Some(vec![(1, Value(1))]));
        let without_default = tree(&[(0, 7, 7), (0, 4, 7), (0, 2, 7)]);
        assert_eq!(without_default.solve(), Some(vec![(0, Value(1)), (1, Value(2))]));
    }
}
