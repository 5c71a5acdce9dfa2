/** Whether `name` is a token of RFC 9110, as the name of a header must be. */
export function isHeaderName(name: string): boolean {
  return /^[!#$%&'*+.^_`|~\w-]+$/.test(name);
}
