use crate::{
    call::{key, now, Call},
    error::{require, seconds_after, Error},
    events::{emit_payment, ESCROW_DISPUTED},
    lock::next_open,
    state::{payment::Escrow, wallet::AgentWallet, State},
};
use pinocchio::ProgramResult;

const DISPUTE_SECONDS: u32 = 7 * 86_400;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let authority = call.signer()?;
    let wallet = AgentWallet::next(call)?;
    let (mut account, lock) = next_open::<Escrow>(call, &wallet)?;
    let mut escrow = Escrow::edit(&mut account)?;

    let is_sender = key(&authority) == &AgentWallet::read(&wallet)?.owner;
    require(
        is_sender || key(&authority) == &escrow.receiver_owner,
        Error::Unauthorized,
    )?;
    let now = now()?;
    escrow.require_undecided(now)?;

    escrow.is_disputed = 1;
    escrow.deadline.set(seconds_after(now, DISPUTE_SECONDS)?);
    emit_payment(ESCROW_DISPUTED, &lock.payment, now);
    Ok(())
}
