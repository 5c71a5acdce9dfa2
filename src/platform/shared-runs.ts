interface Run<Value> {
  result: Promise<Value>;
  stop: AbortController;
  waiters: number;
}

type Share<Value> = (
  scope: object,
  key: string,
  signal: AbortSignal,
  start: (signal: AbortSignal) => Promise<Value>,
) => Promise<Value>;

/**
 * Returns a function by which those who want the same work at once share one run of it. A caller whose signal aborts
 * leaves, and the run is aborted once all have.
 */
export function sharedRuns<Value>(): Share<Value> {
  const scopes = new WeakMap<object, Map<string, Run<Value>>>();
  return (scope, key, signal, start) => {
    const runs = scopes.get(scope) ?? new Map<string, Run<Value>>();
    scopes.set(scope, runs);
    const forget = (): unknown => runs.get(key) === run && runs.delete(key);
    const begin = (stop: AbortController): Run<Value> => ({
      stop,
      waiters: 0,
      result: start(stop.signal).finally(forget),
    });
    const run: Run<Value> = runs.get(key) ?? begin(new AbortController());
    runs.set(key, run);
    run.waiters += 1;

    return new Promise((resolve, reject) => {
      function leave(): void {
        run.waiters -= 1;
        if (run.waiters === 0) {
          forget();
          run.stop.abort(signal.reason);
        }
        reject(signal.reason);
      }
      // Even a caller that cannot wait starts the run, which gets as far as its first pause.
      if (signal.aborted) leave();
      else signal.addEventListener('abort', leave, { once: true });
      run.result.then(resolve, reject).finally(() => signal.removeEventListener('abort', leave));
    });
  };
}
