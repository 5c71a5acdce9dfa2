export const encode = (value, encoding = 'base64') =>
  Buffer.from(JSON.stringify(value) ?? '').toString(encoding);

/** A seller's response, as far as the readers of challenges look at it. */
export const reply = (headers, body = '') => ({ headers, body: Buffer.from(body) });
