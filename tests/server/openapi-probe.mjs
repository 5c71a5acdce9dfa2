// Loaded into `purser serve` with --import. At the first request it prints every route that express holds.
import express from 'express';

function routesOf(router) {
  return router.stack.flatMap(({ route, handle }) => {
    if (!route) return handle.stack ? routesOf(handle) : [];
    return Object.keys(route.methods).map((method) => ({ method, path: String(route.path) }));
  });
}

const { handle } = express.application;
let isPrinted = false;

express.application.handle = function printRoutes(...request) {
  if (!isPrinted) console.log(`routes: ${JSON.stringify(routesOf(this.router))}`);
  isPrinted = true;
  return handle.apply(this, request);
};
