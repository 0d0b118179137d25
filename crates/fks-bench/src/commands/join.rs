//! `fks join` on a CSV file, beside DuckDB joining the same two files.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader},
    path::Path,
    process::Command,
    thread,
};

use anyhow::{Context, Result, ensure};

use super::{
    child::{self, Usage},
    data,
    session::Session,
};
use crate::{
    markdown::Bound,
    options::JoinOptions,
    workload::generate::{Random, string},
};

/// The keys and values, and the rows that they are joined to.
const KEYS: &str = "keys.csv";
const ROWS: &str = "rows.csv";

/// Runs the SQL of its first argument, and prints the version and the seconds that it took.
const DUCKDB_RUNNER: &str = "
import sys, time, duckdb
connection = duckdb.connect()
start = time.perf_counter()
connection.execute(sys.argv[1])
print(duckdb.__version__, time.perf_counter() - start)
";

/// DuckDB's fastest form: it is told the columns, parses no numbers, and may reorder the rows.
fn duckdb_join(threads: usize) -> String {
    let dialect = "header = true, auto_detect = false";
    format!(
        "SET threads = {threads};
         SET preserve_insertion_order = false;
         SET enable_progress_bar = false;
         SET temp_directory = 'tmp';
         COPY (
             SELECT id, key, amount, value
             FROM read_csv('{ROWS}', {dialect}, columns = {{id: 'TEXT', key: 'TEXT', amount: 'TEXT'}}) a
             LEFT JOIN read_csv('{KEYS}', {dialect}, columns = {{key: 'TEXT', value: 'TEXT'}}) b
             USING (key)
         ) TO 'out/joined.csv' (HEADER)"
    )
}

/// Appends the row with this id, and gives the number of its key. One key in ten is absent.
fn row(id: u64, keys: u64, line: &mut Vec<u8>) -> u64 {
    let mut random = Random::new(id);
    let number = random.below((keys + keys / 9) as usize) as u64;
    let mut digits = itoa::Buffer::new();
    line.extend(digits.format(id).as_bytes());
    line.push(b',');
    string(number, line);
    line.push(b',');
    line.extend(digits.format(random.below(100_000)).as_bytes());
    number
}

/// Checks that every row is there once with the right value, and if asked, in the input's order.
fn check_joined(path: &Path, count: u64, in_order: bool) -> Result<()> {
    let mut lines = BufReader::new(File::open(path)?).lines();
    let header = lines.next().transpose()?.unwrap_or_default();
    ensure!(header == "id,key,amount,value", "wrong header {header:?}");
    let mut seen = vec![false; count as usize];
    let mut expected = Vec::new();
    for (place, line) in (0..).zip(lines) {
        let line = line?;
        let id = line.split(',').next().and_then(|id| id.parse().ok());
        let id = id.filter(|&id| id < count && (id == place || !in_order));
        let id: u64 = id.with_context(|| format!("the row {line:?} is out of place"))?;
        expected.clear();
        let number = row(id, count, &mut expected);
        expected.push(b',');
        if number < count {
            expected.extend(data::value(number));
        }
        ensure!(line.as_bytes() == expected, "the row {line:?} is wrong");
        ensure!(!seen[id as usize], "the row {line:?} comes twice");
        seen[id as usize] = true;
    }
    ensure!(!seen.contains(&false), "some rows are missing");
    Ok(())
}

/// Gives DuckDB's version too. The time leaves out the start of Python.
fn run_duckdb(python: &Path, dir: &Path) -> Result<(String, Usage)> {
    let threads = thread::available_parallelism()?.get();
    let mut command = Command::new(python);
    command
        .current_dir(dir)
        .args(["-c", DUCKDB_RUNNER, &duckdb_join(threads)]);
    let printed = dir.join("printed");
    let usage = child::run_into(&mut command, dir, &printed)
        .context("cannot run DuckDB (`pip install duckdb`, and name that Python with --python)")?;
    let printed = fs::read_to_string(printed)?;
    let (version, seconds) = printed
        .trim()
        .split_once(' ')
        .context("DuckDB printed no time")?;
    let seconds = seconds.parse()?;
    Ok((version.into(), Usage { seconds, ..usage }))
}

pub fn run(options: &JoinOptions) -> Result<()> {
    let mut session = Session::new(&options.command, "row")?;
    let count = session.scaled(10_000_000);
    let dir = session.dir.clone();
    // DuckDB runs in another folder. A bare name stays as it is, to be found on the PATH.
    let python = match options.python.components().count() {
        1 => options.python.clone(),
        _ => std::path::absolute(&options.python)?,
    };
    data::write_lines(&dir.join(KEYS), "key,value\n", 0..count, |number, line| {
        string(number, line);
        line.push(b',');
        line.extend(data::value(number));
    })?;
    data::write_lines(&dir.join(ROWS), "id,key,amount\n", 0..count, |id, line| {
        row(id, count, line);
    })?;

    let (mut builds, mut joins, mut theirs) = (Vec::new(), Vec::new(), Vec::new());
    let mut version = String::new();
    for round in 1..=session.rounds {
        let last = round == session.rounds;
        let (built, index) = (session.fresh_output("index.fks")?, dir.join("index.fks"));
        let mut build = session.fks_writing("build", &built);
        builds.push(child::run(build.arg(dir.join(KEYS)), &dir)?);
        fs::rename(built, &index)?;

        let output = session.fresh_output("joined.csv")?;
        let mut join = session.fks("join");
        join.args([index, dir.join(ROWS)]).args(["--key", "key"]);
        joins.push(child::run_into(&mut join, &dir, &output)?);
        if last {
            check_joined(&output, count, true).context("fks join")?;
        }

        let output = session.fresh_output("joined.csv")?;
        let usage;
        (version, usage) = run_duckdb(&python, &dir)?;
        theirs.push(usage);
        if last {
            check_joined(&output, count, false).context("DuckDB")?;
        }
    }
    let build = session.record("`fks build` of the keys, CSV", count, &builds);
    let join = session.record("`fks join`", count, &joins);
    let theirs = session.record(&format!("DuckDB {version}"), count, &theirs);
    let label = "joining 10 million rows, times faster than DuckDB";
    session.goal(label, Bound::AtLeast(3.0), theirs / join);
    session.ratio("the same, with the build counted", theirs / (build + join));
    session.finish("Joins", "Every row was checked.")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_check_notices_wrong_missing_repeated_and_reordered_rows() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let passes = |ids: &[u64], flipped_bit: u64, in_order| {
            let append = |id, line: &mut Vec<u8>| {
                let number = row(id, 3, line);
                line.push(b',');
                line.extend(data::value(number ^ flipped_bit));
            };
            let ids = ids.iter().copied();
            data::write_lines(file.path(), "id,key,amount,value\n", ids, append).unwrap();
            check_joined(file.path(), 3, in_order).is_ok()
        };
        assert!(passes(&[0, 1, 2], 0, true) && passes(&[2, 0, 1], 0, false));
        assert!(!passes(&[0, 1, 2], 1, true) && !passes(&[2, 0, 1], 0, true));
        assert!(!passes(&[0, 1], 0, false) && !passes(&[0, 1, 2, 2], 0, false));
    }
}
