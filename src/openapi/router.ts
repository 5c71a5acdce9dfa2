import { Router } from 'express';
import type { Route } from '../http/route.js';

export function openApiRouter(_routes: Route[]): Router {
  return Router();
}
