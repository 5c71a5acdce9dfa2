import type { Request, Response } from 'express';
import { Router } from 'express';
import type { Member, SignInState } from '../../../contracts/schemas/member.js';
import { email } from '../../../contracts/schemas/member.js';
import { SESSION_HEADER } from '../../../contracts/session-header.js';
import { eventsKey } from '../../../events/log/horizon.js';
import { clock } from '../../../platform/clock.js';
import { sql } from '../../../platform/db/database.js';
import { andEqual } from '../../../platform/db/page.js';
import { ApiError, describeError, forbidden } from '../../../platform/errors.js';
import { publicUrlOf } from '../../../platform/http/origin.js';
import type { RouteContext } from '../../../platform/http/serve-route.js';
import { readOrg } from '../../../store/orgs.js';
import { holderOf, presentedKey } from '../../orgs/authenticate.js';
import type { SignIn } from '../../orgs/sign-ins.js';
import { beginSignIn, cookieOf, endSignIn, setCookie, signInOf } from '../../orgs/sign-ins.js';
import { clientLimit } from '../../selling/limits.js';
import type { Services } from '../../services.js';
import type { Checks, Provider } from './provider.js';
import { createProvider } from './provider.js';

const PENDING = { cookie: 'purser_sign_in', seconds: 600 };
const CALLBACK = '/v1/sign-in-callback';

/** A sign-in that waits for the provider. The browser keeps it, sealed. */
interface Pending {
  checks: Checks;
  /** Below the dashboard's own path. */
  page: string;
  orgId: string | undefined;
  until: number;
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' && /^[!-~]{1,1000}$/.test(value) ? value : undefined;
}

async function sessionOf({ db }: Services, signIn: SignIn): Promise<SignInState['session']> {
  const { orgId, role, actor, teams } = await holderOf(db, signIn);
  const email = actor.type === 'member' ? actor.name : null;
  const [{ name }, others] = await Promise.all([
    readOrg(db, orgId),
    db.rows<{ id: string; name: string }>(sql`
      select o.id, o.name from members m join organisations o on o.id = m.org_id
      where email = ${email} and removed_at is null and o.id <> ${orgId} order by m.id limit 20`),
  ]);
  return {
    id: signIn.id,
    role: role as Member['role'],
    email,
    key_id: actor.key_id,
    teams,
    organisation: { id: orgId, name },
    others,
  };
}

async function stateOf(services: Services, signIn: SignIn | undefined): Promise<SignInState> {
  const signedOut = { has_provider: services.options.oidc !== undefined, problem: null, session: null };
  try {
    return signIn ? { ...signedOut, session: await sessionOf(services, signIn) } : signedOut;
  } catch (error) {
    if (error instanceof ApiError) return { ...signedOut, problem: error.message };
    throw error;
  }
}

/** Returns why the person is refused, if they are. */
async function finishSignIn(
  services: Services,
  provider: Provider,
  response: Response,
  pending: Pending,
): Promise<string | undefined> {
  const { req: request } = response;
  const callback = new URL(
    publicUrlOf(services, request) + CALLBACK + (/\?.*/s.exec(request.originalUrl)?.[0] ?? ''),
  );
  const person = await provider.finish(callback, pending.checks).catch((error) => {
    services.log.warn(
      { cause: describeError(error.cause instanceof Error ? error.cause : error) },
      'a sign-in was refused',
    );
  });
  if (!person) return 'invalid';
  // Lower case would turn some letters of other scripts into ours, such as the Kelvin sign into "k".
  const address =
    typeof person.email === 'string' ? person.email.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : '';
  if (!person.isVerified || !email.safeParse(address).success) return 'unverified';
  const member = await services.db.first<{ id: string }>(sql`
    update members set last_sign_in_at = now() where id = (
      select id from members where email = ${address} and removed_at is null ${andEqual('org_id', pending.orgId)}
      order by last_sign_in_at desc nulls last, id limit 1)
    returning id`);
  if (!member) return 'not_member';
  await beginSignIn(services, response, member.id);
  return undefined;
}

function pendingOf({ vault }: Services, request: Request): Pending | undefined {
  try {
    const { signsIn }: { signsIn?: Pending } = JSON.parse(
      vault.openText(cookieOf(request, PENDING.cookie) ?? ''),
    );
    return signsIn && signsIn.until > clock.now() ? signsIn : undefined;
  } catch {
    return undefined;
  }
}

/** How a browser gets the dashboard's cookie, by a key or through the identity provider, and how it ends its session. */
export function signInRouter({ services, authenticate }: RouteContext<Services>): Router {
  const { db, vault, changes, log, options } = services;
  const provider = options.oidc && createProvider(options.oidc);
  const limitSignIns = clientLimit(120, 'sign-ins', 60);

  async function requireProvider(request: Request): Promise<Provider> {
    await limitSignIns(request);
    if (provider) return provider;
    throw new ApiError(
      404,
      'not_found',
      'Sign-in for people is off. The operator turns it on with PURSER_OIDC_ISSUER.',
    );
  }

  return Router()
    .get('/v1/sign-in', async (request, response) => {
      response.set('Cache-Control', 'no-store').json(await stateOf(services, await signInOf(db, request)));
    })
    .post('/v1/sign-in', async (request, response) => {
      const { wallet, keyId } = await authenticate(request);
      // A session must not prolong itself.
      if (!presentedKey(request)) throw forbidden('Signing in takes a key.');
      if (wallet)
        throw forbidden(
          'That is an agent key. The dashboard needs an admin key, or an approver’s or a viewer’s.',
        );
      response.json(await stateOf(services, await beginSignIn(services, response, keyId)));
    })
    .delete('/v1/sign-in', async (request, response) => {
      if (!request.get(SESSION_HEADER)) throw forbidden(`Signing out takes the header ${SESSION_HEADER}.`);
      const { session } = await stateOf(services, await signInOf(db, request));
      await endSignIn(services, response);
      if (session) changes.notify(eventsKey(session.organisation.id));
      response.json(await stateOf(services, undefined));
    })
    .get('/v1/sign-in-start', async (request, response) => {
      const { begin } = await requireProvider(request);
      const begun = await begin(publicUrlOf(services, request) + CALLBACK).catch((error) => {
        log.warn({ cause: describeError(error) }, 'the identity provider cannot be reached');
      });
      if (!begun) return response.redirect('../dashboard?refused=unreachable');
      const page = textOf(request.query.page) ?? '';
      const signsIn: Pending = {
        checks: begun.checks,
        page: /^(\/[\w-]+)*\/?(\?.*)?$/.test(page) ? page : '',
        orgId: textOf(request.query.org),
        until: clock.now() + PENDING.seconds * 1000,
      };
      setCookie(
        { services, response },
        PENDING.cookie,
        vault.seal(JSON.stringify({ signsIn })),
        PENDING.seconds,
      );
      response.redirect(begun.url.href);
    })
    .get(CALLBACK, async (request, response) => {
      const known = await requireProvider(request);
      const pending = pendingOf(services, request);
      setCookie({ services, response }, PENDING.cookie, '', 0);
      const refusal = pending ? await finishSignIn(services, known, response, pending) : 'invalid';
      response.redirect(`../dashboard${refusal ? `?refused=${refusal}` : pending?.page}`);
    });
}
