//! A key or value as a file holds it.

use core::fmt;

use fks_format::dictionary::{Dictionary, StoredForm};

/// A key or value that a [`Reader`](crate::Reader) has found but not yet decoded.
///
/// It borrows from the file and is cheap to copy. Its bytes are those that were given to the
/// builder, whether the file holds them compressed or not.
#[derive(Clone, Copy)]
pub struct Stored<'a>(pub(crate) StoredForm<'a>);

impl<'a> Stored<'a> {
    /// The string `stored`, which lies in `file` and is coded with `dictionary` if there is one.
    #[inline(always)]
    pub(crate) fn new(
        file: &'a [u8],
        dictionary: Option<Dictionary<'a>>,
        stored: &'a [u8],
    ) -> Self {
        let Some(dictionary) = dictionary else {
            return Self(StoredForm::Plain(stored));
        };
        // The decoder loads whole words, so it is given the bytes after the string too.
        let start = stored.as_ptr().addr() - file.as_ptr().addr();
        Self(dictionary.read(&file[start..], stored.len()))
    }

    /// The bytes: borrowed from the file if it holds them plain, and otherwise decoded into
    /// `buffer`.
    ///
    /// `buffer` is scratch space, so use the result and not its contents. It grows when it must;
    /// keep it for the next call and nothing more is allocated.
    #[cfg(feature = "std")]
    #[inline]
    pub fn read<'b>(self, buffer: &'b mut Vec<u8>) -> &'b [u8]
    where
        'a: 'b,
    {
        let mut codes = match self.0 {
            StoredForm::Plain(plain) => return plain,
            StoredForm::Coded(codes) => codes,
        };
        let mut len = 0;
        loop {
            len += codes.decode(&mut buffer[len..]);
            if codes.is_empty() {
                return &buffer[..len];
            }
            grow(buffer);
        }
    }

    /// The bytes in a new vector.
    #[cfg(feature = "std")]
    pub fn to_vec(self) -> Vec<u8> {
        let mut bytes = vec![0; self.len()];
        self.copy_to(&mut bytes);
        bytes
    }

    /// Writes the bytes at the start of `out` and returns them, or `None` if `out` is shorter than
    /// [`len`](Self::len). Either way, any byte of `out` may change.
    pub fn copy_to(self, out: &mut [u8]) -> Option<&[u8]> {
        match self.0 {
            StoredForm::Plain(plain) => {
                let out = out.get_mut(..plain.len())?;
                out.copy_from_slice(plain);
                Some(out)
            }
            StoredForm::Coded(codes) => codes.decode_all(out),
        }
    }

    /// The bytes, if the file holds them plain. It always does for integers.
    #[inline]
    pub fn as_plain(self) -> Option<&'a [u8]> {
        match self.0 {
            StoredForm::Plain(plain) => Some(plain),
            StoredForm::Coded(_) => None,
        }
    }

    /// The number of bytes. If they are compressed, counting takes nearly as long as reading them.
    pub fn len(self) -> usize {
        match self.0 {
            StoredForm::Plain(plain) => plain.len(),
            StoredForm::Coded(codes) => codes.decoded_len().try_into().unwrap_or(usize::MAX),
        }
    }

    /// Whether there are no bytes.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }
}

/// Lengthens `buffer` by half, and at least by the room that the decoder needs.
#[cfg(feature = "std")]
#[cold]
fn grow(buffer: &mut Vec<u8>) {
    use fks_format::dictionary::GROUP_ROOM;
    buffer.resize(buffer.len() + buffer.len() / 2 + 4 * GROUP_ROOM, 0);
}

impl fmt::Debug for Stored<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stored")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
