// What an operator sees of a workflow in the Temporal UI, and what becomes of what they send it.

import {
  defineSignal,
  patched,
  setCurrentDetails,
  setDefaultSignalHandler,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import { MAX_SENDER_NAME } from '../src/contracts/workflows/approval.js';

const MAX_NOTES = 5;
const MAX_UNCLAIMED = 100;

/** Describes the signals that only say that Postgres has news. */
export const LOOK_AGAIN =
  'Has the workflow look at its state again. Purser sends this; it is always harmless.';

interface Page {
  sections: Map<string, string>;
  offered: Map<string, string>;
  /** Signals without a handler. A later step may still set one, as a payment does for `approve`. */
  unclaimed: Array<{ name: string; args: unknown[]; at: string }>;
  notes: string[];
  ignoredBefore: number;
  onUnknown?(name: string, offered: string[]): void;
}

/** All runs share a module's variables, and Temporal gives each its own globals. */
function page(): Page {
  const run = globalThis as { operatorPage?: Page };
  run.operatorPage ??= {
    sections: new Map(),
    offered: new Map(),
    unclaimed: [],
    notes: [],
    ignoredBefore: 0,
  };
  return run.operatorPage;
}

/** Shows text that a stranger may have written as it is, and never as Markdown. */
export function code(text: string, maxLength = 200): string {
  return `\`${
    text
      .slice(0, maxLength)
      .replace(/[`\s\p{Cc}\p{Surrogate}]+/gu, ' ')
      .trim() || ' '
  }\``;
}

export function workflowLink(workflowId: string): string {
  return `[${workflowId}](/namespaces/${encodeURIComponent(workflowInfo().namespace)}/workflows/${encodeURIComponent(workflowId)})`;
}

/** `link` is only a path where Purser does not know its public URL. */
export function dashboardLink(link: string): string {
  return link.startsWith('/') ? `In the dashboard: ${code(link)}` : `[Open it in the dashboard](${link})`;
}

function render(): void {
  const { sections, offered, unclaimed, notes } = page();
  const unknown = unclaimed.map(
    ({ name, at }) =>
      `${at}: the signal ${code(name, 50)} was heard. This workflow takes none of that name now, so nothing happened.`,
  );
  const heard = [...notes, ...unknown].sort().slice(-MAX_NOTES);
  const choices = [...offered].map(([name, description]) => `- \`${name}\`: ${description}`);
  const hint =
    choices.length > 0
      ? `You can send:\n\n${choices.join('\n')}`
      : heard.length > 0 && 'It takes no signal now, and ends by itself.';
  setCurrentDetails([...sections.values(), ...heard, hint].filter(Boolean).join('\n\n'));
}

/** Sets one part of the workflow's details, in Markdown. Parts stand in the order of their first showing. */
export function show(section: 'state' | 'deliveries', text: string): void {
  page().sections.set(section, text);
  render();
}

/** Tells why something that was sent had no effect. */
export function note(text: string): void {
  page().notes = [...page().notes, `${new Date().toISOString()}: ${text}`].slice(-MAX_NOTES);
  render();
}

export function noteUnknownSignals(): void {
  setDefaultSignalHandler((name, ...args) => {
    page().unclaimed = [...page().unclaimed, { name, args, at: new Date().toISOString() }].slice(
      -MAX_UNCLAIMED,
    );
    page().onUnknown?.(name, [...page().offered.keys()]);
    render();
  });
}

/** For a workflow that has set all its handlers, and keeps its own list of what it turned down. */
export function onUnknownSignal(handle: NonNullable<Page['onUnknown']>): void {
  page().onUnknown = handle;
  for (const { name } of page().unclaimed) handle(name, [...page().offered.keys()]);
}

/** For a signal that only Purser sends. */
export function onInternalSignal(
  name: string,
  description: string,
  handle: (...args: unknown[]) => void,
): void {
  setHandler(defineSignal<unknown[]>(name), handle, { description });
  const early = page().unclaimed.filter((signal) => signal.name === name);
  page().unclaimed = page().unclaimed.filter((signal) => signal.name !== name);
  for (const { args } of early) handle(...args);
  render();
}

/** For a signal that an operator may send, and that the details offer. */
export function onSignal(name: string, description: string, handle: (...args: unknown[]) => void): void {
  page().offered.set(name, description);
  onInternalSignal(name, description, handle);
}

/** For a workflow that has come to its end, and so takes nothing more. */
export function withdrawSignals(): void {
  page().offered.clear();
  render();
}

/** The name that a signal gives for its sender. Nobody has checked it. */
export function senderName(argument: unknown): string | undefined {
  const by = (argument as { by?: unknown } | null | undefined)?.by;
  return (
    (typeof by === 'string' &&
      by.length <= MAX_SENDER_NAME &&
      by.replace(/[\p{Cc}\p{Surrogate}]/gu, '\ufffd').trim()) ||
    undefined
  );
}

/**
 * For a signal that release 1.1.0 took and ignored: false while such a one is replayed. Temporal remembers a patch's
 * first answer for the whole run, so each asks under a name of its own until one is new.
 */
export function isHeededNow(): boolean {
  if (patched(`heeded-${page().ignoredBefore}`)) return true;
  page().ignoredBefore += 1;
  return false;
}
