//! How the records of several segments make one history.

/// Joins the records of all segments. A resumed run goes back to its checkpoint, so from its first time on, it
/// replaces what came before.
pub(crate) fn join<T>(segments: impl IntoIterator<Item = Vec<T>>, time: impl Fn(&T) -> f64) -> Vec<T> {
    let append = |mut all: Vec<T>, later: Vec<T>| {
        if let Some(start) = later.first().map(&time) {
            all.retain(|record| time(record) < start);
        }
        all.extend(later);
        all
    };
    segments.into_iter().reduce(append).unwrap_or_default()
}
