use crate::{
    call::Call,
    events::{emit_payment, POLICY_VIOLATION_RECORDED},
    sequence::Entry,
    state::payment::{Outcome, PaymentRecord, ABSENT},
};
use pinocchio::ProgramResult;

/// Works on a frozen wallet too, since being frozen is one reason to refuse a payment.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let entry = Entry::read(call)?;

    let slot = entry.unused_sequence()?;
    entry.count_payment(0)?;

    let record = PaymentRecord::new(&entry.payment(&ABSENT), Outcome::Violation, entry.now);
    entry.write(&slot, &record)?;
    emit_payment(POLICY_VIOLATION_RECORDED, &record.payment, entry.now);
    Ok(())
}
