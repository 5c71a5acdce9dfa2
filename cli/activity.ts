import { userInfo } from 'node:os';
import { keylessActor } from '../src/contracts/schemas/activity.js';
import { logActivity, type NewActivity } from '../src/platform/activity.js';
import type { Transaction } from '../src/platform/db/database.js';

/** A container's user may have no name. */
function userName(): string | null {
  try {
    return userInfo().username;
  } catch {
    return null;
  }
}

/** Notes in an organisation's activity log what a command has changed. */
export function logCommand(
  tx: Transaction,
  entry: Pick<NewActivity, 'orgId' | 'action' | 'fields'> & { subjectId?: string },
): void {
  logActivity(tx, { subjectId: entry.orgId, ...entry, actor: keylessActor('cli', userName()) });
}
