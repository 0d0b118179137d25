//! LMDB through heed: appended in sorted order, which fills its pages, and read without locks in
//! one transaction per thread. Integer keys use its integer comparison.

use std::{marker::PhantomData, path::Path};

use anyhow::{Context, Result};
use heed::{
    CommitOrAbort, Database, DatabaseFlags, Env, EnvFlags, EnvOpenOptions, PutFlags, WithoutTls,
    types::Bytes,
};

use crate::{
    shape::{Record, Shape},
    store::{Pages, Read, Store},
    sys::HUGE_PAGE,
    workload::Workload,
};

pub struct Lmdb<S> {
    env: Env<WithoutTls>,
    database: Database<'static, Bytes, Bytes>,
    shape: PhantomData<S>,
}

#[allow(unsafe_code)]
fn environment(workload: &Workload, dir: &Path, flags: EnvFlags) -> Result<Env<WithoutTls>> {
    let room = 4 * workload.payload() as usize + 64 * workload.count() + HUGE_PAGE;
    let mut options = EnvOpenOptions::new().read_txn_without_tls();
    options.map_size(room.next_multiple_of(HUGE_PAGE));
    // SAFETY: no lock is needed, as the one writer is done before any reader starts.
    unsafe { options.flags(flags | EnvFlags::NO_LOCK) };
    // SAFETY: the benchmark never writes to a file once it is built.
    Ok(unsafe { options.open(dir) }?)
}

impl<S: Shape> Store for Lmdb<S> {
    type Key<'k> = S::Key<'k>;

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        let env = environment(workload, dir, EnvFlags::empty())?;
        env.create_databases_and_commit(env.write_txn()?, |opener, transaction| {
            let mut options = opener.database_options().types::<Bytes, Bytes>();
            if S::INTEGER_KEYS {
                // heed's replacement sets the same flag, but gives the database another type.
                #[allow(deprecated)]
                options.flags(DatabaseFlags::INTEGER_KEY);
            }
            let database = options.create(transaction)?;
            for (key, value) in workload.sorted(S::INTEGER_KEYS) {
                database.put_with_flags(transaction, PutFlags::APPEND, key, value)?;
            }
            anyhow::Ok(CommitOrAbort::<_, ()>::Commit(database))
        })?;
        Ok(())
    }

    fn open(workload: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        let env = environment(workload, dir, EnvFlags::READ_ONLY)?;
        let opened = env.open_databases_and_commit(env.read_txn()?, |opener, transaction| {
            opener
                .open_database(transaction, None)
                .map(CommitOrAbort::<_, ()>::Commit)
        })?;
        let database = opened.unwrap_commit().context("no database")?;
        Ok(Self {
            env,
            database,
            shape: PhantomData,
        })
    }

    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        let transaction = self.env.read_txn()?;
        Ok(
            #[inline(always)]
            move |key: Self::Key<'k>| {
                // An error counts as a value, so that it fails the check of hits and misses alike.
                let found = key.with_bytes(|key| self.database.get(&transaction, key));
                found.map_or(Some(u64::MAX), |value| value.map(read))
            },
        )
    }
}
