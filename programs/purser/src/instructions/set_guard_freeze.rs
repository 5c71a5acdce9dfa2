use crate::{
    call::Call,
    state::{wallet::AgentWallet, State},
};
use pinocchio::ProgramResult;

/// Unlike the owner's freeze, this stops withdrawals too.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let mut account = AgentWallet::next_with_guardian(call)?;
    let is_frozen = call.args.flag()?;

    let guard = &mut AgentWallet::edit(&mut account)?.guard;
    guard.is_frozen = is_frozen.into();
    guard.note_change();
    Ok(())
}
