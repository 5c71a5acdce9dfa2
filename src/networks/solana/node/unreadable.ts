/** A node is up, and cannot give one transaction in a form that we understand. Anyone can cause that. */
export class Unreadable extends Error {
  constructor(
    signature: string,
    readonly reason: string,
  ) {
    super(`The transaction ${signature} cannot be read: ${reason}`);
  }
}

/** For `catch`: returns the error if it is an `Unreadable`, and throws any other. */
export function ifUnreadable(error: unknown): Unreadable {
  if (error instanceof Unreadable) return error;
  throw error;
}
