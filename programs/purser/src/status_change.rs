//! What freezing and unfreezing share.

use crate::{
    call::{key, now, Call},
    error::{require, Error},
    events::{emit, StatusChange, AGENT_STATUS_CHANGED},
    state::{wallet::AgentWallet, State},
};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

/// Setting the status that a wallet already has still stores the version, so that older changes lose.
pub fn set_active(call: &mut Call, is_active: bool) -> ProgramResult {
    let mut account = AgentWallet::next_with_owner(call)?;
    let version: U64 = *call.args.value()?;
    let change = StatusChange {
        agent_wallet: *key(&account),
        is_active: is_active.into(),
        version,
    };

    let mut wallet = AgentWallet::edit(&mut account)?;
    require(version > wallet.status_version, Error::StaleVersion)?;
    wallet.status_version = version;
    wallet.is_active = change.is_active;
    emit(AGENT_STATUS_CHANGED, change, now()?);
    Ok(())
}
