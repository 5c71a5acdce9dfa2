import type { WalletActivities } from '../activities/wallets.js';
import type { SessionInput } from '../src/contracts/workflows/wallet.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';
import { listenForStop, waitUntil } from './timer.js';

const step = steps<WalletActivities>();

export async function session({ sessionId, expiresAt }: SessionInput): Promise<void> {
  await waitUntil(expiresAt, 'Wait for the session to expire', listenForStop());
  await step('End the session', 'expireSession', { sessionId });
  await deliver(sessionId, { Outcome: 'expired' });
}
