use crate::{
    call::Call,
    state::{ledger::Ledger, wallet::AgentWallet, State},
};
use pinocchio::ProgramResult;

/// Carries no version: a batch in the same transaction keeps a delayed change from undoing a newer one.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let wallet = AgentWallet::next_with_owner(call)?;
    let mut ledger = Ledger::next_of(call, &wallet)?;
    Ledger::edit(&mut ledger)?.float_limit = *call.args.value()?;
    Ok(())
}
