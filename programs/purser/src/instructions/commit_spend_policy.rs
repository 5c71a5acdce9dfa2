use crate::{
    call::{key, Call},
    error::{require, Error},
    pda,
    policy_change::PolicyChange,
    state::{
        policy::{DomainLists, PolicyDraft},
        State,
    },
    wire::{sha256, Hash},
};
use pinocchio::ProgramResult;
use zerocopy::IntoBytes;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let change = PolicyChange::read(call)?;
    let account = call.account()?;
    let policy = change.read_limits(call)?;
    let allowed_count = usize::from(*call.args.value::<u8>()?);
    let blocked_count = usize::from(*call.args.value::<u8>()?);
    let digest: &Hash = call.args.value()?;

    require(
        PolicyDraft::is_in(&account, call.program_id),
        Error::PolicyDraftMismatch,
    )?;
    let draft = PolicyDraft::read(&account)?;
    require(
        &draft.agent_wallet == key(&change.wallet),
        Error::InvalidAccount,
    )?;
    require(change.version >= draft.version, Error::StaleVersion)?;
    let hashes = draft
        .domain_hashes
        .get(..allowed_count + blocked_count)
        .ok_or(Error::TooManyDomains)?;
    // The digest is what rules out a missing chunk, or one left over from another version.
    let is_complete = change.version == draft.version && &sha256(hashes.as_bytes()) == digest;
    require(is_complete, Error::PolicyDraftMismatch)?;

    let (allowed, blocked) = hashes.split_at(allowed_count);
    change.store(&policy, &DomainLists { allowed, blocked })?;
    drop(draft);
    pda::close(account, change.payer)
}
