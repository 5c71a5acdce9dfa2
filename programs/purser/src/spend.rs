//! The one gate that settlements, holds and escrows pass.

use crate::{
    call::Call,
    error::{require, Error, Result},
    sequence::Entry,
    state::{
        policy::{DomainLists, SpendPolicy},
        wallet::AgentWallet,
        State,
    },
    wire::{Hash, Reader},
};
use pinocchio::{AccountView, ProgramResult};

pub struct Spend<'a> {
    pub entry: Entry<'a>,
    /// The wallet's token account.
    pub source: AccountView,
    policy: AccountView,
    domain: &'a Hash,
}

impl<'a> Spend<'a> {
    pub fn read(call: &mut Call<'a>) -> Result<Self> {
        let entry = Entry::read(call)?;
        let wallet = AgentWallet::read(&entry.wallet)?;
        let policy = call.account_at(&wallet.spend_policy)?;
        let source = call.account_at(&wallet.usdc_token_account)?;
        drop(wallet);
        Ok(Self {
            entry,
            source,
            policy,
            domain: call.args.value()?,
        })
    }

    /// Checks the spend against the wallet's status and policy, and counts it in both windows.
    pub fn charge(&self) -> ProgramResult {
        let Entry {
            mut wallet,
            now,
            program_id,
            ..
        } = self.entry;
        let mut wallet = AgentWallet::edit(&mut wallet)?;
        let amount = self.entry.amount();
        require(wallet.is_active == 1, Error::AgentInactive)?;
        require(amount > 0, Error::ZeroAmount)?;

        // The address is the wallet's own, so it is empty only while no policy has been set.
        if self.policy.is_data_empty() {
            wallet.open_windows(now, 0)?;
            return wallet.charge(amount);
        }

        SpendPolicy::check(&self.policy, program_id)?;
        let policy = SpendPolicy::read(&self.policy)?;
        wallet.open_windows(now, policy.limits.rate_limit_window_secs.get())?;
        if amount >= policy.high_value_threshold.get() {
            let lists = SpendPolicy::tail(&self.policy)?;
            DomainLists::read(&mut Reader(&lists))?.enforce(self.domain)?;
            policy.limits.enforce(&wallet, amount)?;
        }
        wallet.charge(amount)
    }
}
