import {
  decodePaymentSignatureHeader,
  encodePaymentRequiredHeader,
  encodePaymentResponseHeader,
} from '@x402/core/http';
import { z } from 'zod';
import type { Market } from '../../networks/network.js';
import { Refusal } from '../../networks/refusal.js';
import { type Credential, malformedCredential, type Seller } from '../selling.js';
import { x402Network } from './network.js';

/** What really limits a payment is the life of its blockhash, which can be shorter. */
const MAX_TIMEOUT_SECONDS = 60;

const choice = z.object({ scheme: z.string(), network: z.string() });
const payload = z.object({ transaction: z.string() });
/** The rest of what a buyer echoes is not read: the transaction alone says what is paid. */
const payment = z.discriminatedUnion('x402Version', [
  z.object({ x402Version: z.literal(2), accepted: choice, payload }),
  choice.extend({ x402Version: z.literal(1), payload }),
]);

function decode(name: string, value: string): z.output<typeof payment> {
  try {
    return payment.parse(decodePaymentSignatureHeader(value));
  } catch {
    throw malformedCredential(name, 'is not base64 of an x402 payment with a Solana transaction');
  }
}

/** Version 2 is offered in a header and version 1 in the body, so one answer serves both. */
export function x402Seller({ cluster, mint, feePayer }: Market): Seller {
  const common = {
    scheme: 'exact',
    asset: mint,
    maxTimeoutSeconds: MAX_TIMEOUT_SECONDS,
    extra: { feePayer },
  };

  function credentialOf(sent: z.output<typeof payment>): Credential {
    const chosen = sent.x402Version === 2 ? sent.accepted : sent;
    const network = x402Network(cluster, sent.x402Version);
    return {
      protocol: 'x402',
      transaction: sent.payload.transaction,
      termsFor() {
        if (chosen.scheme === common.scheme && chosen.network === network) return { isSponsored: true };
        throw new Refusal('wrong_offer', `Only the scheme "exact" on the network ${network} is taken.`);
      },
      receiptHeaders: ({ signature, payer }) => ({
        [sent.x402Version === 2 ? 'PAYMENT-RESPONSE' : 'X-PAYMENT-RESPONSE']: encodePaymentResponseHeader({
          success: true,
          transaction: signature ?? '',
          // The package's type knows only version 2's names.
          network: network as typeof cluster.caip2,
          payer,
        }),
      }),
    };
  }

  return {
    challenge({ url, description, price, payTo }, error) {
      const amount = price.toString();
      const required = encodePaymentRequiredHeader({
        x402Version: 2,
        error,
        resource: { url, description, mimeType: '' },
        accepts: [{ ...common, network: cluster.caip2, amount, payTo }],
      });
      const v1 = {
        network: x402Network(cluster, 1),
        maxAmountRequired: amount,
        resource: url,
        description,
        mimeType: '',
      };
      return {
        headers: { 'PAYMENT-REQUIRED': required },
        body: { x402Version: 1, error, accepts: [{ ...common, ...v1, payTo }] },
      };
    },
    credentialIn(header) {
      const name = ['PAYMENT-SIGNATURE', 'X-PAYMENT'].find((candidate) => header(candidate) !== undefined);
      return name === undefined ? undefined : credentialOf(decode(name, header(name) ?? ''));
    },
  };
}
