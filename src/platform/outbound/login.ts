import { unescape as decodeLeniently } from 'node:querystring';

/** A URL's user and password as the value of an authorization header, if it has either. */
export function basicLogin({ username, password }: URL): string | undefined {
  if (username === '' && password === '') return undefined;
  return `Basic ${Buffer.from(decodeLeniently(`${username}:${password}`)).toString('base64')}`;
}
