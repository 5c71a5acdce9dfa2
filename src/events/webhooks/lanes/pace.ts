// How fast a webhook sends: within its owner's limits, and within what its receiver has shown that it takes.
// Times are milliseconds since 1970.

/** How many lanes send at once after a pause or a failure. Each success adds one, up to `WIDE_OPEN`. */
export const OPENING = 2;
const WIDE_OPEN = 100;
const SECOND_MS = 1000;
/** A learnt limit is forgotten after this much time in which requests succeeded. */
const CALM_MS = 60_000;
/** Turns that were missed by no more than this are made up for, so that timers do not slow the rate. */
const CATCH_UP_MS = 50;
const MAX_REMEMBERED = 1000;

export interface Limits {
  max_concurrency: number | null;
  rate_limit: number | null;
}

export interface Pace {
  opening?: number;
  /** How many requests were under way when the receiver last pushed back. */
  crowd?: number;
  /** How many it had taken in a second when it last refused one that came alone. */
  rate?: number;
  calmMs?: number;
  heldUntil?: number;
  /** The first 429 since the last success. */
  refusedSince?: number;
  /** When the next request may start, under a rate. */
  nextAt?: number;
  /** When the latest requests ended. */
  endedAt?: number[];
}

export interface Moment {
  pace: Pace;
  limits: Limits;
  /** Lanes that are held by a sender. */
  inFlight: number;
  now: number;
}

/** Starts at `share` of the limit, is back at it after ten calm seconds, and passes it ever faster. */
function regrown(limit: number | undefined, share: number, { calmMs = 0 }: Pace): number {
  return limit === undefined ? Infinity : limit * (share + (1 - share) * (calmMs / 10_000) ** 2);
}

const learntCrowd = (pace: Pace): number => Math.max(1, Math.floor(regrown(pace.crowd, 0.7, pace)));
const learntRate = (pace: Pace): number => regrown(pace.rate, 0.9, pace);
const endedInLastSecond = ({ pace, now }: Moment): number[] =>
  (pace.endedAt ?? []).filter((at) => at >= now - SECOND_MS);

export interface Allowance {
  turns: number;
  /** When it is worth asking again, unless a turn ends before. */
  waitMs: number;
  /** Under a rate, a turn is one request and not a batch. */
  isOneRequest: boolean;
  /** The pace once that many turns have been taken. */
  after(taken: number): Pace;
}

/**
 * How many more lanes may send now. What a person asks for (`isAsked`) heeds only the owner's limits. A request counts
 * against `rate_limit` until a second after it ends, so no delay on its way can bring more into one of the receiver's seconds.
 */
export function allowanceAt(moment: Moment, isAsked: boolean): Allowance {
  const { limits, inFlight, now } = moment;
  const learnt = isAsked ? {} : moment.pace;
  const ended = endedInLastSecond(moment);
  const atOnce = Math.min(
    limits.max_concurrency ?? Infinity,
    learnt.opening ?? Infinity,
    learntCrowd(learnt),
  );
  const inWindow = (limits.rate_limit ?? Infinity) - ended.length - inFlight;
  const gapMs = SECOND_MS / Math.min(limits.rate_limit ?? Infinity, learntRate(learnt));
  const startsAt = Math.max(learnt.heldUntil ?? 0, gapMs > 0 ? (learnt.nextAt ?? 0) : 0, now - CATCH_UP_MS);
  const spaced = gapMs > 0 ? Math.floor((now - startsAt) / gapMs) + 1 : Infinity;
  const turns = startsAt > now ? 0 : Math.max(0, Math.min(atOnce - inFlight, inWindow, spaced));
  const opensAt = inWindow > 0 ? 0 : (ended[0] ?? now) + SECOND_MS + 1;
  return {
    turns,
    waitMs: Math.ceil(Math.max(startsAt + turns * gapMs || 0, opensAt, now) - now),
    isOneRequest: gapMs > 0,
    after: (taken) => (gapMs > 0 ? { ...moment.pace, nextAt: startsAt + taken * gapMs } : moment.pace),
  };
}

/** What a turn has shown. */
export interface Lesson {
  requests: number;
  successes: number;
  /** `busy` is a 429, or a 503 with Retry-After. */
  failure?: { kind: 'busy' | 'timeout' | 'other'; retryAfterMs: number };
}

function afterSuccesses({ refusedSince: _, ...pace }: Pace, count: number, now: number): Pace {
  const opening = (pace.opening ?? WIDE_OPEN) + count;
  const calmMs = (pace.calmMs ?? 0) + Math.min(SECOND_MS, now - (pace.endedAt?.at(-1) ?? 0));
  const forgotten = calmMs >= CALM_MS && { crowd: undefined, rate: undefined };
  return { ...pace, calmMs, opening: opening < WIDE_OPEN ? opening : undefined, ...forgotten };
}

function afterBusy(moment: Moment, retryAfterMs: number): Pace {
  const { pace, inFlight, now } = moment;
  const held = {
    ...pace,
    opening: pace.opening ?? OPENING,
    heldUntil: Math.max(pace.heldUntil ?? 0, now + (retryAfterMs || SECOND_MS)),
    refusedSince: pace.refusedSince ?? now,
  };
  // It was sent before the hold began, so its cause has been dealt with.
  if ((pace.heldUntil ?? 0) > now) return held;
  if (inFlight > 1) return { ...held, calmMs: 0, crowd: inFlight };
  const taken = endedInLastSecond(moment).length;
  if (pace.rate === undefined) return taken === 0 ? held : { ...held, calmMs: 0, rate: taken };
  const tried = learntRate(pace);
  return { ...held, calmMs: 0, rate: Math.max(1, tried / 2, Math.min(tried, taken)) };
}

/** Returns null once nothing limits the webhook any more. */
export function paceAfter(moment: Moment, { requests, successes, failure }: Lesson): Pace | null {
  const { limits, inFlight, now } = moment;
  const ending = (count: number): number[] =>
    [...endedInLastSecond(moment), ...Array<number>(count).fill(now)].slice(-MAX_REMEMBERED);
  let pace = successes > 0 ? afterSuccesses(moment.pace, successes, now) : moment.pace;
  if (failure?.kind === 'busy')
    pace = afterBusy({ ...moment, pace: { ...pace, endedAt: ending(successes) } }, failure.retryAfterMs);
  else if (failure) pace = { ...pace, opening: OPENING };
  if (failure?.kind === 'timeout' && inFlight > OPENING) pace = { ...pace, calmMs: 0, crowd: inFlight };
  const limit = pace.opening ?? pace.crowd ?? pace.rate ?? limits.rate_limit ?? limits.max_concurrency;
  return limit === null && (pace.heldUntil ?? 0) <= now ? null : { ...pace, endedAt: ending(requests) };
}
