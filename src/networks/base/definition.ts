import { evmDefinition } from '../evm/definition.js';

export const BASE = evmDefinition('base', { name: 'ETH', decimals: 18 });
