const PATIENCE_MS = 500;

/** What a reading answers within half a second. Undefined if it takes longer, or fails. */
export function unlessSlow<Value>(reading: Promise<Value>): Promise<Value | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, PATIENCE_MS, undefined);
    reading.then(resolve, () => resolve(undefined)).finally(() => clearTimeout(timer));
  });
}
