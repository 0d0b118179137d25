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
const STACK_PER_THREAD: u64 = 2 * MIB;
/// The address space that a thread takes: its stack, and what glibc's allocator reserves for it.
const ADDRESS_SPACE_PER_THREAD: u64 = STACK_PER_THREAD + 64 * MIB;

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
    /// The largest index that may stay in memory as a whole while its records are read: an eighth.
    pub mapped_len: u64,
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
            mapped_len: memory / 8,
        }
    }
}

fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// The budget of a builder that is given none: half of the machine's memory, of the container's
/// limit, or of the room under `ulimit -v` and `ulimit -d`, whichever is least. Outside Linux it is
/// 1 GiB.
pub fn default_memory() -> u64 {
    static MEMORY: OnceLock<u64> = OnceLock::new();
    *MEMORY.get_or_init(|| memory_limit(Path::new("/")).unwrap_or(FALLBACK_MEMORY) / 2)
}

/// The least of the machine's memory, the room under this process's own limits, and the limits of
/// its control group and that group's ancestors, as the file system at `root` tells them.
fn memory_limit(root: &Path) -> Option<u64> {
    let read = |path: &Path| fs::read_to_string(root.join(path)).unwrap_or_default();
    let number = |path: &str, label: &str| {
        let text = read(path.as_ref());
        let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
        rest.split_whitespace().next()?.parse::<u64>().ok()
    };
    let kib = |path, label| number(path, label)?.checked_mul(1024);
    let mut limits = Vec::from_iter(kib("proc/meminfo", "MemTotal:"));
    for (limit, used, per_thread) in [
        ("Max address space", "VmSize:", ADDRESS_SPACE_PER_THREAD),
        ("Max data size", "VmData:", STACK_PER_THREAD),
    ] {
        if let Some(limit) = number("proc/self/limits", limit) {
            let room = limit.saturating_sub(kib("proc/self/status", used).unwrap_or(0));
            // With less room than the threads would take, the allocator makes them share.
            limits.push(
                room.saturating_sub(per_thread * cores() as u64)
                    .max(room / 4),
            );
        }
    }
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
    fn the_room_under_a_process_limit_counts() {
        let unlimited = "Max data size  unlimited  unlimited  bytes\n";
        assert_eq!(
            limit_with(&[MACHINE, ("proc/self/limits", unlimited)]),
            Some(8_192_000)
        );
        let limits = format!("{unlimited}Max address space  1032000  unlimited  bytes\n");
        let files = [
            MACHINE,
            ("proc/self/limits", &limits),
            ("proc/self/status", "VmSize:\t 1000 kB\n"),
        ];
        assert_eq!(limit_with(&files), Some(2000));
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
