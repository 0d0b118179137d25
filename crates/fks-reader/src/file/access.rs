//! The two ways to hand out values, for code that is written once and compiled for each.

use crate::file::shape::View;
use crate::stored::Stored;

/// Chooses the type in which a value is returned.
pub(crate) trait Access: Copy {
    type Value<'a>: Copy;

    fn value<'a>(self, view: View<'a>, stored: &'a [u8]) -> Self::Value<'a>;
}

/// For plain files only: a value is the file's own bytes.
#[derive(Clone, Copy)]
pub(crate) struct Lent;

impl Access for Lent {
    type Value<'a> = &'a [u8];

    #[inline(always)]
    fn value<'a>(self, _: View<'a>, stored: &'a [u8]) -> &'a [u8] {
        stored
    }
}

/// For any file: a value can be decoded.
#[derive(Clone, Copy)]
pub(crate) struct Decoded;

impl Access for Decoded {
    type Value<'a> = Stored<'a>;

    #[inline(always)]
    fn value<'a>(self, view: View<'a>, stored: &'a [u8]) -> Stored<'a> {
        view.stored_value(stored)
    }
}
