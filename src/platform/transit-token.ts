import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from './log.js';
import type { Transit } from './transit.js';

const RENEW_AT_SHARE = 0.5;
/** With less left than this, renewing has failed, or the token has reached its maximum life. */
export const ENDING_SHARE = 0.4;
const LOOK_SECONDS = { least: 1, most: 60, afterFailure: 10 };

/** Returns the seconds until the next look. */
async function look(transit: Transit, log: Log): Promise<number> {
  let life = await transit.tokenLife();
  if (life.isRenewable && life.shareLeft <= RENEW_AT_SHARE)
    life = await transit.renewToken().then(transit.tokenLife);
  if (life.shareLeft < ENDING_SHARE)
    log.warn(
      { seconds_left: life.secondsLeft },
      "the signer's token cannot be renewed any further. Replace it",
    );
  return Math.min(Math.max(life.secondsLeft / 10, LOOK_SECONDS.least), LOOK_SECONDS.most);
}

/** Renews the token until the returned function is called. */
export function keepTokenAlive(transit: Transit, log: Log): () => void {
  const stopping = new AbortController();
  const { signal } = stopping;
  async function repeat(): Promise<void> {
    while (!signal.aborted) {
      const seconds = await look(transit, log).catch((err) =>
        log.warn({ err }, "the signer's token could not be renewed"),
      );
      await sleep((seconds ?? LOOK_SECONDS.afterFailure) * 1000, undefined, { signal, ref: false }).catch(
        () => {},
      );
    }
  }
  void repeat();
  return () => stopping.abort();
}
