/** Why a payment was not taken. It is answered with 402 and a new challenge. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** The payment's time ran out, which need not be its buyer's doing. */
export class Expired extends Refusal {}

export function alreadyUsed(): Refusal {
  return new Refusal('credential_used', 'This payment was already presented. Each pays for one request.');
}
