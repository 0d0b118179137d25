//! `fks build` on large inputs.

use std::{fs, process::Command};

use anyhow::{Context, Result};

use super::{
    child, data,
    session::{MIB, Session},
};
use crate::{
    markdown::{Bound, grouped},
    options::{BuildOptions, Job, chosen_or_all},
};

pub fn run(options: &BuildOptions) -> Result<()> {
    let jobs = match options.jobs[..] {
        [] if !options.command.quick => vec![Job::Tsv, Job::Large],
        _ => chosen_or_all(&options.jobs),
    };
    let mut session = Session::new(&options.command, "key")?;
    // The large build is judged against the small one.
    if jobs.contains(&Job::Tsv) || jobs.contains(&Job::Large) {
        let per_key = tsv(&mut session)?;
        if jobs.contains(&Job::Large) {
            large(&mut session, per_key)?;
        }
    }
    if jobs.contains(&Job::Billion) {
        billion(&mut session)?;
    }
    session.finish("Builds", "Every key was read back.")
}

/// Gives the seconds per key of fks.
fn tsv(session: &mut Session) -> Result<f64> {
    let keys = session.scaled(10_000_000);
    eprintln!("{} TSV lines", grouped(keys));
    let input = session.dir.join("input.tsv");
    data::write_tsv(&input, 0..keys, data::value)?;
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for round in 1..=session.rounds {
        let output = session.fresh_output("index.fks")?;
        let mut build = session.fks_writing("build", &output);
        ours.push(child::run(build.arg(&input), &session.dir)?);
        if round == session.rounds {
            data::check_first_keys(&output, keys)?;
        }

        let output = session.fresh_output("store.cdb")?;
        let mut cdb = Command::new("cdb");
        let mut usage = child::run(
            cdb.args(["-c", "-m"]).arg(&output).arg(&input),
            &session.dir,
        )
        .context("`cdb` is in Debian's package tinycdb")?;
        usage.seconds += child::run(Command::new("sync").arg(&output), &session.dir)?.seconds;
        theirs.push(usage);
        if round == session.rounds {
            data::check_cdb(&output, keys)?;
        }
    }
    let ours = session.record("`fks build`, TSV", keys, &ours);
    let theirs = session.record("`cdb -c -m` and `sync`, TSV", keys, &theirs);
    let label = "10 million lines, times faster than cdb";
    session.goal(label, Bound::AtLeast(1.3), theirs / ours);
    fs::remove_file(input)?;
    Ok(ours)
}

fn large(session: &mut Session, small_per_key: f64) -> Result<()> {
    let keys = session.scaled(100_000_000);
    eprintln!("{} TSV lines", grouped(keys));
    let input = session.dir.join("input.tsv");
    let output = session.fresh_output("index.fks")?;
    data::write_tsv(&input, 0..keys, data::value)?;
    let mut build = session.fks_writing("build", &output);
    let usage = child::run(build.args(["--memory", "512M"]).arg(&input), &session.dir)?;
    fs::remove_file(input)?;
    data::check_first_keys(&output, keys)?;
    let per_key = session.record("`fks build --memory 512M`, TSV", keys, &[usage]);
    let label = "100 million lines, peak memory, MiB";
    session.goal(label, Bound::AtMost(640.0), usage.memory as f64 / MIB);
    let label = "100 million lines, time per key over that of 10 million";
    session.goal(label, Bound::AtMost(1.5), per_key / small_per_key);
    Ok(())
}

fn billion(session: &mut Session) -> Result<()> {
    let keys = session.scaled(1_000_000_000);
    eprintln!("{} integers", grouped(keys));
    let output = session.fresh_output("index.fks")?;
    let mut build = session.fks_writing("build", &output);
    build.args(["--key-type", "u64", "--set", "--memory", "2G"]);
    let usage = child::feed(&mut build, &session.dir, |input| {
        data::write_integers(input, keys)
    })?;
    eprintln!("built in {:.0} s; verifying", usage.seconds);
    child::run(session.fks("verify").arg(&output), &session.dir)?;
    data::check_integers(&output, keys)?;
    let label = "`fks build --key-type u64 --set --memory 2G`, piped";
    session.record(label, keys, &[usage]);
    let label = "a billion integers, peak memory, MiB";
    session.goal(label, Bound::AtMost(2048.0), usage.memory as f64 / MIB);
    Ok(())
}
