// Node's module hooks for the checkout's TypeScript, whose imports name the `.js` that a build would write.
import { existsSync, readFileSync } from 'node:fs';
import { transform } from 'esbuild';

export function resolve(specifier, context, next) {
  if (context.parentURL?.endsWith('.ts') && /^\..*\.js$/.test(specifier)) {
    const source = new URL(specifier.replace(/js$/, 'ts'), context.parentURL);
    if (existsSync(source)) return { url: source.href, shortCircuit: true };
  }
  return next(specifier, context);
}

export async function load(url, context, next) {
  if (!url.endsWith('.ts')) return next(url, context);
  const options = {
    loader: 'ts',
    target: 'node20',
    sourcefile: url,
    sourcemap: 'inline',
    sourcesContent: false,
  };
  const { code } = await transform(readFileSync(new URL(url), 'utf8'), options);
  return { format: 'module', source: code, shortCircuit: true };
}
