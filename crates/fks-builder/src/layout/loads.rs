//! Measures how evenly a level-1 function spreads the keys.
//!
//! The measure is the sum of the squared loads: of the buckets, where it is Σ n_i², and of longer
//! stretches of buckets. Uneven loads there leave records without room, which makes blocks wide.

/// The lengths of the stretches, as powers of two: one bucket, and 1, 16 and 256 blocks.
const SHIFTS: [u32; 4] = [0, 3, 7, 11];

/// The loads of a sorted run of keys.
#[derive(Clone, Copy, Default)]
pub(crate) struct Loads([Squares; SHIFTS.len()]);

/// The loads of the stretches of one length. The first and the last may go on in the runs beside
/// this one.
#[derive(Clone, Copy, Default)]
struct Squares {
    first: Stretch,
    last: Stretch,
    sum: u64,
}

#[derive(Clone, Copy, Default)]
struct Stretch {
    number: u64,
    keys: u64,
}

impl Stretch {
    /// The number of its keys if it is stretch `number`, or else 0.
    #[inline(always)]
    fn keys_in(self, number: u64) -> u64 {
        self.keys * u64::from(self.number == number)
    }
}

impl Loads {
    /// Measures a run of keys, given the bucket of each in rising order.
    #[inline(always)]
    pub fn of(buckets: impl Iterator<Item = u64>) -> Self {
        let mut buckets = buckets.peekable();
        let mut latest = buckets.peek().copied().unwrap_or(0);
        let mut loads = Self::starting_at(latest);
        // The long stretches seldom change, so their keys are counted many at a time.
        let mut uncounted = 0;
        for bucket in buckets {
            loads.count(0..2, bucket, 1);
            if (bucket ^ latest) >> SHIFTS[2] != 0 {
                loads.count(2..4, latest, std::mem::take(&mut uncounted));
                latest = bucket;
            }
            uncounted += 1;
        }
        loads.count(2..4, latest, uncounted);
        loads
    }

    fn starting_at(bucket: u64) -> Self {
        Self(SHIFTS.map(|shift| {
            let first = Stretch {
                number: bucket >> shift,
                keys: 0,
            };
            Squares {
                first,
                last: first,
                sum: 0,
            }
        }))
    }

    /// Counts the next `keys` of the run in the stretches around `bucket`, for some of the lengths.
    #[inline(always)]
    fn count(&mut self, lengths: std::ops::Range<usize>, bucket: u64, keys: u64) {
        for length in lengths {
            let (squares, number) = (&mut self.0[length], bucket >> SHIFTS[length]);
            let before = squares.last.keys_in(number);
            squares.sum += (2 * before + keys) * keys;
            squares.last = Stretch {
                number,
                keys: before + keys,
            };
            squares.first.keys += keys * u64::from(number == squares.first.number);
        }
    }

    /// Adds the run that follows all that were added before.
    pub fn append(&mut self, later: Self) {
        for (all, later) in self.0.iter_mut().zip(later.0) {
            // A stretch with a keys before the run and b in it adds (a + b)² = a² + 2ab + b².
            let across =
                (2 * all.last.keys_in(later.first.number)).saturating_mul(later.first.keys);
            all.sum = all.sum.saturating_add(across).saturating_add(later.sum);
            let keys = later.last.keys + all.last.keys_in(later.last.number);
            all.last = Stretch { keys, ..later.last };
        }
    }

    /// Σ n_i².
    pub fn slots(&self) -> u64 {
        self.0[0].sum
    }

    /// Whether the loads of these `keys` keys vary little more than those of random ones do.
    pub fn are_even(&self, keys: u64) -> bool {
        self.0.iter().zip(SHIFTS).all(|(squares, shift)| {
            // In stretches of m buckets, random keys give a deviation of n, with a standard
            // deviation of √(2nm). This allows an eighth more than n, plus five standard
            // deviations.
            let allowed = keys + keys / 8 + 7 * (keys << shift).isqrt();
            squares.deviation(keys, shift) <= allowed.into()
        })
    }
}

impl Squares {
    /// Σ (load − mean)² for a whole file of `keys` keys, in stretches of 2^`shift` buckets.
    fn deviation(&self, keys: u64, shift: u32) -> i128 {
        // A stretch's mean load is its number of buckets, of which the last may have fewer.
        let (whole, short) = (1i128 << shift, i128::from(keys % (1 << shift)));
        let (in_short, keys) = (
            i128::from(self.last.keys_in(keys >> shift)),
            i128::from(keys),
        );
        let products = whole * (keys - in_short) + short * in_short;
        let means = whole * (keys - short) + short * short;
        i128::from(self.sum) - 2 * products + means
    }
}
