use crate::{
    call::Call,
    error::{require, Error},
    state::{wallet::AgentWallet, State},
    wire::Key,
};
use pinocchio::ProgramResult;

/// The owner's half of setting a guardian. It binds nothing, so a mistyped address is simply proposed anew.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let mut account = AgentWallet::next_with_owner(call)?;
    let guardian: &Key = call.args.value()?;

    let mut wallet = AgentWallet::edit(&mut account)?;
    require(wallet.guard.is_set == 0, Error::AlreadyGuarded)?;
    require(guardian != &wallet.owner, Error::GuardianIsOwner)?;
    wallet.guard.guardian = *guardian;
    Ok(())
}
