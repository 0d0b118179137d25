//! Writes the golden indexes of the newest format version. See `fixtures/golden/README.md`.

use std::error::Error;
use std::fs;
use std::path::Path;

use fks_builder::Builder;

#[allow(dead_code)]
#[path = "../tests/common/samples.rs"]
mod samples;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/golden");
    let dir = golden.join(format!("v{}", fks_format::Version::NEWEST.number()));
    fs::create_dir_all(&dir)?;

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
    println!(
        "wrote {} indexes to {:?}",
        samples.len(),
        dir.canonicalize()?
    );
    Ok(())
}
