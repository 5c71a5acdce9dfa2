use super::{wallet::AgentWallet, State};
use crate::{
    error::{require, Error, Result},
    wire::{discriminator, Hash, Key, Reader},
};
use pinocchio::{AccountView, Address, ProgramResult};
use zerocopy::{
    little_endian::{U32, U64},
    FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout,
};

pub const MAX_DOMAINS_PER_LIST: usize = 32;

/// Zero means no limit. Amounts are base units.
#[derive(Clone, Copy, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Limits {
    pub daily_budget: U64,
    pub per_call_limit: U64,
    pub rate_limit_calls: U32,
    pub rate_limit_window_secs: U32,
}

/// The tail is the allow-list, then the block-list.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct SpendPolicy {
    pub agent_wallet: Key,
    pub version: U64,
    pub limits: Limits,
    /// Smaller amounts are counted but not checked.
    pub high_value_threshold: U64,
}

impl State for SpendPolicy {
    const DISCRIMINATOR: u64 = discriminator("account:SpendPolicy");
}

impl SpendPolicy {
    /// `account` is at the wallet's own policy address, which is empty only while no policy has been set.
    pub fn limits_in(account: &AccountView, program_id: &Address) -> Result<Limits> {
        if account.is_data_empty() {
            return Ok(Limits::new_zeroed());
        }
        Self::check(account, program_id)?;
        Ok(Self::read(account)?.limits)
    }
}

/// Both lists end to end, gathered over several transactions. Nothing is enforced from here.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct PolicyDraft {
    pub agent_wallet: Key,
    pub version: U64,
    pub domain_hashes: [Hash; 2 * MAX_DOMAINS_PER_LIST],
}

impl State for PolicyDraft {
    const DISCRIMINATOR: u64 = discriminator("account:PolicyDraft");
}

pub struct DomainLists<'a> {
    /// Empty means that every domain is allowed.
    pub allowed: &'a [Hash],
    pub blocked: &'a [Hash],
}

impl<'a> DomainLists<'a> {
    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        Ok(Self {
            allowed: reader.list()?,
            blocked: reader.list()?,
        })
    }

    pub fn enforce(&self, domain: &Hash) -> ProgramResult {
        require(!contains(self.blocked, domain), Error::BlockedDomain)?;
        require(
            self.allowed.is_empty() || contains(self.allowed, domain),
            Error::DomainNotAllowed,
        )
    }
}

/// Testing the first byte alone spares nearly every full comparison.
fn contains(list: &[Hash], domain: &Hash) -> bool {
    list.iter()
        .any(|entry| entry[0] == domain[0] && entry == domain)
}

impl Limits {
    /// `wallet` has its windows open and is not yet charged.
    pub fn enforce(&self, wallet: &AgentWallet, amount: u64) -> ProgramResult {
        let per_call = self.per_call_limit.get();
        require(
            per_call == 0 || amount <= per_call,
            Error::PerPaymentLimitExceeded,
        )?;

        self.enforce_budget(wallet.daily_spend.get(), amount)?;

        let calls = self.rate_limit_calls.get();
        require(
            calls == 0 || wallet.rate_count.get() < calls,
            Error::RateLimitExceeded,
        )
    }

    pub fn enforce_budget(&self, spent: u64, amount: u64) -> ProgramResult {
        let budget = self.daily_budget.get();
        let left = budget.saturating_sub(spent);
        require(budget == 0 || amount <= left, Error::DailyBudgetExceeded)
    }
}
