// The prices in an OpenAPI document's `x-payment-info`. mppx lists `offers` in base units, and x402scan has a `price` in
// dollars with `protocols`. All of it is a stranger's, so a part that cannot be read is left out.

import { z } from 'zod';
import { formatAmount } from '../../contracts/amount.js';

const METHODS = ['get', 'post', 'put', 'patch', 'delete'];
const MAX_TEXT_LENGTH = 300;
const MAX_OFFERS = 10;
/** Dollars with six decimals: every token of Tempo that sellers ask for, and USDC on Base, on Solana and on their testnets. */
const DOLLAR_TOKEN =
  /^(0x20c0{21}\w{16}|0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913|0x036CbD53842c5426634e7929541eC2318f3dCF7e|EPjFWdd5AufqSSqeM2qN1xzybapC8G4wEGGkZwyTDt1v|4zMMC9srt5Ri5X14GAgXhaHii3GnPAEERYPJgZJDncDU|usdc)$/i;

const record = z.record(z.string(), z.unknown()).catch({});
const list = z.array(z.unknown()).catch([]);

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' || typeof value === 'number'
    ? String(value).slice(0, MAX_TEXT_LENGTH)
    : undefined;
}

function dollarsOf(value: unknown): string | undefined {
  return /^\$?(\d+(\.\d+)?)$/.exec(textOf(value) ?? '')?.[1];
}

function mppOffer(given: unknown): object {
  const { method, intent, amount, currency } = record.parse(given);
  const units = /^\d{1,30}$/.exec(textOf(amount) ?? '')?.[0];
  const isDollars = units && DOLLAR_TOKEN.test(textOf(currency) ?? '');
  const price = isDollars
    ? { usd: formatAmount(BigInt(units)) }
    : { base_units: units, currency: textOf(currency) };
  return { protocol: 'mpp', method: textOf(method), intent: textOf(intent), ...price };
}

function dollarOffers({ price, protocols, minPrice, maxPrice }: Record<string, unknown>): object[] {
  const { amount = price, min = minPrice, max = maxPrice } = record.parse(price);
  const prices = { usd: dollarsOf(amount), min_usd: dollarsOf(min), max_usd: dollarsOf(max) };
  const names = list
    .parse(protocols)
    .flatMap((one) => textOf(one) ?? Object.keys(record.parse(one)).map(textOf));
  return (names.length > 0 ? names : [undefined]).map((protocol) => ({ protocol, ...prices }));
}

function offersIn(info: Record<string, unknown>): object[] {
  if (Array.isArray(info.offers)) return info.offers.slice(0, MAX_OFFERS).map(mppOffer);
  return 'price' in info || 'protocols' in info ? dollarOffers(info).slice(0, MAX_OFFERS) : [mppOffer(info)];
}

/** Undefined if the text is no such document. `source` is where it came from. */
export function paidEndpointsIn(text: string, source: string): object[] | undefined {
  let document: Record<string, unknown>;
  try {
    document = record.parse(JSON.parse(text.replace(/^\uFEFF/, '')));
  } catch {
    return undefined;
  }
  if (!document.paths) return undefined;
  const server = textOf(record.parse(list.parse(document.servers)[0]).url) ?? '/';
  const root = new URL(URL.canParse(server, source) ? server : '/', source).href.replace(/\/$/, '');

  return Object.entries(record.parse(document.paths)).flatMap(([path, item]) => {
    const operations = record.parse(item);
    return METHODS.flatMap((method) => {
      const { 'x-payment-info': info, summary } = record.parse(operations[method]);
      if (!info) return [];
      return {
        method: method.toUpperCase(),
        url: root + textOf(path),
        summary: textOf(summary),
        offers: offersIn(record.parse(info)),
      };
    });
  });
}
