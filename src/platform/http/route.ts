import type { Request, Response } from 'express';
import type { z } from 'zod';
import type { Actor } from '../../contracts/schemas/activity.js';
import type { Role } from '../../contracts/schemas/key.js';
import type { Queryable, Transaction } from '../db/database.js';
import type { Platform } from '../platform.js';
import type { Editable } from './edits.js';

/** Who is asking. */
export interface Caller {
  orgId: string;
  /** The id of the key, or of the member who has signed in. */
  keyId: string;
  role: Role;
  actor: Actor;
  /** The wallet that an agent key acts for. */
  wallet: { id: string; agent_id: string } | null;
  /** The teams that it is confined to. */
  teamIds: string[] | null;
  /** Its scope: the only wallets that it may see, which are an agent's own or those of its teams. Null for all. */
  walletIds: string[] | null;
  /** The same caller as it is by now. Undefined once its key, its membership or its session has ended. */
  again(): Promise<Caller | undefined>;
}

/** One request, authenticated and validated. */
export interface Call<Body = unknown, Query = unknown, Services extends Platform = Platform> {
  services: Services;
  caller: Caller;
  body: Body;
  query: Query;
  request: Request;
  response: Response;
  /** Aborts when the client has gone or the server is shutting down. */
  signal: AbortSignal;
  /** Stands for the request's `Idempotency-Key`, if it has one, where the key itself cannot be kept. */
  tag: string | undefined;
  /** Given if a request with its `Idempotency-Key` has been carried out already: what its `commit` returned. */
  earlier: { result: unknown } | undefined;
  param(name: string): string;
  /**
   * The one transaction in which a route makes its change. Under an `Idempotency-Key` the work runs once, and
   * a repeat gets its stored result, which must therefore be plain JSON.
   */
  commit<Result>(work: (tx: Transaction) => Promise<Result>): Promise<Result>;
  /** Notes the request in the activity log. `commit` does this, except on a route that `logsItself`. */
  log(tx: Transaction, subjectId: string): void;
  /**
   * Waits until the object with this id is `done`, for 30 s, or not at all under `Prefer: respond-async`.
   * Sets the status to 202 if it is not done by then. `initial` is the object as it was just written, and
   * `giveUp` ends the wait early.
   */
  outcome<Value>(
    id: string,
    read: () => Promise<Value>,
    done: (value: Value) => boolean,
    initial?: Value,
    giveUp?: AbortSignal,
  ): Promise<Value>;
}

/** One definition gives a route's validation, its types and its OpenAPI entry. */
export interface Route<
  Body = unknown,
  Query = unknown,
  Answer = unknown,
  Services extends Platform = Platform,
> {
  method: 'get' | 'post' | 'put' | 'patch' | 'delete';
  /** As OpenAPI writes it: `/v1/wallets/{wallet}`. */
  path: string;
  /** `resource.action`, as in `wallets.fund`. */
  name: string;
  summary: string;
  /**
   * An admin key opens every route, and a viewer's or an approver's every GET. `agent` and `approver` let that role in
   * too.
   */
  access: 'admin' | 'agent' | 'approver';
  /** Whether the handler keeps to the caller's scope, as that of every `agent` route must. Any other refuses a caller that has one. */
  scoped?: boolean;
  /** For a route that reads, changes or deletes what can be edited. It gets an `ETag`, `If-Match`, and a diff in the activity log. */
  editable?(call: Call<unknown, unknown, Services>, db: Queryable): Promise<Editable>;
  /** What viewers and approvers must not read: the whole answer, or all but the origin of the URLs of this name. */
  secret?: true | { urlField: string };
  /** Whether the change is made outside `commit`, in a transaction that logs it. */
  logsItself?: boolean;
  body?: z.ZodType<Body>;
  query?: z.ZodType<Query>;
  answer: z.ZodType<Answer>;
  /** Whether the route can answer 202 with the pending object. */
  waits?: boolean;
  /** Content types of an answer that is not JSON. The handler writes such an answer, and returns undefined. */
  streams?: string[];
  handle(call: Call<Body, Query, Services>): Promise<NoInfer<Answer>>;
}

/** Returns the function by which a group defines routes that work with its services. */
export function routeOver<Services extends Platform>(): <Body, Query, Answer>(
  definition: Route<Body, Query, Answer, Services>,
) => Route<unknown, unknown, unknown, Services> {
  return (definition) => definition;
}
