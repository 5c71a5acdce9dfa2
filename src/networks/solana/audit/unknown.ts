import { PublicKey } from '@solana/web3.js';
import bs58 from 'bs58';
import { formatAmount } from '../../../contracts/amount.js';
import { sql } from '../../../platform/db/database.js';
import type { OrgRow } from '../../../store/orgs.js';
import { isRegistered, type WalletRow } from '../../../store/wallets.js';
import type { OnUnknown } from '../../audit.js';
import { withRetries } from '../node/connection.js';
import { coder } from '../program/idl.js';
import { decodeLedgerEntry, decodeWallet } from '../program/index.js';
import type { Sources } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';
import { isRegisteredBy } from '../wallets/registration.js';
import { describeEntry } from './spend.js';

// What the chain has and the database lacks. The chain is always read first: Purser stores a wallet or a
// sequence before it sends it, so nothing in flight can look unknown.

type Owner = Pick<OrgRow, 'id' | 'owner_address'>;

const PAGE = 1000;
/** A caller of the program can pick any sequence, so a gap can be too long to read. Its end is always read. */
const MAX_GAP = 10_000n;
const OWNER_OFFSET = 8;

async function* knownSequences({ db }: Sources, walletId: string, highest: bigint): AsyncGenerator<bigint> {
  for (let after = -1n; ; ) {
    const page = await db.rows<{ sequence: bigint }>(sql`
      select sequence from spends s
      where wallet_id = ${walletId} and sequence > ${after} and sequence <= ${highest}::numeric
        and (exists (select from payments where id = s.id) or exists (select from escrows where id = s.id))
      order by sequence limit ${PAGE}`);
    for (const { sequence } of page) {
      after = sequence;
      yield sequence;
    }
    if (page.length < PAGE) break;
  }
  yield highest + 1n;
}

/** A wallet's sequences up to `highest` that no payment or escrow has, in pages, and the runs too long to list. */
export async function* unknownSequences(
  sources: Sources,
  walletId: string,
  highest: bigint,
): AsyncGenerator<bigint[] | { from: bigint; to: bigint }> {
  const unknown: bigint[] = [];
  let start = 0n;
  for await (const known of knownSequences(sources, walletId, highest)) {
    for (let sequence = start; sequence < known; sequence += 1n) {
      if (sequence - start === MAX_GAP && sequence < known - 1n) {
        yield { from: sequence, to: known - 2n };
        sequence = known - 1n;
      }
      if (unknown.push(sequence) === PAGE) yield unknown.splice(0);
    }
    start = known + 1n;
  }
  yield unknown;
}

/** Names every record, hold and escrow of a wallet that no payment or escrow in the database accounts for. */
export async function findUnknownRecords(
  sources: Sources,
  books: WalletRow,
  onUnknown: OnUnknown,
): Promise<void> {
  const { chain } = sources;
  const { addresses } = chain.program;
  const walletId = books.id;
  const chainId = chainIdOf(books);
  const wallet = await chain.account(addresses.wallet(chainId));
  if (!wallet?.data.length || !isRegistered(books)) return;

  async function look(sequence: bigint): Promise<void> {
    const address = addresses.record(chainId, sequence);
    const entry = decodeLedgerEntry((await chain.account(address))?.data);
    if (!entry) return;
    const terms = `${formatAmount(entry.amountUsdc)} USDC, reference ${JSON.stringify(entry.reference)}`;
    const message = `the database lacks sequence ${sequence} of ${walletId}: ${describeEntry(entry)}, ${terms}`;
    onUnknown('record', address.toBase58(), { field: 'missing', message });
  }

  for await (const run of unknownSequences(sources, walletId, decodeWallet(wallet.data).paymentSequence)) {
    if (Array.isArray(run)) {
      await Promise.all(run.map(look));
      continue;
    }
    const message = `the database lacks sequences ${run.from} to ${run.to} of ${walletId}, too many to read`;
    onUnknown('record', addresses.record(chainId, run.from).toBase58(), { field: 'missing', message });
  }
}

async function reportWallet({ chain }: Sources, address: PublicKey, onUnknown: OnUnknown): Promise<void> {
  const { agentId, usdcTokenAccount } = decodeWallet((await chain.account(address))?.data ?? Buffer.of());
  const balance = formatAmount(await chain.tokenBalance(usdcTokenAccount));
  const message = `the database lacks this wallet, registered as ${JSON.stringify(agentId)} and holding ${balance} USDC`;
  onUnknown('wallet', address.toBase58(), { field: 'missing', message });
}

async function isWalletOf({ chain }: Sources, org: Owner, address: PublicKey): Promise<boolean> {
  const wallet = decodeWallet((await chain.account(address))?.data ?? Buffer.of());
  return isRegisteredBy(chain, wallet, new PublicKey(org.owner_address));
}

/** The wallets that the organisation's key has registered and owns, and that the database lacks, in pages. */
export async function* unknownWallets(sources: Sources, org: Owner): AsyncGenerator<PublicKey[]> {
  const { connection, program } = sources.chain;
  const filters = [
    { memcmp: { offset: 0, bytes: bs58.encode(coder.accounts.accountDiscriminator('AgentWallet')) } },
    { memcmp: { offset: OWNER_OFFSET, bytes: org.owner_address } },
  ];
  // The RPC has no paging for this call, so only the addresses are asked for.
  const owned = await withRetries(() =>
    connection.getProgramAccounts(program.programId, { filters, dataSlice: { offset: 0, length: 0 } }),
  );
  for (let start = 0; start < owned.length; start += PAGE) {
    const page = owned.slice(start, start + PAGE).map(({ pubkey }) => pubkey);
    const rows = await sources.db.rows<{ address: string }>(sql`
      select address from wallets where org_id = ${org.id} and address = any(${page.map(String)})`);
    const known = new Set(rows.map(({ address }) => address));
    const unknown = page.filter((address) => !known.has(address.toBase58()));
    const isOurs = await Promise.all(unknown.map((address) => isWalletOf(sources, org, address)));
    yield unknown.filter((_, index) => isOurs[index]);
  }
}

export async function findUnknownWallets(sources: Sources, org: Owner, onUnknown: OnUnknown): Promise<void> {
  for await (const unknown of unknownWallets(sources, org)) {
    await Promise.all(unknown.map((address) => reportWallet(sources, address, onUnknown)));
  }
}
