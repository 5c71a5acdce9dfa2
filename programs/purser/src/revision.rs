//! Tells a client what a deployed build can do.

use solana_program_log::logger::log_message;

/// Clients find this text in the deployed bytes. Raise the number with each new set of instructions,
/// and add its row in `src/networks/solana/program/revisions.ts`.
const MARKER: &str = "Purser program revision 5.";

/// Explains an unknown instruction. Being logged also keeps the marker from being optimised away.
pub fn log() {
    log_message(MARKER.as_bytes());
}
