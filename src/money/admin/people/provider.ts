// The identity provider, by OpenID Connect: the code flow, with PKCE, a state and a nonce.

import * as oidc from 'openid-client';
import { cached } from '../../../platform/cached.js';
import type { Options } from '../../services.js';

const METADATA_KEPT_MS = 600_000;
const TIMEOUT_SECONDS = 10;

export type ProviderSettings = NonNullable<Options['oidc']>;

/** What ties the provider's response to the browser that was sent there. */
export type Checks = Record<'state' | 'nonce' | 'verifier', string>;

export interface Provider {
  begin(redirectUri: string): Promise<{ url: URL; checks: Checks }>;
  /** Throws unless the response is the provider's own, for this client and these checks. */
  finish(callback: URL, checks: Checks): Promise<{ email: unknown; isVerified: boolean }>;
}

async function discover({ issuer, clientId, clientSecret }: ProviderSettings): Promise<oidc.Configuration> {
  // The setting allows plain HTTP only on loopback.
  const extensions = issuer.startsWith('http:') ? [oidc.allowInsecureRequests] : [];
  const found = await oidc.discovery(new URL(issuer), clientId, clientSecret, undefined, {
    execute: extensions,
    timeout: TIMEOUT_SECONDS,
  });
  const metadata = found.serverMetadata();
  // Providers differ in how they decode a secret in the header, and not in the body.
  const inBody = metadata.token_endpoint_auth_methods_supported?.includes('client_secret_post');
  const configuration = new oidc.Configuration(
    metadata,
    clientId,
    clientSecret,
    inBody ? oidc.ClientSecretPost() : oidc.ClientSecretBasic(),
  );
  configuration.timeout = TIMEOUT_SECONDS;
  for (const extend of [...extensions, oidc.enableNonRepudiationChecks]) extend(configuration);
  return configuration;
}

export function createProvider(settings: ProviderSettings): Provider {
  const configuration = cached(METADATA_KEPT_MS, () => discover(settings));
  return {
    async begin(redirect_uri) {
      const checks = {
        state: oidc.randomState(),
        nonce: oidc.randomNonce(),
        verifier: oidc.randomPKCECodeVerifier(),
      };
      const url = oidc.buildAuthorizationUrl(await configuration(), {
        redirect_uri,
        scope: 'openid email',
        state: checks.state,
        nonce: checks.nonce,
        code_challenge: await oidc.calculatePKCECodeChallenge(checks.verifier),
        code_challenge_method: 'S256',
      });
      return { url, checks };
    },
    async finish(callback, { state, nonce, verifier }) {
      const config = await configuration();
      const tokens = await oidc.authorizationCodeGrant(config, callback, {
        expectedState: state,
        expectedNonce: nonce,
        pkceCodeVerifier: verifier,
      });
      const claims = tokens.claims();
      const person = claims?.email
        ? claims
        : await oidc.fetchUserInfo(config, tokens.access_token, claims?.sub ?? '');
      return { email: person.email, isVerified: person.email_verified === true };
    },
  };
}
