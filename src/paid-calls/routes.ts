import type { Route } from '../http/route.js';

export const paidCallRoutes: Route[] = [];
