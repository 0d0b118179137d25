//! What detection has learnt, as the user is told it.

/// What is known of an input before its records are read.
#[derive(Default)]
pub struct About {
    /// What messages call the input.
    pub name: String,
    /// Whether its records have values; `None` if it has no records to tell by.
    pub has_values: Option<bool>,
    /// Warnings about guesses that may be wrong.
    pub doubts: Vec<String>,
    /// What was understood, for the summary.
    pub(crate) facts: Vec<String>,
}
