import type { Services } from '../services.js';

const LAMPORTS_PER_SOL = 1e9;
export const WEI_PER_ETH = 1e18;
/** About sixty payments' worth of rent. */
export const LOW_LAMPORTS = LAMPORTS_PER_SOL / 10;
/** Some thousands of transfers at a usual price. */
export const LOW_WEI = 10n ** 15n;

/** The operator's accounts that pay for transactions and are running out, each with what it has left. */
export async function lowFeePayers({ chain, base }: Services): Promise<Array<{ id: string; name: string }>> {
  const { publicKey } = chain.feePayer;
  const [account, wei] = await Promise.all([
    chain.account(publicKey),
    base?.relayer.balance().catch(() => undefined),
  ]);
  const lamports = account?.lamports ?? 0;
  return [
    ...(lamports < LOW_LAMPORTS
      ? [{ id: publicKey.toBase58(), name: `${lamports / LAMPORTS_PER_SOL} SOL` }]
      : []),
    ...(base && wei !== undefined && wei < LOW_WEI
      ? [{ id: base.relayer.address, name: `${Number(wei) / WEI_PER_ETH} ETH` }]
      : []),
  ];
}
