//! Takes records from indexes: to merge them into a build, or to update one.
//!
//! An update collects its records and its deleted keys as two small indexes, the *change*. It then
//! builds anew from the change and from the old records that the change does not name. So the
//! stages of a build know nothing of updates.

pub(crate) mod base;
mod change;
pub(crate) mod changes;
pub(crate) mod copy;
mod marks;
pub(crate) mod source;
pub(crate) mod update;
mod values;
mod weave;
