import { apiClient } from '../support/api.js';
import { eventually } from '../support/wait.js';
import type { Cluster } from './cluster.js';
import type { Stop, World } from './world.js';

const PATIENCE_MS = 600_000;
const NEVER_RIGHT = [400, 401, 404, 500];
/** Until the books are reconciled, none of these tells what a request made before the restore. */
const ASKED_TOO_EARLY = ['reconcile_required', 'duplicate_request', 'seller_unreachable'];

/** Postgres went back in time during an operation, so what the operation has learnt may no longer be true. */
export class Restored extends Error {}

/** The request was paid before a restore, and no payment is left to go on with. */
export class PaidBefore extends Error {}

export interface Asking {
  /** Tells this request from the operation's others to the same path. */
  name?: string;
  /** Another API key than the admin's. */
  key?: string;
  prefer?: string;
  /** Statuses that are right for this request, although they are wrong for most. */
  allowed?: number[];
  /** Whether it may be refused for a while after a restore has been reconciled. */
  mayWaitForReconcile?: boolean;
}

const subjectOf = (body) => body.payment ?? body.escrow ?? body.transfer ?? body.refund ?? body;

/** How operation number `index` talks to the API, as a careful client would: it repeats a request under one key. */
export function carefulClient(cluster: Cluster, world: World, index: number, usualPrefer: string) {
  const restores = world.forgotten.length;
  const wasReconciled = world.isReconciled;
  let turn = index;

  async function until<Value>(check: () => Value | Promise<Value>) {
    const isStale = () => world.forgotten.length !== restores;
    const value = await eventually(() => isStale() || check(), PATIENCE_MS);
    if (isStale()) throw new Restored();
    return value;
  }

  async function send(method: string, path: string, body?: object, asking: Asking = {}) {
    const { name = '', key = world.org.key, prefer = usualPrefer, allowed = [] } = asking;
    const headers = { 'idempotency-key': `${index}${path}${name}`, prefer };
    if (method !== 'GET') world.requests.add(headers['idempotency-key']);
    const answer = await until(async () => {
      const { url } = cluster.servers.api[turn++ % 2];
      const answer = await apiClient(url, key).send(method, path, body, headers);
      return answer.status !== 503 && answer;
    });
    if (NEVER_RIGHT.includes(answer.status) && !allowed.includes(answer.status))
      throw new Error(`${method} ${path} answered ${answer.text}`);
    const subject = subjectOf(answer.body.error ?? answer.body);
    if (!wasReconciled && ASKED_TOO_EARLY.includes((subject.failure ?? subject).code)) {
      // Its repeat may only be told that it was paid before.
      if (subject.id)
        world.accepted.push({ request: headers['idempotency-key'], id: subject.id, at: Date.now() });
      await until(() => world.isReconciled);
      throw new Restored();
    }
    if (subject.code === 'already_paid' && restores > 0) throw new PaidBefore();
    if (subject.code === 'reconcile_required' && !asking.mayWaitForReconcile)
      throw new Error(`A wallet has stopped although it was reconciled: ${answer.text}`);
    return { isAccepted: answer.status < 300, subject };
  }

  const post = (path: string, body = {}, asking?: Asking) => send('POST', path, body, asking);
  const read = async (path: string) => (await send('GET', path)).subject;

  /** Notes the object that a request made, wherever its answer holds it. */
  async function create(path: string, body: object, asking: Asking = {}): Promise<string | undefined> {
    const { id } = (await post(path, body, asking)).subject;
    if (id) world.accepted.push({ request: `${index}${path}${asking.name ?? ''}`, id, at: Date.now() });
    return id;
  }

  async function throughProxy({ url, headers }, signal?: AbortSignal) {
    const keys = { 'purser-key': world.org.key, 'idempotency-key': `${index}/proxy` };
    const response = await fetch(`${cluster.servers.api[turn++ % 2].url}/proxy/${url}`, {
      headers: { ...headers, ...keys },
      signal,
    });
    return { response, text: await response.text() };
  }

  /** Notes every payment that the call has made: one that failed unpaid is followed by another. */
  async function createThroughProxy(call) {
    world.requests.add(`${index}/proxy`);
    await until(async () => {
      const { response, text } = await throughProxy(call);
      return response.status !== 503 && !text.includes('payment_pending');
    });
    const { data } = await read(`/v1/payments?endpoint=${call.url}`);
    for (const { id } of data.filter(({ endpoint }) => endpoint === call.url))
      world.accepted.push({ request: `${index}/proxy`, id, at: Date.now() });
  }

  /** Each payment of a batch is a request of its own, which its memo names. */
  async function createBatch(body: object) {
    const { payments = [] } = (await post('/v1/payment-batches', body)).subject;
    for (const { id, memo } of payments) world.accepted.push({ request: memo, id, at: Date.now() });
  }

  /** Reads an object until it has none of these statuses, and answers it. */
  async function past(path: string, ...statuses: string[]) {
    // `until` would take an error for a reason to try again, so it is carried out as a value.
    const outcome = await until(() =>
      read(path).then(
        (object) => !statuses.includes(object.status) && object,
        (error) => error,
      ),
    );
    if (outcome instanceof Error) throw outcome;
    return outcome;
  }

  function noteStopped(how: Stop['how'], ids: Array<string | undefined>) {
    for (const id of ids.filter(Boolean)) world.stops.push({ id, how, at: Date.now() });
  }

  /** Decides on a spend if it comes to wait for a person. `behind` are payments that wait for it. Answers its status. */
  async function decide(path: string, action: 'approve' | 'reject', behind: string[] = []) {
    let spend = await past(path, 'pending');
    let isAccepted = false;
    // A decision that Temporal has lost must be given again.
    while (spend.status === 'awaiting_approval') {
      ({ isAccepted } = await post(`${path}/${action}`, {}, { prefer: 'wait' }));
      spend = await past(path, 'pending');
    }
    if (isAccepted && action === 'reject') noteStopped('rejected', [spend.id, ...behind]);
    return spend.status;
  }

  return {
    send,
    post,
    read,
    create,
    createBatch,
    throughProxy,
    createThroughProxy,
    past,
    decide,
    noteStopped,
  };
}
