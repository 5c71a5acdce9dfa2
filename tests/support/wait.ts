import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `check` answers something truthy without throwing, and answers that. */
export async function eventually<Value>(
  check: () => Value | Promise<Value>,
  timeoutMs = 60_000,
): Promise<Exclude<Value, false | null | undefined>> {
  const deadline = Date.now() + timeoutMs;
  for (let pause = 10; ; pause = Math.min(pause * 2, 200)) {
    let cause: unknown;
    try {
      const value = await check();
      if (value) return value as Exclude<Value, false | null | undefined>;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw cause ?? new Error(`Still not true after ${timeoutMs} ms: ${check}`);
    await sleep(pause);
  }
}

export const never = () => new Promise(() => {});

/** A promise that the test itself resolves. */
export function latch() {
  let open: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}
