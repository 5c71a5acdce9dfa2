// An upstream may repeat its credential, as in "Incorrect API key: …", and a buyer must not read it.

const CREDENTIAL_NAME = /auth|key|token|secret|pass|cookie|signature/i;
/** A shorter value would be found in other text by chance. */
export const MIN_SECRET_LENGTH = 6;

/** The credentials among a seller's headers, without a scheme such as "Bearer". */
export function credentialsIn(headers: Record<string, string>): string[] {
  return Object.entries(headers)
    .filter(([name]) => CREDENTIAL_NAME.test(name))
    .map(([, value]) => value.replace(/^\w+ +/, ''))
    .filter((value) => value.length >= MIN_SECRET_LENGTH);
}

/** Overwrites each secret with as many asterisks, so that the length stays. */
export function redacted(body: Buffer, secrets: string[]): Buffer {
  for (const secret of secrets)
    for (let at = body.indexOf(secret); at !== -1; at = body.indexOf(secret, at + secret.length))
      body.fill('*', at, at + secret.length);
  return body;
}

/** How many bytes at the end of a part could be the start of a secret. */
function openEnd(part: Buffer, secret: string): number {
  for (let length = Math.min(secret.length - 1, part.length); length > 0; length -= 1)
    if (
      part[part.length - length] === secret.charCodeAt(0) &&
      secret.startsWith(part.toString('latin1', part.length - length))
    )
      return length;
  return 0;
}

/** The same for a stream, of which only what could be the start of a secret waits for the next part. */
export async function* redactedParts(parts: AsyncIterable<Buffer>, secrets: string[]): AsyncIterable<Buffer> {
  let held: Buffer = Buffer.of();
  for await (const part of parts) {
    const text = redacted(Buffer.concat([held, part]), secrets);
    const end = text.length - Math.max(0, ...secrets.map((secret) => openEnd(text, secret)));
    held = text.subarray(end);
    if (end > 0) yield text.subarray(0, end);
  }
  if (held.length > 0) yield held;
}
