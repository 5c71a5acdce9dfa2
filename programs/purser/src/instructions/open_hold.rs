use crate::{
    call::{key, Call},
    error::{require, Error},
    events::{emit_payment, HOLD_OPENED},
    lock::Opening,
    state::payment::Hold,
    token,
    wire::Key,
};
use pinocchio::ProgramResult;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let opening = Opening::read(call)?;
    let spender = call.account()?;
    let payee: &Key = call.args.value()?;
    let entry = &opening.spend.entry;

    let slot = entry.unused_sequence()?;
    require(payee != key(&entry.wallet), Error::SelfPayment)?;
    let hold = Hold {
        lock: opening.lock(payee)?,
        spender: *key(&spender),
    };
    token::approve(&entry.wallet, &opening.vault, &spender, entry.amount())?;

    entry.write(&slot, &hold)?;
    emit_payment(HOLD_OPENED, &hold.lock.payment, entry.now);
    Ok(())
}
