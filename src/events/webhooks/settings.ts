import type { WebhookChanges } from '../../contracts/schemas/webhook.js';
import { clock } from '../../platform/clock.js';
import { assignments, sql, type Transaction } from '../../platform/db/database.js';
import { conflict, invalid } from '../../platform/errors.js';
import { checkedHeaders } from '../../platform/outbound/custom-headers.js';
import type { Vault } from '../../platform/secrets.js';
import type { EventServices } from '../services.js';
import { type Format, formats, newSecret, signedHeaders } from './formats/index.js';
import { subscribedTypes } from './formats/subscription.js';
import {
  type Destination,
  maskPassword,
  onlyAgentOf,
  overlappingSecrets,
  PASSWORD_MASK,
  type ReplacedSecret,
  type WebhookRow,
} from './store.js';

/** Room for a rotation every hour. Their signatures take 1.5 KB of a header. */
const MAX_REPLACED_SECRETS = 32;

/** Those of every format, so that a change of format cannot make a clash. */
const SIGNING_HEADERS = Object.values(formats)
  .flatMap((format) =>
    Object.keys(signedHeaders(format, { id: '', type: 'ping' }, Buffer.alloc(0), { secrets: [newSecret()] })),
  )
  .map((name) => name.toLowerCase());

/** What an owner decides about a webhook. */
export type Settings = Pick<
  WebhookRow,
  | 'description'
  | 'format'
  | 'events'
  | 'types'
  | 'agent_ids'
  | 'max_concurrency'
  | 'rate_limit'
  | 'signature_prefix'
  | 'retry_schedule'
  | 'timeout_seconds'
  | 'auto_resume'
> & { destination: Destination };

export type SettingChanges = WebhookChanges & Pick<Destination, 'apiUrl'>;

/** A field left out keeps its value, while `null` is a value. */
function given<Value>(value: Value | undefined, current: Value): Value {
  return value === undefined ? current : value;
}

function agentFilter({ agent_id, agentId, agent_ids }: WebhookChanges): string[] | null | undefined {
  if (agent_id !== undefined && agentId !== undefined && agent_id !== agentId) {
    throw invalid('agentId', 'differs from agent_id; send only one of them');
  }
  const one = given(agent_id, agentId);
  const list = agent_ids && [...new Set(agent_ids)];
  if (one && list !== undefined && onlyAgentOf({ agent_ids: list }) !== one)
    throw invalid('agent_ids', 'differs from agent_id; send only one of them');
  return given(list, typeof one === 'string' ? [one] : one);
}

function changedUrl({ outbound }: EventServices, current: string, wanted: string): string {
  // A form that sends back the URL as it was shown does not mean the mask as a password.
  if (current && wanted === maskPassword(current)) return current;
  if (new URL(wanted).password === PASSWORD_MASK) {
    throw invalid(
      'url',
      `holds ${PASSWORD_MASK} in place of its password; a changed URL needs the password itself`,
    );
  }
  const problem = outbound.urlProblem(wanted);
  if (problem) throw invalid('url', problem);
  return wanted;
}

/** The secrets that sign beside `secret` once it is the current one. None loses the overlap that it was given. */
function replacedSecrets(
  format: Format,
  current: Destination,
  secret: string,
  overlapSeconds?: number | null,
): ReplacedSecret[] {
  if (overlapSeconds && !format.rotationOverlapSeconds)
    throw invalid('overlap_seconds', `must be 0, since the ${format.name} format has room for one signature`);
  const now = clock.now();
  const outgoing = {
    secret: current.secret,
    until: now + (overlapSeconds ?? format.rotationOverlapSeconds ?? 0) * 1000,
  };
  const replaced = [outgoing, ...overlappingSecrets(current, now)].filter(
    (old) => old.until > now && old.secret !== secret && !format.secretProblem?.(old.secret),
  );
  if (replaced.length <= MAX_REPLACED_SECRETS) return replaced;
  const firstEnd = new Date(Math.min(...replaced.map(({ until }) => until))).toISOString();
  throw conflict(
    'too_many_secrets',
    `${MAX_REPLACED_SECRETS} replaced secrets still sign. Rotate after ${firstEnd}, or register a new webhook.`,
  );
}

function changedDestination(
  services: EventServices,
  format: Format,
  current: Destination,
  changes: SettingChanges,
): Destination {
  const next = { ...current };
  if (format.hasLinks) next.apiUrl = changes.apiUrl ?? current.apiUrl;
  if (changes.url !== undefined) next.url = changedUrl(services, current.url, changes.url);
  if (changes.headers !== undefined)
    next.headers = checkedHeaders(changes.headers ?? {}, 'headers', (name) => SIGNING_HEADERS.includes(name));
  next.secret = changes.secret ?? (changes.rotate_secret ? newSecret() : current.secret);
  const secretProblem = format.secretProblem?.(next.secret);
  if (secretProblem) throw invalid('secret', secretProblem);
  if (next.secret === current.secret) return next;
  const [previous, ...older] = replacedSecrets(format, current, next.secret, changes.overlap_seconds);
  return { ...next, previous, older };
}

/** Applies a request to settings, or throws a 400. */
export function changedSettings(
  services: EventServices,
  current: Settings,
  changes: SettingChanges,
): Settings {
  const format = formats[changes.format ?? current.format];
  if ((changes.rate_limit ?? 0) > (format.rateLimit ?? Infinity))
    throw invalid('rate_limit', `must be at most ${format.rateLimit} in the ${format.name} format`);
  const events = [...new Set(changes.events ?? current.events)];
  return {
    destination: changedDestination(services, format, current.destination, changes),
    format: format.name,
    events,
    types: subscribedTypes(format, events),
    description: given(changes.description, current.description),
    agent_ids: given(agentFilter(changes), current.agent_ids),
    max_concurrency: given(changes.max_concurrency, current.max_concurrency),
    rate_limit: format.rateLimit ?? given(changes.rate_limit, current.rate_limit),
    signature_prefix: given(changes.signature_prefix, current.signature_prefix),
    retry_schedule: given(changes.retry_schedule, current.retry_schedule),
    timeout_seconds: given(changes.timeout_seconds, current.timeout_seconds),
    auto_resume: given(changes.auto_resume, current.auto_resume),
  };
}

/** What a registration starts from. */
export function blankSettings(format: Settings['format'], secret: string): Settings {
  return {
    destination: { url: '', headers: {}, secret },
    format,
    events: [],
    types: [],
    description: null,
    agent_ids: null,
    max_concurrency: null,
    rate_limit: null,
    signature_prefix: true,
    retry_schedule: null,
    timeout_seconds: null,
    auto_resume: null,
  };
}

export async function saveSettings(
  vault: Vault,
  tx: Transaction,
  id: string,
  settings: Settings,
): Promise<void> {
  const destination = vault.seal(JSON.stringify(settings.destination));
  const columns = { ...settings, destination, agent_id: onlyAgentOf(settings) };
  await tx.run(sql`update webhooks set ${assignments(columns)} where id = ${id}`);
}
