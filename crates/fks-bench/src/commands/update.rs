//! `fks update` with a change to 1% of the keys, beside building the same result from TSV.

use anyhow::Result;

use super::{
    child,
    data::{self, Value},
    session::Session,
};
use crate::{markdown::Bound, options::CommandOptions, workload::generate::string};

/// Of every this many old keys, two get a new value, one is deleted, and one new key is added.
const PERIOD: u64 = 400;

/// The change, as a function of each key's number.
#[derive(Clone, Copy)]
struct Delta {
    old_keys: u64,
}

impl Delta {
    /// One more than the highest number of an added key.
    fn end(self) -> u64 {
        self.old_keys + self.old_keys / PERIOD
    }

    fn deletes(self, number: u64) -> bool {
        number < self.old_keys && number % PERIOD == 1
    }

    /// Whether the key is added or gets a new value.
    fn writes(self, number: u64) -> bool {
        number >= self.old_keys || number.is_multiple_of(PERIOD / 2)
    }

    /// The value afterwards, for a key that is there.
    fn value(self, number: u64) -> Value {
        data::value(if self.writes(number) { !number } else { number })
    }

    fn answer(self, number: u64) -> Option<Value> {
        (number < self.end() && !self.deletes(number)).then(|| self.value(number))
    }
}

pub fn run(options: &CommandOptions) -> Result<()> {
    let mut session = Session::new(options, "key")?;
    let keys = session.scaled(10_000_000);
    let delta = Delta { old_keys: keys };
    let [old, whole, written, deleted] =
        ["old.fks", "whole.tsv", "delta.tsv", "deleted.txt"].map(|name| session.dir.join(name));

    data::write_tsv(&whole, 0..keys, data::value)?;
    session.fresh_output("")?;
    child::run(session.fks_writing("build", &old).arg(&whole), &session.dir)?;

    let numbers = || 0..delta.end();
    let value = |number| delta.value(number);
    data::write_tsv(&whole, numbers().filter(|&n| !delta.deletes(n)), value)?;
    data::write_tsv(&written, numbers().filter(|&n| delta.writes(n)), value)?;
    data::write_lines(
        &deleted,
        "",
        numbers().filter(|&n| delta.deletes(n)),
        string,
    )?;

    let (mut updates, mut builds) = (Vec::new(), Vec::new());
    for round in 1..=session.rounds {
        let check = |output| match round == session.rounds {
            true => data::check_index(output, delta.end(), |number| delta.answer(number)),
            false => Ok(()),
        };
        let updated = session.fresh_output("updated.fks")?;
        let mut update = session.fks_writing("update", &updated);
        update.args([&old, &written]).arg("--delete").arg(&deleted);
        updates.push(child::run(&mut update, &session.dir)?);
        check(&updated)?;

        let built = session.fresh_output("built.fks")?;
        let mut build = session.fks_writing("build", &built);
        builds.push(child::run(build.arg(&whole), &session.dir)?);
        check(&built)?;
    }
    let update = session.record("`fks update`, a change to 1% of the keys", keys, &updates);
    let build = session.record("`fks build` of the same result, TSV", keys, &builds);
    let label = "updating 10 million keys, times faster than building them";
    session.goal(label, Bound::AtLeast(1.0), build / update);
    session.finish("Updates", "Every key was read back.")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_delta_touches_one_key_in_a_hundred() {
        let delta = Delta { old_keys: 40_000 };
        let old = |number| (number < delta.old_keys).then(|| data::value(number));
        let changed = (0..50_000).filter(|&number| delta.answer(number) != old(number));
        assert_eq!(changed.count(), 400);
    }
}
