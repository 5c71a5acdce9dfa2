import { createHash } from 'node:crypto';
import { Keypair, LAMPORTS_PER_SOL, PublicKey, Transaction } from '@solana/web3.js';
import type { Client } from '@temporalio/client';
import { chainOf } from './chain.js';
import type { Endpoints } from './cli.js';
import type { newOrg } from './org.js';
import { createProgram } from './product/networks.js';
import { eventually } from './wait.js';

type Org = Awaited<ReturnType<typeof newOrg>>;

export const PROOF = 'the report, ₹ ñ 😊';
export const PROOF_HASH = createHash('sha256').update(PROOF).digest('hex');

/** A sender with 100 USDC and an empty receiver, and ways to open and follow escrows between them. */
export async function twoAgents(org: Org, policy?: object) {
  const [sender, receiver] = await Promise.all([org.newWallet({ policy }), org.newWallet({ funds: null })]);
  const terms = {
    agent_id: sender.agent_id,
    to_agent_id: receiver.agent_id,
    amount: '10',
    timeout_seconds: 3600,
  };

  /** Answers whatever came, with the escrow from either place it can be. */
  async function ask(fields: object = {}, headers?: Record<string, string>) {
    const answer = await org.send('POST', '/v1/escrows', { ...terms, ...fields }, headers);
    return { ...answer, escrow: answer.body.error ? answer.body.error.escrow : answer.body };
  }

  const read = ({ id }: { id: string }) => org.get(`/v1/escrows/${id}`);
  return {
    sender,
    receiver,
    terms,
    ask,
    read,
    lock: (fields: object = {}) => org.post('/v1/escrows', { ...terms, ...fields }),
    act: ({ id }: { id: string }, action: string, body: object = {}, client: Pick<Org, 'send'> = org) =>
      client.send('POST', `/v1/escrows/${id}/${action}`, body),
    reaches: (escrow: { id: string }, ...statuses: string[]) =>
      eventually(async () => {
        const current = await read(escrow);
        return statuses.includes(current.status) && current;
      }),
    balances: () =>
      Promise.all([sender, receiver].map(async ({ id }) => (await org.get(`/v1/wallets/${id}`)).balance)),
    /** The types of the sender's events about an escrow, oldest first. */
    eventsOf: async ({ id }: { id: string }) =>
      (await org.all('/v1/events'))
        .filter(({ data, agent_id }) => data.id === id && agent_id === sender.agent_id)
        .map(({ type }) => type)
        .reverse(),
  };
}

/** The API shows an escrow locked a moment before its workflow has read the chain's clock for its timer. */
export function timerIsSet(client: Client, { workflow_id }: { workflow_id: string }) {
  const workflow = client.workflow.getHandle(workflow_id);
  return eventually(async () => (await workflow.query('status')).status !== 'pending');
}

/** Refunds an expired escrow on the chain, as someone who has nothing to do with Purser. Answers the signature. */
export async function refundAsStranger(stack: Endpoints, escrow: { address: string; wallet_id: string }) {
  const { connection, entry } = chainOf(stack);
  const program = createProgram({
    programId: new PublicKey(stack.programId),
    usdcMint: new PublicKey(stack.usdcMint),
  });
  const stranger = Keypair.generate();
  await connection.requestAirdrop(stranger.publicKey, LAMPORTS_PER_SOL);
  const open = await entry(escrow.address);
  if (open?.kind !== 'escrow') throw new Error(`${escrow.address} holds no open escrow`);
  const refund = program.refundEscrow({ ...open, agentId: escrow.wallet_id });
  return connection.sendTransaction(new Transaction().add(refund), [stranger]);
}
