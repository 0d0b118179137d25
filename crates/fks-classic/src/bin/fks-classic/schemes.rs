//! The classical tables on the user's keys.

use anyhow::Result;
use fks_classic::hash::{
    CarterWegman, Digested, Division, DotProduct, HashFunction, MultiplyShift, Polynomial,
};
use fks_classic::{Chaining, Dictionary, Key, OpenAddressing, TextbookFks};

use crate::counts::Costs;
use crate::progress::Step;
use crate::workload::{Generator, Workload};

#[derive(Clone, Copy)]
pub enum Scheme {
    Chaining,
    LinearProbing,
    DoubleHashing,
}

impl Scheme {
    const ALL: [Self; 3] = [Self::Chaining, Self::LinearProbing, Self::DoubleHashing];

    pub fn name(self) -> &'static str {
        match self {
            Self::Chaining => "chaining",
            Self::LinearProbing => "linear probing",
            Self::DoubleHashing => "double hashing",
        }
    }

    /// The mean probes of a hit at load `a`, in a large table under a truly random function.
    pub fn predicted_hit(self, a: f64) -> f64 {
        match self {
            Self::Chaining => 2.0 + a / 2.0,
            Self::LinearProbing => (1.0 + 1.0 / (1.0 - a)) / 2.0,
            Self::DoubleHashing => -(1.0 - a).ln() / a,
        }
    }

    /// The same for a miss.
    pub fn predicted_miss(self, a: f64) -> f64 {
        match self {
            Self::Chaining => 1.0 + a,
            Self::LinearProbing => (1.0 + 1.0 / (1.0 - a).powi(2)) / 2.0,
            Self::DoubleHashing => 1.0 / (1.0 - a),
        }
    }
}

/// One scheme with one family of functions at one load.
pub struct Row {
    pub scheme: Scheme,
    pub function: &'static str,
    /// Keys per slot, as it came out with a prime number of slots.
    pub load: f64,
    pub costs: Costs,
}

/// Each scheme half full and nearly full, and chaining under each of the other functions.
pub fn rows(work: &Workload) -> Result<Vec<Row>> {
    let (chaining, len) = (Scheme::Chaining, work.max_len);
    let mut rows = vec![
        measure(work, chaining, 0.9, "division", |_| Division)?,
        measure(work, chaining, 0.9, "multiply-shift", |rng| {
            Digested::draw(len, MultiplyShift::draw(rng), rng)
        })?,
        measure(work, chaining, 0.9, "Carter–Wegman", |rng| {
            Digested::draw(len, CarterWegman::draw(rng), rng)
        })?,
        measure(work, chaining, 0.9, "dot product", |rng| {
            DotProduct::draw(len, rng)
        })?,
    ];
    for scheme in Scheme::ALL {
        for load in [0.9, 0.5] {
            rows.push(five_wise(work, scheme, load)?);
        }
    }
    Ok(rows)
}

/// For each scheme, its rows at the loads 0.1, 0.2, … 0.9.
pub fn curves(work: &Workload) -> Result<Vec<(Scheme, Vec<Row>)>> {
    let curve = |scheme| {
        let rows = (1..=9).map(|tenths| five_wise(work, scheme, f64::from(tenths) / 10.0));
        Ok((scheme, rows.collect::<Result<_>>()?))
    };
    Scheme::ALL.into_iter().map(curve).collect()
}

pub fn textbook_fks(work: &Workload) -> Result<Costs> {
    let _step = Step::show("textbook FKS");
    let rng = &mut work.generator();
    let mut costs = Costs::default();
    for _ in 0..work.draws {
        let table = TextbookFks::build(work.keys.iter().map(|key| (key, ())).collect(), rng)?;
        costs.probe(&table, &work.keys, &work.absent)?;
    }
    Ok(costs)
}

/// A merely universal function lets patterned keys form long runs under linear probing.
fn five_wise(work: &Workload, scheme: Scheme, load: f64) -> Result<Row> {
    measure(work, scheme, load, "5-wise polynomial", |rng| {
        Digested::draw(work.max_len, Polynomial::draw(5, rng), rng)
    })
}

fn measure<H: HashFunction>(
    work: &Workload,
    scheme: Scheme,
    load: f64,
    function: &'static str,
    draw: impl Fn(&mut Generator) -> H,
) -> Result<Row> {
    let _step = Step::show(&format!("{}, {function}, α = {load}", scheme.name()));
    let n = work.keys.len();
    // A prime suits division and makes every step of double hashing usable.
    let slots = Division.table_size(((n as f64 / load).ceil() as usize).max(n + 2));
    let rng = &mut work.generator();
    let open = |table: OpenAddressing<_, _, H>, costs: &mut Costs| {
        let mut table = table.max_load(0.99)?;
        table.resize(slots)?;
        fill_and_probe(table, &work.keys, &work.absent, costs)
    };
    let mut costs = Costs::default();
    for _ in 0..work.draws {
        match scheme {
            Scheme::Chaining => {
                let mut table = Chaining::new(draw(rng));
                table.resize(slots)?;
                fill_and_probe(table, &work.keys, &work.absent, &mut costs)?;
            }
            Scheme::LinearProbing => open(OpenAddressing::linear(draw(rng)), &mut costs)?,
            Scheme::DoubleHashing => {
                open(OpenAddressing::double(draw(rng), draw(rng)), &mut costs)?
            }
        }
    }
    Ok(Row {
        scheme,
        function,
        load: n as f64 / slots as f64,
        costs,
    })
}

pub fn fill_and_probe<'a, K: Key>(
    mut table: impl Dictionary<&'a K, ()>,
    stored: &'a [K],
    absent: &[K],
    costs: &mut Costs,
) -> Result<()> {
    for key in stored {
        table.insert(key, ())?;
    }
    costs.probe(&table, stored, absent)
}
