const TYPES_ONLY = ['type-only'];
const TESTS = '^(tests|bench)/';

/** A group of `src/` imports only from those after it. `dev` stands beside them, and only `purser dev` imports it. */
const GROUPS = [
  'clients',
  'server',
  'money',
  'events',
  'protocols',
  'networks',
  'store',
  'platform',
  'contracts',
];

/** The same for the folders of `src/money/`. */
const MONEY = ['recovery', 'reports', 'admin', 'selling', 'paying', 'policy', 'books', 'orgs'];

function importsOnlyDown(parent, folders) {
  return folders.slice(1).map((folder, index) => ({
    name: `${folder}-imports-only-folders-below`,
    from: { path: `^${parent}/${folder}/` },
    to: { path: `^${parent}/(${folders.slice(0, index + 1).join('|')})/` },
  }));
}

module.exports = {
  forbidden: [
    ...importsOnlyDown('src', GROUPS),
    ...importsOnlyDown('src/money', MONEY),
    {
      name: 'the-core-knows-no-network',
      comment: 'It reaches them through the interfaces and the registry at the top of `src/networks/`.',
      from: { path: '^(src/(money|events|server)|activities)/' },
      to: { path: '^src/networks/[^/]+/' },
    },
    {
      name: 'networks-know-no-other',
      comment: '`evm` is no network, but what Base and Tempo share.',
      from: { path: '^src/networks/([^/]+)/' },
      to: { path: '^src/networks/[^/]+/', pathNot: '^src/networks/($1|evm)/' },
    },
    {
      name: 'only-the-registry-lists-networks',
      from: { path: '^src/networks/[^/]+$', pathNot: 'registry' },
      to: { path: '^src/networks/[^/]+/' },
    },
    {
      name: 'clients-know-only-the-api',
      comment: '`listen` renders webhooks as the server does, so it shares their formats.',
      from: { path: '^src/clients/' },
      to: { path: '^src/', pathNot: '^src/(clients/|contracts/|events/webhooks/formats/|platform/errors)' },
    },
    {
      name: 'the-server-needs-no-client',
      from: { path: '^(src/(?!clients/|dev/)|activities/)' },
      to: { path: '^clients/' },
    },
    {
      name: 'production-needs-no-optional-package',
      from: { pathNot: [TESTS, '^src/dev/'] },
      to: { dependencyTypes: ['npm-optional'] },
    },
    {
      name: 'shared-code-names-no-network-type',
      from: { path: '^src/(money/|events/|protocols/|store/|platform/|contracts/|networks/[^/]+$)' },
      to: { path: 'node_modules/(@solana/web3\\.js|@coral-xyz/anchor|viem)/' },
    },
    {
      name: 'protocols-know-no-other',
      from: { path: '^src/protocols/([^/]+)/' },
      to: { path: '^src/protocols/[^/]+/', pathNot: '^src/protocols/$1/' },
    },
    {
      name: 'imports-run-one-way',
      comment: 'cli imports workflows and activities, which import src.',
      from: { path: '^src/' },
      to: { path: '^(cli|workflows|activities)/' },
    },
    {
      name: 'activities-know-no-callers',
      from: { path: '^activities/' },
      to: { path: '^(cli|workflows)/' },
    },
    {
      name: 'workflows-stay-deterministic',
      comment: "A workflow runs in Temporal's sandbox, where it may load only the contracts.",
      from: { path: '^workflows/' },
      to: {
        pathNot:
          '^(workflows|activities|src/contracts/workflows)/|node_modules/@temporalio/(workflow|common)/',
      },
    },
    {
      name: 'workflows-import-activity-types-only',
      from: { path: '^workflows/' },
      to: { path: '^activities/', dependencyTypesNot: TYPES_ONLY },
    },
    {
      name: 'workflow-contracts-depend-on-nothing',
      from: { path: '^src/contracts/workflows/' },
      to: { pathNot: '^src/contracts/workflows/' },
    },
    {
      name: 'sdk-loads-no-server-code',
      from: { path: '^clients/typescript/src/' },
      to: {
        pathNot: '^clients/typescript/src/|^src/contracts/(workflows/|(ledger|proxy-headers)\\.ts$)',
        dependencyTypesNot: [...TYPES_ONLY, 'core'],
      },
    },
    {
      name: 'production-never-imports-dev',
      from: { pathNot: [TESTS, '^(src/dev/|cli/commands/(dev|temporal)\\.ts|cli/dev-environment\\.ts)'] },
      to: { path: '^src/dev/' },
    },
    {
      name: 'product-never-imports-tests',
      from: { pathNot: TESTS },
      to: { path: TESTS },
    },
    {
      name: 'tests-reach-the-core-in-one-place',
      comment: 'So that moving a file of the core changes one file of the tests. Prefer the API.',
      from: { path: TESTS, pathNot: '^tests/support/product/' },
      to: { path: '^src/(money|networks|store)/' },
    },
    {
      name: 'no-test-file-is-imported',
      from: {},
      to: { path: '\\.test\\.ts$' },
    },
    {
      name: 'no-cycle-between-files',
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: TYPES_ONLY } },
    },
    {
      name: 'no-cycle-between-domains',
      scope: 'folder',
      from: { path: '^src/(money|events|platform)/[^/]+$' },
      to: { path: '^src/(money|events|platform)/[^/]+$', circular: true },
    },
    { name: 'every-import-resolves', from: {}, to: { couldNotResolve: true } },
    { name: 'tests-use-declared-packages', from: { path: TESTS }, to: { dependencyTypes: ['npm-no-pkg'] } },
    {
      name: 'no-development-package-at-run-time',
      from: { pathNot: [TESTS, '^(scripts|src/clients/dashboard)/'] },
      to: {
        dependencyTypes: ['npm-dev', 'npm-no-pkg'],
        dependencyTypesNot: [...TYPES_ONLY, 'npm', 'npm-optional'],
      },
    },
  ].map((rule) => ({ severity: 'error', ...rule })),
  options: {
    doNotFollow: { path: '(^dist|node_modules)/' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    preserveSymlinks: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};
