use crate::{
    call::Call,
    error::{require, Error},
    state::{wallet::AgentWallet, State},
    token,
    wire::Key,
};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let amount = call.args.value::<U64>()?.get();
    withdraw(call, amount, None)
}

/// Ignores the policy and the status: this is the owner's only way to get funds back.
#[inline(never)]
pub fn withdraw(call: &mut Call, amount: u64, expected_payee: Option<&Key>) -> ProgramResult {
    let wallet = AgentWallet::next_with_owner(call)?;
    let source = call.account_at(&AgentWallet::read(&wallet)?.usdc_token_account)?;
    let destination = call.account()?;
    call.program(&pinocchio_token::ID)?;

    require(amount > 0, Error::ZeroAmount)?;
    let payee = token::payee_of(&destination, &wallet)?;
    token::require_payee(&payee, expected_payee)?;
    token::transfer(&wallet, &source, &destination, amount)
}
