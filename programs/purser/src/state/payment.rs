//! The three things that a sequence's address can hold. The tail of each is `parent_payment`, then `reference`.

use super::State;
use crate::error::{require, Error};
use crate::wire::{discriminator, Hash, Key};
use pinocchio::ProgramResult;
use zerocopy::{
    little_endian::{I64, U64},
    FromBytes, Immutable, IntoBytes, KnownLayout,
};

pub const ABSENT: [u8; 32] = [0; 32];

#[derive(Clone, Copy, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Payment {
    pub agent_wallet: Key,
    pub sequence: U64,
    pub endpoint_hash: Hash,
    /// The owner of the token account paid.
    pub payee: Key,
    /// Base units.
    pub amount_usdc: U64,
    /// 0 is x402 and 1 is MPP.
    pub protocol: u8,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Settled,
    Violation,
    Refunded,
}

/// Never changed once written.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct PaymentRecord {
    pub payment: Payment,
    /// Unix seconds.
    pub settled_at: I64,
    pub policy_passed: u8,
    pub outcome: u8,
}

impl State for PaymentRecord {
    const DISCRIMINATOR: u64 = discriminator("account:PaymentRecord");
}

impl PaymentRecord {
    pub fn new(payment: &Payment, outcome: Outcome, now: i64) -> Self {
        Self {
            payment: *payment,
            settled_at: now.into(),
            policy_passed: (outcome != Outcome::Violation).into(),
            outcome: outcome as u8,
        }
    }
}

/// An amount that has been charged to the budget and set aside in a vault.
#[derive(Clone, Copy, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Lock {
    pub payment: Payment,
    pub rent_payer: Key,
    pub vault: Key,
    /// Unix seconds.
    pub opened_at: I64,
    /// The start of the daily window that was charged.
    pub daily_window_start: I64,
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Hold {
    pub lock: Lock,
    pub spender: Key,
}

impl State for Hold {
    const DISCRIMINATOR: u64 = discriminator("account:Hold");
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Escrow {
    pub lock: Lock,
    pub receiver_owner: Key,
    pub receiver_token_account: Key,
    pub arbiter: Key,
    /// `ABSENT` when no proof can release the escrow.
    pub proof_hash: Hash,
    /// The Unix second from which only a refund is possible. A dispute replaces it.
    pub deadline: I64,
    pub is_disputed: u8,
}

impl State for Escrow {
    const DISCRIMINATOR: u64 = discriminator("account:Escrow");
}

impl Escrow {
    /// The parties may act only before the deadline, and only until one of them disputes.
    pub fn require_undecided(&self, now: i64) -> ProgramResult {
        require(now < self.deadline.get(), Error::EscrowExpired)?;
        require(self.is_disputed == 0, Error::EscrowInDispute)
    }
}
