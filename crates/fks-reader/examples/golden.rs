//! Writes the golden indexes of the newest format version into a new directory. See
//! `fixtures/golden/README.md`.

use std::error::Error;
use std::fs;
use std::path::PathBuf;

use fks_builder::Builder;

#[allow(dead_code)]
#[path = "../tests/common/samples.rs"]
mod samples;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let dir = PathBuf::from(
        std::env::args_os()
            .nth(1)
            .ok_or("name a directory to create")?,
    );
    // It must be new, so that no released file is ever written again.
    fs::create_dir(&dir)?;

    let mut samples = samples::all();
    samples.extend(samples::compressed());
    for sample in &samples {
        fs::write(dir.join(sample.name).with_extension("fks"), sample.bytes())?;
    }
    for (sharded, count) in [samples::for_shards(), samples::for_id_shards()] {
        let builder = sharded.fill(Builder::new().shards(count));
        builder.write_to_path(dir.join(sharded.name))?;
        samples.push(sharded);
    }

    for sample in &samples {
        let lines = sample.pairs.iter();
        let text: String = lines.map(|(k, v)| hex(k) + ":" + &hex(v) + "\n").collect();
        fs::write(dir.join(sample.name).with_extension("pairs"), text)?;
    }
    Ok(())
}
