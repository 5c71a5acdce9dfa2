import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError, Unavailable } from '../../../platform/errors.js';
import type { DeployNode } from './node.js';
import { type Plan, planDeployment, reclaimSteps } from './plan.js';
import type { DeployRequest } from './request.js';
import { sendSteps } from './send.js';
import { formatSol } from './sol.js';
import type { Step } from './steps.js';

const WRITES_AT_ONCE = 16;
/** Rounds in a row that may bring the end no nearer. */
const MAX_SETBACKS = 4;
/** A refusal can come from a node that lags, or from a slot in which the program has already changed. */
const PAUSE_AFTER_REFUSAL_MS = 1000;

export function requireFunds({ cost, situation: { keys, lamports } }: Plan): void {
  if (lamports.payer >= cost.needed) return;
  throw new SetupError(
    `The fee payer holds ${formatSol(lamports.payer)} and needs ${formatSol(cost.needed)}. ` +
      `Send at least ${formatSol(cost.needed - lamports.payer)} to ${keys.payer.toBase58()}, and run this again.`,
  );
}

/** Writes do not depend on each other. Every other step waits for all before it. */
function nextRound(steps: Step[]): Step[] {
  if (steps[0]?.kind !== 'write') return steps.slice(0, 1);
  return steps.filter(({ kind }) => kind === 'write').slice(0, WRITES_AT_ONCE);
}

async function giveUp(
  node: DeployNode,
  request: DeployRequest,
  plan: Plan,
  refusal: string | null,
): Promise<never> {
  if (!refusal)
    throw new Unavailable(
      'The cluster keeps dropping the transactions. A higher PURSER_MAX_PRIORITY_FEE may help.',
    );
  const kind = plan.steps[0]?.kind;
  if (kind !== 'deploy' && kind !== 'upgrade')
    throw new SetupError(`The cluster refused a transaction: ${refusal}`);

  // Another run would be refused as well, so it would never return the buffer's SOL.
  await sendSteps(node, request, reclaimSteps(plan.situation));
  const [buffer] = await node.accounts([plan.situation.keys.buffer]);
  const outcome = buffer ? 'could not be returned; run this again' : 'is back with the fee payer';
  throw new SetupError(`The cluster refused the program: ${refusal}\nThe buffer's SOL ${outcome}.`);
}

/**
 * Plans anew from the chain after each round, so a resumed run is no special case, and ends only when it has read
 * the code back from the program's account. `onRound` is given the steps that are left.
 */
export async function runDeployment(
  node: DeployNode,
  request: DeployRequest,
  onRound: (steps: Step[]) => void,
): Promise<void> {
  let fewestSteps = Number.POSITIVE_INFINITY;
  let setbacks = 0;
  let refusal: string | null = null;
  for (;;) {
    const plan = await planDeployment(node, request);
    if (plan.steps.length === 0) return;
    requireFunds(plan);
    setbacks = plan.steps.length < fewestSteps ? 0 : setbacks + 1;
    fewestSteps = Math.min(fewestSteps, plan.steps.length);
    if (setbacks >= MAX_SETBACKS) await giveUp(node, request, plan, refusal);

    onRound(plan.steps);
    refusal = await sendSteps(node, request, nextRound(plan.steps));
    if (refusal) await sleep(PAUSE_AFTER_REFUSAL_MS);
  }
}
