import type { z } from 'zod';
import {
  createdHostedEndpoint,
  createHostedEndpoint,
  hostedEndpoint,
  toppedUpEndpoint,
  topUp,
} from '../../contracts/schemas/hosting.js';

/** A route that takes no API key of an organisation, as the OpenAPI document needs it. */
export interface PublicRoute {
  method: 'get' | 'post' | 'put';
  path: string;
  name: string;
  summary: string;
  /** Whether it answers 402 until it is sent an x402 or MPP credential. */
  paid: boolean;
  /** Whether it takes the `api_key` of a hosted endpoint as `X-API-Key`. */
  endpointKey: boolean;
  body?: z.ZodType;
  /** Left out where the answer is whatever the seller sells. */
  answer?: z.ZodType;
}

export const publicRoutes: PublicRoute[] = [
  {
    method: 'get',
    path: '/e/{slug}',
    name: 'storefront.endpoint',
    summary: 'Buy a call to an endpoint or a component; any method and sub-path is passed on',
    paid: true,
    endpointKey: false,
  },
  {
    method: 'get',
    path: '/p/{slug}',
    name: 'storefront.product',
    summary: 'Buy a product',
    paid: true,
    endpointKey: false,
  },
  {
    method: 'post',
    path: '/agent/endpoints',
    name: 'hosting.create',
    summary: 'Pay to have an endpoint hosted, with call credits',
    paid: true,
    endpointKey: false,
    body: createHostedEndpoint,
    answer: createdHostedEndpoint,
  },
  {
    method: 'put',
    path: '/agent/endpoints/{slug}',
    name: 'hosting.topUp',
    summary: 'Pay for more call credits',
    paid: true,
    endpointKey: true,
    body: topUp,
    answer: toppedUpEndpoint,
  },
  {
    method: 'get',
    path: '/agent/endpoints/{slug}',
    name: 'hosting.get',
    summary: 'Read a hosted endpoint and its credits',
    paid: false,
    endpointKey: true,
    answer: hostedEndpoint,
  },
];
