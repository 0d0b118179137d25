//! Serves f32 embeddings by id, straight from a mapped file.
//!
//! ```sh
//! cargo run -p fks-reader --example embeddings -- 7 42 99999
//! ```

use std::error::Error;
use std::path::Path;

use fks_builder::{Builder, KeyType};
use fks_reader::{Index, IntKey};

const ITEMS: u32 = 10_000;

type Embedding = [f32; 64];

/// Stands in for a model.
fn embed(id: u32) -> Embedding {
    std::array::from_fn(|at| (id as f32 / (at + 1) as f32).sin())
}

/// What a batch job does.
fn build(path: &Path) -> Result<(), fks_builder::Error> {
    let mut builder = Builder::new()
        .key_type(KeyType::U64)
        .align(align_of::<Embedding>());
    for id in 0..ITEMS {
        builder.insert(IntKey(id), bytemuck::bytes_of(&embed(id)))?;
    }
    builder.write_to_path(path).map(drop)
}

/// What a service does.
fn serve(path: &Path, ids: &[u32]) -> Result<(), Box<dyn Error>> {
    #[allow(unsafe_code)]
    // SAFETY: the file is only ever replaced by renaming, never written in place.
    let index = unsafe { Index::open(path)? };
    // This fails unless every value is an `Embedding`. Ask for `[f32]` to take any dimension.
    let embeddings = index.typed::<Embedding>()?;

    for (id, found) in ids
        .iter()
        .zip(embeddings.get_many(ids.iter().copied().map(IntKey)))
    {
        match found {
            Some(vector) => {
                let norm = vector.iter().map(|x| x * x).sum::<f32>().sqrt();
                println!("{id}: norm {norm:.3}, starts with {:.3?}", &vector[..3]);
            }
            None => println!("{id}: no embedding"),
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let parse = |id: String| id.parse().map_err(|_| format!("{id:?} is not an id"));
    let mut ids: Vec<u32> = std::env::args()
        .skip(1)
        .map(parse)
        .collect::<Result<_, _>>()?;
    if ids.is_empty() {
        ids = vec![7, 42, ITEMS];
    }
    let dir = tempfile::tempdir()?;
    let path = dir.path().join("embeddings.fks");
    build(&path)?;
    serve(&path, &ids)
}
