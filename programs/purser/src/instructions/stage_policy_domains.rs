use crate::{
    call::{key, Call},
    error::{require, Error},
    pda::Seeds,
    policy_change::PolicyChange,
    state::{policy::PolicyDraft, State},
    wire::Writer,
};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

/// Chunks may arrive in any order and more than once. A later version takes the draft over.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let change = PolicyChange::read(call)?;
    let mut account = call.account()?;
    let offset = usize::from(*call.args.value::<u8>()?);
    let hashes = call.args.list()?;

    let slot = Seeds::policy_draft(key(&change.wallet)).verify(account, call.program_id)?;
    if !slot.exists() {
        slot.create(&change.payer, PolicyDraft::FIXED_BYTES, call.program_id)?;
        // Written in place, since a draft would take half a stack frame.
        let mut data = account.try_borrow_mut()?;
        let mut writer = Writer(&mut data);
        writer.value(&U64::new(PolicyDraft::DISCRIMINATOR))?;
        writer.value(key(&change.wallet))?;
    }
    PolicyDraft::check(&account, call.program_id)?;

    let mut draft = PolicyDraft::edit(&mut account)?;
    require(change.version >= draft.version, Error::StaleVersion)?;
    draft.version = change.version;
    draft
        .domain_hashes
        .get_mut(offset..offset + hashes.len())
        .ok_or(Error::TooManyDomains)?
        .copy_from_slice(hashes);
    Ok(())
}
