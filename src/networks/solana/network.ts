import { LAMPORTS_PER_SOL } from '@solana/web3.js';
import bs58 from 'bs58';
import { sql } from '../../platform/db/database.js';
import type { Job } from '../../platform/jobs.js';
import type { Network, Payee } from '../network.js';
import { solanaAuditor } from './audit/auditor.js';
import { solanaCheckout } from './checkout/checkout.js';
import { capBreach } from './guard/cap.js';
import { followGuardians } from './guard/follow.js';
import { UNFINISHED_FLUSHES } from './ledger/schedule.js';
import { spenderOf } from './ledger/store.js';
import { solanaNotary } from './notary.js';
import { SHIPPED_REVISION } from './program/index.js';
import { termsProblem } from './rails/calls.js';
import { batchRail, recordRail } from './rails/direct.js';
import { escrowRail } from './rails/escrow.js';
import { floatRail } from './rails/float.js';
import { holdRail } from './rails/hold.js';
import { transferRail } from './rails/transfer.js';
import { forgottenWallets, reconcileSolana } from './reconcile/reconcile.js';
import type { Solana, Sources } from './solana.js';
import { addressesFor, provideSolanaAddresses, provideSolanaTreasury } from './wallets/addresses.js';
import { mayHideForgotten } from './wallets/compare.js';
import { noticeDepositsOf, pollAccounts } from './watcher/notice.js';
import { pruneTransactions } from './watcher/prune.js';
import { followPush } from './watcher/pushed.js';

/** About sixty payments' worth of rent. */
export const LOW_LAMPORTS = LAMPORTS_PER_SOL / 10;
const ADDRESS_SECONDS = 10;
const PRUNE_SECONDS = 86_400;

/** Adds what only the books know: a token account of ours that is not on the chain yet. */
async function checkPayee({ db, chain }: Sources, address: string, afresh?: boolean): Promise<Payee> {
  const payee = await chain.readPayee(address, afresh);
  if (payee.problem || payee.canReceive) return payee;
  const isTokenAccount = await db.first(sql`
    select from organisations where token_account = ${address}
    union all select from wallets where token_account = ${address}
    union all select from wallets where float_account = ${address}
    union all select from spends where vault_address = ${address} limit 1`);
  const problem = "is a token account, and USDC sent to it would be lost; give its owner's address";
  return isTokenAccount ? { ...payee, problem } : payee;
}

export function solanaNetwork(solana: Solana): Network {
  const { db, chain, options } = solana;
  const { cluster, program, feePayer } = chain;
  const mint = program.usdcMint.toBase58();
  const pauseSeconds = options.depositPollSeconds;
  const { push } = chain;
  const watchers: Job[] = push
    ? [{ name: 'deposits', pauseSeconds, run: (signal) => followPush(solana, push, signal) }]
    : [
        { name: 'guards', pauseSeconds, run: (signal) => followGuardians(solana, signal) },
        { name: 'deposits', pauseSeconds, run: (signal) => pollAccounts(solana, signal) },
      ];
  const feePayerLamports = async (): Promise<number> =>
    (await chain.account(feePayer.publicKey))?.lamports ?? 0;

  return {
    name: 'solana',
    market: { solana: { cluster, mint, feePayer: feePayer.address } },
    caip2: cluster.caip2,
    cluster: cluster.name,
    explorerUrl: cluster.explorerUrl,
    readPayee: (address, afresh) => checkPayee(solana, address, afresh),

    // The chain knows a wallet by our id, so that two organisations can use the same agent_id.
    addressColumns: async (_tx, { id }) => addressesFor(chain, id),
    treasuryOf: (org) => provideSolanaTreasury(db, org, mint),
    balanceOf: chain.balanceOf,
    noticeDeposits: (wallet) => noticeDepositsOf(solana, wallet),
    async signText(wallet, textFor) {
      const { address, sign } = await spenderOf(solana, wallet);
      return { address, signature: bs58.encode(sign(Buffer.from(textFor(address)))) };
    },

    paymentRails: [batchRail(solana), recordRail(solana)],
    sellerRails: [holdRail(solana, false), floatRail(solana), holdRail(solana, true)],
    transfers: transferRail(solana),
    termsProblem: (terms, isOwnSale) => termsProblem(solana, terms, isOwnSale),
    mayHideForgotten: (wallet) => mayHideForgotten(solana, wallet),
    capBreach,
    checkout: solanaCheckout(solana),
    notary: solanaNotary(solana),
    escrows: escrowRail(solana),

    async feeFunds() {
      const lamports = await feePayerLamports();
      const text = `${lamports / LAMPORTS_PER_SOL} SOL`;
      return {
        address: feePayer.address,
        text,
        isLow: lamports < LOW_LAMPORTS,
        lamports: BigInt(lamports),
        reserveLamports: options.feeReserve,
      };
    },
    ping: () => chain.connection.getSlot(),
    jobs: [
      { name: 'solana-addresses', pauseSeconds: ADDRESS_SECONDS, run: () => provideSolanaAddresses(solana) },
      { name: 'prune', pauseSeconds: PRUNE_SECONDS, run: (signal) => pruneTransactions(solana, signal) },
      ...watchers,
    ],
    unfinished: [UNFINISHED_FLUSHES],
    gauges: [
      {
        name: 'purser_fee_payer_sol',
        help: 'What the fee payer has left for fees and rent.',
        read: async () => (await chain.connection.getBalance(feePayer.publicKey)) / LAMPORTS_PER_SOL,
      },
      {
        name: 'purser_program_revisions_behind',
        help: 'How far the deployed program is behind the shipped one.',
        read: async () => Math.max(0, SHIPPED_REVISION - (await chain.programRevision())),
      },
    ],
    auditor: solanaAuditor(solana),
    forgottenWallets: (org, recovery) => forgottenWallets(solana, org, recovery),
    reconcile: (reconciliation) => reconcileSolana(solana, reconciliation),
  };
}
