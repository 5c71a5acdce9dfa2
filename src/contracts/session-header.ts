/**
 * The dashboard's cookie is accepted only together with this header. It holds the session's id, so that an old tab
 * never acts under a newer session.
 */
export const SESSION_HEADER = 'Purser-Session';
