//! How `--memory` and `--threads` are shared between reading and building.

use fks_builder::{MAX_KEY_LEN, MAX_VALUE_LEN};

use super::args::ResourceArgs;

const MIB: u64 = 1 << 20;

pub struct Budget {
    pub threads: usize,
    pub parsers: usize,
    pub builder_memory: u64,
    pub record_limit: usize,
}

impl Budget {
    pub fn new(resources: &ResourceArgs) -> Self {
        // A chunk of very short lines, with the list of its records.
        const PER_PARSER: u64 = 2 * MIB;
        // Chunks are read one at a time, which cannot keep more threads busy.
        const MAX_PARSERS: u64 = 16;
        let memory = resources.memory.unwrap_or_else(fks_builder::default_memory);
        let threads = match resources.threads {
            Some(threads) => threads.get().into(),
            None => std::thread::available_parallelism().map_or(1, usize::from),
        };
        let parsers = (memory / 4 / PER_PARSER)
            .clamp(1, MAX_PARSERS)
            .min(threads as u64);
        // Unless asked to, do not read a gigabyte to find that a line has no end.
        let longest = match resources.memory {
            Some(_) => (MAX_VALUE_LEN + 4 * MAX_KEY_LEN) as u64,
            None => 128 * MIB,
        };
        Self {
            threads,
            parsers: parsers as usize,
            builder_memory: memory - (parsers * PER_PARSER).min(memory / 4),
            record_limit: (memory / 4).clamp(16 * MIB, longest) as usize,
        }
    }
}
