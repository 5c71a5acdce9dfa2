use crate::{
    call::Call,
    error::{require, Error},
    state::{wallet::AgentWallet, State},
    token,
};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

/// Ignores the policy and the status: this is the owner's only way to get funds back.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let wallet = AgentWallet::next_with_owner(call)?;
    let source = call.account_at(&AgentWallet::read(&wallet)?.usdc_token_account)?;
    let destination = call.account()?;
    call.program(&pinocchio_token::ID)?;
    let amount = call.args.value::<U64>()?.get();

    require(amount > 0, Error::ZeroAmount)?;
    token::payee_of(&destination, &wallet)?;
    token::transfer(&wallet, &source, &destination, amount)
}
