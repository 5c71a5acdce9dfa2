//! The program's addresses, and the life of the accounts at them.

use crate::{
    error::{add, require, subtract, Error, Result},
    wire::Key,
};
use pinocchio::{
    cpi::{Seed, Signer},
    sysvars::{rent::Rent, Sysvar},
    AccountView, Address, ProgramResult, Resize,
};
use pinocchio_system::{create_account_with_minimum_balance_signed, instructions::Transfer};

const MAX_SEED_BYTES: usize = 32;

/// Seeds are hashed end to end, so an empty third one changes nothing.
#[derive(Clone, Copy)]
pub struct Seeds<'a>([&'a [u8]; 3]);

impl<'a> Seeds<'a> {
    /// An id can be longer than a seed, so it is passed as two.
    pub fn wallet(agent_id: &'a [u8]) -> Self {
        let (head, tail) = agent_id.split_at(agent_id.len().min(MAX_SEED_BYTES));
        Self([b"agent_wallet", head, tail])
    }

    pub fn policy(wallet: &'a Key) -> Self {
        Self([b"spend_policy", wallet, b""])
    }

    pub fn policy_draft(wallet: &'a Key) -> Self {
        Self([b"policy_draft", wallet, b""])
    }

    pub fn ledger(wallet: &'a Key) -> Self {
        Self([b"ledger", wallet, b""])
    }

    pub fn record(wallet: &'a Key, sequence: &'a [u8]) -> Self {
        Self([b"payment_record", wallet, sequence])
    }

    pub fn vault(wallet: &'a Key, sequence: &'a [u8]) -> Self {
        Self([b"vault", wallet, sequence])
    }

    pub fn find(&self, program_id: &Address) -> Result<(Address, u8)> {
        Ok(Address::try_find_program_address(&self.0, program_id).ok_or(Error::InvalidAccount)?)
    }

    /// The bump is searched for, never taken from the caller: another bump would be a second account.
    pub fn verify(self, account: AccountView, program_id: &Address) -> Result<Pda<'a>> {
        let (address, bump) = self.find(program_id)?;
        require(account.address() == &address, Error::InvalidAccount)?;
        Ok(Pda {
            account,
            bump,
            seeds: self,
        })
    }

    #[inline(always)]
    pub fn sign(&self, bump: u8, invoke: impl FnOnce(&[Signer]) -> ProgramResult) -> ProgramResult {
        let [prefix, first, second] = self.0;
        let bump = [bump];
        let seeds = [prefix, first, second, &bump].map(Seed::from);
        invoke(&[Signer::from(&seeds)])
    }
}

/// An account known to be at the canonical address of its seeds.
pub struct Pda<'a> {
    pub account: AccountView,
    pub bump: u8,
    seeds: Seeds<'a>,
}

impl Pda<'_> {
    /// Lamports prove nothing, since anyone can send them. Only this program can allocate data here.
    pub fn exists(&self) -> bool {
        !self.account.is_data_empty()
    }

    /// Works also when the address already holds lamports.
    #[inline(never)]
    pub fn create(&self, payer: &AccountView, space: usize, owner: &Address) -> ProgramResult {
        let mut account = self.account;
        self.seeds.sign(self.bump, |signers| {
            create_account_with_minimum_balance_signed(
                &mut account,
                space,
                owner,
                payer,
                None,
                signers,
            )
        })
    }
}

pub fn grow(mut account: AccountView, space: usize, payer: &AccountView) -> ProgramResult {
    if space <= account.data_len() {
        return Ok(());
    }
    let lamports = Rent::get()?
        .try_minimum_balance(space)?
        .saturating_sub(account.lamports());
    Transfer {
        from: payer,
        to: &account,
        lamports,
    }
    .invoke()?;
    account.resize(space)
}

/// Returns the rent no longer needed. Call it after the last call to another program, which would
/// otherwise see lamports that do not add up.
pub fn shrink(mut account: AccountView, space: usize, recipient: AccountView) -> ProgramResult {
    account.resize(space)?;
    let surplus = account
        .lamports()
        .saturating_sub(Rent::get()?.try_minimum_balance(space)?);
    move_lamports(account, recipient, surplus)
}

/// Like `shrink`, this comes after the last call to another program.
pub fn close(mut account: AccountView, recipient: AccountView) -> ProgramResult {
    move_lamports(account, recipient, account.lamports())?;
    account.close()
}

fn move_lamports(mut from: AccountView, mut to: AccountView, lamports: u64) -> ProgramResult {
    from.set_lamports(subtract(from.lamports(), lamports)?);
    to.set_lamports(add(to.lamports(), lamports)?);
    Ok(())
}
