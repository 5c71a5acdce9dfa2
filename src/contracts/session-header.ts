/** Makes the dashboard's cookie count. It holds the session's id, so that a tab never acts under one that replaced its own. */
export const SESSION_HEADER = 'Purser-Session';
