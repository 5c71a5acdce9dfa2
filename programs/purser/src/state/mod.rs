//! Account layouts. Each is a discriminator, a struct of fixed size, and a Borsh tail of strings and lists.

pub mod guard;
pub mod ledger;
pub mod payment;
pub mod policy;
pub mod wallet;

use crate::{
    error::{require, Error, Result},
    wire::{Writer, DISCRIMINATOR_BYTES},
};
use pinocchio::{
    account::{Ref, RefMut},
    AccountView, Address, ProgramResult,
};
use zerocopy::{little_endian::U64, FromBytes, Immutable, IntoBytes, KnownLayout};

pub trait State: FromBytes + IntoBytes + KnownLayout + Immutable + Sized {
    const DISCRIMINATOR: u64;
    /// Where the tail starts.
    const FIXED_BYTES: usize = DISCRIMINATOR_BYTES + size_of::<Self>();

    fn is_in(account: &AccountView, program_id: &Address) -> bool {
        account.owned_by(program_id)
            && account.try_borrow().is_ok_and(|data| {
                U64::ref_from_prefix(&data).is_ok_and(|(tag, _)| tag.get() == Self::DISCRIMINATOR)
            })
    }

    fn check(account: &AccountView, program_id: &Address) -> ProgramResult {
        require(Self::is_in(account, program_id), Error::InvalidAccount)
    }

    /// For an account that passed `check`.
    fn read(account: &AccountView) -> Result<Ref<'_, Self>> {
        Ref::filter_map(account.try_borrow()?, |data| {
            Some(
                Self::ref_from_prefix(data.get(DISCRIMINATOR_BYTES..)?)
                    .ok()?
                    .0,
            )
        })
        .map_err(|_| Error::InvalidAccount.into())
    }

    /// For an account that passed `check`.
    fn edit(account: &mut AccountView) -> Result<RefMut<'_, Self>> {
        RefMut::filter_map(account.try_borrow_mut()?, |data| {
            Some(
                Self::mut_from_prefix(data.get_mut(DISCRIMINATOR_BYTES..)?)
                    .ok()?
                    .0,
            )
        })
        .map_err(|_| Error::InvalidAccount.into())
    }

    fn tail(account: &AccountView) -> Result<Ref<'_, [u8]>> {
        Ref::filter_map(account.try_borrow()?, |data| data.get(Self::FIXED_BYTES..))
            .map_err(|_| Error::InvalidAccount.into())
    }

    fn write(
        &self,
        mut account: AccountView,
        write_tail: impl FnOnce(&mut Writer) -> ProgramResult,
    ) -> ProgramResult {
        let mut data = account.try_borrow_mut()?;
        let mut writer = Writer(&mut data);
        writer.value(&U64::new(Self::DISCRIMINATOR))?;
        writer.value(self)?;
        write_tail(&mut writer)
    }
}
