//! The outcome of taking the later iterations out of a file, in any format.

/// What came of trying to split a file.
pub(crate) enum Split {
    /// The file holds nothing that is superseded, or no longer does.
    Done,
    /// The file holds only superseded iterations, and is unchanged.
    AllLater,
    /// The file's iterations cannot be told, for this reason.
    Unknown(String),
}
