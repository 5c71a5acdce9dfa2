// Runs a file with jest's own framework, but loads it with Node's `import` and not in a sandbox of its own.
// A sandbox evaluates every module anew for each file, which for viem, web3.js and Temporal takes seconds.
// The price: files in one worker share their modules, and there is no `jest` object and no module mocking.
const { register } = require('node:module');
const { pathToFileURL } = require('node:url');
const { default: runCircus } = require('jest-circus/runner');

register('./typescript.mjs', pathToFileURL(__filename));

/** The framework keeps a file's tests in its own module, so that one is loaded anew. */
function loadFramework(path) {
  delete require.cache[path];
  delete globalThis[Symbol.for('EVENT_HANDLERS')];
  return require(path);
}

const ignore = () => {};
const nativeRuntime = {
  requireInternalModule: loadFramework,
  requireModule: require,
  unstable_shouldLoadAsEsm: () => true,
  unstable_importModule: (path) => import(pathToFileURL(path)),
  setGlobalsForRuntime: ignore,
  enterTestCode: ignore,
  leaveTestCode: ignore,
};

module.exports = function runFile(globalConfig, config, _environment, _runtime, path, sendMessage) {
  // Jest's own source maps know only the sandbox's files.
  Error.prepareStackTrace = undefined;
  Error.stackTraceLimit = 20;
  process.setSourceMapsEnabled(true);
  return runCircus(globalConfig, config, { global: globalThis }, nativeRuntime, path, sendMessage);
};
