import { setTimeout as sleep } from 'node:timers/promises';
import { PublicKey } from '@solana/web3.js';
import { createWalletClient, erc20Abi, http, toHex } from 'viem';
import { privateKeyToAccount } from 'viem/accounts';
import { reachChain } from '../../cli/chain.js';
import { readSettings } from '../../cli/settings.js';
import { usdc } from '../../src/contracts/amount.js';
import type { Payment } from '../../src/contracts/schemas/payment.js';
import { setEth } from '../../src/dev/anvil/faucet.js';
import { baseOf } from '../support/base.js';
import { vaultOf, withDatabase } from '../support/org.js';
import { readWallet } from '../support/product/money.js';
import { associatedTokenAddress, ownerOf, walletKey } from '../support/product/networks.js';
import { randomOf } from '../support/random.js';
import type { Cluster } from './cluster.js';
import type { ALL_FAULTS } from './faults.js';
import { operate } from './load.js';
import { endDoubts } from './restores.js';
import type { Size, World } from './world.js';

const CLIENTS = 16;
const LOAD_BEFORE_FAULT_MS = 500;

export interface Plan extends Size {
  faults: number;
  kinds: typeof ALL_FAULTS;
  report?(line: string): void;
}

/** Each kind comes once, in a seeded order, before any comes again. */
function faultNames({ seed, faults, kinds }: Plan): string[] {
  const random = randomOf(seed, 'faults');
  const names: string[] = [];
  while (names.length < faults) {
    const left = Object.keys(kinds);
    while (left.length > 0) names.push(...left.splice(random.below(left.length), 1));
  }
  return names.slice(0, faults);
}

/** Runs the load in as many shares as there are faults. Each fault strikes while its share is under way. */
export async function runUnderFaults(cluster: Cluster, world: World, plan: Plan) {
  const { seed, operations, faults, kinds, report } = plan;
  let [allowed, isOver, hasFailed] = [0, false, false];

  async function client() {
    while ((!isOver || world.toRepeat.length > 0) && !hasFailed) {
      const index = world.toRepeat.shift() ?? (world.begun < allowed ? world.begun++ : undefined);
      await (index === undefined ? sleep(20) : operate(cluster, world, plan, index));
    }
  }

  async function saboteur() {
    for (const [index, name] of faultNames(plan).entries()) {
      const random = randomOf(seed, `fault ${index}`);
      allowed = Math.ceil(((index + 1) * operations) / faults);
      await sleep(LOAD_BEFORE_FAULT_MS + random.below(LOAD_BEFORE_FAULT_MS));
      report?.(`Fault ${index + 1} of ${faults}, at operation ${world.begun}: ${name}`);
      await kinds[name](cluster, random, world);
      while (world.begun < allowed && !hasFailed) await sleep(20);
      if (hasFailed) return;
      await endDoubts(cluster, world);
    }
    isOver = true;
  }

  const tasks = [saboteur(), ...Array.from({ length: CLIENTS }, client)];
  await Promise.all(tasks).catch(async (error) => {
    hasFailed = true;
    await tasks[0].catch(() => {});
    throw error;
  });
}

async function payAgainOnBase({ endpoints, transit }: Cluster, { wallet_id, to, amount }: Payment) {
  const keys = { vault: vaultOf(endpoints), transit, chain: { definition: { name: 'base' } } };
  const secret = await withDatabase(endpoints, async (db) =>
    walletKey({ ...keys, db }, await readWallet(db, wallet_id)),
  );
  const account = privateKeyToAccount(toHex(secret));
  await setEth(endpoints.baseRpcUrl, account.address, 10n ** 18n);
  const hash = await createWalletClient({ account, transport: http(endpoints.baseRpcUrl) }).writeContract({
    address: endpoints.baseUsdc,
    abi: erc20Abi,
    functionName: 'transfer',
    args: [to, usdc(amount)],
    chain: null,
  });
  await baseOf(endpoints).client.waitForTransactionReceipt({ hash });
}

/** Breaks an invariant for real: pays a payee once more, past the gateway, with the organisation's own key. */
export function payAgain(cluster: Cluster, { org }: World, payment: Payment) {
  if (payment.network === 'base') return payAgainOnBase(cluster, payment);
  const [{ endpoints, transit }, { wallet_id, to, amount }] = [cluster, payment];
  return withDatabase(endpoints, async (db) => {
    const { program, execute } = await reachChain(db, readSettings(endpoints.env));
    const owner = await ownerOf({ db, vault: vaultOf(endpoints), transit }, org.id);
    const destinationTokenAccount = associatedTokenAddress(new PublicKey(to), program.usdcMint);
    const instructions = [
      program.withdraw({
        agentId: wallet_id,
        owner: owner.publicKey,
        destinationTokenAccount,
        amount: usdc(amount),
      }),
    ];
    return execute({
      id: 'sabotage',
      orgId: org.id,
      instructions,
      signers: [owner],
      signal: AbortSignal.timeout(60_000),
    });
  });
}
