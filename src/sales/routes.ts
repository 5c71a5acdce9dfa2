import type { Route } from '../http/route.js';

export const saleRoutes: Route[] = [];
