import { Router } from 'express';
import type { RouteContext } from '../http/serve-route.js';

/** What buyers and outside agents reach without an API key. */
export function storefront(_context: RouteContext): Router {
  return Router();
}
