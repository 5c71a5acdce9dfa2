import { PublicKey } from '@solana/web3.js';
import type { Endpoints } from './cli.js';
import {
  associatedTokenAddress,
  connect,
  decodeLedgerEntry,
  decodePolicy,
  decodeTokenAccount,
  decodeWallet,
} from './product/networks.js';
import { eventually } from './wait.js';

/** Reads the chain itself, past the gateway. */
export function chainOf({ rpcUrl, usdcMint }: Pick<Endpoints, 'rpcUrl' | 'usdcMint'>) {
  const connection = connect(rpcUrl);
  const data = async (address: string | PublicKey) =>
    (await connection.getAccountInfo(new PublicKey(address)))?.data;

  /** The micro-USDC of an owner, such as a payee or a wallet's `address`. */
  async function balance(owner: string) {
    const account = await data(associatedTokenAddress(new PublicKey(owner), new PublicKey(usdcMint)));
    return account ? decodeTokenAccount(account).amount : 0n;
  }

  const wallet = async (address: string) => decodeWallet((await data(address)) ?? Buffer.of());
  return {
    connection,
    balance,
    wallet,
    policy: async (address: string) =>
      decodePolicy((await data((await wallet(address)).spendPolicy)) ?? Buffer.of()),
    /** The record, hold or escrow at an address, or null. */
    entry: async (address: string) => decodeLedgerEntry(await data(address)),
  };
}

export async function expireBlockhashes({ chain, solana }, blocks = 151) {
  chain.advanceBlocks(blocks);
  // The gateway reuses a blockhash for a moment, and the next transaction would be born dead.
  await eventually(async () => {
    const { lastValidBlockHeight } = await solana.chain.blockhash();
    return lastValidBlockHeight > (await solana.chain.connection.getBlockHeight());
  });
}
