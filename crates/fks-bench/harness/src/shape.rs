//! The types of keys and values, known at compile time so that every timing loop is specialised.

/// A query key in the form that a store takes. Conversion happens before the clock starts.
pub trait Key<'k>: Copy + Send + Sync {
    fn parse(bytes: &'k [u8]) -> Self;
}

/// A key that can also be handed over as bytes.
pub trait Record<'k>: Key<'k> {
    fn with_bytes<T>(self, then: impl FnOnce(&[u8]) -> T) -> T;
}

impl<'k> Key<'k> for &'k [u8] {
    fn parse(bytes: &'k [u8]) -> Self {
        bytes
    }
}

impl<'k, const N: usize> Key<'k> for &'k [u8; N] {
    fn parse(bytes: &'k [u8]) -> Self {
        bytes.try_into().expect("every key has the shape's width")
    }
}

impl<'k> Key<'k> for &'k str {
    fn parse(bytes: &'k [u8]) -> Self {
        std::str::from_utf8(bytes).expect("only text is offered to stores of text")
    }
}

impl Key<'_> for u64 {
    fn parse(bytes: &[u8]) -> Self {
        u64::from_le_bytes(bytes.try_into().expect("an integer key has 8 bytes"))
    }
}

impl<'k> Record<'k> for &'k [u8] {
    #[inline(always)]
    fn with_bytes<T>(self, then: impl FnOnce(&[u8]) -> T) -> T {
        then(self)
    }
}

impl<'k, const N: usize> Record<'k> for &'k [u8; N] {
    #[inline(always)]
    fn with_bytes<T>(self, then: impl FnOnce(&[u8]) -> T) -> T {
        then(self)
    }
}

impl Record<'_> for u64 {
    #[inline(always)]
    fn with_bytes<T>(self, then: impl FnOnce(&[u8]) -> T) -> T {
        then(&self.to_le_bytes())
    }
}

/// What a workload stores under each key.
#[derive(Clone, Copy, PartialEq)]
pub enum Values {
    /// Nothing: a set.
    None,
    /// The key's row number, which peers store in 4 bytes.
    Row,
    Integer,
    /// This many bytes, at least 8.
    Fixed(usize),
    /// Bytes of any length.
    Variable,
}

impl Values {
    pub const fn width(self) -> Option<usize> {
        match self {
            Self::None => Some(0),
            Self::Row => Some(4),
            Self::Integer => Some(8),
            Self::Fixed(width) => Some(width),
            Self::Variable => None,
        }
    }

    /// Whether every value fits in a `u64`.
    pub const fn fit_in_integer(self) -> bool {
        matches!(self.width(), Some(..=8))
    }

    /// What a timed lookup takes from a value: its first bytes and its length.
    #[inline(always)]
    pub fn word(self, value: &[u8]) -> u64 {
        let first = match self {
            Self::None => 0,
            Self::Row => value
                .first_chunk()
                .map_or(0, |b| u32::from_le_bytes(*b).into()),
            _ => value.first_chunk().map_or(0, |b| u64::from_le_bytes(*b)),
        };
        first.wrapping_add(value.len() as u64)
    }
}

/// What is known of a workload's records at compile time.
pub trait Shape: Sync + 'static {
    type Key<'k>: Record<'k>;
    const KEY_WIDTH: Option<usize>;
    /// Whether keys are often so long that a record's start touches three cache lines.
    const LONG_KEYS: bool;
    const VALUES: Values;
    const INTEGER_KEYS: bool = matches!(Self::VALUES, Values::Integer);
}

macro_rules! shapes {
    ($($name:ident: $key:ty, $width:expr, long: $long:expr, $values:expr;)*) => {
        /// A [`Shape`] as a value. [`with_shape`](crate::with_shape) turns it into the type.
        #[derive(Clone, Copy, PartialEq)]
        pub enum ShapeName {
            $($name),*
        }

        impl ShapeName {
            pub fn values(self) -> Values {
                match self {
                    $(Self::$name => $values),*
                }
            }
        }

        $(
            pub struct $name;

            impl Shape for $name {
                type Key<'k> = $key;
                const KEY_WIDTH: Option<usize> = $width;
                const LONG_KEYS: bool = $long;
                const VALUES: Values = $values;
            }
        )*
    };
}

shapes! {
    Strings: &'k [u8], None, long: false, Values::Fixed(8);
    LongKeys: &'k [u8], None, long: true, Values::Fixed(16);
    Rows: &'k [u8], None, long: false, Values::Row;
    Varied: &'k [u8], None, long: true, Values::Variable;
    Integers: u64, Some(8), long: false, Values::Integer;
    Digests: &'k [u8; 20], Some(20), long: false, Values::None;
    Uuids: &'k [u8; 36], Some(36), long: false, Values::Fixed(16);
    LongValues: &'k [u8; 16], Some(16), long: false, Values::Fixed(100);
}

/// `with_shape!(name, S => expression)` evaluates the expression with `S` as the type of that shape.
#[macro_export]
macro_rules! with_shape {
    ($name:expr, $alias:ident => $body:expr) => {
        $crate::with_shape!($name, $alias => $body;
            Strings LongKeys Rows Varied Integers Digests Uuids LongValues)
    };
    ($name:expr, $alias:ident => $body:expr; $($shape:ident)*) => {
        match $name {
            $($crate::shape::ShapeName::$shape => {
                type $alias = $crate::shape::$shape;
                $body
            })*
        }
    };
}

/// A value of at most 8 bytes as an integer, for stores whose values are integers.
pub fn to_integer(value: &[u8]) -> u64 {
    let mut bytes = [0; 8];
    bytes[..value.len()].copy_from_slice(value);
    u64::from_le_bytes(bytes)
}

/// The inverse of [`to_integer`], passed to `read`. The conversion is optimised away.
#[inline(always)]
pub fn from_integer<S: Shape>(value: u64, read: impl Fn(&[u8]) -> u64) -> u64 {
    read(&value.to_le_bytes()[..S::VALUES.width().unwrap_or(8)])
}
