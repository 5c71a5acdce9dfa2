use crate::{
    call::Call,
    state::{wallet::AgentWallet, State},
    token,
    wire::Key,
};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

/// The guardian's withdrawal, past the cap and any freeze. It takes at most the amount, since a
/// multisig cannot know what the wallet will hold by the time its members have signed.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let wallet = AgentWallet::next_with_guardian(call)?;
    let source = call.account_at(&AgentWallet::read(&wallet)?.usdc_token_account)?;
    let destination = call.account()?;
    call.program(&pinocchio_token::ID)?;
    let max_amount = call.args.value::<U64>()?.get();
    let payee: &Key = call.args.value()?;

    token::require_payee(&token::payee_of(&destination, &wallet)?, Some(payee))?;
    let amount = max_amount.min(token::read(&source)?.amount());
    token::transfer_past_guard(&wallet, &source, &destination, amount)
}
