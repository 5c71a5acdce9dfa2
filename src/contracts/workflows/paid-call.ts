/** The longest that an agent may let a seller take over the paid request. */
export const MAX_TIMEOUT_SECONDS = 300;

/** How the seller answered the paid request. */
export interface SellerAnswer {
  /** Null if no status came. */
  statusCode: number | null;
}
