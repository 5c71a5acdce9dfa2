export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** `awaiting_approval` as "Awaiting approval". */
export function inWords(code: string): string {
  return capitalised(code.replace(/[_.]/g, ' '));
}

/** A rule or a failure's code. */
export function causeInWords(code: string): string {
  return code === 'unknown' ? 'Rule lost in a restore' : inWords(code);
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString('en')} ${count === 1 ? one : many}`;
}

/** The two ends of an address or a signature. */
export function abridged(text: string): string {
  return text.length > 20 ? `${text.slice(0, 8)}…${text.slice(-6)}` : text;
}

export function hostOf(url: string): string {
  return URL.canParse(url) ? new URL(url).host : url;
}
