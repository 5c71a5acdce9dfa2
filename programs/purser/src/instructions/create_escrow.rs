use crate::{
    call::{key, Call},
    error::{require, seconds_after, Error},
    events::{emit_payment, ESCROW_CREATED},
    lock::Opening,
    state::{
        payment::{Escrow, ABSENT},
        wallet::AgentWallet,
        State,
    },
    wire::{Hash, Key},
};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U32;

/// The receiver is a wallet, whose token account nobody can close, so a release always has somewhere to go.
#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let opening = Opening::read(call)?;
    let receiver_wallet = AgentWallet::next(call)?;
    let arbiter: &Key = call.args.value()?;
    let timeout_seconds = call.args.value::<U32>()?.get();
    let proof_hash: Option<&Hash> = call.args.option()?;
    let entry = &opening.spend.entry;

    let slot = entry.unused_sequence()?;
    require(timeout_seconds > 0, Error::InvalidTimeout)?;
    require(
        key(&receiver_wallet) != key(&entry.wallet),
        Error::SelfPayment,
    )?;
    let receiver = AgentWallet::read(&receiver_wallet)?;
    require(&receiver.mint == key(&opening.mint), Error::InvalidMint)?;

    let escrow = Escrow {
        lock: opening.lock(key(&receiver_wallet))?,
        receiver_owner: receiver.owner,
        receiver_token_account: receiver.usdc_token_account,
        arbiter: *arbiter,
        proof_hash: *proof_hash.unwrap_or(&ABSENT),
        deadline: seconds_after(entry.now, timeout_seconds)?.into(),
        is_disputed: 0,
    };
    entry.write(&slot, &escrow)?;
    emit_payment(ESCROW_CREATED, &escrow.lock.payment, entry.now);
    Ok(())
}
