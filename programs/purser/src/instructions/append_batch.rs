use crate::{
    call::{key, now, Call},
    commitment::Batch,
    error::{add, require, Error, Result},
    events::{emit, BatchAppended, BATCH_APPENDED},
    state::{ledger::Ledger, policy::SpendPolicy, wallet::AgentWallet, State},
    token,
    wire::{sha256, Hash, Key},
};
use pinocchio::{AccountView, ProgramResult};
use zerocopy::{
    little_endian::{U32, U64},
    FromBytes, Immutable, IntoBytes, KnownLayout,
};

const FIXED_ACCOUNTS: usize = 6;
/// Twice what a transaction holds without a lookup table.
const MAX_TRANSFERS: usize = 32;
pub const MAX_ACCOUNTS: usize = FIXED_ACCOUNTS + MAX_TRANSFERS;

#[derive(FromBytes, KnownLayout, Immutable)]
#[repr(C)]
struct Terms {
    number: U64,
    previous_commitment: Hash,
    entries_root: Hash,
    count: U32,
    reported: U64,
    payees_digest: Hash,
}

struct Append<'a> {
    wallet: AccountView,
    ledger: AccountView,
    policy: AccountView,
    source: AccountView,
    terms: &'a Terms,
    amounts: &'a [U64],
    now: i64,
}

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let append = Append::read(call)?;
    append.require_next()?;
    require(
        append.terms.count.get() as usize >= append.amounts.len(),
        Error::TooFewEntries,
    )?;

    let mut paid = 0;
    if !append.amounts.is_empty() {
        paid = append.allowed_total(call)?;
        append.pay(call)?;
    }
    append.record(paid)
}

impl<'a> Append<'a> {
    fn read(call: &mut Call<'a>) -> Result<Self> {
        let wallet = AgentWallet::next_with_owner(call)?;
        let ledger = Ledger::next_of(call, &wallet)?;
        let policy = call.account_at(&AgentWallet::read(&wallet)?.spend_policy)?;
        let source = call.account_at(&AgentWallet::read(&wallet)?.usdc_token_account)?;
        call.program(&pinocchio_token::ID)?;
        Ok(Self {
            wallet,
            ledger,
            policy,
            source,
            terms: call.args.value()?,
            amounts: call.args.list()?,
            now: now()?,
        })
    }

    /// Comes before every rule, so that a repeat of a batch that landed always gets the same answer.
    fn require_next(&self) -> ProgramResult {
        let ledger = Ledger::read(&self.ledger)?;
        require(
            self.terms.number == ledger.batch_count
                && self.terms.previous_commitment == ledger.commitment,
            Error::BatchOutOfOrder,
        )
    }

    /// The sum of the transfers, if the wallet's status and its budget allow it.
    #[inline(never)]
    fn allowed_total(&self, call: &Call) -> Result<u64> {
        let wallet = AgentWallet::read(&self.wallet)?;
        require(wallet.is_active == 1, Error::AgentInactive)?;
        let mut total = 0;
        for amount in self.amounts {
            require(amount.get() > 0, Error::ZeroAmount)?;
            total = add(total, amount.get())?;
        }
        SpendPolicy::limits_in(&self.policy, call.program_id)?
            .enforce_budget(wallet.spent_today(self.now)?, total)?;
        Ok(total)
    }

    /// Takes one destination for each amount. A wrong digest fails the instruction, which undoes the transfers.
    #[inline(never)]
    fn pay(&self, call: &mut Call) -> ProgramResult {
        let mut payees: [Key; MAX_TRANSFERS] = [[0; 32]; MAX_TRANSFERS];
        let payees = payees
            .get_mut(..self.amounts.len())
            .ok_or(Error::InvalidInstruction)?;
        for (payee, amount) in payees.iter_mut().zip(self.amounts) {
            let destination = call.account()?;
            *payee = token::payee_of(&destination, &self.wallet)?;
            token::transfer(&self.wallet, &self.source, &destination, amount.get())?;
        }
        require(
            sha256(payees.as_bytes()) == self.terms.payees_digest,
            Error::PayeeMismatch,
        )
    }

    /// Nothing here refuses a report: that money has gone.
    #[inline(never)]
    fn record(&self, paid: u64) -> ProgramResult {
        let (mut wallet, mut ledger) = (self.wallet, self.ledger);
        let spent = paid.saturating_add(self.terms.reported.get());
        if spent > 0 {
            AgentWallet::edit(&mut wallet)?.charge_batch(spent, self.now)?;
        }

        let mut ledger = Ledger::edit(&mut ledger)?;
        let batch = Batch {
            number: ledger.batch_count,
            first_index: ledger.entry_count,
            count: u64::from(self.terms.count.get()).into(),
            paid: paid.into(),
            reported: self.terms.reported,
            entries_root: self.terms.entries_root,
        };
        let event = BatchAppended {
            agent_wallet: *key(&wallet),
            number: batch.number,
            first_index: batch.first_index,
            count: self.terms.count,
            paid: batch.paid,
            reported: batch.reported,
            leaf: ledger.append(&batch, self.now)?,
        };
        emit(BATCH_APPENDED, event, self.now);
        Ok(())
    }
}
