use crate::{
    call::{key, Call},
    error::{require, Error},
    pda::Seeds,
    state::{
        wallet::{AgentWallet, MAX_AGENT_ID_BYTES},
        State,
    },
    token,
    wire::LENGTH_BYTES,
};
use pinocchio::ProgramResult;
use pinocchio_associated_token_account::{
    instructions::CreateIdempotent, ID as ASSOCIATED_TOKEN_PROGRAM,
};
use pinocchio_token::state::Mint;
use zerocopy::FromZeros;

const USDC_DECIMALS: u8 = 6;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let payer = call.signer()?;
    let owner = call.signer()?;
    let wallet = call.account()?;
    let token_account = call.account()?;
    let mint = call.account()?;
    let system_program = call.program(&pinocchio_system::ID)?;
    let token_program = call.program(&pinocchio_token::ID)?;
    call.program(&ASSOCIATED_TOKEN_PROGRAM)?;
    let agent_id = call.args.string()?;

    require(
        (1..=MAX_AGENT_ID_BYTES).contains(&agent_id.len()),
        Error::InvalidAgentId,
    )?;
    let slot = Seeds::wallet(agent_id).verify(wallet, call.program_id)?;
    require(!slot.exists(), Error::AgentAlreadyRegistered)?;
    let is_usdc_like =
        Mint::from_account_view(&mint).is_ok_and(|mint| mint.decimals() == USDC_DECIMALS);
    require(is_usdc_like, Error::InvalidMint)?;
    require(
        key(&token_account) == &token::associated_address(key(&wallet), key(&mint))?,
        Error::InvalidAccount,
    )?;

    slot.create(
        &payer,
        AgentWallet::FIXED_BYTES + LENGTH_BYTES + agent_id.len(),
        call.program_id,
    )?;
    // Anyone may have created the token account already.
    CreateIdempotent {
        funding_account: &payer,
        account: &token_account,
        wallet: &wallet,
        mint: &mint,
        system_program: &system_program,
        token_program: &token_program,
    }
    .invoke()?;

    let (policy, _) = Seeds::policy(key(&wallet)).find(call.program_id)?;
    let state = AgentWallet {
        owner: *key(&owner),
        mint: *key(&mint),
        usdc_token_account: *key(&token_account),
        spend_policy: policy.to_bytes(),
        is_active: 1,
        bump: slot.bump,
        ..AgentWallet::new_zeroed()
    };
    state.write(wallet, |tail| tail.list(agent_id))
}
