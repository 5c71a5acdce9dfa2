use crate::{call::Call, status_change::set_active};
use pinocchio::ProgramResult;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    set_active(call, true)
}
