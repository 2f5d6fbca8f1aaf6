//! Numbers as text, and the names of drafts.

use cereus_files::Draft;

/// A number with the fewest digits that read back as the same.
pub(crate) fn number(value: f64) -> String {
    if value.is_nan() { "nan".to_owned() } else { format!("{value:e}") }
}

/// Where a file is written until it is whole. No reader takes it for output.
pub(crate) fn draft_of(name: &str) -> String {
    format!("{name}{}", Draft::ENDING)
}
