// `npm run generate:python`: renews the Python client's models and methods from the OpenAPI document.
import { generate } from './tools.js';

await generate('purser');
