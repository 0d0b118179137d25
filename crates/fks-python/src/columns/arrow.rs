//! Arrow's column types, and the rows of a column whose buffers are plain slices.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A column's name and type. A table is a field whose children are its columns.
pub struct Field {
    pub name: String,
    /// The type, in the notation of the Arrow C data interface, such as `u` for UTF-8.
    pub format: String,
    pub children: Vec<Field>,
    /// The type of the values of a dictionary column. `format` is then the type of its codes.
    pub dictionary: Option<Box<Field>>,
}

/// What the rows of a column mean to an index.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Every row is null.
    Null,
    Text,
    Binary,
    Integer,
    Float,
    /// Lists of numbers of this many bytes each, which are stored as their bytes.
    Vector(usize),
}

impl Field {
    pub fn is_table(&self) -> bool {
        self.format == "+s"
    }

    /// `None` if an index cannot hold this type.
    pub fn kind(&self) -> Option<Kind> {
        if let Some(values) = &self.dictionary {
            return values.kind();
        }
        Some(match self.format.split(':').next()? {
            "n" => Kind::Null,
            "u" | "U" | "vu" => Kind::Text,
            "z" | "Z" | "vz" | "w" => Kind::Binary,
            "f" | "g" => Kind::Float,
            "+w" | "+l" | "+L" => {
                let element = self.children.first()?;
                let number =
                    Number::of(&element.format).filter(|_| element.dictionary.is_none())?;
                Kind::Vector(number.width())
            }
            "e" => return None,
            other => Number::of(other).map(|_| Kind::Integer)?,
        })
    }

    /// The type in words, for messages.
    pub fn type_name(&self) -> &'static str {
        match (self.kind(), self.format.as_bytes()) {
            (Some(Kind::Null), _) => "nulls",
            (Some(Kind::Text), _) => "strings",
            (Some(Kind::Binary), _) => "bytes",
            (Some(Kind::Integer), _) => "integers",
            (Some(Kind::Float), _) => "floats",
            (Some(Kind::Vector(_)), _) => "lists of numbers",
            (_, b"b") => "booleans",
            (_, b"e") => "16-bit floats",
            (_, [b'd', ..]) => "decimals",
            (_, [b't', ..]) => "dates or times",
            (_, [b'+', ..]) => "nested values",
            _ => "values of an unknown type",
        }
    }
}

/// A type of number, with its width in bytes.
#[derive(Clone, Copy)]
pub enum Number {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Number {
    pub fn of(format: &str) -> Option<Self> {
        Some(match format {
            "c" => Self::Signed(1),
            "s" => Self::Signed(2),
            "i" => Self::Signed(4),
            "l" => Self::Signed(8),
            "C" => Self::Unsigned(1),
            "S" => Self::Unsigned(2),
            "I" => Self::Unsigned(4),
            "L" => Self::Unsigned(8),
            "e" => Self::Float(2),
            "f" => Self::Float(4),
            "g" => Self::Float(8),
            _ => return None,
        })
    }

    pub fn width(self) -> usize {
        let (Self::Signed(width) | Self::Unsigned(width) | Self::Float(width)) = self;
        width
    }

    /// Number `at` of `buffer`, which need not be aligned.
    #[inline(always)]
    fn read(self, buffer: &[u8], at: usize) -> Option<Datum<'static>> {
        macro_rules! read {
            ($type:ty) => {
                <$type>::from_ne_bytes(*buffer.as_chunks().0.get(at)?)
            };
        }
        Some(match self {
            Self::Signed(8) => Datum::Integer(read!(i64).into()),
            Self::Signed(4) => Datum::Integer(read!(i32).into()),
            Self::Signed(2) => Datum::Integer(read!(i16).into()),
            Self::Signed(_) => Datum::Integer(read!(i8).into()),
            Self::Unsigned(8) => Datum::Integer(read!(u64).into()),
            Self::Unsigned(4) => Datum::Integer(read!(u32).into()),
            Self::Unsigned(2) => Datum::Integer(read!(u16).into()),
            Self::Unsigned(_) => Datum::Integer(read!(u8).into()),
            Self::Float(8) => Datum::Float(read!(f64)),
            Self::Float(4) => Datum::Float(read!(f32).into()),
            Self::Float(_) => return None,
        })
    }

    /// Number `at` of `buffer`, as an offset or a dictionary's code.
    #[inline(always)]
    pub fn position(self, buffer: &[u8], at: usize) -> Option<usize> {
        match self.read(buffer, at)? {
            Datum::Integer(number) => number.try_into().ok(),
            _ => None,
        }
    }
}

/// What one row of one column holds.
#[derive(Clone, Copy)]
pub enum Datum<'a> {
    Null,
    Bytes(&'a [u8]),
    Integer(i128),
    Float(f64),
}

/// A column contradicts itself, for instance with an offset outside its buffer.
pub struct Malformed;

impl From<Malformed> for PyErr {
    fn from(_: Malformed) -> Self {
        PyValueError::new_err(
            "an Arrow column is malformed; pyarrow's validate(full=True) says how",
        )
    }
}

/// Says which rows are not null, a bit for each.
#[derive(Clone, Copy)]
pub struct Validity<'a> {
    pub bits: &'a [u8],
    /// The bit of row 0.
    pub first: usize,
}

impl Validity<'_> {
    #[inline(always)]
    fn is_null(self, row: usize) -> bool {
        let at = self.first + row;
        (self.bits.get(at / 8)).is_none_or(|byte| byte >> (at % 8) & 1 == 0)
    }
}

/// The buffers of a column, in one of Arrow's layouts.
pub enum Buffers<'a> {
    Null,
    Numbers(Number, &'a [u8]),
    /// Each row is this many elements.
    Fixed(usize, Elements<'a>),
    /// Each row is the elements between two offsets. The offsets have 32 bits, or 64 if `wide`.
    Offsets {
        wide: bool,
        offsets: &'a [u8],
        elements: Elements<'a>,
    },
    /// Each row is a view of 16 bytes, which holds a short string or points into one of `data`.
    Views {
        views: &'a [u8],
        data: Vec<&'a [u8]>,
    },
    /// Each row is a code: the number of a row of another column.
    Dictionary(Number, &'a [u8], Box<Column<'a>>),
}

/// What strings or lists are cut from: bytes, or numbers of `width` bytes.
pub struct Elements<'a> {
    pub bytes: &'a [u8],
    pub width: usize,
    pub validity: Option<Validity<'a>>,
}

impl<'a> Elements<'a> {
    /// A list with a null in it counts as null, since it has no bytes to store.
    #[inline(always)]
    fn cut(&self, start: usize, end: usize) -> Option<Datum<'a>> {
        let range = start.checked_mul(self.width)?..end.checked_mul(self.width)?;
        let bytes = self.bytes.get(range)?;
        Some(match self.validity {
            Some(validity) if (start..end).any(|element| validity.is_null(element)) => Datum::Null,
            _ => Datum::Bytes(bytes),
        })
    }
}

/// One column of one batch.
pub struct Column<'a> {
    pub len: usize,
    /// The position of row 0 in the buffers, which is not 0 in a slice of a longer column.
    pub first: usize,
    pub validity: Option<Validity<'a>>,
    /// A table can mark a whole row as null, whatever its columns hold there.
    pub table_validity: Option<Validity<'a>>,
    pub buffers: Buffers<'a>,
}

impl<'a> Column<'a> {
    #[inline(always)]
    pub fn get(&self, row: usize) -> Result<Datum<'a>, Malformed> {
        let is_null = |validity: Validity<'_>| validity.is_null(row);
        if self.validity.is_some_and(is_null) || self.table_validity.is_some_and(is_null) {
            return Ok(Datum::Null);
        }
        self.read(self.first + row).ok_or(Malformed)
    }

    #[inline(always)]
    fn read(&self, at: usize) -> Option<Datum<'a>> {
        match &self.buffers {
            Buffers::Null => Some(Datum::Null),
            Buffers::Numbers(number, buffer) => number.read(buffer, at),
            Buffers::Fixed(len, elements) => {
                elements.cut(at.checked_mul(*len)?, (at + 1).checked_mul(*len)?)
            }
            Buffers::Offsets {
                wide,
                offsets,
                elements,
            } => {
                let offset = |at| match wide {
                    true => Number::Signed(8).position(offsets, at),
                    false => Number::Signed(4).position(offsets, at),
                };
                elements.cut(offset(at)?, offset(at + 1)?)
            }
            Buffers::Views { views, data } => {
                // A view is a length, and then either up to 12 bytes of text or three more words:
                // a prefix of the text, a buffer's number and an offset into it.
                let view: &[u8; 16] = views.as_chunks().0.get(at)?;
                let word = |at| Number::Signed(4).position(view, at);
                Some(Datum::Bytes(match word(0)? {
                    len @ ..=12 => &view[4..4 + len],
                    len => data.get(word(2)?)?.get(word(3)?..)?.get(..len)?,
                }))
            }
            Buffers::Dictionary(number, codes, values) => {
                values.decode(number.position(codes, at)?)
            }
        }
    }

    #[inline(never)]
    fn decode(&self, code: usize) -> Option<Datum<'a>> {
        (code < self.len).then(|| self.get(code).ok())?
    }
}
