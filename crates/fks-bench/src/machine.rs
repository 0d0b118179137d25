//! The machine that a run's figures come from.

use std::{fs, thread};

use crate::markdown;

/// One sentence on the machine, to stand above the figures.
pub fn description() -> String {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let field = |path, name| {
        let text = read(path);
        let line = text.lines().find(|line| line.starts_with(name))?;
        Some(line.split_once(':')?.1.trim().to_owned())
    };
    let processor = field("/proc/cpuinfo", "model name").unwrap_or(std::env::consts::ARCH.into());
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let kib =
        field("/proc/meminfo", "MemTotal").and_then(|kib| kib.strip_suffix(" kB")?.parse().ok());
    let memory = kib.map_or(String::new(), |kib: f64| {
        format!(", {:.0} GiB", kib / f64::from(1 << 20))
    });
    let release = read("/proc/sys/kernel/osrelease");
    let version = release.trim().split('-').next().unwrap_or_default();
    format!(
        "{}, {cores} cores{memory}, Linux {version}.",
        markdown::escape(&processor)
    )
}
