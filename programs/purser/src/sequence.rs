//! Taking a sequence. Settlements, violations, holds and escrows all create the one account at the
//! sequence's address, and nothing ever closes it, so a sequence is used once.

use crate::{
    call::{key, now, Call},
    error::{require, Error, Result},
    pda::{Pda, Seeds},
    state::{
        payment::{Payment, PaymentRecord},
        wallet::AgentWallet,
        State,
    },
    wire::{Hash, Key, LENGTH_BYTES},
};
use pinocchio::{AccountView, Address, ProgramResult};
use zerocopy::{little_endian::U64, FromBytes, Immutable, IntoBytes, KnownLayout};

const MAX_REFERENCE_BYTES: usize = 64;
const PROTOCOLS: u8 = 2;

#[derive(FromBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Terms {
    pub sequence: U64,
    pub amount_usdc: U64,
    endpoint_hash: Hash,
    protocol: u8,
}

/// The accounts and arguments with which those four instructions begin.
pub struct Entry<'a> {
    pub program_id: &'a Address,
    pub payer: AccountView,
    pub wallet: AccountView,
    pub terms: &'a Terms,
    pub now: i64,
    record: AccountView,
    parent: Option<AccountView>,
    reference: &'a [u8],
}

impl<'a> Entry<'a> {
    pub fn read(call: &mut Call<'a>) -> Result<Self> {
        let payer = call.signer()?;
        let wallet = AgentWallet::next_with_owner(call)?;
        let record = call.account()?;
        let parent = call.optional_account()?;
        call.program(&pinocchio_system::ID)?;
        let terms: &Terms = call.args.value()?;
        let reference = call.args.string()?;

        require(terms.protocol < PROTOCOLS, Error::InvalidInstruction)?;
        require(
            reference.len() <= MAX_REFERENCE_BYTES,
            Error::ReferenceTooLong,
        )?;
        Ok(Self {
            program_id: call.program_id,
            payer,
            wallet,
            terms,
            now: now()?,
            record,
            parent,
            reference,
        })
    }

    /// Comes before every rule, so that a repeat of a payment that landed always gets the same answer.
    pub fn unused_sequence(&self) -> Result<Pda<'_>> {
        let seeds = Seeds::record(key(&self.wallet), self.terms.sequence.as_bytes());
        let slot = seeds.verify(self.record, self.program_id)?;
        require(!slot.exists(), Error::SequenceAlreadyUsed)?;
        if let Some(parent) = &self.parent {
            require(
                PaymentRecord::is_in(parent, self.program_id),
                Error::InvalidParent,
            )?;
        }
        Ok(slot)
    }

    pub fn amount(&self) -> u64 {
        self.terms.amount_usdc.get()
    }

    pub fn payment(&self, payee: &Key) -> Payment {
        Payment {
            agent_wallet: *key(&self.wallet),
            sequence: self.terms.sequence,
            endpoint_hash: self.terms.endpoint_hash,
            payee: *payee,
            amount_usdc: self.terms.amount_usdc,
            protocol: self.terms.protocol,
        }
    }

    pub fn count_payment(&self, settled_amount: u64) -> ProgramResult {
        let mut wallet = self.wallet;
        let mut state = AgentWallet::edit(&mut wallet)?;
        state.count_payment(settled_amount)
    }

    /// Creates the account at the sequence's address.
    pub fn write<T: State>(&self, slot: &Pda, state: &T) -> ProgramResult {
        let parent = self.parent.as_ref().map_or(&[][..], |parent| key(parent));
        let space = T::FIXED_BYTES + 1 + parent.len() + LENGTH_BYTES + self.reference.len();
        slot.create(&self.payer, space, self.program_id)?;
        state.write(slot.account, |tail| {
            tail.value(&self.parent.is_some())?;
            tail.value(parent)?;
            tail.list(self.reference)
        })?;

        let mut wallet = self.wallet;
        let mut wallet = AgentWallet::edit(&mut wallet)?;
        wallet.payment_sequence = wallet.payment_sequence.max(self.terms.sequence);
        Ok(())
    }
}
