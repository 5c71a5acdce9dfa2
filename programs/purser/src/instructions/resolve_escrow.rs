use crate::{
    call::{now, require_signer, Call},
    error::{require, Error, Result},
    lock::Closing,
    state::{payment::Escrow, State},
};
use pinocchio::{AccountView, ProgramResult};

/// The accounts with which an arbiter ends a dispute.
pub struct Ruling {
    arbiter: AccountView,
    pub closing: Closing,
    pub receiver: AccountView,
}

impl Ruling {
    pub fn read(call: &mut Call) -> Result<Self> {
        let arbiter = call.signer()?;
        let closing = Closing::read_escrow(call)?;
        let receiver = call.account_at(&Escrow::read(&closing.account)?.receiver_token_account)?;
        Ok(Self {
            arbiter,
            closing,
            receiver,
        })
    }

    /// Returns the time, if the arbiter may rule now.
    pub fn allowed_at(&self) -> Result<i64> {
        let escrow = Escrow::read(&self.closing.account)?;
        require_signer(&self.arbiter, &escrow.arbiter)?;
        require(escrow.is_disputed == 1, Error::EscrowNotDisputed)?;
        let now = now()?;
        require(now < escrow.deadline.get(), Error::EscrowExpired)?;
        Ok(now)
    }
}

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let ruling = Ruling::read(call)?;
    let release = call.args.flag()?;

    let now = ruling.allowed_at()?;
    if release {
        ruling.closing.release(&ruling.receiver, now)
    } else {
        ruling.closing.finish(0, now)
    }
}
