/** Ends a check early. `verifyProof` turns it into its verdict, so no caller sees it. */
export class InvalidProof extends Error {}
