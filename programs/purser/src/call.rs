use crate::{
    error::{require, Error, Result},
    wire::{Key, Reader},
};
use pinocchio::{
    sysvars::{clock::Clock, Sysvar},
    AccountView, Address, ProgramResult,
};

/// One instruction's input. Accounts and arguments are taken from the front, in the IDL's order.
pub struct Call<'a> {
    pub program_id: &'a Address,
    pub args: Reader<'a>,
    accounts: core::slice::Iter<'a, AccountView>,
}

impl<'a> Call<'a> {
    pub fn new(program_id: &'a Address, accounts: &'a [AccountView], data: &'a [u8]) -> Self {
        Self {
            program_id,
            args: Reader(data),
            accounts: accounts.iter(),
        }
    }

    pub fn account(&mut self) -> Result<AccountView> {
        Ok(*self.accounts.next().ok_or(Error::InvalidAccount)?)
    }

    pub fn account_at(&mut self, address: &Key) -> Result<AccountView> {
        let account = self.account()?;
        require(key(&account) == address, Error::InvalidAccount)?;
        Ok(account)
    }

    /// Anchor marks an absent account with the program's own id.
    pub fn optional_account(&mut self) -> Result<Option<AccountView>> {
        let account = self.account()?;
        Ok((account.address() != self.program_id).then_some(account))
    }

    pub fn signer(&mut self) -> Result<AccountView> {
        let account = self.account()?;
        require(account.is_signer(), Error::Unauthorized)?;
        Ok(account)
    }

    pub fn program(&mut self, id: &Address) -> Result<AccountView> {
        let account = self.account()?;
        require(account.address() == id, Error::InvalidProgram)?;
        Ok(account)
    }
}

pub fn key(account: &AccountView) -> &Key {
    account.address().as_array()
}

pub fn require_signer(signer: &AccountView, expected: &Key) -> ProgramResult {
    require(key(signer) == expected, Error::Unauthorized)
}

/// Unix seconds on the chain's clock.
pub fn now() -> Result<i64> {
    Ok(Clock::get()?.unix_timestamp)
}
