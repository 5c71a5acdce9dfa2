/** The lower-case names that a Connection header lists. A proxy must not pass those headers on. */
export function hopByHopIn(connection: string | string[] | undefined): string[] {
  return String(connection ?? '')
    .toLowerCase()
    .split(/\s*,\s*/);
}
