import { reseal, sealedColumns } from '../../src/platform/db/reseal.js';
import { createLog } from '../../src/platform/log.js';
import { orgsNamed } from '../../src/store/orgs.js';
import { logCommand } from '../activity.js';
import { openStore, STORE_SETTINGS } from '../database.js';
import { readSettings } from '../settings.js';

export async function rotateMasterKey(): Promise<void> {
  const { db, vault } = await openStore(readSettings(process.env, STORE_SETTINGS), createLog('error'));
  try {
    for (const column of await sealedColumns(db)) {
      console.log(`${column.table}.${column.column}: ${await reseal(db, vault, column)} encrypted anew`);
    }
    await db.transaction(async (tx) => {
      for (const { id } of await orgsNamed(tx, undefined))
        logCommand(tx, { orgId: id, action: 'masterKey.rotate' });
    });
    console.log(
      `Everything is under master key ${vault.keyId}. Keep the old key for as long as you keep older backups.`,
    );
  } finally {
    await db.close();
  }
}
