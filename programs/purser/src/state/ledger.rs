use super::State;
use crate::{
    call::{key, Call},
    commitment::{commitment_of, push, Batch, Peaks},
    error::{add, require, Error, Result},
    wire::{discriminator, Hash, Key},
};
use pinocchio::AccountView;
use zerocopy::{
    little_endian::{I64, U64},
    FromBytes, Immutable, IntoBytes, KnownLayout,
};

/// A wallet's compact ledger and its float. Nothing closes it. Amounts are base units.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Ledger {
    pub agent_wallet: Key,
    pub spender: Key,
    /// The spender's associated token account.
    pub float_account: Key,
    pub float_limit: U64,
    /// Drawn, less what was reported or returned.
    pub outstanding: U64,
    pub batch_count: U64,
    pub entry_count: U64,
    /// The two totals stop at the largest u64, so that neither can ever refuse a batch.
    pub total_paid: U64,
    pub total_reported: U64,
    /// The Unix second of the last batch.
    pub appended_at: I64,
    pub commitment: Hash,
    pub peaks: Peaks,
}

impl State for Ledger {
    const DISCRIMINATOR: u64 = discriminator("account:Ledger");
}

impl Ledger {
    /// Takes the next account, which must be this wallet's ledger.
    pub fn next_of(call: &mut Call, wallet: &AccountView) -> Result<AccountView> {
        let ledger = call.account()?;
        Self::check(&ledger, call.program_id)?;
        require(
            &Self::read(&ledger)?.agent_wallet == key(wallet),
            Error::InvalidAccount,
        )?;
        Ok(ledger)
    }

    /// Anyone can add to the float, so more can be reported or returned than was drawn.
    pub fn lower_outstanding(&mut self, amount: u64) {
        self.outstanding
            .set(self.outstanding.get().saturating_sub(amount));
    }

    /// Returns the batch's leaf. This is the only code that changes the peaks.
    #[inline(never)]
    pub fn append(&mut self, batch: &Batch, now: i64) -> Result<Hash> {
        let leaf = batch.leaf();
        push(&mut self.peaks, self.batch_count.get(), &leaf)?;
        self.batch_count.set(add(self.batch_count.get(), 1)?);
        self.commitment = commitment_of(&self.peaks, self.batch_count.get())?;

        let (paid, reported) = (batch.paid.get(), batch.reported.get());
        self.entry_count
            .set(add(self.entry_count.get(), batch.count.get())?);
        self.total_paid
            .set(self.total_paid.get().saturating_add(paid));
        self.total_reported
            .set(self.total_reported.get().saturating_add(reported));
        self.lower_outstanding(reported);
        self.appended_at.set(now);
        Ok(leaf)
    }
}
