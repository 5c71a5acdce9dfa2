export { degradedWebhook } from './degraded-webhook.js';
export { delivery } from './delivery.js';
