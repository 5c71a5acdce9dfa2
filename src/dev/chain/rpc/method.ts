import bs58 from 'bs58';
import { z } from 'zod';
import type { Ledger } from '../ledger.js';
import { U64_MAX } from '../u64.js';
import { CODES, invalidParams, RpcError } from './errors.js';

export type Method = (ledger: Ledger, params: unknown[]) => unknown;

export const SOLANA_VERSION = '4.2.2';

/** An issue whose message is a node's own, and is sent as it is. */
const VERBATIM = { verbatim: true };

/** Text that is `bytes` long in base58. A node names the fault after `prefix`. */
function base58Of(bytes: number, maxLength: number, prefix = 'Invalid param: '): z.ZodString {
  return z.string().superRefine((text, issues) => {
    const length = text.length > maxLength ? 0 : bs58.decodeUnsafe(text)?.length;
    if (length === bytes) return;
    const fault = length === undefined ? 'Invalid' : 'WrongSize';
    issues.addIssue({ code: 'custom', message: prefix + fault, params: VERBATIM });
  });
}

export const address = base58Of(32, 44);
export const blockhash = base58Of(32, 44, '');
export const signature = base58Of(64, 88);
export const u64 = z.union([z.int().min(0), z.bigint().max(U64_MAX)], 'expected u64').transform(BigInt);
/** A u64 that is only compared with small numbers, and so may be rounded. */
export const count = u64.transform(Number);

export const commitment = z.enum(['processed', 'confirmed', 'finalized']);

/** The settings that nearly every method takes. */
export const context = z.object({
  // Here a node takes a commitment that it does not know for none.
  commitment: commitment.nullish().catch(null),
  minContextSlot: count.nullish(),
});

/** The settings of some older methods, which must name a commitment if they are there at all. */
export const commitmentOnly = z.object({ commitment });

export type Context = z.infer<typeof context> | null | undefined;

/** A method whose positional parameters are checked before it runs. */
export function method<Params extends z.ZodType>(
  schema: Params,
  run: (ledger: Ledger, params: z.output<Params>) => unknown,
): Method {
  return (ledger, params) => {
    const parsed = schema.safeParse(params);
    if (parsed.success) return run(ledger, parsed.data);
    const [issue] = parsed.error.issues;
    if (issue?.code === 'custom' && issue.params?.verbatim) throw invalidParams(issue.message);
    throw invalidParams(`Invalid params: ${issue?.message} (at params.${issue?.path.join('.')})`);
  };
}

/** The slot that a request is answered at. */
export function contextSlot({ clock }: Ledger, config: Context): number {
  if ((config?.minContextSlot ?? 0) <= clock.slot) return clock.slot;
  throw new RpcError(CODES.minContextSlotNotReached, 'Minimum context slot has not been reached', {
    contextSlot: clock.slot,
  });
}

export function withContext(ledger: Ledger, config: Context, value: unknown): object {
  return { context: { apiVersion: SOLANA_VERSION, slot: contextSlot(ledger, config) }, value };
}

export function requireAtMost(limit: number, inputs: unknown[]): void {
  if (inputs.length > limit) throw invalidParams(`Too many inputs provided; max ${limit}`);
}
