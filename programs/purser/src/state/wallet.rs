use super::{guard::Guard, State};
use crate::{
    call::{require_signer, Call},
    error::{add, require, seconds_after, subtract, Error, Result},
    wire::{discriminator, Key},
};
use pinocchio::{AccountView, ProgramResult};
use zerocopy::{
    little_endian::{I64, U32, U64},
    FromBytes, Immutable, IntoBytes, KnownLayout,
};

pub const MAX_AGENT_ID_BYTES: usize = 64;
pub const DAY_SECONDS: u32 = 86_400;

/// Amounts are base units of the mint and times are Unix seconds. The tail is `agent_id`.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct AgentWallet {
    pub owner: Key,
    pub mint: Key,
    pub usdc_token_account: Key,
    /// Stored at registration, so that a payment can demand the policy without searching for its address.
    pub spend_policy: Key,
    pub daily_spend: U64,
    pub daily_window_start: I64,
    pub rate_count: U32,
    pub rate_window_start: I64,
    /// The highest sequence used.
    pub payment_sequence: U64,
    /// Settlements and violations.
    pub total_payments: U64,
    /// Settled amounts only.
    pub total_volume: U64,
    pub status_version: U64,
    pub is_active: u8,
    pub bump: u8,
    pub guard: Guard,
}

impl State for AgentWallet {
    const DISCRIMINATOR: u64 = discriminator("account:AgentWallet");
}

impl AgentWallet {
    /// Takes the next account, which must be a wallet.
    pub fn next(call: &mut Call) -> Result<AccountView> {
        let wallet = call.account()?;
        Self::check(&wallet, call.program_id)?;
        Ok(wallet)
    }

    /// Takes the next two accounts, a signer and the wallet that it owns, and returns the wallet.
    pub fn next_with_owner(call: &mut Call) -> Result<AccountView> {
        let owner = call.signer()?;
        let wallet = Self::next(call)?;
        require_signer(&owner, &Self::read(&wallet)?.owner)?;
        Ok(wallet)
    }

    /// Takes the next two accounts, a signer and the wallet that it guards, and returns the wallet.
    pub fn next_with_guardian(call: &mut Call) -> Result<AccountView> {
        let guardian = call.signer()?;
        let wallet = Self::next(call)?;
        let state = Self::read(&wallet)?;
        require(state.guard.is_set == 1, Error::NotGuarded)?;
        require_signer(&guardian, &state.guard.guardian)?;
        drop(state);
        Ok(wallet)
    }

    /// A window opens with the first spend after the last one ended.
    pub fn open_windows(&mut self, now: i64, rate_window_secs: u32) -> ProgramResult {
        self.open_daily_window(now)?;
        if now >= seconds_after(self.rate_window_start.get(), rate_window_secs)? {
            self.rate_window_start.set(now);
            self.rate_count.set(0);
        }
        Ok(())
    }

    fn open_daily_window(&mut self, now: i64) -> ProgramResult {
        if !self.has_daily_window(now)? {
            self.daily_window_start.set(now);
            self.daily_spend.set(0);
        }
        Ok(())
    }

    fn has_daily_window(&self, now: i64) -> Result<bool> {
        Ok(now < seconds_after(self.daily_window_start.get(), DAY_SECONDS)?)
    }

    /// The spend in the open daily window, or 0 if none is open.
    pub fn spent_today(&self, now: i64) -> Result<u64> {
        let is_open = self.has_daily_window(now)?;
        Ok(if is_open { self.daily_spend.get() } else { 0 })
    }

    /// Stops at the largest u64 rather than fail, because a report is never refused.
    pub fn charge_batch(&mut self, amount: u64, now: i64) -> ProgramResult {
        self.open_daily_window(now)?;
        self.daily_spend
            .set(self.daily_spend.get().saturating_add(amount));
        Ok(())
    }

    pub fn charge(&mut self, amount: u64) -> ProgramResult {
        let rate_count = self.rate_count.get().checked_add(1);
        self.rate_count
            .set(rate_count.ok_or(Error::ArithmeticOverflow)?);
        self.daily_spend.set(add(self.daily_spend.get(), amount)?);
        Ok(())
    }

    /// Budget goes back only to the window that was charged; a later one never counted it.
    pub fn give_back(&mut self, amount: u64, charged_window_start: i64) -> ProgramResult {
        if self.daily_window_start.get() == charged_window_start {
            self.daily_spend
                .set(subtract(self.daily_spend.get(), amount)?);
        }
        Ok(())
    }

    pub fn count_payment(&mut self, settled_amount: u64) -> ProgramResult {
        self.total_payments.set(add(self.total_payments.get(), 1)?);
        self.total_volume
            .set(add(self.total_volume.get(), settled_amount)?);
        Ok(())
    }
}
