// `deliver` runs here as a workflow of its own, standing for any workflow that ends with it.
export { deliver } from '../../workflows/deliver.js';
export * from '../../workflows/webhooks.js';
