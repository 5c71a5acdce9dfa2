import { signInState } from '../../contracts/schemas/member.js';
import { SESSION_HEADER } from '../../contracts/session-header.js';
import { errorReferences } from './errors.js';
import { textAnswer } from './keyless.js';
import type { SchemaCollector } from './schemas.js';
import { asJson } from './schemas.js';
import type { Operation, PlacedOperation } from './types.js';

/** The routes by which a browser gets and ends the dashboard's session. */
export function signInOperations(schemas: SchemaCollector): PlacedOperation[] {
  const state = {
    200: { description: 'Who is signed in.', content: asJson(schemas.answer(signInState)) },
    ...errorReferences([401, 403, 429, 503]),
  };
  const redirect = (to: string): Operation['responses'] => ({
    302: textAnswer('*/*', to),
    ...errorReferences([404, 429, 503]),
  });
  const operations = [
    [
      'get',
      '',
      'get',
      `Read who is signed in. The cookie counts only beside the header ${SESSION_HEADER}`,
      state,
    ],
    [
      'post',
      '',
      'withKey',
      "Exchange an admin's, an approver's or a viewer's key, sent as usual, for the cookie",
      state,
    ],
    ['delete', '', 'end', 'Sign out', state],
    ['get', '-start', 'start', 'Be sent to the identity provider', redirect('To the provider.')],
    ['get', '-callback', 'callback', 'Come back from the identity provider', redirect('To the dashboard.')],
  ] as const;
  return operations.map(([method, suffix, action, summary, responses]) => ({
    method,
    path: `/v1/sign-in${suffix}`,
    operation: {
      operationId: `signIn.${action}`,
      summary,
      tags: ['Sign-in'],
      security: [],
      parameters: [],
      responses,
    },
  }));
}
