//! Runs a function over many items on all cores.
//!
//! rayon's iterators are compiled again for every closure and item type, which took a tenth of the build. Here rayon
//! sees only one closure type, so it is compiled once.

use std::sync::Mutex;

use super::memo::locked;

/// Applies `map` to each of `items` in parallel, and returns the results in the order of the items.
pub fn parallel_map<T: Send, U: Send>(items: impl IntoIterator<Item = T>, map: impl Fn(T) -> U + Sync) -> Vec<U> {
    let inputs: Vec<Mutex<Option<T>>> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
    let outputs: Vec<Mutex<Option<U>>> = inputs.iter().map(|_| Mutex::new(None)).collect();
    for_each_index(inputs.len(), &|index| *locked(&outputs[index]) = locked(&inputs[index]).take().map(&map));
    outputs.into_iter().filter_map(|output| locked(&output).take()).collect()
}

fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    // One item is not worth starting threads for, and the library, which works on one file, has no rayon.
    #[cfg(feature = "cli")]
    if count > 1 {
        return rayon::iter::ParallelIterator::for_each(
            rayon::iter::IntoParallelIterator::into_par_iter(0..count),
            work,
        );
    }
    (0..count).for_each(work);
}

#[cfg(test)]
mod tests {
    #[test]
    fn results_keep_the_order_of_the_items() {
        for count in [0, 1, 1000] {
            assert_eq!(super::parallel_map(0..count, |it| it * 2), Vec::from_iter((0..count).map(|it| it * 2)));
        }
    }
}
