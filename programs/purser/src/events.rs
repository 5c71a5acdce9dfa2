use crate::{
    state::payment::Payment,
    wire::{discriminator, Hash, Key},
};
use zerocopy::{
    little_endian::{I64, U32, U64},
    Immutable, IntoBytes,
};

pub const PAYMENT_SETTLED: u64 = discriminator("event:PaymentSettled");
pub const POLICY_VIOLATION_RECORDED: u64 = discriminator("event:PolicyViolationRecorded");
pub const PAYMENT_REFUNDED: u64 = discriminator("event:PaymentRefunded");
pub const HOLD_OPENED: u64 = discriminator("event:HoldOpened");
pub const ESCROW_CREATED: u64 = discriminator("event:EscrowCreated");
pub const ESCROW_DISPUTED: u64 = discriminator("event:EscrowDisputed");
pub const AGENT_STATUS_CHANGED: u64 = discriminator("event:AgentStatusChanged");
pub const BATCH_APPENDED: u64 = discriminator("event:BatchAppended");

#[derive(IntoBytes, Immutable)]
#[repr(C)]
pub struct BatchAppended {
    pub agent_wallet: Key,
    pub number: U64,
    pub first_index: U64,
    pub count: U32,
    pub paid: U64,
    pub reported: U64,
    pub leaf: Hash,
}

#[derive(IntoBytes, Immutable)]
#[repr(C)]
pub struct StatusChange {
    pub agent_wallet: Key,
    pub is_active: u8,
    pub version: U64,
}

#[derive(IntoBytes, Immutable)]
#[repr(C, packed)]
struct Event<T> {
    discriminator: U64,
    body: T,
    timestamp: I64,
}

pub fn emit_payment(name: u64, payment: &Payment, now: i64) {
    emit(name, *payment, now);
}

pub fn emit<T: IntoBytes + Immutable>(name: u64, body: T, now: i64) {
    let event = Event {
        discriminator: name.into(),
        body,
        timestamp: now.into(),
    };
    solana_program_log::log_data(&[event.as_bytes()]);
}
