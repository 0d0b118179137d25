//! What a run measures: the command line with its defaults filled in.

use std::path::PathBuf;

use fks_bench_harness::{store::Pages, timing::Measure};

use crate::{
    contender::Contender,
    options::{LookupOptions, chosen_or_all, flag_name},
    workload::{Kind, Request, real},
};

pub struct Plan<'a> {
    options: &'a LookupOptions,
    data: PathBuf,
    pub measures: Vec<Measure>,
    pub rounds: usize,
    pub cold_hits: usize,
}

impl<'a> Plan<'a> {
    pub fn new(options: &'a LookupOptions) -> Self {
        Self {
            options,
            data: real::folder(options.data.as_deref()),
            measures: chosen_or_all(&options.measures),
            rounds: if options.quick {
                1
            } else {
                options.rounds.into()
            },
            cold_hits: if options.quick { 4 } else { 600 },
        }
    }

    /// A real data set that is missing is left out with a note, unless it was asked for by name.
    pub fn kinds(&self) -> Vec<Kind> {
        let named = &self.options.workloads;
        let mut kinds = chosen_or_all(named);
        if named.is_empty() {
            kinds.retain(|kind| !matches!(kind, Kind::Contents | Kind::Packages));
        }
        kinds.retain(|&kind| {
            let missing = |name| !self.data.join(name).exists();
            let left_out = named.is_empty() && kind.data_file().is_some_and(missing);
            if left_out {
                eprintln!("{} is left out: {}", flag_name(kind), real::HOW_TO_FETCH);
            }
            !left_out && kind != Kind::File
        });
        if self.options.keys.is_some() || named.contains(&Kind::File) {
            // First, so that a bad file is refused at once.
            kinds.insert(0, Kind::File);
        }
        kinds
    }

    pub fn request(&self) -> Request<'_> {
        let (max_keys, queries) = match (self.options.quick, self.options.max_keys) {
            (true, _) => (2000, 1000),
            // So many queries that no cache holds the records that they touch.
            (false, max_keys) => (max_keys.unwrap_or(u64::MAX) as usize, 2_000_000),
        };
        Request {
            data: &self.data,
            key_file: self.options.keys.as_deref(),
            max_keys,
            queries,
        }
    }

    pub fn contenders(&self, kind: Kind) -> Vec<Contender> {
        let mut contenders = chosen_or_all(&self.options.contenders);
        if self.options.contenders.is_empty() {
            let wanted = |contender: Contender| self.options.quick || contender.is_default(kind);
            contenders.retain(|&contender| wanted(contender) && contender.runs_on_this_cpu());
        }
        contenders
    }

    /// The page sizes to measure, in the order of the report. The goals are judged by the first.
    pub fn pages(&self, kind: Kind) -> Vec<Pages> {
        let options = self.options;
        let main = matches!(kind, Kind::Strings10m | Kind::U64);
        match options.pages[..] {
            [] if options.keep.is_some() || !main => vec![Pages::Huge],
            [] if !options.quick => vec![Pages::Huge, Pages::Shipped],
            _ => chosen_or_all(&options.pages),
        }
    }

    /// Whether the peers' files from an earlier run may serve. They may not for `shipped`, which
    /// needs a file cached as its builder left it.
    pub fn reuses(&self, kind: Kind) -> bool {
        self.options.keep.is_some() && !self.pages(kind).contains(&Pages::Shipped)
    }
}
