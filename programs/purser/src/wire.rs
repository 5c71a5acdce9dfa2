//! Anchor's discriminators, and Borsh read and written through slices.

use crate::error::{require, Error, Result};
use pinocchio::ProgramResult;
use sha2_const_stable::Sha256;
use zerocopy::{little_endian::U32, FromBytes, Immutable, IntoBytes, KnownLayout};

pub type Key = [u8; 32];
pub type Hash = [u8; 32];

/// The length that Borsh puts before a string or a list.
pub const LENGTH_BYTES: usize = 4;
pub const DISCRIMINATOR_BYTES: usize = 8;

/// The first eight bytes of the name's SHA-256, read as a little-endian number.
pub const fn discriminator(name: &str) -> u64 {
    let [a, b, c, d, e, f, g, h, ..] = Sha256::new().update(name.as_bytes()).finalize();
    u64::from_le_bytes([a, b, c, d, e, f, g, h])
}

pub fn sha256(data: &[u8]) -> Hash {
    let parts = [data];
    let mut hash = [0; 32];
    // SAFETY: the syscall reads one slice from `parts` and writes 32 bytes to `hash`.
    unsafe { pinocchio::syscalls::sol_sha256(parts.as_ptr().cast(), 1, hash.as_mut_ptr()) };
    hash
}

pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn value<T: FromBytes + KnownLayout + Immutable>(&mut self) -> Result<&'a T> {
        let (value, rest) = T::ref_from_prefix(self.0).map_err(|_| Error::InvalidInstruction)?;
        self.0 = rest;
        Ok(value)
    }

    pub fn flag(&mut self) -> Result<bool> {
        let byte = *self.value::<u8>()?;
        require(byte <= 1, Error::InvalidInstruction)?;
        Ok(byte == 1)
    }

    pub fn option<T: FromBytes + KnownLayout + Immutable>(&mut self) -> Result<Option<&'a T>> {
        self.flag()?.then(|| self.value()).transpose()
    }

    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let length = self.value::<U32>()?.get() as usize;
        self.take(length)
    }

    pub fn string(&mut self) -> Result<&'a [u8]> {
        let bytes = self.bytes()?;
        require(
            core::str::from_utf8(bytes).is_ok(),
            Error::InvalidInstruction,
        )?;
        Ok(bytes)
    }

    pub fn list<T: FromBytes + Immutable>(&mut self) -> Result<&'a [T]> {
        let count = self.value::<U32>()?.get() as usize;
        let bytes = self.take(count * size_of::<T>())?;
        Ok(<[T]>::ref_from_bytes(bytes).map_err(|_| Error::InvalidInstruction)?)
    }

    /// Refuses bytes left over, which mean that the caller encoded something else.
    pub fn finish(&self) -> ProgramResult {
        require(self.0.is_empty(), Error::InvalidInstruction)
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let (bytes, rest) = self
            .0
            .split_at_checked(length)
            .ok_or(Error::InvalidInstruction)?;
        self.0 = rest;
        Ok(bytes)
    }
}

pub struct Writer<'a>(pub &'a mut [u8]);

impl Writer<'_> {
    pub fn value<T: IntoBytes + Immutable + ?Sized>(&mut self, value: &T) -> ProgramResult {
        let bytes = value.as_bytes();
        let (target, rest) = core::mem::take(&mut self.0)
            .split_at_mut_checked(bytes.len())
            .ok_or(Error::InvalidAccount)?;
        target.copy_from_slice(bytes);
        self.0 = rest;
        Ok(())
    }

    pub fn list<T: IntoBytes + Immutable>(&mut self, items: &[T]) -> ProgramResult {
        self.value(&U32::new(items.len() as u32))?;
        self.value(items)
    }
}
