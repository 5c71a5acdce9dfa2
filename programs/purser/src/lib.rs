//! Purser's Solana program. It speaks Anchor's wire format; `idl.json` describes it.
//!
//! The stock BPF target shapes the code in three ways: a function takes at most five words, nothing
//! allocates, and no constant may hold a pointer, because the loader would not relocate it.

#![no_std]

mod call;
mod commitment;
mod error;
mod events;
mod instructions;
mod lock;
mod pda;
mod policy_change;
mod revision;
mod sequence;
mod spend;
mod state;
mod status_change;
mod token;
mod wire;

use pinocchio::{error::ProgramError, AccountView, Address, ProgramResult};

/// No instruction takes more accounts than a full batch.
const MAX_ACCOUNTS: usize = instructions::append_batch::MAX_ACCOUNTS;

pinocchio::program_entrypoint!(process_instruction, MAX_ACCOUNTS);
pinocchio::no_allocator!();
pinocchio::nostd_panic_handler!();

fn process_instruction(
    program_id: &Address,
    accounts: &mut [AccountView],
    data: &[u8],
) -> ProgramResult {
    let result = instructions::dispatch(&mut call::Call::new(program_id, accounts, data));
    if let Err(ProgramError::Custom(code)) = result {
        error::log(code);
    }
    result
}
