//! What can be asked of a whole index, stated once for `Index`, `Subset` and `Reader`.

/// Expands to methods, within the `impl` of a type that has a method `files`. They are not those of
/// a trait, which every caller would have to import.
macro_rules! methods_about_files {
    () => {
        /// The number of keys.
        pub fn len(&self) -> u64 {
            self.files().iter().map(|file| file.shape.header.keys).sum()
        }

        /// Whether there are no keys.
        pub fn is_empty(&self) -> bool {
            self.len() == 0
        }

        /// The number of values, which is that of the pairs from [`iter`](Self::iter).
        pub fn value_count(&self) -> u64 {
            self.files().iter().map(|file| file.shape.values()).sum()
        }

        /// Whether the index was built to keep all values of a key, even if no key has several.
        pub fn is_multimap(&self) -> bool {
            self.files().iter().any(|file| file.shape.lists.is_some())
        }

        /// How the keys are spelled in text.
        pub fn key_type(&self) -> $crate::KeyType {
            self.files()[0].shape.header.key_type
        }

        /// What the values are.
        #[inline]
        pub fn value_type(&self) -> $crate::ValueType {
            self.files()[0].shape.header.value_type
        }

        /// The named strings that were stored with the index. Opening has checked their checksum.
        ///
        /// ```
        /// # let mut file = std::io::Cursor::new(Vec::new());
        /// fks_builder::Builder::new().metadata("day", "2026-03-01").write_to(&mut file)?;
        ///
        /// let index = fks_reader::Index::from_bytes(file.into_inner())?;
        /// assert_eq!(index.metadata().get("day"), Some("2026-03-01"));
        /// # Ok::<(), Box<dyn std::error::Error>>(())
        /// ```
        pub fn metadata(&self) -> $crate::Metadata<'_> {
            self.files()[0].metadata()
        }

        /// What every value's offset is a multiple of, if every shard was built with `--align`.
        pub fn alignment(&self) -> Option<usize> {
            $crate::cast::alignment(self.files()).map(|alignment| alignment.align)
        }

        /// Reads everything: checks each checksum, that each record is found where it lies, and
        /// that the counts agree with the header. A large index is checked on all cores.
        ///
        /// # Errors
        ///
        /// The first damage found, with its file and offset.
        pub fn verify(&self) -> Result<(), $crate::Error> {
            for file in self.files() {
                file.view()
                    .verify()
                    .map_err(|problem| file.blame(problem))?;
            }
            $crate::ids::verify(self.files())
        }

        /// Counts buckets, draws and bytes, by a walk over all tables.
        ///
        /// # Errors
        ///
        /// If the walk meets damage.
        pub fn stats(&self) -> Result<$crate::Stats, $crate::Error> {
            let mut stats = $crate::Stats::default();
            for file in self.files() {
                stats
                    .add(file.view())
                    .map_err(|problem| file.blame(problem))?;
            }
            Ok(stats)
        }
    };
}

pub(crate) use methods_about_files;
