import { newId } from '../base/ids.js';
import { sql, type Transaction } from '../db/database.js';
import type { EventData, EventType } from '../schemas/event-data.js';
import type { Services } from '../services.js';

export interface EventSource {
  orgId: string;
  /** Null for an event of the organisation as a whole. */
  wallet: { id: string; agent_id: string } | null;
  /** What the emitting workflow is about. It passes the same id to `deliver`. */
  subjectId: string;
}

export type NewEvent = { [Type in EventType]: { type: Type; data: EventData<Type> } }[EventType];

/**
 * Writes events, in order, in the transaction of the change that caused them. The agent's counter stays
 * locked until commit, so sequence order is commit order; call this last to hold that lock briefly.
 */
export async function emit(
  { vault }: Pick<Services, 'vault' | 'changes'>,
  tx: Transaction,
  { orgId, wallet, subjectId }: EventSource,
  ...events: NewEvent[]
): Promise<void> {
  for (const { type, data } of events) {
    await tx.run(sql`
      with counter as (
        insert into event_counters values (${orgId}, ${wallet?.agent_id ?? ''}, 1)
        on conflict (org_id, agent_id) do update set sequence = event_counters.sequence + 1
        returning sequence
      )
      insert into events (id, org_id, agent_id, wallet_id, subject_id, type, sequence, data, created_at)
      select ${newId('evt')}, ${orgId}, ${wallet?.agent_id ?? null}, ${wallet?.id ?? null}, ${subjectId}, ${type},
        sequence, ${vault.seal(JSON.stringify(data))}, clock_timestamp()
      from counter`);
  }
}
