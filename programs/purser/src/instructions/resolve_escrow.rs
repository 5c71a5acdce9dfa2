use crate::{
    call::{now, require_signer, Call},
    error::{require, Error},
    lock::Closing,
    state::{payment::Escrow, State},
};
use pinocchio::ProgramResult;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let arbiter = call.signer()?;
    let closing = Closing::read_escrow(call)?;
    let escrow = Escrow::read(&closing.account)?;
    let receiver = call.account_at(&escrow.receiver_token_account)?;
    let release = call.args.flag()?;

    require_signer(&arbiter, &escrow.arbiter)?;
    require(escrow.is_disputed == 1, Error::EscrowNotDisputed)?;
    let now = now()?;
    require(now < escrow.deadline.get(), Error::EscrowExpired)?;

    drop(escrow);
    if release {
        closing.release(&receiver, now)
    } else {
        closing.finish(0, now)
    }
}
