import { Keypair, LAMPORTS_PER_SOL, PublicKey, Transaction, TransactionInstruction } from '@solana/web3.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { associatedTokenAddress, connect, TOKEN_PROGRAM_ID } from './product/networks.js';

const SET_AUTHORITY = 6;
const ACCOUNT_OWNER = 2;

/** A payee with a USDC account, which it can give to someone else with the Token program's `SetAuthority`. */
export async function ficklePayee({ rpcUrl, usdcMint }) {
  const connection = connect(rpcUrl);
  const owner = Keypair.generate();
  await connection.requestAirdrop(owner.publicKey, LAMPORTS_PER_SOL);
  await mintUsdc(rpcUrl, owner.publicKey.toBase58(), 0n);
  const account = associatedTokenAddress(owner.publicKey, new PublicKey(usdcMint));

  function giveAway() {
    const instruction = new TransactionInstruction({
      programId: TOKEN_PROGRAM_ID,
      keys: [
        { pubkey: account, isSigner: false, isWritable: true },
        { pubkey: owner.publicKey, isSigner: true, isWritable: false },
      ],
      data: Buffer.concat([
        Buffer.of(SET_AUTHORITY, ACCOUNT_OWNER, 1),
        Keypair.generate().publicKey.toBuffer(),
      ]),
    });
    return connection.sendTransaction(new Transaction().add(instruction), [owner]);
  }
  return { address: owner.publicKey.toBase58(), giveAway };
}

/** Does something at the last moment: as the next transaction reaches the node. */
export function beforeNextSend(proxy, action) {
  let done;
  proxy.set({
    async onRequest({ method }) {
      if (method !== 'sendTransaction') return;
      done ??= action();
      await done;
    },
  });
}
