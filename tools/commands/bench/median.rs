//! The median of repeated measurements.

/// The item with the middle value, or the lower of two.
pub(super) fn median<T>(items: impl Iterator<Item = T>, value: impl Fn(&T) -> f64) -> T {
    let mut items: Vec<T> = items.collect();
    items.sort_by(|a, b| value(a).total_cmp(&value(b)));
    items.swap_remove((items.len() - 1) / 2)
}
