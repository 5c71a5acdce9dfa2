import { accountKeys } from '../../src/dev/chain/account-keys.js';
import { ChainClock } from '../../src/dev/chain/clock.js';
import {
  callRpc,
  type Json,
  preflightFailure,
  type RpcReply,
  type RpcRequest,
  transactionOf,
} from './rpc-messages.js';

/** An account as it was before a transaction that landed in `slot`. */
interface Before {
  slot: number;
  base64: Json;
  jsonParsed: Json;
}

/**
 * Shows the local chain as it was some slots ago to whoever asks for `finalized`. Statuses and history lag
 * for every transaction; accounts lag only for those that were sent through the proxy.
 */
export function laggingFinality(target: string, lagSlots: () => number) {
  const earlier = new Map<string, Before[]>();
  let sends: Promise<unknown> = Promise.resolve();

  const ask = async (method: string, ...params: unknown[]) => (await callRpc(target, method, params)).result;
  const finalizedSlot = async () => (await ask('getSlot')) - lagSlots();
  const beforeAt = (address: string, slot: number) =>
    earlier.get(address)?.find((entry) => entry.slot > slot);

  async function sendAndRemember(request: RpcRequest): Promise<RpcReply> {
    const addresses = keysOf(request).flatMap(({ pubkey, writable }) => (writable ? [pubkey] : []));
    const base64 = await ask('getMultipleAccounts', addresses, { encoding: 'base64' });
    const parsed = await ask('getMultipleAccounts', addresses, { encoding: 'jsonParsed' });
    const reply = await callRpc(target, request.method, request.params);
    const status = reply.result && (await ask('getSignatureStatuses', [reply.result])).value[0];
    for (const [index, address] of status ? addresses.entries() : []) {
      const unfinalized = (earlier.get(address) ?? []).filter(({ slot }) => slot > status.slot - lagSlots());
      const before = { slot: status.slot, base64: base64.value[index], jsonParsed: parsed.value[index] };
      earlier.set(address, [...unfinalized, before]);
    }
    return reply;
  }

  function accountAt(slot: number, address: string, now: Json, config: Json) {
    const before = beforeAt(address, slot);
    if (!before) return now;
    if (config?.encoding === 'jsonParsed') return before.jsonParsed;
    if (!before.base64 || !config?.dataSlice) return before.base64;
    const { offset, length } = config.dataSlice;
    const slice = Buffer.from(before.base64.data[0], 'base64').subarray(offset, offset + length);
    return { ...before.base64, data: [slice.toString('base64'), 'base64'] };
  }

  /** The `value` of a reply, or its whole result where it has no context, as it was in `slot`. */
  async function valueAt(slot: number, { method, params }: RpcRequest, now: Json): Promise<Json> {
    const [subject] = params;
    const config = params.at(-1);
    switch (method) {
      case 'getSlot':
      case 'getBlockHeight':
        return now - lagSlots();
      case 'getEpochInfo':
        return { ...now, absoluteSlot: slot, blockHeight: slot - (now.absoluteSlot - now.blockHeight) };
      case 'getLatestBlockhash':
        return {
          blockhash: new ChainClock(await ask('getGenesisHash'), () => {}).blockhashAt(slot),
          lastValidBlockHeight: now.lastValidBlockHeight - lagSlots(),
        };
      case 'getTransaction':
        return now?.slot <= slot ? now : null;
      case 'getSignaturesForAddress':
        return now.filter((entry: Json) => entry.slot <= slot);
      case 'getAccountInfo':
        return accountAt(slot, subject, now, config);
      case 'getMultipleAccounts':
        return now.map((account: Json, index: number) => accountAt(slot, subject[index], account, config));
      case 'getProgramAccounts':
      case 'getTokenAccountsByOwner':
        return now
          .map(({ pubkey, account }: Json) => ({ pubkey, account: accountAt(slot, pubkey, account, config) }))
          .filter(({ account }: Json) => account);
      case 'getBalance':
        return accountAt(slot, subject, { lamports: now }, undefined)?.lamports ?? 0;
      case 'getTokenAccountBalance': {
        const before = beforeAt(subject, slot);
        return before ? before.jsonParsed?.data.parsed?.info.tokenAmount : now;
      }
      default:
        return now;
    }
  }

  async function forward(request: RpcRequest): Promise<RpcReply> {
    const { method, params } = request;
    if (lagSlots() === 0) return callRpc(target, method, params);
    if (method === 'sendTransaction') {
      // One at a time, or the accounts read before a send could already hold another's changes.
      const sent = sends.then(() => sendAndRemember(request));
      sends = sent.catch(() => {});
      return sent;
    }

    const { result, error } = await callRpc(target, method, params);
    if (error) return { error };
    await sends;
    const slot = result?.context ? result.context.slot - lagSlots() : await finalizedSlot();
    if (method === 'getSignatureStatuses' || method === 'getSignaturesForAddress') {
      for (const status of result.value ?? result) {
        if (!status || status.slot <= slot) continue;
        status.confirmationStatus = 'confirmed';
        if ('confirmations' in status) status.confirmations = slot + lagSlots() - status.slot;
      }
    }
    if (method === 'getSignatureStatuses' || !isFinalized(request)) return { result };
    if (params.at(-1)?.minContextSlot > slot) {
      const message = 'Minimum context slot has not been reached';
      return { error: { code: -32016, message, data: { contextSlot: slot } } };
    }
    if (!result?.context) return { result: await valueAt(slot, request, result) };
    const value = await valueAt(slot, request, result.value);
    if (value === undefined)
      return { error: { code: -32602, message: 'Invalid param: could not find account' } };
    return { result: { context: { ...result.context, slot }, value } };
  }

  /** Refuses a run at `finalized` whose blockhash, or one of whose accounts, did not exist by then. */
  async function preflight(request: RpcRequest): Promise<RpcReply | undefined> {
    const { method, params } = request;
    const isRun =
      method === 'simulateTransaction' || (method === 'sendTransaction' && !params[1]?.skipPreflight);
    if (lagSlots() === 0 || !isRun || !isFinalized(request)) return undefined;
    await sends;
    const slot = await finalizedSlot();
    const blockhashSlot = transactionOf(request).message.blockhash.readBigUInt64LE(24);
    const isTooNew = blockhashSlot > slot && !params[1]?.replaceRecentBlockhash;
    const lacksAccount = keysOf(request).some(({ pubkey }) => beforeAt(pubkey, slot)?.base64 === null);
    if (!isTooNew && !lacksAccount) return undefined;

    const err: Json = isTooNew ? 'BlockhashNotFound' : { InstructionError: [0, 'InvalidAccountData'] };
    const value = { err, logs: [], accounts: null, unitsConsumed: 0, returnData: null };
    return method === 'sendTransaction' ? preflightFailure(value) : { result: { context: { slot }, value } };
  }

  return { forward, preflight };
}

function keysOf(request: RpcRequest) {
  return accountKeys(transactionOf(request).message, { writable: [], readonly: [] });
}

function isFinalized({ method, params }: RpcRequest): boolean {
  const setting = method === 'sendTransaction' ? 'preflightCommitment' : 'commitment';
  return (params.at(-1)?.[setting] ?? 'finalized') === 'finalized';
}
