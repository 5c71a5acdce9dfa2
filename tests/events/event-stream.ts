/** Reads the event stream into `events` until `close`. `ended` settles when the server ends it. */
export async function openStream(
  { apiUrl, key }: { apiUrl: string; key: string },
  query = '',
  lastEventId?: string,
) {
  const closing = new AbortController();
  const response = await fetch(`${apiUrl}/v1/events/stream${query}`, {
    headers: { authorization: `Bearer ${key}`, ...(lastEventId && { 'last-event-id': lastEventId }) },
    signal: closing.signal,
  });
  const events = [];

  async function read() {
    let text = '';
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
      const messages = (text + chunk).split('\n\n');
      text = messages.pop();
      for (const message of messages) {
        const [, id, type, data] = /^id: (.*)\nevent: (.*)\ndata: (.*)$/.exec(message) ?? [];
        if (data) events.push({ ...JSON.parse(data), sse: { id, type } });
      }
    }
  }
  const ended = read().catch((error) => {
    if (!closing.signal.aborted) throw error;
  });
  return { status: response.status, events, ended, close: () => closing.abort() };
}
