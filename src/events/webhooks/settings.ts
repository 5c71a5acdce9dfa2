import type { WebhookChanges } from '../../contracts/schemas/webhook.js';
import { invalid } from '../../platform/errors.js';
import type { EventServices } from '../services.js';
import { checkedHeaders } from './custom-headers.js';
import { type Format, formats, newSecret } from './formats/index.js';
import { subscribedTypes } from './formats/subscription.js';
import { type Destination, maskPassword, PASSWORD_MASK, type WebhookRow } from './store.js';

/** What an owner decides about a webhook. */
export type Settings = Pick<
  WebhookRow,
  | 'description'
  | 'format'
  | 'events'
  | 'types'
  | 'agent_id'
  | 'signature_prefix'
  | 'retry_schedule'
  | 'timeout_seconds'
  | 'auto_resume'
> & { destination: Destination };

/** A field left out keeps its value, while `null` is a value. */
function given<Value>(value: Value | undefined, current: Value): Value {
  return value === undefined ? current : value;
}

function agentFilter({ agent_id, agentId }: WebhookChanges): string | null | undefined {
  if (agent_id !== undefined && agentId !== undefined && agent_id !== agentId) {
    throw invalid('agentId', 'differs from agent_id; send only one of them');
  }
  return given(agent_id, agentId);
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

function changedDestination(
  services: EventServices,
  format: Format,
  current: Destination,
  changes: WebhookChanges,
): Destination {
  const next = { ...current };
  if (changes.url !== undefined) next.url = changedUrl(services, current.url, changes.url);
  if (changes.headers !== undefined) next.headers = checkedHeaders(changes.headers ?? {});
  next.secret = changes.secret ?? (changes.rotate_secret ? newSecret() : current.secret);
  if (next.secret !== current.secret) {
    next.previous = {
      secret: current.secret,
      until: Date.now() + (format.rotationOverlapSeconds ?? 0) * 1000,
    };
  }
  const secretProblem = format.secretProblem?.(next.secret);
  if (secretProblem) throw invalid('secret', secretProblem);
  if (next.previous && format.secretProblem?.(next.previous.secret)) delete next.previous;
  return next;
}

/** Applies a request to settings, or throws a 400. */
export function changedSettings(
  services: EventServices,
  current: Settings,
  changes: WebhookChanges,
): Settings {
  const format = formats[changes.format ?? current.format];
  const events = [...new Set(changes.events ?? current.events)];
  return {
    destination: changedDestination(services, format, current.destination, changes),
    format: format.name,
    events,
    types: subscribedTypes(format, events),
    description: given(changes.description, current.description),
    agent_id: given(agentFilter(changes), current.agent_id),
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
    agent_id: null,
    signature_prefix: true,
    retry_schedule: null,
    timeout_seconds: null,
    auto_resume: null,
  };
}
