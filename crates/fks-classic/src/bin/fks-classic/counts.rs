//! Sums of counts.

use anyhow::{Result, ensure};
use fks_classic::{Key, Search};

/// The mean and the largest of some counts.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    samples: u64,
    pub sum: u64,
    sum_of_squares: u128,
    pub worst: u64,
}

impl Counts {
    pub fn add(&mut self, count: u64) {
        self.samples += 1;
        self.sum += count;
        self.sum_of_squares += u128::from(count).pow(2);
        self.worst = self.worst.max(count);
    }

    pub fn mean(&self) -> f64 {
        self.sum as f64 / self.samples as f64
    }

    /// The standard error of the mean, if the counts are independent and at least two.
    pub fn standard_error(&self) -> f64 {
        let n = u128::from(self.samples);
        let spread = n * self.sum_of_squares - u128::from(self.sum).pow(2);
        (spread as f64 / (n * n * (n - 1)) as f64).sqrt()
    }
}

/// What the searches for stored and for absent keys cost.
#[derive(Clone, Copy, Default)]
pub struct Costs {
    pub hit: Counts,
    pub miss: Counts,
}

impl Costs {
    /// Searches for every key. Each answer is checked, since a wrong one could be cheap.
    pub fn count<K: Key>(
        &mut self,
        stored: &[K],
        absent: &[K],
        search: impl Fn(&K) -> (bool, u64),
    ) -> Result<()> {
        for (keys, counts, present) in [
            (stored, &mut self.hit, true),
            (absent, &mut self.miss, false),
        ] {
            for key in keys {
                let (found, cost) = search(key);
                ensure!(
                    found == present,
                    "a table gave a wrong answer; please report this"
                );
                counts.add(cost);
            }
        }
        Ok(())
    }

    /// Counts the probes of a table that holds references to the `stored` keys.
    pub fn probe<'a, K: Key>(
        &mut self,
        table: &impl Search<&'a K, ()>,
        stored: &'a [K],
        absent: &[K],
    ) -> Result<()> {
        self.count(stored, absent, |key| {
            let probed = table.probe::<K>(key);
            (probed.value.is_some(), probed.probes as u64)
        })
    }

    pub fn worst(&self) -> u64 {
        self.hit.worst.max(self.miss.worst)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mean_worst_and_standard_error() {
        let mut counts = Counts::default();
        for count in [1, 9, 1, 1] {
            counts.add(count);
        }
        assert_eq!(
            (counts.mean(), counts.worst, counts.standard_error()),
            (3.0, 9, 2.0)
        );
    }
}
