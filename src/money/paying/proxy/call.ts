// One request through the proxy, from the policy's first look to the end of its reply.

import type { Request, Response } from 'express';
import { usdc } from '../../../contracts/amount.js';
import { isMarkedRetry } from '../../../contracts/proxy-headers.js';
import { logActivity } from '../../../platform/activity.js';
import { invalid } from '../../../platform/errors.js';
import { idempotencyKeyOf, tagOf } from '../../../platform/http/idempotency.js';
import type { Caller } from '../../../platform/http/route.js';
import { endSignal } from '../../../platform/http/serve-route.js';
import { sha256 } from '../../../platform/sha256.js';
import type { Spool } from '../../../platform/spool.js';
import type { ToolCall } from '../../../protocols/mcp.js';
import { credentialFor } from '../../../protocols/protocols.js';
import type { PolicyRules } from '../../../store/policies.js';
import { rulesOf, rulesOfWallet } from '../../../store/policies.js';
import { readPayment } from '../../../store/spends.js';
import type { WalletRow } from '../../../store/wallets.js';
import { payingWallet } from '../../orgs/wallet-access.js';
import type { Services } from '../../services.js';
import { barringViolation, blockUnasked } from '../calls/barring.js';
import { repeatRefusal } from '../calls/earlier.js';
import { REPEATABLE_METHODS } from '../calls/exchange.js';
import { identityOf } from '../calls/identity.js';
import { obtainCredential } from '../calls/obtain.js';
import type { Order } from '../calls/order.js';
import { orderOf } from '../calls/order.js';
import { readPurchase } from '../calls/purchase.js';
import { FOR_ANY_ORIGIN } from '../calls/redirect.js';
import { refusalError } from '../refusal.js';
import { presentPayment } from '../spends/present.js';
import type { Hop } from './hops.js';
import { openMarker, splitMarker } from './hops.js';
import { relayPaid } from './relay.js';
import type { Shown } from './reply.js';
import { passOn, sendKept } from './reply.js';
import { forwardedHeaders, optionsOf, targetOf } from './request.js';
import type { Send } from './seller.js';
import { sellerAt } from './seller.js';

const DEFAULT_MAXIMUM = usdc('1.00');
const APPROVAL_MS = 20_000;
/** A violation's record is written before its payment shows as blocked. */
const RECORD_MS = 10_000;

export const SILENCE_MS = 300_000;
const LIMITS = { timeoutMs: SILENCE_MS, idleMs: SILENCE_MS, totalMs: 3_600_000, maxBytes: Infinity };

export interface Proxied {
  services: Services;
  caller: Caller;
  request: Request;
  response: Response;
  closing: AbortSignal;
  newSpool(): Spool;
  /** Reads the request's body, once. It is freed when the call ends. */
  readBody(): Promise<Spool>;
  /** Given if the request is an MCP call that can have a price. */
  tool: ToolCall | undefined;
}

async function refuseIfBarred(
  services: Services,
  order: Order,
  rules: PolicyRules,
  signal: AbortSignal,
): Promise<void> {
  const violation = await barringViolation(services, order.terms, rules);
  if (!violation) return;
  const id = await services.db.transaction((tx) => blockUnasked(services, tx, order, violation));
  const row = await services.changes.waitFor(id, {
    read: () => readPayment(services.db, id),
    until: ({ status }) => status !== 'pending',
    timeoutMs: RECORD_MS,
    signal,
  });
  throw refusalError({ violation, failure: null }, { payment: presentPayment(services, row) });
}

/** An unchanged agent names no maximum, and no seller may take a whole wallet in one call. */
function withMaximum(order: Order, rules: PolicyRules): Order {
  if (order.options.max_amount !== undefined) return { ...order, maximumName: 'the Purser-Max-Amount' };
  if (rules.per_payment_limit !== null) return order;
  const maximumName = 'the default Purser-Max-Amount';
  return { ...order, options: { ...order.options, max_amount: DEFAULT_MAXIMUM }, maximumName };
}

/** The credential that goes along on a redirect of a paid request. */
async function carriedCredential(
  services: Services,
  { paidBy, carries }: Hop,
  wallet: WalletRow,
): Promise<Record<string, string>> {
  if (!paidBy || !carries) return {};
  const { payment, call } = await readPurchase(services, paidBy);
  const isLive = payment.wallet_id === wallet.id && payment.state === 'reserved';
  return isLive && call.transfer ? credentialFor(call.offer, call.transfer) : {};
}

export async function proxyCall(proxied: Proxied): Promise<void> {
  const { services, caller, request, response, closing, tool } = proxied;
  const { method } = request;
  const { marker, url: path } = splitMarker(request.url);
  const url = targetOf({ url: path, method });
  const problem = services.outbound.urlProblem(url);
  if (problem) throw invalid('url', problem);
  const hop = openMarker(services, marker, url);
  const { buysAgain, ...options } = optionsOf(request);
  const forwarded = Object.entries(forwardedHeaders(request));
  const headers = Object.fromEntries(forwarded.filter(([name]) => !hop.hasLeft || FOR_ANY_ORIGIN.test(name)));
  const key = idempotencyKeyOf(request);
  // A client sends its key again on each hop of a redirect, and each hop is a request of its own.
  const claim =
    key === undefined
      ? undefined
      : {
          scope: caller.wallet?.id ?? caller.orgId,
          key: marker ? `${key} ${sha256(url).toString('hex')}` : key,
        };

  const signal = endSignal(response, closing);
  const [wallet, ownRules] = await Promise.all([
    payingWallet(services.db, proxied, undefined),
    caller.wallet && rulesOfWallet(services.db, caller.wallet.id),
  ]);
  const asker = { keyId: caller.keyId, tag: claim && tagOf(claim) };
  const asked = await orderOf(
    services,
    { ...options, timeout_seconds: SILENCE_MS / 1000 },
    { ...asker, wallet, endpoint: url, source: 'proxy' },
  );
  const rules = ownRules ?? (await rulesOf(services.db, wallet));
  await refuseIfBarred(services, asked, rules, signal);
  const order = withMaximum(asked, rules);
  const body = await proxied.readBody();

  const passage = { services, response, url, hop };
  const send: Send = ({ added, isPaid, ...changes }) =>
    services.outbound.stream({
      ...LIMITS,
      url,
      method,
      // An MCP call's reply is read on its way.
      headers: { ...headers, ...(tool && { 'accept-encoding': 'identity' }), ...added },
      body,
      // A credential can be cashed once, however often it arrives.
      retryStaleSocket: isPaid || REPEATABLE_METHODS.includes(method),
      ...changes,
    });
  const seller = sellerAt({ passage, send, tool, order, rules });
  if (hop.paidBy) return passOn(passage, await seller.sendOn(await carriedCredential(services, hop, wallet)));

  const isRetry = isMarkedRetry(Object.fromEntries(forwarded));
  const obtained = await obtainCredential<Shown>(services, {
    order,
    identify: async () => ({ ...(await identityOf(order, { url, method, headers, body })), isRetry }),
    ask: seller.ask,
    claim,
    isRetry,
    buysAgain,
    patience: { approvalMs: APPROVAL_MS },
    signal,
    onPlaced(tx, subjectId) {
      if (caller.role !== 'agent') logActivity(tx, { ...caller, action: 'proxy.call', subjectId });
    },
  });
  if ('free' in obtained) return passOn(passage, obtained.free);
  if ('keptId' in obtained) return sendKept(passage, obtained.keptId, body);
  if ('issued' in obtained)
    return relayPaid(
      { ...proxied, ...passage, send: seller.sendPaid, isKeyed: claim !== undefined },
      obtained.issued,
    );
  const { waiting } = obtained;
  throw repeatRefusal(
    services,
    waiting.status === 'awaiting_approval' ? 'approval_required' : 'payment_pending',
    waiting,
  );
}
