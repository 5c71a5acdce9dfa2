//! The hashes of the compact ledger, as `docs/internals/proofs.md` gives them. Each starts with a tag of its
//! own, so that none can pass for another. Tag 0 is an entry's, which the program never sees.

use crate::{
    error::{Error, Result},
    wire::{sha256, Hash, Writer},
};
use pinocchio::ProgramResult;
use zerocopy::{little_endian::U64, Immutable, IntoBytes};

const NODE_TAG: u8 = 1;
const BATCH_TAG: u8 = 2;
const COMMITMENT_TAG: u8 = 3;
const HEIGHTS: usize = 32;

/// The roots of full trees over the batches, by height. One is live where that bit of the number of
/// batches is set, and the others are zero.
pub type Peaks = [Hash; HEIGHTS];

#[derive(Clone, Copy, IntoBytes, Immutable)]
#[repr(C)]
pub struct Batch {
    pub number: U64,
    pub first_index: U64,
    pub count: U64,
    /// What the batch's own transfers moved.
    pub paid: U64,
    /// What it reported as spent from the float.
    pub reported: U64,
    pub entries_root: Hash,
}

#[derive(IntoBytes, Immutable)]
#[repr(C, packed)]
struct Tagged<T>(u8, T);

impl Batch {
    pub fn leaf(&self) -> Hash {
        sha256(Tagged(BATCH_TAG, *self).as_bytes())
    }
}

/// Adds a leaf after `batch_count` others. Peaks of one height merge as the carries of a binary counter do.
#[inline(never)]
pub fn push(peaks: &mut Peaks, batch_count: u64, leaf: &Hash) -> ProgramResult {
    let mut node = *leaf;
    for (height, peak) in peaks.iter_mut().enumerate() {
        if !is_live(batch_count, height) {
            *peak = node;
            return Ok(());
        }
        node = sha256(Tagged(NODE_TAG, [*peak, node]).as_bytes());
        *peak = [0; 32];
    }
    Err(Error::ArithmeticOverflow.into())
}

#[inline(never)]
pub fn commitment_of(peaks: &Peaks, batch_count: u64) -> Result<Hash> {
    let mut bytes = [0; size_of::<Tagged<U64>>() + size_of::<Peaks>()];
    let mut writer = Writer(&mut bytes);
    writer.value(&Tagged(COMMITMENT_TAG, U64::new(batch_count)))?;
    for (height, peak) in peaks.iter().enumerate().rev() {
        if is_live(batch_count, height) {
            writer.value(peak)?;
        }
    }
    let unused = writer.0.len();
    Ok(sha256(&bytes[..bytes.len() - unused]))
}

fn is_live(batch_count: u64, height: usize) -> bool {
    (batch_count >> height) & 1 == 1
}
