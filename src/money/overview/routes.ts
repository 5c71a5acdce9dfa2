import { overview, overviewQuery } from '../../contracts/schemas/overview.js';
import { type Route, route } from '../services.js';
import { spendingOver } from './spending.js';
import { fullestBudgets, walletTotals } from './wallets.js';

export const overviewRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/overview',
    name: 'overview.get',
    summary: "Read spending over time and the use of each agent's budget",
    access: 'admin',
    query: overviewQuery,
    answer: overview,
    async handle({ services: { db }, caller: { orgId }, query: { period } }) {
      const now = Date.now();
      const [spending, wallets, budgets] = await Promise.all([
        spendingOver(db, orgId, period, now),
        walletTotals(db, orgId),
        fullestBudgets(db, orgId, now),
      ]);
      return { period, ...spending, wallets, budgets };
    },
  }),
];
