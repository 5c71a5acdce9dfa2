use pinocchio::{error::ProgramError, ProgramResult};
use solana_program_log::logger::log_message;

pub type Result<T> = core::result::Result<T, ProgramError>;

/// Declares each error with the log line by which Anchor's client names it.
macro_rules! errors {
    (@line $name:ident $code:literal $message:literal) => {
        concat!(
            "AnchorError occurred. Error Code: ", stringify!($name),
            ". Error Number: ", $code,
            ". Error Message: ", $message, "."
        )
    };
    ($($name:ident = $code:literal, $message:literal;)*) => {
        #[derive(Clone, Copy)]
        pub enum Error {
            $($name = $code,)*
        }

        // One string and its parts' lengths, since a table of strings would be a table of pointers.
        const LINES: &str = concat!($(errors!(@line $name $code $message),)*);
        const LINE_LENGTHS: &[usize] = &[$(errors!(@line $name $code $message).len(),)*];
    };
}

const FIRST_CODE: u32 = 6000;

// The codes are part of the interface: add at the end, and leave no gap.
errors! {
    SequenceAlreadyUsed = 6000, "This sequence already belongs to a record, a hold or an escrow";
    AgentInactive = 6001, "The wallet is frozen";
    ZeroAmount = 6002, "The amount must be above zero";
    BlockedDomain = 6003, "The domain is on the block-list";
    DomainNotAllowed = 6004, "The domain is not on the allow-list";
    PerPaymentLimitExceeded = 6005, "The amount is above the limit for one payment";
    DailyBudgetExceeded = 6006, "The amount is above what is left of the daily budget";
    RateLimitExceeded = 6007, "The rate window has no payments left";
    InsufficientFunds = 6008, "The wallet holds less than the amount";
    Unauthorized = 6009, "A required signature is missing or is not the right key's";
    StaleVersion = 6010, "This version or a later one is already stored";
    AgentAlreadyRegistered = 6011, "The agent id is taken";
    InvalidAgentId = 6012, "An agent id is 1 to 64 bytes long";
    ReferenceTooLong = 6013, "A reference is at most 64 bytes long";
    TooManyDomains = 6014, "A domain list has at most 32 entries";
    PolicyDraftMismatch = 6015, "The staged domains are incomplete or belong to another policy";
    InvalidParent = 6016, "The parent is not a payment record";
    SelfPayment = 6017, "A wallet cannot pay itself";
    InvalidMint = 6018, "The mint is not the wallet's, or is not a token with 6 decimals";
    InvalidAccount = 6019, "An account is missing, of the wrong type or at the wrong address";
    InvalidProgram = 6020, "A program account is not the expected program";
    InvalidInstruction = 6021, "The instruction is unknown or its data is malformed";
    ArithmeticOverflow = 6022, "A counter would overflow";
    AlreadyClosed = 6023, "The hold or escrow has ended and its record is written";
    InvalidTimeout = 6024, "The timeout must be at least one second";
    InvalidProof = 6025, "The proof does not match the escrow's proof hash";
    EscrowExpired = 6026, "The deadline has passed, so only a refund is possible";
    EscrowNotExpired = 6027, "The deadline has not passed yet";
    EscrowInDispute = 6028, "The escrow is disputed and waits for its arbiter";
    EscrowNotDisputed = 6029, "Only a disputed escrow can be resolved";
    PayeeMismatch = 6030, "The token account does not belong to the expected payee";
    LedgerAlreadyOpen = 6031, "The wallet already has a ledger";
    BatchOutOfOrder = 6032, "The batch does not follow the ledger's last one";
    TooFewEntries = 6033, "A batch needs at least one entry for each transfer";
    FloatExceeded = 6034, "The draw would take the float above its limit";
    GuardCapExceeded = 6035, "The amount is above what is left of the guardian's daily cap";
    GuardFrozen = 6036, "The guardian has frozen the wallet";
    AlreadyGuarded = 6037, "The wallet has a guardian, and only the guardian can change that";
    NotGuarded = 6038, "The wallet has no guardian";
    GuardianIsOwner = 6039, "The guardian and the owner must be different keys";
    InvalidSplit = 6040, "A split must give each side a part";
}

impl From<Error> for ProgramError {
    fn from(error: Error) -> Self {
        ProgramError::Custom(error as u32)
    }
}

#[inline(always)]
pub fn require(condition: bool, error: Error) -> ProgramResult {
    if condition {
        Ok(())
    } else {
        Err(error.into())
    }
}

pub fn add(left: u64, right: u64) -> Result<u64> {
    Ok(left.checked_add(right).ok_or(Error::ArithmeticOverflow)?)
}

pub fn subtract(left: u64, right: u64) -> Result<u64> {
    Ok(left.checked_sub(right).ok_or(Error::ArithmeticOverflow)?)
}

pub fn seconds_after(time: i64, seconds: u32) -> Result<i64> {
    Ok(time
        .checked_add(seconds.into())
        .ok_or(Error::ArithmeticOverflow)?)
}

pub fn log(code: u32) {
    let mut start = 0;
    for (line_code, length) in (FIRST_CODE..).zip(LINE_LENGTHS) {
        if line_code == code {
            return log_message(&LINES.as_bytes()[start..start + length]);
        }
        start += length;
    }
}
