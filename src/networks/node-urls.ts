/** The URLs in a network's setting. A comma divides only before a scheme, since a URL can hold one. */
export function nodeUrls(setting: string): string[] {
  return setting.trim().split(/[\s,]+(?=[a-z]+:\/\/)/i);
}
