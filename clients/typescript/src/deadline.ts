import { ConnectionError, PurserError, TimeoutError } from './errors.js';

/** `setTimeout` fires at once for anything longer. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Ends one exchange when its time is up or the caller aborts. */
export class Deadline {
  readonly #controller = new AbortController();
  readonly #abort = (): void => this.#controller.abort(this.outer?.reason);
  #timer: ReturnType<typeof setTimeout> | undefined;
  readonly signal: AbortSignal = this.#controller.signal;

  constructor(
    private readonly ms: number,
    private readonly outer: AbortSignal | undefined,
  ) {
    outer?.throwIfAborted();
    outer?.addEventListener('abort', this.#abort);
    this.restart();
  }

  restart(): void {
    this.suspend();
    const expire = (): void =>
      this.#controller.abort(new TimeoutError(`Purser did not answer within ${this.ms} ms.`));
    this.#timer = setTimeout(expire, Math.min(this.ms, LONGEST_TIMER_MS));
  }

  suspend(): void {
    clearTimeout(this.#timer);
  }

  release(): void {
    this.suspend();
    this.outer?.removeEventListener('abort', this.#abort);
  }

  /** What to throw for an error of the exchange. */
  explain(error: unknown): unknown {
    if (this.signal.aborted) return this.signal.reason;
    if (error instanceof PurserError) return error;
    const { message, cause } = error as { message?: string; cause?: { code?: string; message?: string } };
    const reason = cause?.code ?? cause?.message ?? message;
    return new ConnectionError(`The connection to Purser failed: ${reason}`, { cause: error });
  }
}
