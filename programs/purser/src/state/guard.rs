use super::wallet::DAY_SECONDS;
use crate::{
    error::{require, seconds_after, Error},
    wire::Key,
};
use pinocchio::ProgramResult;
use zerocopy::{
    little_endian::{I64, U32, U64},
    FromBytes, Immutable, IntoBytes, KnownLayout,
};

/// What a guardian holds a wallet to. It fills the bytes that the IDL calls `reserved`.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Guard {
    /// Only proposed, and without any power but to accept, until `is_set`.
    pub guardian: Key,
    /// Base units. Zero lets nothing out.
    pub daily_cap: U64,
    /// What has left the wallet's token account since `window_start`. No refund lowers it.
    pub spent: U64,
    /// Unix seconds. A window opens with the first outflow after the last one ended.
    pub window_start: I64,
    /// Counts the guardians' changes, so that a reader misses none.
    pub version: U32,
    pub is_set: u8,
    pub is_frozen: u8,
    pub reserved: [u8; 2],
}

const _: () = assert!(size_of::<Guard>() == 64);

impl Guard {
    pub fn count(&mut self, amount: u64, now: i64) -> ProgramResult {
        require(self.is_frozen == 0, Error::GuardFrozen)?;
        if now >= seconds_after(self.window_start.get(), DAY_SECONDS)? {
            self.window_start.set(now);
            self.spent.set(0);
        }
        let left = self.daily_cap.get().saturating_sub(self.spent.get());
        require(amount <= left, Error::GuardCapExceeded)?;
        self.spent += amount;
        Ok(())
    }

    pub fn note_change(&mut self) {
        self.version.set(self.version.get().wrapping_add(1));
    }
}
