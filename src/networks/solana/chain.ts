import { PublicKey } from '@solana/web3.js';
import type { Database } from '../../platform/db/database.js';
import type { BookFee } from '../fees.js';
import type { Payee } from '../network.js';
import type { Landed } from '../rail.js';
import { type Cluster, clusterOf } from './node/cluster.js';
import type { Rpc } from './node/connection.js';
import { connect, withRetries } from './node/connection.js';
import type { Effects } from './node/effects.js';
import { createExecute, type Execute } from './node/execute.js';
import { effectsOf, history } from './node/history.js';
import { readPayee } from './node/payee.js';
import type { FeeLimits } from './node/priority-fee.js';
import { type ChainReader, createReader } from './node/reader.js';
import { createSign } from './node/sign.js';
import { type Capabilities, watchCapabilities } from './program/deployed.js';
import { createProgram, type Program } from './program/index.js';
import type { Push } from './push/push.js';
import type { Signer } from './signer.js';

export interface Chain extends ChainReader, Capabilities {
  readonly connection: Rpc;
  /** Given if a WebSocket or Geyser is set up. */
  readonly push: Push | undefined;
  readonly genesisHash: string;
  readonly cluster: Cluster;
  readonly program: Program;
  readonly feePayer: Signer;
  readonly priorityFees: FeeLimits;
  execute: Execute;
  bookFee: BookFee;
  /** What was found fit may be remembered for a minute, unless `afresh`. */
  readPayee(address: string, afresh?: boolean): Promise<Payee>;
  /** Zero if the token account does not exist. */
  balanceOf(tokenAccount: string): Promise<bigint>;
  /** The transactions that named an account after `since`, in pages, newest first. */
  history(account: string, since: Landed | undefined): AsyncIterable<Array<Landed & { hasFailed: boolean }>>;
  /** Throws `Unreadable` if the node cannot tell. */
  effectsOf(signature: string): Promise<Effects>;
}

export interface ChainSettings {
  rpcUrl: string;
  programId: PublicKey;
  usdcMint: PublicKey;
  feePayer: Signer;
  priorityFees: FeeLimits;
  push?: Push | undefined;
}

/** Asks the node nothing if `knownHash` is given. */
export async function openChain(
  db: Database,
  settings: ChainSettings,
  bookFee: BookFee,
  knownHash?: string,
): Promise<Chain> {
  const { rpcUrl, feePayer, priorityFees, push } = settings;
  const connection = connect(rpcUrl, knownHash);
  const genesisHash = knownHash ?? (await withRetries(() => connection.getGenesisHash()));
  const program = createProgram(settings);
  const reader = createReader(connection);
  const sign = createSign({ connection, reader, program, feePayer, priorityFees });
  const chain: Chain = {
    ...reader,
    ...watchCapabilities(reader.account, program.programId),
    connection,
    push,
    genesisHash,
    cluster: clusterOf(genesisHash, rpcUrl),
    program,
    feePayer,
    priorityFees,
    bookFee,
    execute: createExecute({ db, connection, reader, sign, bookFee, push }),
    readPayee: (address, afresh) => readPayee(chain, address, afresh),
    balanceOf: (account) => reader.tokenBalance(new PublicKey(account)),
    history: (account, since) => history(chain, account, since),
    effectsOf: (signature) => effectsOf(chain, signature),
  };
  return chain;
}
