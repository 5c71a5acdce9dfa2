import { readFileSync } from 'node:fs';

/** One line of the report. */
export interface Figure {
  work: string;
  measured: string;
  baseline?: string;
  /** The ratio or count that the target is about. */
  value?: number;
  /** The lowest and highest ratio of a round. */
  spread?: string;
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

const ROUNDS = 7;

/** Each round is Purser's figure and the baseline's. */
export type Rounds = Array<[measured: number, baseline: number]>;

/** Takes turns, so that a machine which speeds up or slows down favours neither. */
export async function alternate(
  ours: () => Promise<number>,
  baseline: () => Promise<number>,
): Promise<Rounds> {
  const rounds: Rounds = [];
  for (let round = 0; round < ROUNDS; round += 1) {
    const base = await baseline();
    rounds.push([await ours(), base]);
  }
  return rounds;
}

/** Reports the round with the median ratio, and how far the rounds spread. */
export function ratio(work: string, rounds: Rounds, unit: string, target: Figure['target']): Figure {
  const show = (value: number): string =>
    `${value.toLocaleString('en', { maximumSignificantDigits: 3 })}${unit}`;
  const sorted = rounds.toSorted(([a, ofA], [b, ofB]) => a / ofA - b / ofB);
  const [measured = Number.NaN, baseline = Number.NaN] = sorted[sorted.length >> 1] ?? [];
  const ratios = sorted.map(([ours, base]) => (ours / base).toFixed(2));
  const spread = rounds.length > 1 ? `${ratios[0]} to ${ratios.at(-1)}` : undefined;
  return {
    work,
    measured: show(measured),
    baseline: show(baseline),
    value: measured / baseline,
    spread,
    target,
  };
}

/** Reads /proc, so it needs Linux. */
export function peakResidentMegabytes(pid: number): number {
  return (Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024) / 1e6;
}
