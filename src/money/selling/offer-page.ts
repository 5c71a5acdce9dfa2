// What a person sees who opens a paid URL in a browser.

import type { Request, Response } from 'express';
import { formatAmount } from '../../contracts/amount.js';
import { networkName } from '../../contracts/schemas/network.js';
import { NETWORKS } from '../../networks/registry.js';
import { html, Markup } from '../../platform/http/html.js';
import { sha256 } from '../../platform/sha256.js';
import type { Offer } from '../../protocols/selling.js';

const STYLE = `
  body { font: 16px/1.5 system-ui, sans-serif; max-width: 40rem; margin: 10vh auto; padding: 0 1rem; overflow-wrap: anywhere }
  h1 { line-height: 1.2 }
  .price { font-size: 1.5rem; font-weight: 600 }
  dt { font-weight: 600 }
  dd { margin: 0 0 .5rem }
  pre { white-space: pre-wrap; padding: 1rem; border-radius: .5rem; background: #8882 }`;

const POLICY = `sandbox; default-src 'none'; frame-ancestors 'none'; style-src 'sha256-${sha256(STYLE).toString('base64')}'`;

/** A program that asks for HTML still needs the body, where version 1 of x402 has its challenge. */
export function isPerson(request: Request): boolean {
  const isBrowser =
    request.get('sec-fetch-mode') === 'navigate' || /^Mozilla\//.test(request.get('user-agent') ?? '');
  return request.method === 'GET' && isBrowser && request.accepts(['json', 'html']) === 'html';
}

export function sendOfferPage(response: Response, { name, description, price, payTo, url }: Offer): void {
  const amount = formatAmount(price);
  const command = `purser pay '${url.replaceAll("'", '%27')}' --max-amount ${amount}`;
  const payees = networkName.options.flatMap((on) =>
    payTo[on]
      ? html`<dt>On ${NETWORKS[on].title} the payment goes to</dt><dd><code>${payTo[on]}</code></dd>`
      : [],
  );
  const page = html`<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta name="color-scheme" content="light dark">
    <title>${name ?? description}: ${amount} USDC</title>
    <style>${new Markup(STYLE)}</style>
  </head>
  <body>
    <main>
      <h1>${name ?? description}</h1>
      ${name !== undefined && name !== description && html`<p>${description}</p>`}
      <p class="price">${amount} USDC for each request</p>
      <h2>How to pay</h2>
      <p>Request this URL with a client that speaks x402 or MPP, such as <code>@x402/fetch</code> or <code>mppx</code>.
        It pays and gets the content in one step. You need USDC, and no account. With a Purser wallet:</p>
      <pre>${command}</pre>
      <dl>
        ${payees}
      </dl>
      <p>A transfer made by hand to that address buys nothing.</p>
    </main>
  </body>
</html>
`;
  response.set('Content-Security-Policy', POLICY).type('html').send(page.text);
}
