//! The load run: clients check every answer while the index is replaced 100 times.
//!
//! Key `i` has the value `VERSION:i`. Any failed request, wrong or mixed answer, answer from a bad
//! file, or leak ends the run with an error.

pub mod server;

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use server::{Connection, PATIENCE, Resources, Server};

pub const SWAPS: usize = 100;
pub const CLIENTS: u64 = 4;
/// One request in this many is a batch.
pub const BATCH_EVERY: u64 = 8;
pub const BATCH_KEYS: usize = 32;

/// Sound versions, which take turns. The bad files are made from one more.
const VERSIONS: usize = 3;
const STEADY: usize = 0;
const SWAPPING: usize = 1;
const DONE: usize = 2;

pub struct Plan {
    pub keys: u64,
    /// How long the load runs before the first swap.
    pub steady: Duration,
    /// The least time from one swap to the next.
    pub pace: Duration,
}

pub struct Outcome {
    pub file_bytes: usize,
    /// For the time without swaps and the time with: its length, and its sorted latencies.
    pub phases: [(Duration, Vec<Duration>); 2],
    pub refusals: u64,
    /// Before and after the swaps.
    pub resources: [Resources; 2],
}

pub fn run(plan: &Plan) -> Result<Outcome> {
    let dir = tempfile::tempdir()?;
    let path = dir.path().join("index.fks");
    let files = (0..=VERSIONS).map(|version| build(plan.keys, version));
    let files = files.collect::<Result<Vec<_>>>()?;
    fs::write(&path, &files[0])?;
    let server = Server::start(&path)?;
    let phase = AtomicUsize::new(STEADY);

    // Every connection is open and has been served before descriptors are counted.
    let connect = |_| {
        let mut connection = server.connect()?;
        health(&mut connection).map(|_| connection)
    };
    let mut connections = (0..=CLIENTS).map(connect).collect::<Result<Vec<_>>>()?;
    let (control, connections) = connections.split_first_mut().unwrap();

    thread::scope(|scope| {
        let phase = &phase;
        let spawn = |(seed, link)| scope.spawn(move || client(link, seed, plan.keys, phase));
        let clients: Vec<_> = (1..).zip(connections).map(spawn).collect();
        let start = Instant::now();
        thread::sleep(plan.steady);
        let before = server.resources(dir.path());
        phase.store(SWAPPING, Relaxed);
        let steady = start.elapsed();
        let refusals = swap(&path, &files, plan.pace, control);
        phase.store(DONE, Relaxed);

        let mut phases = [(steady, Vec::new()), (start.elapsed() - steady, Vec::new())];
        for client in clients {
            for (phase, latencies) in phases.iter_mut().zip(client.join().unwrap()?) {
                phase.1.extend(latencies);
            }
        }
        phases.iter_mut().for_each(|phase| phase.1.sort());
        let (refusals, before, after) = (refusals?, before?, server.resources(dir.path())?);
        ensure!(
            after.descriptors <= before.descriptors && after.index_mappings == 1,
            "a leak: {before:?} became {after:?}"
        );
        Ok(Outcome {
            file_bytes: files[0].len(),
            phases,
            refusals,
            resources: [before, after],
        })
    })
}

fn build(keys: u64, version: usize) -> Result<Vec<u8>> {
    let mut builder = fks_builder::Builder::new().seed(version as u64);
    for key in 0..keys {
        builder.insert(format!("key-{key}"), format!("{version}:{key}"))?;
    }
    let mut file = std::io::Cursor::new(Vec::new());
    builder.write_to(&mut file)?;
    Ok(file.into_inner())
}

/// The service's counts of reloads and refusals.
fn health(connection: &mut Connection) -> Result<[u64; 2]> {
    let health: serde_json::Value = serde_json::from_slice(&connection.get("/health")?.1)?;
    let count = |name: &str| health[name].as_u64().context("a count is missing");
    Ok([count("reloads")?, count("refusals")?])
}

/// Renames new files over `path`; of each ten, one is cut short and one has a changed byte. Waits
/// for the service's verdict on each, and returns how many it refused.
fn swap(path: &Path, files: &[Vec<u8>], pace: Duration, control: &mut Connection) -> Result<u64> {
    let (mut version, mut expected) = (0, [0, 0]);
    let (temp, bad) = (path.with_extension("new"), &files[VERSIONS]);
    for number in 0..SWAPS {
        let start = Instant::now();
        let place = bad.len() * (number + 1) / (SWAPS + 1);
        match number % 10 {
            3 => fs::write(&temp, &bad[..place])?,
            7 => fs::write(
                &temp,
                [&bad[..place], &[!bad[place]], &bad[place + 1..]].concat(),
            )?,
            _ => {
                version = (version + 1) % VERSIONS;
                fs::write(&temp, &files[version])?;
            }
        }
        fs::rename(&temp, path)?;
        expected[usize::from(matches!(number % 10, 3 | 7))] += 1;
        while health(control)? != expected {
            ensure!(
                start.elapsed() < PATIENCE,
                "swap {number} got no right verdict"
            );
            thread::sleep(Duration::from_millis(5));
        }
        let served = version_of(0, 1, Some(&control.get("/keys/key-0")?.1))?;
        ensure!(
            served == Some(version),
            "swap {number} left version {served:?}"
        );
        thread::sleep(pace.saturating_sub(start.elapsed()));
    }
    Ok(expected[1])
}

/// Sends one request after another until the run is done, and returns the latencies of each phase.
fn client(
    connection: &mut Connection,
    mut state: u64,
    keys: u64,
    phase: &AtomicUsize,
) -> Result<[Vec<Duration>; 2]> {
    // One key in nine is absent.
    let mut next_key = || {
        state = state.wrapping_mul(0xd134_2543_de82_ef95).wrapping_add(1);
        (state >> 32) % (keys + keys / 8)
    };
    let mut latencies = [Vec::new(), Vec::new()];
    for number in 0.. {
        let Some(latencies) = latencies.get_mut(phase.load(Relaxed)) else {
            break;
        };
        if number % BATCH_EVERY == 0 {
            let asked = [(); BATCH_KEYS].map(|()| next_key());
            let json = serde_json::to_string(&asked.map(|key| format!("key-{key}"))[..])?;
            let start = Instant::now();
            let (status, body) = connection.batch(&json)?;
            latencies.push(start.elapsed());
            ensure!(status == 200, "a batch got status {status}");
            let values: [Option<&str>; BATCH_KEYS] = serde_json::from_slice(&body)?;
            let mut seen = None;
            for (key, value) in asked.into_iter().zip(values) {
                if let Some(version) = version_of(key, keys, value.map(str::as_bytes))? {
                    ensure!(*seen.get_or_insert(version) == version, "a mixed batch");
                }
            }
        } else {
            let (key, start) = (next_key(), Instant::now());
            let (status, body) = connection.get(&format!("/keys/key-{key}"))?;
            latencies.push(start.elapsed());
            ensure!(matches!(status, 200 | 404), "a lookup got status {status}");
            version_of(key, keys, (status == 200).then_some(&body))?;
        }
    }
    Ok(latencies)
}

/// Checks the answer for `key`, and returns the version that it came from unless it is absent.
fn version_of(key: u64, keys: u64, value: Option<&[u8]>) -> Result<Option<usize>> {
    ensure!(value.is_some() == (key < keys), "key {key} gave {value:?}");
    let Some(value) = value else { return Ok(None) };
    let (version, echo) = str::from_utf8(value)?
        .split_once(':')
        .context("a broken value")?;
    let version = version.parse()?;
    ensure!(
        echo.parse() == Ok(key),
        "key {key} gave the value of {echo}"
    );
    ensure!(version < VERSIONS, "an answer came from a bad file");
    Ok(Some(version))
}
