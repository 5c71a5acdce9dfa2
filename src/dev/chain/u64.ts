export const U64_MAX = 2n ** 64n - 1n;
