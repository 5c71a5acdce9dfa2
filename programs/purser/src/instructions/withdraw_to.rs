use super::withdraw::withdraw;
use crate::{call::Call, wire::Key};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let amount = call.args.value::<U64>()?.get();
    let payee = call.args.value::<Key>()?;
    withdraw(call, amount, Some(payee))
}
