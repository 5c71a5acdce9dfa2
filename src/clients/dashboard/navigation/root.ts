/** The API's URL, without a slash at its end. Behind a proxy it may have a path, which this script's own URL shows. */
export const API_URL = new URL('../..', import.meta.url).href.replace(/\/$/, '');
