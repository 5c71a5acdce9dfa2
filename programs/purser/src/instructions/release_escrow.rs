use crate::{
    call::{key, now, Call},
    error::{require, Error},
    lock::Closing,
    state::{payment::Escrow, wallet::AgentWallet, State},
    wire::sha256,
};
use pinocchio::ProgramResult;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let authority = call.signer()?;
    let closing = Closing::read_escrow(call)?;
    let escrow = Escrow::read(&closing.account)?;
    let receiver = call.account_at(&escrow.receiver_token_account)?;
    let proof = if call.args.flag()? {
        Some(call.args.bytes()?)
    } else {
        None
    };

    let is_sender = key(&authority) == &AgentWallet::read(&closing.wallet)?.owner;
    let is_receiver = key(&authority) == &escrow.receiver_owner;
    require(
        is_sender || (is_receiver && proof.is_some()),
        Error::Unauthorized,
    )?;
    let now = now()?;
    escrow.require_undecided(now)?;
    // One key may own both wallets, so a proof is checked even when the signature alone would do.
    if let Some(proof) = proof {
        require(sha256(proof) == escrow.proof_hash, Error::InvalidProof)?;
    }

    drop(escrow);
    closing.release(&receiver, now)
}
