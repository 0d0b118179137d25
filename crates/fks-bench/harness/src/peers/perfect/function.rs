//! The perfect hash functions, each over the 64-bit hashes of the keys and saved by ε-serde.
#![allow(unsafe_code)]

use std::borrow::Borrow;

use anyhow::{Context, Result};
use dsi_progress_logger::no_logs;
use epserde::{
    deser::DeserType,
    prelude::{Deserialize, Epserde, Serialize},
};
use ptr_hash::{FastPtrHash, PtrHashParams, hash::NoHash};
use sux::{func::PHastR, utils::ToSig};

/// How many keys a function's own batch interface looks ahead.
const LOOKAHEAD: usize = 32;

/// A new function, and what it does with the keys that it was built for.
pub struct Built {
    pub saved: Vec<u8>,
    /// The slot of each key.
    pub slots: Vec<usize>,
    /// One more than the highest slot that any query can get.
    pub slot_count: usize,
}

pub trait Function: Sized + Sync + 'static {
    fn build(hashes: &[u64]) -> Result<Built>;

    /// Uses a saved function in place.
    ///
    /// # Safety
    ///
    /// `saved` must be what [`Self::build`] gave.
    unsafe fn load(saved: &'static [u8]) -> Result<Self>;

    fn slot(&self, hash: u64) -> usize;

    /// Gives `each` the slots in order, through the library's batch interface, which prefetches.
    fn slots<K>(&self, keys: &[K], hash: impl Fn(&K) -> u64, each: impl FnMut(usize));
}

/// The variant of PtrHash with the fastest queries. It leaves about 1% of the slots empty.
type OwnedPtrHash = FastPtrHash<NoHash, u64>;

pub struct PtrHash(DeserType<'static, OwnedPtrHash>);

impl Function for PtrHash {
    fn build(hashes: &[u64]) -> Result<Built> {
        let function = OwnedPtrHash::try_new(hashes, PtrHashParams::default_fast())
            .context("PtrHash found no function for these keys")?;
        let mut slots = Vec::with_capacity(hashes.len());
        function
            .index_stream::<LOOKAHEAD, _>(hashes)
            .for_each(|slot| slots.push(slot));
        let mut saved = Vec::new();
        // SAFETY: the function is made of integers, so no padding bytes are written.
        unsafe { function.serialize(&mut saved) }?;
        Ok(Built {
            saved,
            slots,
            slot_count: function.max_index(),
        })
    }

    unsafe fn load(saved: &'static [u8]) -> Result<Self> {
        // SAFETY: the caller passes a saved function of this type.
        Ok(Self(unsafe { OwnedPtrHash::deserialize_eps(saved) }?))
    }

    #[inline(always)]
    fn slot(&self, hash: u64) -> usize {
        self.0.index(&hash)
    }

    #[inline(always)]
    fn slots<K>(&self, keys: &[K], hash: impl Fn(&K) -> u64, each: impl FnMut(usize)) {
        let hashes = keys.iter().map(hash);
        self.0.index_stream::<LOOKAHEAD, _>(hashes).for_each(each);
    }
}

/// A key that is a hash already, so that PHastR spends no time on hashing it again.
#[derive(Clone, Copy, Epserde, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
#[epserde(zero_copy)]
pub struct Hashed(u64);

impl ToSig<[u64; 1]> for Hashed {
    #[inline(always)]
    fn to_sig(key: impl Borrow<Self>, seed: u64) -> [u64; 1] {
        [key.borrow().0 ^ seed]
    }
}

/// `sux`'s PHastR with its defaults, which are also its fastest settings.
pub struct Phast(DeserType<'static, PHastR<Hashed>>);

impl Function for Phast {
    fn build(hashes: &[u64]) -> Result<Built> {
        let hashes: &[Hashed] = bytemuck::cast_slice(hashes);
        let function = PHastR::<Hashed>::try_par_new(hashes, no_logs![])?;
        let mut saved = Vec::new();
        // SAFETY: the function is made of integers, so no padding bytes are written.
        unsafe { function.serialize(&mut saved) }?;
        Ok(Built {
            saved,
            slots: hashes.iter().map(|hash| function.get(hash)).collect(),
            slot_count: function.len(),
        })
    }

    unsafe fn load(saved: &'static [u8]) -> Result<Self> {
        // SAFETY: the caller passes a saved function of this type.
        Ok(Self(unsafe { PHastR::<Hashed>::deserialize_eps(saved) }?))
    }

    #[inline(always)]
    fn slot(&self, hash: u64) -> usize {
        self.0.get(Hashed(hash))
    }

    #[inline(always)]
    fn slots<K>(&self, keys: &[K], hash: impl Fn(&K) -> u64, mut each: impl FnMut(usize)) {
        for group in keys.chunks(LOOKAHEAD) {
            let mut hashes = [Hashed(0); LOOKAHEAD];
            for (hashed, key) in hashes.iter_mut().zip(group) {
                hashed.0 = hash(key);
            }
            for &slot in &self.0.get_batch(hashes.each_ref())[..group.len()] {
                each(slot);
            }
        }
    }
}
