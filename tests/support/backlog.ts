import type { Payment } from '../../src/contracts/schemas/payment.js';
import { emit, type NewEvent } from '../../src/events/log/emit.js';
import { sampleEvent } from '../../src/events/log/samples.js';
import { watchChanges } from '../../src/platform/db/changes.js';
import { createLog } from '../../src/platform/log.js';
import type { Endpoints } from './cli.js';
import { vaultOf, withDatabase } from './org.js';
import { startReceiver } from './receiver.js';

const EVENTS_PER_EMIT = 500;

export interface Backlog {
  lanes: number;
  each: number;
}

/** Queues copies of a payment's event through the product's own `emit`, `each` for each of `lanes` agents. */
export function queueBacklog(
  endpoints: Endpoints,
  orgId: string,
  { lanes, each }: Backlog,
  payment?: Payment,
) {
  const context = { webhookId: '', agentId: null, explorerUrl: String, now: new Date() };
  const data = payment ?? (sampleEvent('payment.settled', context).data as Payment);
  return withDatabase(endpoints, async (db) => {
    const services = {
      vault: vaultOf(endpoints),
      changes: watchChanges(endpoints.databaseUrl, db, createLog('silent')),
    };
    for (let lane = 0; lane < lanes; lane += 1)
      for (let queued = 0; queued < each; queued += EVENTS_PER_EMIT) {
        const source = {
          orgId,
          wallet: { id: data.wallet_id, agent_id: `agent-${lane}` },
          subjectId: `backlog-${lane}-${queued}`,
        };
        const events = Array<NewEvent>(Math.min(EVENTS_PER_EMIT, each - queued)).fill({
          type: 'payment.settled',
          data,
        });
        await db.transaction((tx) => emit(services, tx, source, ...events));
      }
    await services.changes.close();
  });
}

/** A receiver that answers 429 past its limits, and notes what it took and the most that it ever saw. */
export async function startLimitedReceiver({ perSecond = Infinity, atOnce = Infinity, takesMs = 0 }) {
  const seen = { refused: 0, taken: 0, mostAtOnce: 0, mostInASecond: 0, early: [] as string[] };
  const lastSequences = new Map<string, number>();
  const [arrivedAt, takenAt]: number[][] = [[], []];
  let busy = 0;
  const receiver = await startReceiver(({ json: { agent_id, sequence } }, response) => {
    const now = performance.now();
    const inLastSecond = (times: number[]) => times.filter((at) => at > now - 1000).length;
    arrivedAt.push(now);
    seen.mostInASecond = Math.max(seen.mostInASecond, inLastSecond(arrivedAt));
    if (inLastSecond(takenAt) >= perSecond || busy >= atOnce) {
      seen.refused += 1;
      return response.writeHead(429, busy >= atOnce ? {} : { 'retry-after': '1' }).end();
    }
    takenAt.push(now);
    busy += 1;
    seen.mostAtOnce = Math.max(seen.mostAtOnce, busy);
    const last = lastSequences.get(agent_id) ?? 0;
    if (sequence > last + 1) seen.early.push(`${agent_id} ${sequence}`);
    if (sequence > last) seen.taken += 1;
    lastSequences.set(agent_id, Math.max(last, sequence));
    setTimeout(() => {
      busy -= 1;
      response.end();
    }, takesMs);
  });
  return { ...receiver, seen };
}
