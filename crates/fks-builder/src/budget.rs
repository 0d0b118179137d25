//! How much memory there is, and which stage gets what.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

/// How many partitions the input is dealt into. Each thread has a buffer for each.
pub(crate) const PARTITIONS: usize = 256;
/// The shortest of those buffers.
pub(crate) const MIN_CHUNK_LEN: usize = 2048;

const MIB: u64 = 1 << 20;
/// Assumed where the system does not say.
const FALLBACK_MEMORY: u64 = 2048 * MIB;
const LIKELY_TO_SPILL: u64 = 4096 * MIB;
/// What one thread's buffers can come to when it writes.
const MEMORY_PER_THREAD: u64 = 32 * MIB;

/// The shares of the memory budget.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub threads: usize,
    /// The size of one partition's buffer in one thread. All of them take an eighth of the budget.
    pub chunk_len: usize,
    /// What one thread may sort at once. All of them take a quarter.
    pub sort_len: usize,
    /// The records that are kept off the disk: half.
    pub store_len: u64,
}

impl Budget {
    pub fn new(memory: u64, threads: usize) -> Self {
        let memory = memory.min(1 << 40).min(usize::MAX as u64 / 2);
        let wanted = if threads == 0 { cores() } else { threads };
        let threads = (wanted as u64).min((memory / MEMORY_PER_THREAD).max(2));
        // There may be a feeder for each thread that was asked for.
        let chunk_len = (memory / 8 / wanted as u64 / PARTITIONS as u64) as usize;
        // Long chunks speed up the disk, and slow down a build that never reaches it.
        let longest_chunk = if memory <= LIKELY_TO_SPILL {
            256 << 10
        } else {
            64 << 10
        };
        Self {
            threads: threads as usize,
            chunk_len: chunk_len.clamp(MIN_CHUNK_LEN, longest_chunk),
            sort_len: (memory / 4 / threads).clamp(16 << 10, 1024 * MIB) as usize,
            store_len: memory / 2,
        }
    }
}

fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// The budget of a builder that is given none: half of the machine's memory or of the container's
/// limit, whichever is less. Outside Linux it is 1 GiB.
pub fn default_memory() -> u64 {
    static MEMORY: OnceLock<u64> = OnceLock::new();
    *MEMORY.get_or_init(|| memory_limit(Path::new("/")).unwrap_or(FALLBACK_MEMORY) / 2)
}

/// The least of the machine's memory and the limits of this process's control group and its
/// ancestors, as the file system at `root` tells them.
fn memory_limit(root: &Path) -> Option<u64> {
    let read = |path: &Path| fs::read_to_string(root.join(path)).unwrap_or_default();
    let machine = read("proc/meminfo".as_ref()).lines().find_map(|line| {
        let kib = line.strip_prefix("MemTotal:")?.trim().strip_suffix(" kB")?;
        kib.parse::<u64>().ok()?.checked_mul(1024)
    });
    let mut limits = Vec::from_iter(machine);
    for line in read("proc/self/cgroup".as_ref()).lines() {
        let (mount, files, group): (_, &[_], _) = match line.splitn(3, ':').collect::<Vec<_>>()[..]
        {
            [_, "", group] => ("sys/fs/cgroup", &["memory.max", "memory.high"], group),
            [_, names, group] if names.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", &["memory.limit_in_bytes"], group)
            }
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = |file| {
                read(&Path::new(mount).join(group).join(file))
                    .trim()
                    .parse::<u64>()
                    .ok()
            };
            limits.extend(files.iter().filter_map(limit));
        }
    }
    limits.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        memory_limit(root.path())
    }

    const MACHINE: (&str, &str) = ("proc/meminfo", "MemTotal:    8000 kB\nMemFree: 1 kB\n");

    #[test]
    fn without_a_container_the_machine_is_the_limit() {
        assert_eq!(limit_with(&[]), None);
        let unlimited = [
            MACHINE,
            ("proc/self/cgroup", "0::/\n"),
            ("sys/fs/cgroup/memory.max", "max\n"),
        ];
        assert_eq!(limit_with(&unlimited), Some(8_192_000));
    }

    #[test]
    fn an_ancestor_group_limits_too() {
        let files = [
            MACHINE,
            ("proc/self/cgroup", "0::/pod/job\n"),
            ("sys/fs/cgroup/pod/job/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/memory.max", "5000\n"),
        ];
        assert_eq!(limit_with(&files), Some(5000));
    }

    #[test]
    fn a_version_1_container_sees_its_group_as_the_root() {
        let files = [
            MACHINE,
            ("proc/self/cgroup", "5:cpu:/x\n4:memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n"),
        ];
        assert_eq!(limit_with(&files), Some(7000));
    }
}
