use crate::{
    call::Call,
    error::{require, Error},
    state::{wallet::AgentWallet, State},
    wire::Key,
};
use pinocchio::ProgramResult;

/// The new owner need not sign: the guardian can always name another.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let mut account = AgentWallet::next_with_guardian(call)?;
    let owner: &Key = call.args.value()?;

    let mut wallet = AgentWallet::edit(&mut account)?;
    require(owner != &wallet.guard.guardian, Error::GuardianIsOwner)?;
    wallet.owner = *owner;
    wallet.guard.note_change();
    Ok(())
}
