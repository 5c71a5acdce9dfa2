// Anyone who can reach Temporal can signal a decision, and could name any key in it. So the API seals who decided.

import { type Actor, keylessActor } from '../../contracts/schemas/activity.js';
import type { Decision } from '../../contracts/workflows/approval.js';
import type { Vault } from '../../platform/secrets.js';

export function sealDecider(vault: Vault, spendId: string, status: Decision['status'], actor: Actor): string {
  return vault.seal(JSON.stringify({ decides: `${spendId} ${status}`, actor }));
}

export function deciderOf(vault: Vault, spendId: string, { status, by = '' }: Decision): Actor | null {
  if (status === 'timed_out') return null;
  try {
    const { decides, actor } = JSON.parse(vault.openText(by));
    return decides === `${spendId} ${status}` ? actor : keylessActor('signal');
  } catch {
    return keylessActor('signal');
  }
}
