import { overview, overviewQuery } from '../../../contracts/schemas/overview.js';
import { searchQuery, searchResults } from '../../../contracts/schemas/search.js';
import { clock } from '../../../platform/clock.js';
import { type Route, route } from '../../services.js';
import { needingAttention } from './attention.js';
import { findObjects } from './search.js';
import { spendingOver } from './spending.js';
import { fullestBudgets, walletTotals } from './wallets.js';

export const overviewRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/search',
    name: 'overview.search',
    summary: 'Find objects by an id, a name, an address or a signature',
    access: 'admin',
    scoped: true,
    query: searchQuery,
    answer: searchResults,
    handle: async ({ services, caller, query }) => ({
      data: await findObjects(services.db, caller, query),
    }),
  }),
  route({
    method: 'get',
    path: '/v1/overview',
    name: 'overview.get',
    summary: "Read what needs attention, spending over time, and the use of each agent's budget",
    access: 'admin',
    scoped: true,
    query: overviewQuery,
    answer: overview,
    async handle({ services, caller, query: { period } }) {
      const { db } = services;
      const now = clock.now();
      const [attention, spending, wallets, budgets] = await Promise.all([
        needingAttention(services, caller),
        spendingOver(db, caller, period, now),
        walletTotals(db, caller),
        fullestBudgets(db, caller, now),
      ]);
      return { period, attention, ...spending, wallets, budgets };
    },
  }),
];
