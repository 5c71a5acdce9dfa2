import { Router } from 'express';

export function dashboardRouter(): Router {
  return Router();
}
