import type { PurserEvent } from '../../../src/contracts/schemas/event.js';
import type { Page } from '../../../src/contracts/schemas/list.js';
import { Deadline } from './deadline.js';
import { ApiError, ConnectionError, unexpectedAnswer } from './errors.js';
import { backoffMs, isTransient, pause } from './retry.js';
import type { Transport } from './transport.js';
import type { StreamEventsParams } from './types.js';

/** The API writes a comment every 15 s, so a longer silence is a dead connection. */
const SILENCE_MS = 45_000;
const MAX_LINE_LENGTH = 16 * 1024 * 1024;
const BEFORE_EVERY_EVENT = `evt_${'0'.repeat(26)}`;

export interface StreamOptions {
  /** Ends the iteration, with no error. */
  signal?: AbortSignal;
  /** Called at each connection. */
  onOpen?(): void;
  /** Called when a connection is lost or cannot be made. Another attempt follows. */
  onDrop?(error: Error): void;
}

/** Where a new stream begins. Without it, what happens between a drop and the first event would be lost. */
async function newestEventId(transport: Transport, signal: AbortSignal | undefined): Promise<string> {
  const page = await transport.send<Page<PurserEvent>>(
    { method: 'GET', path: '/v1/events', query: { limit: 1 } },
    { signal, maxRetries: 0 },
  );
  return page.data[0]?.id ?? BEFORE_EVERY_EVENT;
}

function notAnEvent(): ApiError {
  return new ApiError(200, unexpectedAnswer(200));
}

function eventIn(data: string): PurserEvent {
  try {
    const event = JSON.parse(data);
    if (typeof event.id === 'string') return event;
  } catch {
    // It is refused below.
  }
  throw notAnEvent();
}

/** The events of one connection. The API writes each as one `data:` line. */
async function* connect(
  transport: Transport,
  query: StreamEventsParams,
  { signal, onOpen }: StreamOptions,
): AsyncGenerator<PurserEvent> {
  const deadline = new Deadline(SILENCE_MS, signal);
  let reader: ReadableStreamDefaultReader<string> | undefined;
  try {
    const outgoing = { method: 'GET', path: '/v1/events/stream', query } as const;
    const response = await transport.open(outgoing, { accept: 'text/event-stream' }, deadline.signal);
    reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    if (!reader || !response.headers.get('content-type')?.startsWith('text/event-stream')) {
      throw new ApiError(response.status, unexpectedAnswer(response.status));
    }
    onOpen?.();
    let rest = '';
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      // The time that the consumer takes is not the server's silence.
      deadline.suspend();
      const [first, ...others] = chunk.value.split('\n');
      const lines = [rest + first, ...others];
      if (lines.some(({ length }) => length > MAX_LINE_LENGTH)) throw notAnEvent();
      rest = lines.pop() ?? '';
      for (const line of lines) {
        signal?.throwIfAborted();
        if (line.startsWith('data:')) yield eventIn(line.slice('data:'.length));
      }
      deadline.restart();
    }
  } catch (error) {
    throw deadline.explain(error);
  } finally {
    deadline.release();
    await reader?.cancel().catch(() => {});
  }
}

/** Every event once and in order, through any number of lost connections. */
export async function* followEvents(
  transport: Transport,
  params: StreamEventsParams,
  { signal, onOpen, onDrop }: StreamOptions,
): AsyncGenerator<PurserEvent> {
  let lastId = params.last_event_id;
  let failures = 0;
  function opened(): void {
    failures = 0;
    onOpen?.();
  }
  while (!signal?.aborted) {
    try {
      lastId ??= await newestEventId(transport, signal);
      const query = { ...params, last_event_id: lastId };
      for await (const event of connect(transport, query, { signal, onOpen: opened })) {
        lastId = event.id;
        yield event;
      }
      throw new ConnectionError('Purser closed the event stream.');
    } catch (error) {
      if (signal?.aborted) return;
      if (!isTransient(error)) throw error;
      onDrop?.(error as Error);
      await pause(backoffMs(++failures, error), signal).catch(() => {});
    }
  }
}
