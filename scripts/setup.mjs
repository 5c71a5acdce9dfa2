// Makes a checkout ready to run: installs what is missing and builds what is stale.
await import('./install.mjs');
await import('./build.mjs');
