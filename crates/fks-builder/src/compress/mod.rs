//! The compress stage: replaces the keys and values of sorted records by their coded forms.
//!
//! `choose` samples the records, has `train` learn a dictionary for the keys and one for the
//! values, and keeps those that pay. `recode` then passes every record through their `coder`s,
//! which find the longest `tokens`. The later stages place coded records as they do any others.

pub(crate) mod choose;
pub(crate) mod coder;
pub(crate) mod dictionaries;
pub(crate) mod recode;
mod tokens;
mod train;
