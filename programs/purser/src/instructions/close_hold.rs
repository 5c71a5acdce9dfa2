use crate::{
    call::{now, Call},
    error::subtract,
    lock::Closing,
    state::{payment::Hold, wallet::AgentWallet},
    token,
};
use pinocchio::ProgramResult;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let wallet = AgentWallet::next_with_owner(call)?;
    let closing = Closing::read::<Hold>(call, wallet)?;

    // Anyone can add to the balance, but only the spender can lower the allowance.
    let unspent = token::read(&closing.vault)?.delegated_amount();
    closing.finish(subtract(closing.amount(), unspent)?, now()?)
}
