#!/usr/bin/env node
import { SetupError, Unavailable, withoutUrls } from '../src/platform/errors.js';
import { purser } from './command-line.js';

try {
  await purser.parseAsync();
} catch (error) {
  const isExpected = error instanceof SetupError || error instanceof Unavailable;
  console.error(isExpected ? error.message : withoutUrls(String((error as Error).stack ?? error)));
  process.exitCode = 1;
}
