use crate::{
    call::{key, require_signer, Call},
    error::{require, Error},
    state::{wallet::AgentWallet, State},
};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

/// Accepts a proposal, or changes the cap or the guardian. What has left in the open window still counts.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let guardian = call.signer()?;
    let mut account = AgentWallet::next(call)?;
    let new_guardian = call.signer()?;
    let daily_cap: U64 = *call.args.value()?;

    let mut wallet = AgentWallet::edit(&mut account)?;
    require_signer(&guardian, &wallet.guard.guardian)?;
    require(key(&new_guardian) != &wallet.owner, Error::GuardianIsOwner)?;
    wallet.guard.guardian = *key(&new_guardian);
    wallet.guard.daily_cap = daily_cap;
    wallet.guard.is_set = 1;
    wallet.guard.note_change();
    Ok(())
}
