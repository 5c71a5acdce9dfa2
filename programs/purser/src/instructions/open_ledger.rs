use crate::{
    call::{key, Call},
    commitment::commitment_of,
    error::{require, Error},
    pda::Seeds,
    state::{ledger::Ledger, wallet::AgentWallet, State},
    token,
    wire::{Key, Writer},
};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let payer = call.signer()?;
    let wallet = AgentWallet::next_with_owner(call)?;
    let mut account = call.account()?;
    call.program(&pinocchio_system::ID)?;
    let spender: &Key = call.args.value()?;
    let float_limit: U64 = *call.args.value()?;

    let slot = Seeds::ledger(key(&wallet)).verify(account, call.program_id)?;
    require(!slot.exists(), Error::LedgerAlreadyOpen)?;
    require(spender != key(&wallet), Error::SelfPayment)?;
    let float_account = token::associated_address(spender, &AgentWallet::read(&wallet)?.mint)?;

    slot.create(&payer, Ledger::FIXED_BYTES, call.program_id)?;
    // Written in place, since a ledger would take a third of a stack frame.
    Writer(&mut account.try_borrow_mut()?).value(&U64::new(Ledger::DISCRIMINATOR))?;
    let mut ledger = Ledger::edit(&mut account)?;
    ledger.agent_wallet = *key(&wallet);
    ledger.spender = *spender;
    ledger.float_account = float_account;
    ledger.float_limit = float_limit;
    ledger.commitment = commitment_of(&ledger.peaks, 0)?;
    Ok(())
}
