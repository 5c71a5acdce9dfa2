pub mod append_batch;
mod close_hold;
mod commit_spend_policy;
mod create_escrow;
mod deactivate_agent;
mod dispute_escrow;
mod draw_float;
mod lift_guard;
mod open_hold;
mod open_ledger;
mod propose_guardian;
mod reactivate_agent;
mod record_policy_violation;
mod recover_funds;
mod refund_escrow;
mod register_agent;
mod release_escrow;
mod replace_owner;
mod resolve_escrow;
mod return_float;
mod set_float_limit;
mod set_guard;
mod set_guard_freeze;
mod set_spend_policy;
mod settle_payment;
mod settle_payment_to;
mod split_escrow;
mod stage_policy_domains;
mod withdraw;
mod withdraw_to;

use crate::{call::Call, error::Error, revision, wire::discriminator};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

/// Runs the module whose name gives the instruction's discriminator. Each `process` is kept out of
/// line, because together they would not fit one stack frame.
macro_rules! route {
    ($call:ident, $($name:ident),*) => {{
        let requested = $call.args.value::<U64>()?.get();
        $(if requested == const { discriminator(concat!("global:", stringify!($name))) } {
            $name::process($call)
        } else)* {
            revision::log();
            Err(Error::InvalidInstruction.into())
        }
    }};
}

pub fn dispatch(call: &mut Call) -> ProgramResult {
    route!(
        call,
        register_agent,
        set_spend_policy,
        stage_policy_domains,
        commit_spend_policy,
        settle_payment,
        record_policy_violation,
        deactivate_agent,
        reactivate_agent,
        withdraw,
        open_hold,
        close_hold,
        create_escrow,
        release_escrow,
        dispute_escrow,
        resolve_escrow,
        refund_escrow,
        settle_payment_to,
        withdraw_to,
        open_ledger,
        set_float_limit,
        append_batch,
        draw_float,
        return_float,
        propose_guardian,
        set_guard,
        lift_guard,
        set_guard_freeze,
        recover_funds,
        replace_owner,
        split_escrow
    )?;
    call.args.finish()
}
