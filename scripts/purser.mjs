// Runs the CLI from a checkout, in this same process, so that signals reach it.
await import('./setup.mjs');
await import('../dist/cli/main.js');
