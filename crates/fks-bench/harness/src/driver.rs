//! A store with its types hidden, so that stores of all kinds fit in one list.

use std::path::Path;

use anyhow::Result;

use crate::{
    shape::Shape,
    store::{Pages, Store},
    timing::{Harness, Timed},
    workload::Workload,
};

type Build = dyn Fn(&Workload, &Path) -> Result<()>;
type Open = dyn Fn(&Workload, &Path, Pages) -> Result<Box<dyn Timed>>;

/// Builds and opens one store, for one shape of record.
pub struct Driver {
    pub build: Box<Build>,
    pub open: Box<Open>,
}

impl Driver {
    /// Compiles the timing loops for the store `T`, in the crate that calls this.
    pub fn of<T: Store, S: Shape>() -> Self {
        Self::with::<T, S>(T::build, T::open)
    }

    /// The same, for a store that is built or opened with settings other than its defaults.
    pub fn with<T: Store, S: Shape>(
        build: impl Fn(&Workload, &Path) -> Result<()> + 'static,
        open: impl Fn(&Workload, &Path, Pages) -> Result<T> + 'static,
    ) -> Self {
        Self {
            build: Box::new(build),
            open: Box::new(move |workload, dir, pages| {
                Ok(Box::new(Harness::<T, S>::new(open(workload, dir, pages)?)))
            }),
        }
    }
}
