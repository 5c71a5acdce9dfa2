const TYPES_ONLY = ['type-only'];

module.exports = {
  forbidden: [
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
      to: { pathNot: '^(workflows|activities|src/contracts)/|node_modules/@temporalio/(workflow|common)/' },
    },
    {
      name: 'workflows-import-activity-types-only',
      from: { path: '^workflows/' },
      to: { path: '^activities/', dependencyTypesNot: TYPES_ONLY },
    },
    {
      name: 'contracts-depend-on-nothing',
      from: { path: '^src/contracts/' },
      to: { pathNot: '^src/contracts/' },
    },
    {
      name: 'sdk-loads-no-server-code',
      from: { path: '^src/clients/sdk/' },
      to: { pathNot: '^src/(sdk|contracts)/', dependencyTypesNot: [...TYPES_ONLY, 'core'] },
    },
    {
      name: 'production-never-imports-dev',
      from: { pathNot: '^(src/dev/|cli/commands/dev\\.ts|cli/dev-environment\\.ts)' },
      to: { path: '^src/dev/' },
    },
    {
      name: 'no-cycle-between-files',
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: TYPES_ONLY } },
    },
    {
      name: 'no-cycle-between-domains',
      scope: 'folder',
      from: { path: '^src/[^/]+$' },
      to: { path: '^src/[^/]+$', circular: true },
    },
    { name: 'every-import-resolves', from: {}, to: { couldNotResolve: true } },
    {
      name: 'no-development-package-at-run-time',
      from: { pathNot: '^src/clients/dashboard/' },
      to: { dependencyTypes: ['npm-dev', 'npm-no-pkg'], dependencyTypesNot: [...TYPES_ONLY, 'npm'] },
    },
  ].map((rule) => ({ severity: 'error', ...rule })),
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    preserveSymlinks: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};
