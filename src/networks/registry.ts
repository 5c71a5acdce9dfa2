// The one place that knows which networks there are.

import { formatAmount } from '../contracts/amount.js';
import { type Addresses, type NetworkName, networksOf } from '../contracts/schemas/network.js';
import type { Wallet } from '../contracts/schemas/wallet.js';
import { clock } from '../platform/clock.js';
import { join, type Sql, sql } from '../platform/db/database.js';
import { invalid, OutOfStep, Unavailable } from '../platform/errors.js';
import type { Holder } from '../store/accounts.js';
import type { OrgRow } from '../store/orgs.js';
import type { WalletRow } from '../store/wallets.js';
import { BASE } from './base/definition.js';
import type { Market, Network, NetworkDefinition, WalletAddress } from './network.js';
import type { Notary } from './notary.js';
import { needsSolana, SOLANA } from './solana/definition.js';
import { TEMPO } from './tempo/definition.js';

export const NETWORKS: Record<NetworkName, NetworkDefinition> = { solana: SOLANA, base: BASE, tempo: TEMPO };

/** The networks that are on. */
export interface Networks {
  /** That of a request which names none. */
  readonly default: Network;
  readonly all: Network[];
  readonly market: Market;
  readonly notary: Notary | undefined;
  find(name: NetworkName): Network | undefined;
  /** For work that was accepted while the network was on. It waits until that is on again. */
  get(name: NetworkName): Network;
  /** For a request, whose `field` names the network. */
  require(name: NetworkName, field: string): Network;
  /** For a request. `feature` begins the sentence that refuses it. */
  requireNotary(feature: string): Notary;
  /** Undefined too for a wallet that the notary has yet to give an address. */
  notaryOf(wallet: WalletRow): Notary | undefined;
  /**
   * For a request that sends a holder's money to an address. An address can fit several networks, so whoever has used
   * another than the one that it means must say which. `prefix` goes before a field's name.
   */
  requireFor(
    holder: Holder,
    request: { to: string; network?: NetworkName | null | undefined },
    prefix?: string,
  ): Network;
  /** For a sale, which only a network with a checkout can have. */
  sellingOn(name: NetworkName): Network & Required<Pick<Network, 'checkout'>>;
  /** The time by which policies' windows run, for work on a network or on none, in Unix seconds. */
  now(name?: NetworkName): Promise<number>;
}

export function createNetworks(all: Network[], defaultName: NetworkName): Networks {
  const notary = all.find((network) => network.notary)?.notary;
  const find = (name: NetworkName): Network | undefined => all.find((network) => network.name === name);

  function get(name: NetworkName): Network {
    const network = find(name);
    const { title, setting } = NETWORKS[name];
    if (!network) throw new Unavailable(`This is work on ${title}, which is off: set ${setting}`);
    return network;
  }

  function require(name: NetworkName, field: string): Network {
    if (!find(name)) throw NETWORKS[name].offError(field);
    return get(name);
  }

  return {
    default: get(defaultName),
    all,
    market: Object.assign({}, ...all.map(({ market }) => market)),
    notary,
    find,
    get,
    require,
    requireFor(holder, { to, network }, prefix = '') {
      const fitting = networksOf(to);
      // A call that is barred has no payee.
      if (network && to && !fitting.includes(network))
        throw invalid(`${prefix}to`, `is an address on ${fitting.join(' or ')}, and network says ${network}`);
      const [usual, ...others] = fitting;
      const other = !network && holder.accounts.find((account) => others.includes(account.network))?.network;
      if (other)
        throw invalid(
          `${prefix}network`,
          `is required: the address fits ${usual} and ${other}, where the payer has held money`,
        );
      return require(network ?? usual, `${prefix}to`);
    },
    sellingOn(name) {
      const network = get(name);
      if (!network.checkout) throw new OutOfStep(`Nothing is sold on ${NETWORKS[name].title}`);
      return { ...network, checkout: network.checkout };
    },
    requireNotary(feature) {
      if (!notary) throw needsSolana(feature);
      return notary;
    },
    notaryOf: (wallet) => (notary && NETWORKS[notary.network].walletAddress(wallet) ? notary : undefined),

    now: async (name) => (notary ? notary.now(name) : Math.floor(clock.now() / 1000)),
  };
}

/** A condition: whether any network has something signed for the spend with this id that can still land. */
export function isSigned(id: Sql): Sql {
  return sql`(${join(
    Object.values(NETWORKS).map((network) => network.isSigned(id)),
    ' or ',
  )})`;
}

/** Money sent to one of these would stay in the wallet. */
export function isOwnAddress(
  { address, spender, base_address, tempo_address }: WalletRow,
  to: string | null | undefined,
): boolean {
  return !!to && [address, spender, base_address, tempo_address].includes(to);
}

/** A condition: whether an address is an organisation's treasury or one of its wallets. */
export function isOrgAddress(orgId: string, address: string): Sql {
  return sql`exists (
    select from organisations where id = ${orgId} and ${address} in (owner_address, base_address, tempo_address)
    union all
    select from wallets where org_id = ${orgId} and ${address} in (address, spender, base_address, tempo_address))`;
}

/** A condition on a wallet: whether someone who types this means one of its addresses. */
export function hasAddress(text: string): Sql {
  return sql`(${text} in (address, token_account) or lower(${text}) in (lower(base_address), lower(tempo_address)))`;
}

/** What a wallet or a treasury has on one network. */
export interface Holding extends WalletAddress {
  network: NetworkName;
  balance: bigint;
  reserved: bigint;
}

/** The API's field `base`, which is older than `balances`. */
export function baseFieldOf(holdings: Holding[]): Pick<Wallet, 'base'> {
  const held = holdings.find(({ network }) => network === 'base');
  if (!held) return { base: null };
  return {
    base: {
      address: held.address,
      balance: formatAmount(held.balance),
      reserved: formatAmount(held.reserved),
    },
  };
}

export { presentGuard } from './solana/guard/cap.js';

/** An organisation's treasuries, one for each network that has been on. */
export function treasuryAddresses(org: OrgRow): string[] {
  return Object.values(NETWORKS).flatMap((network) => network.treasuryAddress(org)?.address ?? []);
}

/** The columns in which a resource keeps where it is paid. */
export function payToColumns({ solana, base }: Addresses): {
  pay_to: string | undefined;
  base_pay_to: string | null;
} {
  return { pay_to: solana ?? base, base_pay_to: base ?? null };
}

/** `networkOf`, for a column that holds an address. */
export function networkOfColumn(column: string): string {
  return `case when starts_with(${column}, '0x') then 'base' else 'solana' end`;
}

/** The payees on whose networks a buyer's payment lasts for minutes. One on Solana expires with its blockhash. */
export function lastingPayees({ base }: Addresses): Addresses {
  return base ? { base } : {};
}
