//! Running a program and watching what it uses.

use std::{
    collections::HashMap,
    fs, io,
    os::unix::fs::MetadataExt,
    path::Path,
    process::{ChildStdin, Command, Stdio},
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};

use crate::{page_cache::Files, sys};

const SAMPLING: Duration = Duration::from_millis(50);

/// The wall time of a run, and its peaks in bytes.
#[derive(Clone, Copy)]
pub struct Usage {
    pub seconds: f64,
    pub memory: u64,
    /// Files in `tmp`.
    pub temp: u64,
    /// Files in `tmp` and `out` together.
    pub disk: u64,
    /// The length of the files in `out` at the end.
    pub output: u64,
}

/// Runs a command that writes to `tmp` and `out` in `dir`. It must succeed.
pub fn run(command: &mut Command, dir: &Path) -> Result<Usage> {
    feed(command, dir, |_| Ok(()))
}

/// The same, while `input` writes its standard input.
pub fn feed(
    command: &mut Command,
    dir: &Path,
    input: impl FnOnce(ChildStdin) -> io::Result<()>,
) -> Result<Usage> {
    // What the command prints must stay out of the report.
    watch(command.stdout(io::stderr()), dir, input)
}

/// The same as [`run`], with the command's standard output going to the file `output`.
pub fn run_into(command: &mut Command, dir: &Path, output: &Path) -> Result<Usage> {
    watch(command.stdout(fs::File::create(output)?), dir, |_| Ok(()))
}

fn watch(
    command: &mut Command,
    dir: &Path,
    input: impl FnOnce(ChildStdin) -> io::Result<()>,
) -> Result<Usage> {
    let name = command.get_program().display().to_string();
    // A child inherits its parent's peak of resident memory, so that peak is reset first.
    fs::write("/proc/self/clear_refs", "5").context("cannot reset the peak of resident memory")?;
    let start = Instant::now();
    let spawned = command.stdin(Stdio::piped()).spawn();
    let mut child = spawned.with_context(|| format!("cannot run {name}"))?;
    let (id, stdin) = (
        child.id(),
        child.stdin.take().expect("standard input is piped"),
    );
    thread::scope(|scope| {
        let (running, ended) = mpsc::channel::<()>();
        let watcher = scope.spawn(move || {
            let (mut temp, mut disk) = (0, 0);
            while ended.recv_timeout(SAMPLING) == Err(RecvTimeoutError::Timeout) {
                let [in_tmp, in_out] = ["tmp", "out"].map(|name| space(id, &dir.join(name)));
                (temp, disk) = (temp.max(in_tmp), disk.max(in_tmp + in_out));
            }
            (temp, disk)
        });
        let fed = input(stdin);
        let (status, memory) = sys::wait_with_peak(child)?;
        let seconds = start.elapsed().as_secs_f64();
        drop(running);
        let (temp, disk) = watcher.join().expect("the watcher panicked");
        ensure!(status.success(), "{name} failed with {status}");
        fed.with_context(|| format!("cannot write to {name}"))?;
        Ok(Usage {
            seconds,
            memory,
            temp,
            disk,
            output: Files::in_dir(&dir.join("out"))?.bytes(),
        })
    })
}

/// The bytes on disk of the files in `dir`, with those that the process holds open without a name.
fn space(process: u32, dir: &Path) -> u64 {
    // Files come and go while this looks at them, so errors are expected.
    let list = |dir: &Path| {
        fs::read_dir(dir)
            .into_iter()
            .flatten()
            .flatten()
            .map(|file| file.path())
    };
    let open = list(format!("/proc/{process}/fd").as_ref())
        .filter(|link| fs::read_link(link).is_ok_and(|target| target.starts_with(dir)));
    let files = open
        .chain(list(dir))
        .flat_map(fs::metadata)
        .filter(fs::Metadata::is_file);
    let sizes: HashMap<u64, u64> = files
        .map(|file| (file.ino(), file.blocks() * 512))
        .collect();
    sizes.values().sum()
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_file_without_a_name_counts_as_space() {
        let dir = tempfile::tempdir().unwrap();
        let path = fs::canonicalize(dir.path()).unwrap();
        let mut file = tempfile::tempfile_in(&path).unwrap();
        assert!(space(std::process::id(), &path) < 1 << 16);
        (0..1 << 14).for_each(|n| {
            file.write_all(&crate::workload::generate::mix(n).to_le_bytes())
                .unwrap()
        });
        file.sync_all().unwrap();
        assert!(space(std::process::id(), &path) >= 1 << 17);
    }
}
