import type { ReactNode } from 'react';
import { signedUsdc } from '../../../contracts/amount.js';
import { NETWORK_TITLES } from '../../../contracts/schemas/network.js';
import type { Wallet } from '../../../contracts/schemas/wallet.js';
import { Amount } from '../ui/amount.js';
import { CopyFact } from '../ui/facts.js';
import type { Column } from '../ui/table.js';
import { Table } from '../ui/table.js';
import { networkColumn } from './columns.js';

type Row = Wallet['balances'][number] & { id: string };

function amountOn(name: string, field: 'available' | 'float' | 'reserved' | 'escrowed'): Column<Row> {
  return { name, kind: 'number', cell: (row) => <Amount of={row[field]} /> };
}

/** The parts of a wallet's or the treasury's total. */
export function Balances({ of: { balances } }: { of: Pick<Wallet, 'balances'> }): ReactNode {
  const has = (field: 'float' | 'escrowed'): boolean =>
    balances.some((held) => signedUsdc(held[field]) !== 0n);
  return (
    <Table<Row>
      rows={balances.map((held) => ({ ...held, id: held.network }))}
      columns={[
        networkColumn,
        amountOn('Available', 'available'),
        ...(has('float') ? [amountOn('Of that, in the float', 'float')] : []),
        amountOn('Reserved', 'reserved'),
        ...(has('escrowed') ? [amountOn('In escrow', 'escrowed')] : []),
      ]}
    />
  );
}

export function AddressFacts({ of: { balances } }: { of: Pick<Wallet, 'balances'> }): ReactNode {
  return balances.map(({ network, address }) => (
    <CopyFact key={network} name={`Address on ${NETWORK_TITLES[network]}`} text={address} />
  ));
}
