// All that tests and benchmarks use of `src/networks/`. A file that moves there changes this one alone.

export { asTokenTakesIt } from '../../../src/networks/base/signatures.js';
export { authorize, callDataOf } from '../../../src/networks/base/token.js';
export { decodeWire, encodeWire, toWire } from '../../../src/networks/base/wire.js';
export { Refusal } from '../../../src/networks/checkout.js';
export { walletKey } from '../../../src/networks/evm/addresses.js';
export { nonceOf, RELAYED_SECONDS } from '../../../src/networks/evm/chain.js';
export { readLogs } from '../../../src/networks/evm/watcher.js';
export { solanaAuditor } from '../../../src/networks/solana/audit/auditor.js';
export { deployNode } from '../../../src/networks/solana/deploy/node.js';
export { runDeployment } from '../../../src/networks/solana/deploy/run.js';
export { bufferAddress } from '../../../src/networks/solana/deploy/steps.js';
export { climb, readPeaks, saveNodes } from '../../../src/networks/solana/ledger/mountains.js';
export { headerOf, instructionsOf, keysOf } from '../../../src/networks/solana/ledger/plan-terms.js';
export { readLedger, saveLedger, spenderOf } from '../../../src/networks/solana/ledger/store.js';
export { clusterOf } from '../../../src/networks/solana/node/cluster.js';
export { connect, withRetries } from '../../../src/networks/solana/node/connection.js';
export { labelIn } from '../../../src/networks/solana/node/label.js';
export { bidFor } from '../../../src/networks/solana/node/priority-fee.js';
export { createReader } from '../../../src/networks/solana/node/reader.js';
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
export { geyserWire } from '../../../src/networks/solana/push/geyser.js';
export { socketWire } from '../../../src/networks/solana/push/websocket.js';
export {
  fitsOneTransfer,
  signedTransfer,
  unitsHint,
} from '../../../src/networks/solana/rails/purchase-transfer.js';
export { ownerOf, type Signer, signerFromSeed } from '../../../src/networks/solana/signer.js';
export type { Solana } from '../../../src/networks/solana/solana.js';
export { provideSolanaTreasury } from '../../../src/networks/solana/wallets/addresses.js';
export { chainTermsOf } from '../../../src/networks/solana/wallets/policy-terms.js';
export { scanFloat } from '../../../src/networks/solana/watcher/float-scan.js';
export { unexplainedSince } from '../../../src/networks/solana/watcher/history.js';
export { pollAccounts } from '../../../src/networks/solana/watcher/notice.js';
export { pruneTransactions } from '../../../src/networks/solana/watcher/prune.js';
