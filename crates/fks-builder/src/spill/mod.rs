//! Where records wait between the stages, and the form that they have meanwhile.

pub(crate) mod census;
pub(crate) mod parcel;
pub(crate) mod store;
