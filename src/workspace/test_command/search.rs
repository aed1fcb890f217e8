//! Finds the largest part of a change that passes, knowing nothing of files or processes.
//!
//! Packages come first, with every new default left out. The search keeps one set of packages that passes and one that
//! fails, and halves the difference until a single cause is left. The defaults are then added one at a time.
//!
//! Leaving a default out means writing a pin, and a pin can be the cause of a failure too. So if no package passes
//! without the defaults, the whole change is also tried with one default after another left out.

use std::collections::BTreeSet;

/// A set of packages or of defaults, each named by its index.
pub type Indexes = BTreeSet<usize>;

/// After this many causes with no passing package between them, packages are tried singly until one passes. A project
/// in which nothing can move then takes about one run for each package.
const CAUSES_BEFORE_TRYING_SINGLY: usize = 2;

/// A part of the whole change: the packages that are rewritten, and the new defaults that those packages take.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    pub packages: Indexes,
    pub defaults: Indexes,
}

/// Answers the search's two questions about a part of the change.
pub trait Judge {
    /// The evidence against a part of the change, such as the output of the command.
    type Failure;
    /// A reason to abandon the search.
    type Error;

    /// Returns the largest subset of `packages` that may be rewritten while all other packages stay as they are.
    fn movable(&mut self, packages: &Indexes) -> Result<Indexes, Self::Error>;

    /// Tests `selection`, and returns `None` if it passes.
    fn failure_of(&mut self, selection: &Selection) -> Result<Option<Self::Failure>, Self::Error>;
}

/// The largest part of a change that passes, and why the rest was left out.
pub struct SearchResult<Failure> {
    pub kept: Selection,
    /// Each cause of a failure: one package, or several packages that can only move together.
    pub failing_packages: Vec<(Indexes, Failure)>,
    /// The packages that were left out because they cannot move without a failing package.
    pub dependent_packages: Indexes,
    pub failing_defaults: Vec<(usize, Failure)>,
}

/// Returns the largest part of `whole` that passes, given that changing nothing passes.
pub fn search<J: Judge>(judge: &mut J, whole: &Selection) -> Result<SearchResult<J::Failure>, J::Error> {
    let (mut passing, mut candidates) = (Indexes::new(), judge.movable(&whole.packages)?);
    let mut failing_packages: Vec<(Indexes, J::Failure)> = Vec::new();
    let mut causes_in_a_row: usize = 0;
    while !candidates.is_subset(&passing) {
        let single = if causes_in_a_row >= CAUSES_BEFORE_TRYING_SINGLY {
            with_next(judge, &passing, &candidates, 1)?
        } else {
            None
        };
        let tried: Indexes = single.unwrap_or_else(|| candidates.clone());
        let Some(failure) = judge.failure_of(&without_defaults(&tried))? else {
            (passing, causes_in_a_row) = (tried, 0);
            continue;
        };
        let passed_before: usize = passing.len();
        let (cause, failure) = find_cause(judge, &mut passing, tried, failure)?;
        causes_in_a_row = if passing.len() == passed_before { causes_in_a_row + 1 } else { 1 };
        candidates = &judge.movable(&(&candidates - &cause))? | &passing;
        failing_packages.push((cause, failure));
    }

    if passing.is_empty()
        && let Some(result) = without_one_default(judge, whole)?
    {
        return Ok(result);
    }
    let mut dependent_packages: Indexes = &whole.packages - &passing;
    dependent_packages.retain(|package| !failing_packages.iter().any(|(cause, _)| cause.contains(package)));
    let mut kept: Selection = without_defaults(&passing);
    let mut failing_defaults: Vec<(usize, J::Failure)> = Vec::new();
    for &default in whole.defaults.iter().filter(|_| !passing.is_empty()) {
        kept.defaults.insert(default);
        if let Some(failure) = judge.failure_of(&kept)? {
            kept.defaults.remove(&default);
            failing_defaults.push((default, failure));
        }
    }
    Ok(SearchResult { kept, failing_packages, dependent_packages, failing_defaults })
}

/// Returns `whole` without the first default whose absence makes it pass, or `None` if there is no such default.
fn without_one_default<J: Judge>(
    judge: &mut J,
    whole: &Selection,
) -> Result<Option<SearchResult<J::Failure>>, J::Error> {
    for &default in &whole.defaults {
        let kept = Selection { defaults: &whole.defaults - &Indexes::from([default]), ..whole.clone() };
        if judge.failure_of(&kept)?.is_none() {
            let failing_defaults = Vec::from_iter(judge.failure_of(whole)?.map(|failure| (default, failure)));
            let (failing_packages, dependent_packages) = (Vec::new(), Indexes::new());
            return Ok(Some(SearchResult { kept, failing_packages, dependent_packages, failing_defaults }));
        }
    }
    Ok(None)
}

fn without_defaults(packages: &Indexes) -> Selection {
    Selection { packages: packages.clone(), defaults: Indexes::new() }
}

/// Grows `passing` and shrinks its superset `failing` until no movable set lies between the two. Returns the packages
/// that only `failing` then has, with the failure that they cause.
fn find_cause<J: Judge>(
    judge: &mut J,
    passing: &mut Indexes,
    mut failing: Indexes,
    mut failure: J::Failure,
) -> Result<(Indexes, J::Failure), J::Error> {
    while let Some(middle) = set_between(judge, passing, &failing)? {
        match judge.failure_of(&without_defaults(&middle))? {
            Some(found) => (failing, failure) = (middle, found),
            None => *passing = middle,
        }
    }
    Ok((&failing - passing, failure))
}

/// Returns a movable set of packages that is larger than `low` and smaller than its superset `high`, about halfway
/// between them if possible. Returns `None` if the packages that `low` lacks can only move all together.
fn set_between<J: Judge>(judge: &mut J, low: &Indexes, high: &Indexes) -> Result<Option<Indexes>, J::Error> {
    let undecided: Indexes = high - low;
    if undecided.len() < 2 {
        return Ok(None);
    }
    if let Some(first_half) = with_next(judge, low, high, undecided.len() / 2)? {
        return Ok(Some(first_half));
    }
    let second_half: Indexes = undecided.iter().copied().skip(undecided.len() / 2).collect();
    let all_but_one = undecided.iter().map(|&left_out| high - &Indexes::from([left_out]));
    for wanted in [low | &second_half].into_iter().chain(all_but_one) {
        if let Some(found) = movable_beyond(judge, low, &wanted)? {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// Adds to `low` the first `count` other packages of `high`, as far as they can move. Returns `None` if none can.
fn with_next<J: Judge>(
    judge: &mut J,
    low: &Indexes,
    high: &Indexes,
    count: usize,
) -> Result<Option<Indexes>, J::Error> {
    movable_beyond(judge, low, &low.iter().chain(high.difference(low).take(count)).copied().collect())
}

/// Returns `low` with the movable packages of `wanted`, or `None` if that adds nothing to `low`.
fn movable_beyond<J: Judge>(judge: &mut J, low: &Indexes, wanted: &Indexes) -> Result<Option<Indexes>, J::Error> {
    let movable: Indexes = judge.movable(wanted)?;
    Ok((!movable.is_subset(low)).then(|| &movable | low))
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// A project whose failures have known causes.
    #[derive(Default)]
    struct Causes {
        /// A change fails if it has all the packages of one of these sets.
        packages: Vec<Indexes>,
        defaults: Indexes,
        /// A change fails if it moves a package without one of these defaults.
        needed_defaults: Indexes,
        /// The first package of each pair cannot move without the second.
        needs: Vec<(usize, usize)>,
        tried: Vec<Selection>,
    }

    impl Causes {
        fn of_single_packages(failing: impl IntoIterator<Item = usize>) -> Self {
            Self { packages: failing.into_iter().map(|package| [package].into()).collect(), ..Self::default() }
        }

        fn closed(&self, packages: &Indexes) -> Indexes {
            let mut left = packages.clone();
            while let Some((user, _)) = self.needs.iter().find(|(a, b)| left.contains(a) && !left.contains(b)) {
                left.remove(user);
            }
            left
        }

        fn fails(&self, Selection { packages, defaults }: &Selection) -> bool {
            self.packages.iter().any(|cause| cause.is_subset(packages))
                || !self.defaults.is_disjoint(defaults)
                || !(packages.is_empty() || self.needed_defaults.is_subset(defaults))
        }

        fn search(&mut self, packages: usize, defaults: usize) -> SearchResult<Selection> {
            let whole = Selection { packages: (0..packages).collect(), defaults: (0..defaults).collect() };
            let Ok(result) = search(self, &whole);
            result
        }
    }

    impl Judge for Causes {
        type Failure = Selection;
        type Error = Infallible;

        fn movable(&mut self, packages: &Indexes) -> Result<Indexes, Infallible> {
            Ok(self.closed(packages))
        }

        fn failure_of(&mut self, selection: &Selection) -> Result<Option<Selection>, Infallible> {
            assert_eq!(self.closed(&selection.packages), selection.packages, "an unverified change was tried");
            self.tried.push(selection.clone());
            Ok(self.fails(selection).then(|| selection.clone()))
        }
    }

    const PACKAGES: usize = 24;

    fn needs() -> impl Strategy<Value = Vec<(usize, usize)>> {
        vec((0..PACKAGES, 0..PACKAGES), 0..30)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn exactly_the_causes_and_what_needs_them_stay_behind(
            failing in btree_set(0..PACKAGES, 0..8),
            defaults in btree_set(0..5usize, 0..4),
            needs in needs(),
        ) {
            let mut causes = Causes { defaults, needs, ..Causes::of_single_packages(failing.clone()) };
            let result = causes.search(PACKAGES, 5);
            let all: Indexes = (0..PACKAGES).collect();
            prop_assert_eq!(&result.kept.packages, &causes.closed(&(&all - &failing)));
            if !result.kept.packages.is_empty() {
                prop_assert_eq!(&result.kept.defaults, &(&(0..5).collect::<Indexes>() - &causes.defaults));
                prop_assert!(result.failing_defaults.iter().map(|(default, _)| default).eq(&causes.defaults));
            }
            let mut named: Vec<usize> = Vec::from_iter(&result.kept.packages | &result.dependent_packages);
            for (cause, tried) in &result.failing_packages {
                prop_assert!(!cause.is_disjoint(&failing) && cause.is_subset(&tried.packages));
                named.extend(cause);
            }
            named.sort();
            prop_assert_eq!(named, Vec::from_iter(all));
        }

        #[test]
        fn where_packages_fail_only_together_the_result_passes_and_no_cause_could_join_it(
            packages in vec(btree_set(0..PACKAGES, 1..4), 1..5),
            needs in needs(),
        ) {
            let mut causes = Causes { packages, needs, ..Causes::default() };
            let result = causes.search(PACKAGES, 0);
            prop_assert!(!causes.fails(&result.kept));
            for (cause, _) in &result.failing_packages {
                prop_assert!(causes.fails(&without_defaults(&(cause | &result.kept.packages))));
            }
        }
    }

    #[test]
    fn defaults_are_tried_one_at_a_time_after_the_packages() {
        let mut causes = Causes { defaults: [1].into(), ..Causes::of_single_packages([3]) };
        causes.search(4, 3);
        let (packages, defaults) = causes.tried.split_at(causes.tried.len() - 3);
        assert!(packages.iter().all(|tried| tried.defaults.is_empty()));
        let defaults = defaults.iter().map(|tried| Vec::from_iter(tried.defaults.clone()));
        assert_eq!(Vec::from_iter(defaults), [vec![0], vec![0, 1], vec![0, 2]]);
    }

    #[test]
    fn where_a_pin_fails_too_only_the_failing_default_is_left_out() {
        let result = Causes { defaults: [1].into(), needed_defaults: [2].into(), ..Causes::default() }.search(2, 3);
        assert_eq!(result.kept, Selection { packages: [0, 1].into(), defaults: [0, 2].into() });
        assert!(result.failing_packages.is_empty() && result.failing_defaults[0].0 == 1);
    }

    #[test]
    fn each_cause_among_a_thousand_packages_takes_at_most_eleven_runs() {
        let mut state: u64 = 1;
        let mut random_package = || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 33) as usize % 1000
        };
        for count in [1, 2, 5] {
            let runs = (0..20).map(|_| {
                let mut causes = Causes::of_single_packages((0..count).map(|_| random_package()));
                causes.search(1000, 0);
                causes.tried.len()
            });
            let most = runs.max().unwrap();
            assert!(most <= 11 * count + 1, "{most} runs for {count} causes");
        }
    }

    #[test]
    fn a_project_in_which_nothing_can_move_takes_about_one_run_for_each_package() {
        let mut causes = Causes::of_single_packages(0..200);
        assert_eq!(causes.search(200, 3).failing_packages.len(), 200);
        assert!(causes.tried.len() <= 220, "{}", causes.tried.len());
    }
}
