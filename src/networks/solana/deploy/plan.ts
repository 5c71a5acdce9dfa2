import { SetupError } from '../../../platform/errors.js';
import { type DeployedProgram, holdsExactly } from '../program/deployed.js';
import { BUFFER_HEADER_BYTES, PROGRAM_ACCOUNT_BYTES, PROGRAM_DATA_HEADER_BYTES } from '../program/loader.js';
import type { DeployNode } from './node.js';
import { requireDeployable, requireUpgradable } from './refusals.js';
import type { DeployRequest } from './request.js';
import { readSituation, type Situation } from './situation.js';
import { deployStep, openStep, reclaimStep, type Step, upgradeStep, writeSteps } from './steps.js';
import { feeOf } from './transaction.js';

/** The loader extends a program by no less (SIMD-0431). */
const MIN_EXTENSION_BYTES = 10_240;

/** In lamports, for what is still to do. */
export interface Cost {
  rentThatStays: number;
  /** The buffer's, whether this run or an earlier one has put it there. */
  rentThatReturns: number;
  fees: number;
  /** What the payer must hold now. */
  needed: number;
}

export interface Plan {
  action: 'deploy' | 'upgrade' | 'none';
  situation: Situation;
  /** In order. With no action there can still be a buffer to reclaim. */
  steps: Step[];
  cost: Cost;
}

interface Work {
  steps: Step[];
  rentThatStays: number;
  rentThatReturns: number;
}

/** Closes the buffer, if there is one and its authority is among the given keys. */
export function reclaimSteps({ keys, buffer }: Situation): Step[] {
  const authority = [keys.authority, keys.payer].find((key) => buffer?.authority?.equals(key));
  return authority ? [reclaimStep({ ...keys, authority })] : [];
}

function extensionFor(code: Buffer, deployed: DeployedProgram | null): number {
  const lacking = deployed ? code.length - deployed.code.length : 0;
  return lacking > 0 ? Math.max(lacking, MIN_EXTENSION_BYTES) : 0;
}

/** Goes on with the buffer that is there if it suits, and replaces it otherwise. */
function uploadSteps(code: Buffer, situation: Situation, bufferRent: number): Step[] {
  const { keys, buffer, deployed, lamports } = situation;
  const extension = extensionFor(code, deployed);
  const suits = buffer?.authority?.equals(keys.authority) && buffer.code.length === code.length;
  if (buffer && suits && extension === 0) return writeSteps(keys, code, buffer.code);

  const reclaim = reclaimSteps(situation);
  if (buffer && reclaim.length === 0) {
    throw new SetupError(
      `An unfinished deployment has its SOL in the buffer ${keys.buffer.toBase58()}, under the authority ` +
        `${buffer.authority?.toBase58()}. Pass that keypair file as --authority to finish it.`,
    );
  }
  const funding = buffer ? bufferRent : Math.max(0, bufferRent - lamports.buffer);
  return [
    ...reclaim,
    openStep(keys, { codeBytes: code.length, lamports: funding, extension }),
    ...writeSteps(keys, code, Buffer.alloc(code.length)),
  ];
}

async function workOf(node: DeployNode, request: DeployRequest, situation: Situation): Promise<Work> {
  const { code } = request;
  const { keys, deployed, lamports } = situation;
  if (deployed) requireUpgradable(request, deployed);
  else requireDeployable(request, situation);

  const room = deployed ? deployed.code.length + extensionFor(code, deployed) : code.length;
  const [bufferRent, dataRent, programRent] = await Promise.all([
    node.rent(BUFFER_HEADER_BYTES + code.length),
    node.rent(PROGRAM_DATA_HEADER_BYTES + room),
    node.rent(PROGRAM_ACCOUNT_BYTES),
  ]);
  const upload = uploadSteps(code, situation, bufferRent);
  if (deployed) {
    const rentThatStays = Math.max(0, dataRent - lamports.programData);
    return { steps: [...upload, upgradeStep(keys)], rentThatStays, rentThatReturns: bufferRent };
  }
  // The buffer's rent becomes the program's, so none of it comes back.
  const funding = Math.max(0, programRent - lamports.program);
  const last = deployStep(keys, { codeBytes: code.length, lamports: funding });
  return { steps: [...upload, last], rentThatStays: dataRent + funding, rentThatReturns: 0 };
}

/** Reads the chain and says what is left to do, or throws why it cannot be done. */
export async function planDeployment(node: DeployNode, request: DeployRequest): Promise<Plan> {
  const situation = await readSituation(node, request);
  const { deployed, lamports } = situation;
  const isDone = deployed !== null && holdsExactly(deployed, request.code);
  const { steps, ...rent } = isDone
    ? { steps: reclaimSteps(situation), rentThatStays: 0, rentThatReturns: lamports.buffer }
    : await workOf(node, request, situation);

  const fees = steps.reduce((sum, step) => sum + feeOf(request, step), 0);
  const stillToFund = Math.max(0, rent.rentThatStays + rent.rentThatReturns - lamports.buffer);
  // The payer's own account must keep its rent.
  const needed = stillToFund + fees + (await node.rent(0));
  const change = deployed ? 'upgrade' : 'deploy';
  return { action: isDone ? 'none' : change, situation, steps, cost: { ...rent, fees, needed } };
}
