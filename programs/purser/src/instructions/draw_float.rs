use crate::{
    call::{now, Call},
    error::{require, Error},
    state::{ledger::Ledger, policy::SpendPolicy, wallet::AgentWallet, State},
    token,
};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

/// A draw is checked against the budget and not charged: the report of what was spent is.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let wallet = AgentWallet::next_with_owner(call)?;
    let mut account = Ledger::next_of(call, &wallet)?;
    let state = AgentWallet::read(&wallet)?;
    let mut ledger = Ledger::edit(&mut account)?;
    let policy = call.account_at(&state.spend_policy)?;
    let source = call.account_at(&state.usdc_token_account)?;
    let float = call.account_at(&ledger.float_account)?;
    call.program(&pinocchio_token::ID)?;
    let amount = call.args.value::<U64>()?.get();

    require(state.is_active == 1, Error::AgentInactive)?;
    require(amount > 0, Error::ZeroAmount)?;
    let outstanding = ledger.outstanding.get();
    let room = ledger.float_limit.get().saturating_sub(outstanding);
    require(amount <= room, Error::FloatExceeded)?;
    let outstanding = outstanding + amount;
    SpendPolicy::limits_in(&policy, call.program_id)?
        .enforce_budget(state.spent_today(now()?)?, outstanding)?;
    token::require_payee(&token::payee_of(&float, &wallet)?, Some(&ledger.spender))?;

    ledger.outstanding.set(outstanding);
    drop(state);
    token::transfer(&wallet, &source, &float, amount)
}
