//! Keys chosen by someone who knows the hash function.

use anyhow::Result;
use fks_classic::Chaining;
use fks_classic::hash::{CarterWegman, Division, HashFunction, MultiplyShift, Polynomial};
use rand::SeedableRng;

use crate::counts::{Costs, Counts};
use crate::real_index;
use crate::schemes::fill_and_probe;
use crate::workload::Generator;

pub const KEYS: usize = 1000;
pub const DRAWS: usize = 200;

/// The probes of a hit in a chained table, on keys that all collide under a known function.
pub struct Attack {
    pub target: &'static str,
    /// Under the function that the keys were chosen against.
    pub known: Counts,
    pub family: &'static str,
    /// Under functions drawn after the keys were chosen.
    pub drawn: Counts,
    /// The standard error of the mean of `drawn`.
    pub error: f64,
    /// The family's bound on the expectation of `drawn`.
    pub bound: f64,
    /// The most key comparisons that the real index needs on the same keys.
    pub index_worst: u64,
}

/// A family in which two keys collide with a chance of at most `collisions` / m.
struct Family<H> {
    name: &'static str,
    collisions: f64,
    draw: fn(&mut Generator) -> H,
}

pub fn attacks(seed: u64) -> Result<Vec<Attack>> {
    let rng = &mut Generator::seed_from_u64(seed);
    let carter_wegman = Family {
        name: "Carter–Wegman",
        collisions: 1.0,
        draw: CarterWegman::draw,
    };
    let multiply_shift = Family {
        name: "multiply-shift",
        collisions: 2.0,
        draw: MultiplyShift::draw,
    };
    let polynomial = Family {
        name: "5-wise polynomial",
        collisions: 1.0,
        draw: |rng| Polynomial::draw(5, rng),
    };
    let leaked = Polynomial::draw(5, rng);
    Ok(vec![
        attack("division", Division, carter_wegman, rng)?,
        attack(
            "golden-ratio multiplier",
            MultiplyShift::GOLDEN_RATIO,
            multiply_shift,
            rng,
        )?,
        attack("a leaked polynomial", leaked, polynomial, rng)?,
    ])
}

fn attack<H: HashFunction>(
    target: &'static str,
    function: impl HashFunction,
    family: Family<H>,
    rng: &mut Generator,
) -> Result<Attack> {
    // No cleverness is needed: about one integer in m lands in any given slot.
    let slots = function.table_size(KEYS);
    let colliding = (0u64..).filter(|key| function.hash(key, slots) == Some(0));
    let keys: Vec<u64> = colliding.take(KEYS).collect();

    let mut known = Costs::default();
    chain(function, slots, &keys, &mut known)?;
    let mut drawn = Costs::default();
    // Searches in one table are not independent; the tables are.
    let mut per_table = Counts::default();
    for _ in 0..DRAWS {
        let before = drawn.hit.sum;
        chain((family.draw)(rng), slots, &keys, &mut drawn)?;
        per_table.add(drawn.hit.sum - before);
    }
    Ok(Attack {
        target,
        known: known.hit,
        family: family.name,
        drawn: drawn.hit,
        error: per_table.standard_error() / KEYS as f64,
        bound: 2.0 + family.collisions * (KEYS - 1) as f64 / (2 * slots) as f64,
        index_worst: real_index::worst_comparisons(&keys, rng)?,
    })
}

fn chain(function: impl HashFunction, slots: usize, keys: &[u64], costs: &mut Costs) -> Result<()> {
    let mut table = Chaining::new(function);
    table.resize(slots)?;
    fill_and_probe(table, keys, &[], costs)
}
