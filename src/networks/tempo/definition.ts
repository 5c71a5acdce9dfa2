import { evmDefinition } from '../evm/definition.js';

export const TEMPO = evmDefinition('tempo', { name: 'USD', decimals: 6 });
