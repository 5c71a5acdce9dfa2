use crate::{
    call::{now, Call},
    error::{require, Error},
    lock::Closing,
    state::{payment::Escrow, State},
};
use pinocchio::ProgramResult;

/// Needs no signer: the escrow itself says where the funds and the rent go.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let closing = Closing::read_escrow(call)?;

    let now = now()?;
    require(
        now >= Escrow::read(&closing.account)?.deadline.get(),
        Error::EscrowNotExpired,
    )?;
    closing.finish(0, now)
}
