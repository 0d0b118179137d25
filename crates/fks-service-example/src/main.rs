//! An HTTP lookup service over an index that is replaced while it runs. See `docs/service.md`.

mod routes;
mod text;

use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Context;
use axum::serve::ListenerExt;
use clap::Parser;
use fks_reader::{OpenOptions, Reader, Reloading};

use routes::{History, Service};

/// Serves lookups in an fks index on 127.0.0.1, and follows its path to each new version.
#[derive(Parser)]
struct Args {
    /// An index file or a directory of shards. Replace it only by `fks build` or a rename.
    index: PathBuf,
    /// The port to listen on; 0 takes any free one.
    #[arg(long, default_value_t = 3000)]
    port: u16,
    /// How often to look for a new version, in milliseconds.
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u64).range(1..))]
    poll_ms: u64,
}

/// A job that went wrong can still write a sound file, which would break every client.
fn may_replace(new: &Reader, old: &Reader) -> Result<(), String> {
    let [new_types, old_types] = [new, old].map(|index| (index.key_type(), index.value_type()));
    if new.is_empty() && !old.is_empty() {
        Err("it has no keys; restart the service if that is meant".into())
    } else if new_types != old_types {
        Err(format!(
            "its key and value types are {new_types:?}, not {old_types:?}; restart the service if that is meant"
        ))
    } else {
        Ok(())
    }
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    #[allow(unsafe_code)]
    // SAFETY: whoever runs the service replaces the index only by renaming, as its help says.
    let index = unsafe { Reloading::open_reader(&args.index, &OpenOptions::new())? };
    let index = index.with_check(|new, old| match old {
        Some(old) => Ok(may_replace(new, old)?),
        None => Ok(()),
    })?;
    let history = Arc::new(Mutex::new(History::default()));

    // Verifying takes a while, so it runs on the watcher's thread and not on the runtime's.
    let log = history.clone();
    let _watcher = index.watch(Duration::from_millis(args.poll_ms), move |outcome| {
        log.lock().unwrap().record(outcome.as_ref().err());
        match outcome.map(|index| index.len()) {
            Ok(keys) => eprintln!("now serving {keys} keys"),
            Err(error) => eprintln!("keeping the old index: {error}"),
        }
    })?;

    tokio::runtime::Runtime::new()?.block_on(async {
        let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, args.port))
            .await
            .with_context(|| format!("cannot listen on port {}; try --port", args.port))?;
        println!("listening on http://{}", listener.local_addr()?);
        // A connection that keeps Nagle's delay is only slower.
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        Ok(axum::serve(listener, routes::router(Service { index, history })).await?)
    })
}
