import { createHmac } from 'node:crypto';
import { type WebhookFormatName, webhookFormatName } from '../../contracts/schemas/org.js';
import { type Format, formats } from '../../events/webhooks/formats/index.js';
import { inferFormat, subscribedTypes } from '../../events/webhooks/formats/subscription.js';
import { ApiError, SetupError } from '../../platform/errors.js';

export interface ListenFlags {
  forwardTo?: string;
  json?: boolean;
  /** Names, separated by commas. */
  events?: string;
  format?: string;
  secret?: string;
  agent?: string;
}

/** What is forwarded, where to, and how it is signed. */
export interface Plan {
  /** Without one, events are only printed. */
  target: URL | undefined;
  /** Whether to print each event's body instead of a line about it. */
  printsBodies: boolean;
  format: Format;
  /** Standard types, or `*`. */
  types: string[];
  secret: string;
}

/** Takes a URL, one without its scheme, or a port of this machine. */
function targetOf(text: string): URL {
  const withHost = text.trim().replace(/^:?(?=\d+(\/|$))/, 'localhost:');
  const url = withHost.includes('://') ? withHost : `http://${withHost}`;
  if (/^https?:\/\/[^/]/i.test(url) && URL.canParse(url)) return new URL(url);
  throw new SetupError('--forward-to must be an HTTP address, such as http://localhost:3000/webhooks.');
}

function formatNamed(name: string): Format {
  const parsed = webhookFormatName.safeParse(name);
  if (parsed.success) return formats[parsed.data];
  throw new SetupError(`--format must be one of ${webhookFormatName.options.join(', ')}.`);
}

/** Follows the rules of registering a webhook, and words their refusals as flags. */
function subscriptionOf(flags: ListenFlags, preferred: WebhookFormatName): Pick<Plan, 'format' | 'types'> {
  const names = (flags.events ?? '*').split(/[\s,]+/).filter(Boolean);
  if (names.length === 0) throw new SetupError('--events must name at least one event, or "*" for all.');
  try {
    const format = flags.format === undefined ? inferFormat(names, preferred) : formatNamed(flags.format);
    return { format, types: subscribedTypes(format, names) };
  } catch (error) {
    throw error instanceof ApiError ? new SetupError(`--${error.message}`) : error;
  }
}

/** The same for a key at every start, so that a receiver's settings need no change. */
function secretFor(apiKey: string): string {
  return `whsec_${createHmac('sha256', apiKey).update('purser listen').digest('base64')}`;
}

export function planOf(flags: ListenFlags, apiKey: string, preferred: WebhookFormatName): Plan {
  const subscription = subscriptionOf(flags, preferred);
  const secret = flags.secret ?? secretFor(apiKey);
  const problem = secret === '' ? 'must not be empty' : subscription.format.secretProblem?.(secret);
  if (problem) throw new SetupError(`--secret ${problem}.`);
  return {
    ...subscription,
    secret,
    printsBodies: flags.json ?? false,
    target: flags.forwardTo === undefined ? undefined : targetOf(flags.forwardTo),
  };
}
