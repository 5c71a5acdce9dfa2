import { sample } from 'openapi-sampler';
import { sampleObjects } from '../../events/log/sample-objects.js';
import type { OpenApiDocument, Operation, Schema } from './types.js';

const ADDRESS = '9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM';
const payment = { agent_id: 'researcher', to: ADDRESS, amount: '2.50' };
const reason = { reason: 'Checked with the team' };
const webhook = { url: 'https://example.com/webhooks', events: ['*'] };
const forSale = { slug: 'weather', price: '0.002', pay_to: ADDRESS };

/** A request's body, by the name of its route, or by that name's second half. */
const REQUESTS: Record<string, object> = {
  approve: reason,
  reject: reason,
  cancel: reason,
  freeze: reason,
  unfreeze: reason,
  test: { type: 'payment.settled' },
  put: { active: false },
  'payments.create': { ...payment, memo: 'Market data', metadata: { order: '1042' } },
  'paymentBatches.create': { agent_id: 'researcher', payments: [{ to: ADDRESS, amount: '0.002' }] },
  'paidCalls.create': {
    agent_id: 'researcher',
    endpoint: 'https://api.example.com/search',
    max_amount: '0.01',
  },
  'paidCalls.quote': { agent_id: 'researcher', endpoint: 'https://api.example.com/search' },
  'credentials.create': {
    agent_id: 'researcher',
    endpoint: 'https://api.example.com/search',
    challenge: { headers: { 'payment-required': 'eyJ4NDAyVmVyc2lvbiI6Mi…' } },
  },
  'payments.reportOutcome': { status: 200 },
  'wallets.create': { agent_id: 'researcher', ledger: 'compact' },
  'wallets.update': { label: 'Finds sources' },
  'wallets.guard': { guardian: ADDRESS, daily_cap: '100.00' },
  'wallets.fund': { amount: '25.00' },
  'wallets.withdraw': { amount: '5.00' },
  'policies.create': { name: 'Research', per_payment_limit: '5.00', daily_budget: '50.00' },
  'policies.update': { daily_budget: '75.00' },
  'policies.check': payment,
  'sessions.create': { agent_id: 'researcher', budget: '10.00', ttl_seconds: 3600 },
  'escrows.create': { agent_id: 'researcher', to_agent_id: 'writer', amount: '4.00', timeout_seconds: 3600 },
  'escrows.release': {},
  'escrows.dispute': { reason: 'Half of the report is missing' },
  'escrows.evidence': { text: 'The whole report was delivered on Monday', party: 'receiver' },
  'escrows.concede': { party: 'receiver' },
  'escrows.resolve': { outcome: 'refund' },
  'webhooks.create': webhook,
  'webhooks.update': { events: ['payment.settled', 'payment.blocked'] },
  'webhooks.testById': { webhookId: `wh_${'0'.repeat(26)}` },
  'webhooks.rotateSecret': {},
  'webhooks.replay': { since: '2027-01-31T12:00:00Z' },
  'x402layerWebhooks.create': webhook,
  'x402layerWebhooks.update': { active: false },
  'agentwallexWebhooks.create': webhook,
  'agentwallexWebhooks.update': { active: false },
  'events.trigger': { type: 'payment.settled' },
  'endpoints.create': { ...forSale, upstream_url: 'https://origin.example.com/weather' },
  'endpoints.update': { price: '0.003' },
  'products.create': { ...forSale, slug: 'report', content: 'Sunny all week' },
  'products.update': { active: false },
  'exports.create': { format: 'csv', status: 'settled', since: '2027-01-01', until: '2027-01-31' },
  'mcp.post': { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'get_balance', arguments: {} } },
  'keys.create': { role: 'agent', agent_id: 'researcher' },
  'keys.update': { name: 'Laptop' },
  'teams.create': { name: 'research', monthly_budget: '500.00' },
  'teams.update': { monthly_budget: '750.00' },
  'members.create': { email: 'ana@example.com', role: 'approver', teams: ['research'] },
  'members.update': { role: 'viewer' },
  'sales.refund': { amount: '0.001', reason: 'Half of the reply was missing' },
  'org.update': { daily_budget: '500.00' },
  'org.withdraw': { amount: '200.00', to: ADDRESS },
  'hosting.create': { ...forSale, upstream_url: 'https://origin.example.com/weather' },
  'hosting.topUp': { topup_amount: '1.00' },
  'hosting.topUpByQuery': { topup_amount: '1.00' },
};

/** The start of an answer that is not JSON, by its media type. */
const TEXTS: Record<string, string> = {
  'text/csv': 'A row of column names, and then a row for each item',
  'application/x-ndjson': '{"id":"pay_00000000000000000000000000","status":"settled",…}',
  'text/event-stream': 'id: evt_00000000000000000000000000\nevent: payment.settled\ndata: {…}\n\n',
  'text/plain': 'purser_delivery_backlog 0',
  'text/html': '<!doctype html>…',
  '*/*': 'Sunny all week',
};

function objectExamples(): Record<string, object> {
  const samples = sampleObjects({
    webhookId: '',
    agentId: 'researcher',
    explorerUrl: (signature) => `https://explorer.solana.com/tx/${signature}`,
    now: new Date('2027-01-31T12:00:00Z'),
  });
  return {
    Payment: samples.payment,
    PaymentTree: { ...samples.payment, total: samples.payment.amount, children: [] },
    Wallet: samples.wallet,
    Policy: samples.policy,
    Escrow: samples.escrow,
    Session: samples.session,
    Deposit: samples.deposit,
    Export: samples.paymentExport,
    Sale: samples.sale,
    TreasuryWithdrawal: samples.withdrawal,
  };
}

function addTo(
  { operationId, requestBody, responses }: Operation,
  sampleOf: (schema: Schema) => unknown,
): void {
  const body = requestBody?.content['application/json'];
  if (body) body.example = REQUESTS[operationId] ?? REQUESTS[operationId.split('.')[1] ?? ''];
  const success = responses[200];
  for (const [type, media] of Object.entries((success && 'content' in success && success.content) || {}))
    media.example = TEXTS[type] ?? sampleOf(media.schema);
}

/** Gives each route an example. A request's is written here, and an answer's is put together from its schema. */
export function addExamples(document: OpenApiDocument): void {
  for (const [name, example] of Object.entries(objectExamples())) {
    const schema = document.components.schemas[name];
    if (schema) schema.examples = [example];
  }
  const sampleOf = (schema: Schema): unknown =>
    sample(schema as Parameters<typeof sample>[0], { quiet: true }, document);
  for (const operation of Object.values(document.paths).flatMap((methods) => Object.values(methods)))
    addTo(operation, sampleOf);
}
