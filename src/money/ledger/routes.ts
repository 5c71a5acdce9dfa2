import { proof } from '../../contracts/schemas/ledger.js';
import { paymentFor } from '../payments/store.js';
import { type Route, route } from '../services.js';
import { proofOf } from './proof.js';

export const ledgerRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/payments/{id}/proof',
    name: 'payments.proof',
    summary: "Prove a payment's entry against its wallet's ledger on Solana",
    access: 'agent',
    answer: proof,
    handle: async ({ services, caller, param }) =>
      proofOf(services.db, await paymentFor(services.db, caller, param('id'))),
  }),
];
