use crate::{
    call::{require_signer, Call},
    error::{require, Error},
    state::{ledger::Ledger, wallet::AgentWallet, State},
    token,
};
use pinocchio::ProgramResult;
use pinocchio_token::instructions::Transfer;
use zerocopy::little_endian::U64;

/// Works on a frozen wallet too, since freezing is one reason to take the float back.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let spender = call.signer()?;
    let wallet = AgentWallet::next(call)?;
    let mut account = Ledger::next_of(call, &wallet)?;
    let mut ledger = Ledger::edit(&mut account)?;
    let float = call.account_at(&ledger.float_account)?;
    let destination = call.account_at(&AgentWallet::read(&wallet)?.usdc_token_account)?;
    call.program(&pinocchio_token::ID)?;
    let amount = call.args.value::<U64>()?.get();

    require_signer(&spender, &ledger.spender)?;
    require(amount > 0, Error::ZeroAmount)?;
    require(
        token::read(&float)?.amount() >= amount,
        Error::InsufficientFunds,
    )?;

    ledger.lower_outstanding(amount);
    Transfer::new(&float, &destination, &spender, amount).invoke()
}
