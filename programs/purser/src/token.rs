//! Token accounts. A wallet's address is the authority of its own token account and of its vaults.

use crate::{
    call::{key, now},
    error::{require, Error, Result},
    pda::Seeds,
    state::{wallet::AgentWallet, State},
    wire::{Key, Reader},
};
use pinocchio::{account::Ref, cpi::Signer, AccountView, Address, ProgramResult};
use pinocchio_associated_token_account::ID as ASSOCIATED_TOKEN_PROGRAM;
use pinocchio_token::{
    instructions::{Approve, CloseAccount, Transfer},
    state::Account,
};

pub fn read(account: &AccountView) -> Result<Ref<'_, Account>> {
    Ok(Account::from_account_view(account).map_err(|_| Error::InvalidAccount)?)
}

pub fn associated_address(owner: &Key, mint: &Key) -> Result<Key> {
    let seeds: [&[u8]; 3] = [owner, pinocchio_token::ID.as_array(), mint];
    let (address, _) = Address::try_find_program_address(&seeds, &ASSOCIATED_TOKEN_PROGRAM)
        .ok_or(Error::InvalidAccount)?;
    Ok(address.to_bytes())
}

/// Checks that the wallet may pay into this token account, and returns the account's owner.
pub fn payee_of(destination: &AccountView, wallet: &AccountView) -> Result<Key> {
    let destination = read(destination)?;
    require(
        destination.mint().as_array() == &AgentWallet::read(wallet)?.mint,
        Error::InvalidMint,
    )?;
    require(
        destination.owner().as_array() != key(wallet),
        Error::SelfPayment,
    )?;
    Ok(*destination.owner().as_array())
}

/// A token account can be given away and keep its address, so the address does not say who is paid.
pub fn require_payee(payee: &Key, expected: Option<&Key>) -> ProgramResult {
    require(
        expected.is_none_or(|expected| expected == payee),
        Error::PayeeMismatch,
    )
}

/// Whatever leaves a wallet's own token account passes its guard here, whichever instruction moves it.
#[inline(never)]
pub fn transfer(
    wallet: &AccountView,
    from: &AccountView,
    to: &AccountView,
    amount: u64,
) -> ProgramResult {
    let state = AgentWallet::read(wallet)?;
    let is_guarded = state.guard.is_set == 1 && key(from) == &state.usdc_token_account;
    drop(state);
    if is_guarded {
        // The IDL lets a withdrawal name its wallet read-only, as an unguarded one may.
        require(wallet.is_writable(), Error::InvalidAccount)?;
        let mut wallet = *wallet;
        AgentWallet::edit(&mut wallet)?
            .guard
            .count(amount, now()?)?;
    }
    transfer_past_guard(wallet, from, to, amount)
}

/// For the guardian alone.
#[inline(never)]
pub fn transfer_past_guard(
    wallet: &AccountView,
    from: &AccountView,
    to: &AccountView,
    amount: u64,
) -> ProgramResult {
    if amount == 0 {
        return Ok(());
    }
    require(read(from)?.amount() >= amount, Error::InsufficientFunds)?;
    as_wallet(wallet, |signers| {
        Transfer::new(from, to, wallet, amount).invoke_signed(signers)
    })
}

#[inline(never)]
pub fn approve(
    wallet: &AccountView,
    vault: &AccountView,
    spender: &AccountView,
    amount: u64,
) -> ProgramResult {
    as_wallet(wallet, |signers| {
        Approve::new(vault, spender, wallet, amount).invoke_signed(signers)
    })
}

#[inline(never)]
pub fn close(wallet: &AccountView, vault: &AccountView, rent_payer: &AccountView) -> ProgramResult {
    as_wallet(wallet, |signers| {
        CloseAccount::new(vault, rent_payer, wallet).invoke_signed(signers)
    })
}

#[inline(always)]
fn as_wallet(
    wallet: &AccountView,
    invoke: impl FnOnce(&[Signer]) -> ProgramResult,
) -> ProgramResult {
    let bump = AgentWallet::read(wallet)?.bump;
    let tail = AgentWallet::tail(wallet)?;
    Seeds::wallet(Reader(&tail).bytes()?).sign(bump, invoke)
}
