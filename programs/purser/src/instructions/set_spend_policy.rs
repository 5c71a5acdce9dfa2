use crate::{call::Call, policy_change::PolicyChange, state::policy::DomainLists};
use pinocchio::ProgramResult;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let change = PolicyChange::read(call)?;
    let policy = change.read_limits(call)?;
    change.store(&policy, &DomainLists::read(&mut call.args)?)
}
