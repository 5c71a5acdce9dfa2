use crate::{
    call::Call,
    error::{require, Error},
    instructions::resolve_escrow::Ruling,
};
use pinocchio::ProgramResult;
use zerocopy::little_endian::U64;

#[inline(never)]
pub fn process(call: &mut Call) -> ProgramResult {
    let ruling = Ruling::read(call)?;
    let part = call.args.value::<U64>()?.get();

    let now = ruling.allowed_at()?;
    require(
        part > 0 && part < ruling.closing.amount(),
        Error::InvalidSplit,
    )?;
    ruling.closing.pay(&ruling.receiver, part, now)
}
