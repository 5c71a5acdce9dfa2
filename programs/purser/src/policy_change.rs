//! What the three policy instructions share.

use crate::{
    call::{key, Call},
    error::{require, Error, Result},
    pda::{self, Seeds},
    state::{
        policy::{DomainLists, SpendPolicy, MAX_DOMAINS_PER_LIST},
        wallet::AgentWallet,
        State,
    },
    wire::{Hash, LENGTH_BYTES},
};
use pinocchio::{AccountView, Address, ProgramResult};
use zerocopy::little_endian::U64;

/// 10 USDC.
const DEFAULT_HIGH_VALUE_THRESHOLD: U64 = U64::new(10_000_000);

pub struct PolicyChange<'a> {
    pub payer: AccountView,
    pub wallet: AccountView,
    pub version: U64,
    policy: AccountView,
    program_id: &'a Address,
}

impl<'a> PolicyChange<'a> {
    /// Refuses a change that arrives after a later one.
    pub fn read(call: &mut Call<'a>) -> Result<Self> {
        let payer = call.signer()?;
        let wallet = AgentWallet::next_with_owner(call)?;
        let policy = call.account_at(&AgentWallet::read(&wallet)?.spend_policy)?;
        call.program(&pinocchio_system::ID)?;
        let version: U64 = *call.args.value()?;

        if !policy.is_data_empty() {
            SpendPolicy::check(&policy, call.program_id)?;
            require(
                version > SpendPolicy::read(&policy)?.version,
                Error::StaleVersion,
            )?;
        }
        Ok(Self {
            payer,
            wallet,
            version,
            policy,
            program_id: call.program_id,
        })
    }

    pub fn read_limits(&self, call: &mut Call) -> Result<SpendPolicy> {
        Ok(SpendPolicy {
            agent_wallet: *key(&self.wallet),
            version: self.version,
            limits: *call.args.value()?,
            high_value_threshold: *call.args.option()?.unwrap_or(&DEFAULT_HIGH_VALUE_THRESHOLD),
        })
    }

    /// The account is as large as its longest lists so far, so that short lists cost little rent.
    #[inline(never)]
    pub fn store(&self, policy: &SpendPolicy, lists: &DomainLists) -> ProgramResult {
        let (allowed, blocked) = (lists.allowed.len(), lists.blocked.len());
        require(
            allowed.max(blocked) <= MAX_DOMAINS_PER_LIST,
            Error::TooManyDomains,
        )?;

        let space =
            SpendPolicy::FIXED_BYTES + 2 * LENGTH_BYTES + (allowed + blocked) * size_of::<Hash>();
        if self.policy.is_data_empty() {
            Seeds::policy(key(&self.wallet))
                .verify(self.policy, self.program_id)?
                .create(&self.payer, space, self.program_id)?;
        } else {
            pda::grow(self.policy, space, &self.payer)?;
        }
        policy.write(self.policy, |tail| {
            tail.list(lists.allowed)?;
            tail.list(lists.blocked)
        })
    }
}
