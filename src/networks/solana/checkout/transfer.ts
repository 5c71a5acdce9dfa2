import { PublicKey } from '@solana/web3.js';
import { least } from '../../../contracts/amount.js';
import { type Buyer, type BuyerTransfer, type Funds, Refusal } from '../../checkout.js';
import type { Chain } from '../chain.js';
import { withRetries } from '../node/connection.js';
import { decodeTokenAccount, TOKEN_PROGRAM_ID } from '../program/index.js';
import { TOKEN_ACCOUNT_BYTES } from '../program/token.js';
import { decodeTransaction } from './decode.js';
import { inspectTransfer } from './inspect.js';
import { completed, preflight, simulate } from './preflight.js';

export function readBuyerTransfer(chain: Chain, base64: string): BuyerTransfer {
  const sent = decodeTransaction(base64);
  const ours = { mint: chain.program.usdcMint, feePayer: chain.feePayer.publicKey };
  return {
    bytes: sent.bytes,
    messageHash: sent.messageHash,
    inspect: (terms) => inspectTransfer(sent, { ...terms, ...ours }),
    preflight: (isSponsored) => preflight(chain, sent, isSponsored),
    async complete(isSponsored) {
      // A buyer can empty its account while the upstream works, and a transfer that fails still costs the fee.
      const signed = completed(chain, sent, isSponsored);
      await simulate(chain, sent, isSponsored).catch(async (error) => {
        // The buyer may have sent it itself, or a restored database has forgotten that it was collected.
        if (!(error instanceof Refusal) || !(await chain.pastLanding(signed.signature))) throw error;
      });
      return signed;
    },
  };
}

export async function fundsOf({ connection }: Chain, { payer, account }: Buyer): Promise<Funds> {
  const { context, value } = await withRetries(() =>
    connection.getMultipleAccountsInfoAndContext([new PublicKey(account)]),
  );
  const [found] = value;
  if (!found?.owner.equals(TOKEN_PROGRAM_ID) || found.data.length !== TOKEN_ACCOUNT_BYTES)
    return { amount: 0n, slot: context.slot };
  const { amount, delegate, delegatedAmount } = decodeTokenAccount(found.data);
  return {
    amount: delegate?.toBase58() === payer ? least(amount, delegatedAmount) : amount,
    slot: context.slot,
  };
}
