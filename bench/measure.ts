/** One line of the report. */
export interface Figure {
  work: string;
  measured: string;
  baseline?: string;
  /** The ratio or count that the target is about. */
  value?: number;
  target?: { atLeast: number } | { atMost: number };
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? Number.NaN) + (sorted[sorted.length >> 1] ?? Number.NaN)) / 2;
}

/** Runs `work` `count` times, `atOnce` at a time. */
export async function run(
  count: number,
  atOnce: number,
  work: () => Promise<unknown>,
): Promise<{ perSecond: number; medianMs: number }> {
  const durations: number[] = [];
  let started = 0;
  const startedAt = performance.now();
  async function loop(): Promise<void> {
    while (started < count) {
      started += 1;
      const before = performance.now();
      await work();
      durations.push(performance.now() - before);
    }
  }
  await Promise.all(Array.from({ length: atOnce }, loop));
  return { perSecond: (count * 1000) / (performance.now() - startedAt), medianMs: median(durations) };
}

const ROUNDS = 3;

/** Takes turns, so that a machine which speeds up or slows down favours neither. Answers the median of each. */
export async function alternate(
  ours: () => Promise<number>,
  baseline: () => Promise<number>,
): Promise<[number, number]> {
  const [measured, baselines]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round += 1) {
    baselines.push(await baseline());
    measured.push(await ours());
  }
  return [median(measured), median(baselines)];
}

export function ratio(
  work: string,
  [measured, baseline]: [number, number],
  unit: string,
  target: Figure['target'],
): Figure {
  const show = (value: number): string =>
    `${value.toLocaleString('en', { maximumSignificantDigits: 3 })}${unit}`;
  return { work, measured: show(measured), baseline: show(baseline), value: measured / baseline, target };
}
