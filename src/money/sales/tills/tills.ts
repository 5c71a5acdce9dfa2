import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { Services } from '../../services.js';
import { baseTill } from './base.js';
import { solanaTill } from './solana.js';
import type { Till } from './till.js';

export function tillOf(services: Services, network: NetworkName): Till {
  return network === 'base' ? baseTill(services) : solanaTill(services);
}
