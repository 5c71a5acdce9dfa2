// `npm run test:temporal`: a short run of the load under faults, on Temporal's production server.
import { startCluster } from '../chaos/cluster.js';
import { QUICK_FAULTS } from '../chaos/faults.js';
import { playExperiment } from '../chaos/report.js';
import { withProductionTemporal } from './server.js';

const kinds = { ...QUICK_FAULTS, 'kill -9 of Temporal': ({ endpoints }) => endpoints.restartTemporal() };
const plan = { seed: 3, operations: 400, payments: 1000, faults: Object.keys(kinds).length, kinds };

await playExperiment(await startCluster(plan.seed, { amend: withProductionTemporal }), plan);
