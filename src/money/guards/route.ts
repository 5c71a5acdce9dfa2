import { PublicKey } from '@solana/web3.js';
import { guardProposal, proposeGuard } from '../../contracts/schemas/wallet.js';
import { unsignedTransaction } from '../../networks/solana/unsigned.js';
import { EXPECTED, requireFees } from '../fees/budget.js';
import { type Route, route } from '../services.js';
import { walletFor } from '../wallets/access.js';
import { chainIdOf } from '../wallets/store.js';
import { proposeGuardian } from './propose.js';

export const guardRoute: Route = route({
  method: 'post',
  path: '/v1/wallets/{wallet}/guard',
  name: 'wallets.guard',
  summary: 'Propose a guardian, and get the transaction by which it accepts or changes its cap',
  access: 'admin',
  body: proposeGuard,
  answer: guardProposal,
  async handle({ services, caller, param, body, signal, commit }) {
    const { db, chain } = services;
    const wallet = await walletFor(db, caller, param('wallet'));
    const guardian = new PublicKey(body.guardian);
    await db.transaction((tx) =>
      requireFees(tx, { orgId: caller.orgId, subject: wallet.id, lamports: EXPECTED.signature }),
    );
    await proposeGuardian(services, wallet, guardian, signal);
    await commit(async () => wallet.id);
    const acceptance = chain.program.setGuard({
      agentId: chainIdOf(wallet),
      guardian,
      dailyCap: body.daily_cap,
    });
    const transaction = unsignedTransaction(guardian, [acceptance], (await chain.blockhash()).blockhash);
    return { guardian: body.guardian, transaction: Buffer.from(transaction.serialize()).toString('base64') };
  },
});
