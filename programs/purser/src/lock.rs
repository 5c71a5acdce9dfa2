//! What holds and escrows share: filling a vault, and emptying it again.

use crate::{
    call::{key, Call},
    error::{require, subtract, Error, Result},
    events::{emit_payment, PAYMENT_REFUNDED, PAYMENT_SETTLED},
    pda::{self, Seeds},
    spend::Spend,
    state::{
        payment::{Escrow, Lock, Outcome, Payment, PaymentRecord},
        wallet::AgentWallet,
        State,
    },
    token,
    wire::Key,
};
use pinocchio::{AccountView, ProgramResult};
use pinocchio_token::{instructions::InitializeAccount3, state::Account};
use zerocopy::{FromBytes, IntoBytes};

pub struct Opening<'a> {
    pub spend: Spend<'a>,
    pub vault: AccountView,
    pub mint: AccountView,
}

impl<'a> Opening<'a> {
    pub fn read(call: &mut Call<'a>) -> Result<Self> {
        let spend = Spend::read(call)?;
        let vault = call.account()?;
        call.program(&pinocchio_token::ID)?;
        let mint = call.account()?;
        require(
            key(&mint) == &AgentWallet::read(&spend.entry.wallet)?.mint,
            Error::InvalidMint,
        )?;
        Ok(Self { spend, vault, mint })
    }

    /// Charges the spend and moves its amount to a new vault. That is no associated token account,
    /// so nobody else can create it first.
    #[inline(never)]
    pub fn lock(&self, payee: &Key) -> Result<Lock> {
        let entry = &self.spend.entry;
        let wallet = &entry.wallet;
        self.spend.charge()?;

        Seeds::vault(key(wallet), entry.terms.sequence.as_bytes())
            .verify(self.vault, entry.program_id)?
            .create(&entry.payer, Account::LEN, &pinocchio_token::ID)?;
        InitializeAccount3::new(&self.vault, &self.mint, wallet.address()).invoke()?;
        token::transfer(wallet, &self.spend.source, &self.vault, entry.amount())?;

        Ok(Lock {
            payment: entry.payment(payee),
            rent_payer: *key(&entry.payer),
            vault: *key(&self.vault),
            opened_at: entry.now.into(),
            daily_window_start: AgentWallet::read(wallet)?.daily_window_start,
        })
    }
}

/// Takes the next account, which must be an open hold or escrow (`T`) of this wallet.
pub fn next_open<T: State>(call: &mut Call, wallet: &AccountView) -> Result<(AccountView, Lock)> {
    let account = call.account()?;
    require(
        !PaymentRecord::is_in(&account, call.program_id),
        Error::AlreadyClosed,
    )?;
    T::check(&account, call.program_id)?;
    let (lock, _) =
        Lock::read_from_prefix(T::read(&account)?.as_bytes()).map_err(|_| Error::InvalidAccount)?;
    require(
        &lock.payment.agent_wallet == key(wallet),
        Error::InvalidAccount,
    )?;
    Ok((account, lock))
}

pub struct Closing {
    pub wallet: AccountView,
    /// The hold or escrow, which becomes the record.
    pub account: AccountView,
    pub vault: AccountView,
    wallet_token_account: AccountView,
    rent_payer: AccountView,
    lock: Lock,
    tail_start: usize,
}

impl Closing {
    pub fn read<T: State>(call: &mut Call, wallet: AccountView) -> Result<Self> {
        let (account, lock) = next_open::<T>(call, &wallet)?;
        let vault = call.account_at(&lock.vault)?;
        let wallet_token_account =
            call.account_at(&AgentWallet::read(&wallet)?.usdc_token_account)?;
        let rent_payer = call.account_at(&lock.rent_payer)?;
        call.program(&pinocchio_token::ID)?;
        Ok(Self {
            wallet,
            account,
            vault,
            wallet_token_account,
            rent_payer,
            lock,
            tail_start: T::FIXED_BYTES,
        })
    }

    pub fn read_escrow(call: &mut Call) -> Result<Self> {
        let wallet = AgentWallet::next(call)?;
        Self::read::<Escrow>(call, wallet)
    }

    pub fn amount(&self) -> u64 {
        self.lock.payment.amount_usdc.get()
    }

    pub fn release(&self, receiver: &AccountView, now: i64) -> ProgramResult {
        self.pay(receiver, self.amount(), now)
    }

    /// Pays `part`, and gives the rest back.
    pub fn pay(&self, receiver: &AccountView, part: u64, now: i64) -> ProgramResult {
        token::transfer(&self.wallet, &self.vault, receiver, part)?;
        self.finish(part, now)
    }

    /// Ends the lock, of which `paid` has left the vault.
    #[inline(never)]
    pub fn finish(&self, paid: u64, now: i64) -> ProgramResult {
        // The whole balance goes back, gifts included: only an empty token account can be closed.
        let balance = token::read(&self.vault)?.amount();
        token::transfer(
            &self.wallet,
            &self.vault,
            &self.wallet_token_account,
            balance,
        )?;
        token::close(&self.wallet, &self.vault, &self.rent_payer)?;

        let mut wallet = self.wallet;
        let mut wallet = AgentWallet::edit(&mut wallet)?;
        wallet.give_back(
            subtract(self.amount(), paid)?,
            self.lock.daily_window_start.get(),
        )?;
        let (outcome, event) = if paid == 0 {
            (Outcome::Refunded, PAYMENT_REFUNDED)
        } else {
            wallet.count_payment(paid)?;
            (Outcome::Settled, PAYMENT_SETTLED)
        };

        let payment = Payment {
            amount_usdc: paid.into(),
            ..self.lock.payment
        };
        emit_payment(event, &payment, now);
        self.become_record(&PaymentRecord::new(&payment, outcome, now))
    }

    /// A record is smaller than a hold or an escrow and has the same tail, so closing needs no new rent.
    fn become_record(&self, record: &PaymentRecord) -> ProgramResult {
        let mut account = self.account;
        let space = account.data_len() - self.tail_start + PaymentRecord::FIXED_BYTES;
        account
            .try_borrow_mut()?
            .copy_within(self.tail_start.., PaymentRecord::FIXED_BYTES);
        record.write(account, |_| Ok(()))?;
        pda::shrink(account, space, self.rent_payer)
    }
}
