// All that tests and benchmarks use of `src/networks/`. A file that moves there changes this one alone.

export { authorize, callDataOf } from '../../../src/networks/base/token.js';
export { nonceOf } from '../../../src/networks/evm.js';
export { Refusal } from '../../../src/networks/refusal.js';
export { clusterOf } from '../../../src/networks/solana/cluster.js';
export { connect, withRetries } from '../../../src/networks/solana/connection.js';
export { deployNode } from '../../../src/networks/solana/deploy/node.js';
export { runDeployment } from '../../../src/networks/solana/deploy/run.js';
export { bufferAddress } from '../../../src/networks/solana/deploy/steps.js';
export { labelIn } from '../../../src/networks/solana/label.js';
export { solanaNetwork } from '../../../src/networks/solana/network.js';
export { bidFor } from '../../../src/networks/solana/priority-fee.js';
export {
  holdsExactly,
  readDeployed,
  watchCapabilities,
} from '../../../src/networks/solana/program/deployed.js';
export { coder } from '../../../src/networks/solana/program/idl.js';
export {
  associatedTokenAddress,
  type BatchTerms,
  type BatchTransfer,
  createProgram,
  createTokenAccountInstruction,
  DEFAULT_PROGRAM_ID,
  decodeLedger,
  decodeLedgerEntry,
  decodePolicy,
  decodePolicyDraft,
  decodeTokenAccount,
  decodeWallet,
  domainHash,
  endpointHash,
  fitsOneTransaction,
  type InstructionName,
  idl,
  MAX_PROOF_BYTES,
  MEMO_PROGRAM_ID,
  memoInstruction,
  type PolicyTerms,
  PROGRAM_ARTIFACT_PATH,
  type Program,
  type ProgramErrorName,
  programError,
  revisionOf,
  revisionThatAdded,
  SHIPPED_REVISION,
  TOKEN_PROGRAM_ID,
  transferCheckedInstruction,
  ZERO_HASH,
} from '../../../src/networks/solana/program/index.js';
export { u64Bytes } from '../../../src/networks/solana/program/integers.js';
export { LOADER_ID, programDataAddress } from '../../../src/networks/solana/program/loader.js';
export { fitsOneTransfer, signedTransfer } from '../../../src/networks/solana/purchase.js';
export { createReader } from '../../../src/networks/solana/reader.js';
export { type Signer, signerFromSeed } from '../../../src/networks/solana/signer.js';
