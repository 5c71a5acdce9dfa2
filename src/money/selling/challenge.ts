// The 402.

import type { Response } from 'express';
import type { Refusal } from '../../networks/checkout.js';
import type { Offer, Seller } from '../../protocols/selling.js';
import { isPerson, sendOfferPage } from './offer-page.js';

/** nginx takes 4 KB of headers by default. The rest is for the status line and what Node adds. */
const MAX_HEADER_BYTES = 4096 - 250;
const SHORT_BYTES = 100;

type Headers = Record<string, string | string[]>;

function cut(text: string): string {
  return Buffer.from(text)
    .toString('utf8', 0, SHORT_BYTES)
    .replace(/\ufffd+$/, '');
}

function bytesOf(headers: object): number {
  return Object.entries(headers)
    .flatMap(([name, values]) => [values].flat().map((value) => `${name}: ${value}\r\n`))
    .join('').length;
}

/** The offer, and then ever shorter forms of it. Each costs the same and is paid alike. */
function formsOf(offer: Offer): Offer[] {
  const { origin, pathname } = new URL(offer.url);
  const url = offer.url.length > 2 * SHORT_BYTES ? origin + pathname.slice(0, SHORT_BYTES) : offer.url;
  const short = {
    ...offer,
    url,
    description: cut(offer.description),
    mimeType: offer.mimeType?.split(';')[0],
  };
  const brief = { ...short, isBrief: true };
  return [offer, short, brief, { ...brief, description: '' }, { ...brief, listing: undefined }];
}

/** The body always has the whole offer. So have the headers, unless they must pass a proxy. */
export function askForPayment(
  response: Response,
  protocols: Seller[],
  offer: Offer,
  refusal: Refusal,
  isBehindProxy: boolean,
): void {
  const room = MAX_HEADER_BYTES - bytesOf(response.getHeaders());
  const body = { code: refusal.code };
  let headers: Headers = {};
  for (const form of formsOf(offer)) {
    const challenges = protocols.map((protocol) =>
      protocol.challenge(form, form === offer ? refusal.message : cut(refusal.message)),
    );
    if (form === offer) Object.assign(body, ...challenges.map((challenge) => challenge.body));
    headers = Object.assign({}, ...challenges.map((challenge) => challenge.headers));
    if (!isBehindProxy || bytesOf(headers) <= room) break;
  }
  response.status(402).set(headers).vary('Accept');
  if (isPerson(response.req)) sendOfferPage(response, offer);
  else response.json(body);
}
