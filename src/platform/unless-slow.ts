const PATIENCE_MS = 500;
/** A node that takes longer than this over one reading counts as unavailable. */
export const NODE_PATIENCE_MS = 2000;

/** What a reading returns in time, by default half a second. Undefined if it takes longer, or fails. */
export function unlessSlow<Value>(
  reading: Promise<Value>,
  patienceMs = PATIENCE_MS,
): Promise<Value | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, patienceMs, undefined);
    reading.then(resolve, () => resolve(undefined)).finally(() => clearTimeout(timer));
  });
}
