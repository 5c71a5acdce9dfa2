import { capitalised } from './words.js';

const NOUNS: Record<string, string> = {
  policies: 'a policy',
  org: 'the organisation',
  endpoints: 'an endpoint',
  escrows: 'an escrow',
  exports: 'an export',
  events: 'an event',
  deliveries: 'a delivery',
  paidCalls: 'a paid call',
  paymentBatches: 'a batch of payments',
  x402layerWebhooks: 'a webhook',
  agentwallexWebhooks: 'a webhook',
  guard: 'funds as guardian',
};

const VERBS: Record<string, string> = {
  update: 'Changed',
  put: 'Changed',
  freeze: 'Froze',
  unfreeze: 'Unfroze',
  withdraw: 'Withdrew from',
  cancel: 'Cancelled',
  retry: 'Retried',
  skip: 'Skipped',
  unarchive: 'Brought back',
  guard: 'Proposed a guardian for',
  evidence: 'Added evidence to',
  rotateSecret: 'Rotated the secret of',
  replay: 'Replayed events to',
  testById: 'Tested',
  reportOutcome: 'Reported on',
  moveKey: 'Moved the key of',
  recovered: 'Recovered',
  webhooks: 'Switched the webhooks of',
  feeBudget: 'Set the fee budget of',
};

/** "wallets.freeze" as "Froze a wallet". */
export function actionInWords(action: string): string {
  const [kind = '', verb = ''] = action.split('.');
  return `${VERBS[verb] ?? capitalised(verb.replace(/e?$/, 'ed'))} ${NOUNS[kind] ?? `a ${kind.replace(/s$/, '')}`}`;
}
