import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import {
  ApiError,
  type ApiKey,
  ConnectionError,
  type NetworkName,
  type PaidCall,
  type PayParams,
  type Purser,
  type Quote,
} from '../../clients/typescript/src/index.js';
import { SetupError } from '../../src/platform/errors.js';
import { withClient } from '../client-settings.js';
import { labelsOf, printable } from '../terminal.js';

interface PayFlags {
  agent?: string;
  maxAmount?: string;
  method?: string;
  header?: string[];
  data?: string;
  network?: NetworkName;
  protocol?: PayParams['protocol'];
  memo?: string;
  joinRepeats?: boolean;
  metadata?: string[];
  location?: boolean;
  idempotencyKey?: string;
  json?: boolean;
}

function headersOf(lines: string[] = []): Record<string, string> {
  return Object.fromEntries(
    lines.map((line) => {
      const [, name, value = ''] = /^([^:\s]+):\s*(.*)$/s.exec(line) ?? [];
      if (!name)
        throw new SetupError(
          `--header must look like "Accept: text/csv", and ${JSON.stringify(line)} does not.`,
        );
      return [name.toLowerCase(), value];
    }),
  );
}

function bytesOf(data: string): Buffer {
  if (!data.startsWith('@')) return Buffer.from(data);
  try {
    return readFileSync(data === '@-' ? 0 : data.slice(1));
  } catch (error) {
    throw new SetupError(`--data: ${(error as Error).message}`);
  }
}

function paramsOf(url: string, flags: PayFlags): PayParams {
  const body = flags.data === undefined ? undefined : bytesOf(flags.data);
  const isJson = /^\s*[[{]/.test(body?.toString('utf8', 0, 100) ?? '');
  return {
    endpoint: url,
    agent_id: flags.agent,
    max_amount: flags.maxAmount,
    method: flags.method,
    headers: { ...(isJson && { 'content-type': 'application/json' }), ...headersOf(flags.header) },
    ...(body && { body: body.toString('base64'), body_encoding: 'base64' }),
    network: flags.network,
    protocol: flags.protocol,
    memo: flags.memo,
    join_repeats: flags.joinRepeats,
    metadata: labelsOf(flags.metadata),
    follow_redirects: flags.location,
  };
}

async function callToItsEnd(
  purser: Purser,
  params: PayParams,
  idempotencyKey: string | undefined,
): Promise<PaidCall> {
  try {
    const call = await purser.pay(params, { idempotencyKey });
    if (call.response || !call.payment) return call;
    console.error(
      `${call.payment.id} is ${call.payment.status.replace('_', ' ')}. Waiting; Ctrl-C leaves it running.`,
    );
    return await purser.paidCalls.wait(call.payment.id);
  } catch (error) {
    if (error instanceof ConnectionError && error.idempotencyKey)
      throw new SetupError(
        `${error.message}\nIt may have been paid. Repeat it with --idempotency-key ${error.idempotencyKey}`,
      );
    if (error instanceof ApiError && error.payment)
      throw new SetupError(`${printable(error.message)} (${error.payment.id})`);
    throw error;
  }
}

function requirePayer(key: Pick<ApiKey, 'agent_id'>, { agent }: PayFlags): void {
  if (!key.agent_id && !agent)
    throw new SetupError('This key has no wallet of its own. Name the one that pays: --agent <agent-id>');
}

function paidText({ payment, signed_in_as }: PaidCall): string {
  if (!payment)
    return signed_in_as ? `Signed in as ${signed_in_as}, and nothing was paid` : 'Nothing was paid';
  const { amount, network, id, ceiling, status } = payment;
  return `Paid ${ceiling && status !== 'settled' ? 'up to ' : ''}${amount} USDC on ${network} (${id})`;
}

function verdictText({ verdict, offers, signs_in, status }: Quote): [text: string, isRefused: boolean] {
  const refusal = verdict?.violation?.message ?? verdict?.failure?.message;
  if (refusal) return [`It would be refused: ${refusal}`, true];
  if (verdict && !verdict.sufficient_funds) return ['The wallet lacks the funds on that network.', true];
  if (verdict)
    return [verdict.requires_approval ? 'It would wait for approval.' : 'The policy allows it.', false];
  if (offers.length === 0 && status !== 402) return [`The URL asks for no payment (HTTP ${status}).`, false];
  return ['No offer can be paid.', !signs_in];
}

export function quote(url: string, flags: PayFlags): Promise<void> {
  const params = paramsOf(url, flags);
  return withClient(async ({ purser, key }) => {
    requirePayer(key, flags);
    const quoted = await purser.paidCalls.quote(params);
    const [verdict, isRefused] = verdictText(quoted);
    if (isRefused) process.exitCode = 1;
    if (flags.json) return console.log(JSON.stringify(quoted, null, 2));
    const chosenAt = quoted.offers.findIndex((offer) => isDeepStrictEqual(offer, quoted.chosen));
    for (const [index, { protocol, scheme, network, amount, reason }] of quoted.offers.entries()) {
      const price = `${amount} USDC on ${network}, ${protocol} ${scheme}`;
      console.log(
        `${index === chosenAt ? '*' : ' '} ${printable([amount && price, reason].filter(Boolean).join(': '))}`,
      );
    }
    if (quoted.signs_in) console.log('The wallet would sign in first, and perhaps pay nothing.');
    console.log(printable(verdict));
  });
}

/** The response's body goes to standard output, so that it can be piped, and what was paid to standard error. */
export function pay(url: string, flags: PayFlags): Promise<void> {
  const params = paramsOf(url, flags);
  return withClient(async ({ purser, key }) => {
    requirePayer(key, flags);
    const call = await callToItsEnd(purser, params, flags.idempotencyKey);
    const { response } = call;
    if (!response || response.status >= 400 || response.truncated) process.exitCode = 1;
    if (flags.json) return console.log(JSON.stringify(call, null, 2));
    console.error(
      `${paidText(call)}. HTTP ${response?.status ?? 'response lost'}${response?.truncated ? ', cut off' : ''}.`,
    );
    if (!response) return;
    const bytes = Buffer.from(response.body, response.body_encoding);
    // A seller's bytes must not steer a terminal.
    const shown = process.stdout.isTTY
      ? `${bytes.toString().split(/\r?\n/).map(printable).join('\n')}\n`
      : bytes;
    if (!process.stdout.write(shown)) await once(process.stdout, 'drain');
  });
}
