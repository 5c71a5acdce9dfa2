use super::settle_payment::settle;
use crate::{call::Call, spend::Spend, wire::Key};
use pinocchio::ProgramResult;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let spend = Spend::read(call)?;
    let payee = call.args.value::<Key>()?;
    settle(call, &spend, Some(payee))
}
