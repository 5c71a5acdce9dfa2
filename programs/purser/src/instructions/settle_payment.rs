use crate::{
    call::Call,
    events::{emit_payment, PAYMENT_SETTLED},
    spend::Spend,
    state::payment::{Outcome, PaymentRecord},
    token,
    wire::Key,
};
use pinocchio::ProgramResult;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let spend = Spend::read(call)?;
    settle(call, &spend, None)
}

#[inline(never)]
pub fn settle(call: &mut Call, spend: &Spend, expected_payee: Option<&Key>) -> ProgramResult {
    let destination = call.account()?;
    call.program(&pinocchio_token::ID)?;
    let entry = &spend.entry;

    let slot = entry.unused_sequence()?;
    spend.charge()?;
    let payee = token::payee_of(&destination, &entry.wallet)?;
    token::require_payee(&payee, expected_payee)?;
    token::transfer(&entry.wallet, &spend.source, &destination, entry.amount())?;
    entry.count_payment(entry.amount())?;

    let record = PaymentRecord::new(&entry.payment(&payee), Outcome::Settled, entry.now);
    entry.write(&slot, &record)?;
    emit_payment(PAYMENT_SETTLED, &record.payment, entry.now);
    Ok(())
}
