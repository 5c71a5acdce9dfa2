use crate::{
    call::Call,
    state::{guard::Guard, wallet::AgentWallet, State},
};
use pinocchio::ProgramResult;
use zerocopy::FromZeros;

/// Removes the guardian, with its cap and its freeze.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let mut account = AgentWallet::next_with_guardian(call)?;

    let guard = &mut AgentWallet::edit(&mut account)?.guard;
    *guard = Guard {
        version: guard.version,
        ..Guard::new_zeroed()
    };
    guard.note_change();
    Ok(())
}
