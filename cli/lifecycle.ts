export type Running<Parts = object> = Parts & { stop(): Promise<void> };
export type OnStop = (cleanup: () => unknown) => void;

/** Starts parts that depend on each other. They stop in reverse order: on `stop`, or if starting fails half-way. */
export async function withCleanup<Parts extends object>(
  start: (onStop: OnStop) => Promise<Parts>,
): Promise<Running<Parts>> {
  const cleanups: Array<() => unknown> = [];
  async function stop(): Promise<void> {
    const cleanup = cleanups.pop();
    if (!cleanup) return;
    try {
      await cleanup();
    } finally {
      await stop();
    }
  }
  try {
    return { ...(await start((cleanup) => cleanups.push(cleanup))), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Resolves at the first request to end. Later ones are ignored: under npm, one Ctrl-C arrives twice. */
export function interruption(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve());
  });
}
