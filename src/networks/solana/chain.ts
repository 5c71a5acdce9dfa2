import type { Connection, PublicKey } from '@solana/web3.js';
import type { Database } from '../../platform/db/database.js';
import { type Cluster, clusterOf } from './cluster.js';
import { connect, withRetries } from './connection.js';
import { createExecute, type Execute } from './execute.js';
import type { FeeLimits } from './priority-fee.js';
import { type Capabilities, watchCapabilities } from './program/deployed.js';
import { createProgram, type Program } from './program/index.js';
import { type ChainReader, createReader } from './reader.js';
import { createSign } from './sign.js';
import type { Signer } from './signer.js';

export interface Chain extends ChainReader, Capabilities {
  readonly connection: Connection;
  readonly cluster: Cluster;
  readonly program: Program;
  readonly feePayer: Signer;
  readonly priorityFees: FeeLimits;
  execute: Execute;
}

export interface ChainSettings {
  rpcUrl: string;
  programId: PublicKey;
  usdcMint: PublicKey;
  feePayer: Signer;
  priorityFees: FeeLimits;
}

export async function openChain(db: Database, settings: ChainSettings): Promise<Chain> {
  const { rpcUrl, feePayer, priorityFees } = settings;
  const connection = connect(rpcUrl);
  const cluster = clusterOf(await withRetries(() => connection.getGenesisHash()), rpcUrl);
  const program = createProgram(settings);
  const reader = createReader(connection);
  const sign = createSign({ connection, reader, program, feePayer, priorityFees });
  const execute = createExecute({ db, connection, reader, sign });
  const capabilities = watchCapabilities(reader.account, program.programId);
  return { ...reader, ...capabilities, connection, cluster, program, feePayer, priorityFees, execute };
}
