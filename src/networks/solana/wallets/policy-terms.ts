import { isDeepStrictEqual } from 'node:util';
import { matchingEntry } from '../../../contracts/domain.js';
import type { PolicyRules } from '../../../store/policies.js';
import { domainHash, type PolicyTerms } from '../program/index.js';

/** The part of a policy that the program enforces, where zero or empty means no limit. */
export function chainTermsOf(rules: PolicyRules): Required<PolicyTerms> {
  return {
    dailyBudget: rules.daily_budget ?? 0n,
    perCallLimit: rules.per_payment_limit ?? 0n,
    rateLimitCalls: rules.rate_limit?.calls ?? 0,
    rateLimitWindowSecs: rules.rate_limit?.window_seconds ?? 0,
    highValueThreshold: rules.high_value_threshold,
    allowedDomainHashes: (rules.allowed_domains ?? []).map(domainHash),
    blockedDomainHashes: rules.blocked_domains.map(domainHash),
  };
}

/** The names of the terms in which `actual` differs from the rules. */
export function differingTerms(rules: PolicyRules, actual: Required<PolicyTerms>): string[] {
  return Object.entries(chainTermsOf(rules))
    .filter(([name, expected]) => !isDeepStrictEqual(actual[name as keyof PolicyTerms], expected))
    .map(([name]) => name);
}

/** The program compares hashes, so it is given that of the entry that the domain matches, the block-list's first. */
export function listedDomainHash(
  { blocked_domains, allowed_domains }: PolicyRules,
  domain: string | null,
): Buffer {
  return domainHash(
    matchingEntry(blocked_domains, domain) ?? matchingEntry(allowed_domains, domain) ?? domain,
  );
}
