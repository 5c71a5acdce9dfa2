// Reads purser.yaml as people save it, and knows on which line each value stands.

import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { describeError, SetupError } from '../../src/platform/errors.js';
import { printable } from '../terminal.js';

const MAX_BYTES = 4 * 1024 * 1024;
const MAX_ALIASES = 10_000;
const VARIABLE = /\$(\$?)\{(\w+)\}/g;
/** Stands for a variable while the file is parsed, where its braces would open a map. */
const MARKED = /\ue000(\$?)(\w+)\ue001/g;

/** Common mistakes that the parser's own messages explain badly. */
const SLIPS: Array<[RegExp, string]> = [
  [/^ *\t/m, 'this line is indented with a tab; use spaces'],
  [/[:-]\u00a0|^ *\u00a0/m, 'this line has a no-break space; use a plain one'],
  [/^```/m, 'this line is a Markdown fence; remove it'],
];

export type Path = Array<string | number>;

export interface Manifest {
  /** Of maps, lists, texts and null. */
  content: unknown;
  /** A mistake, with the line of the value or of the nearest one around it. */
  problemAt(path: Path, cause: string): string;
}

function decode(bytes: Buffer, name: string): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  const odd = text.search(/[\0\ufffd\ue000\ue001]/);
  if (odd === -1) return text;
  throw new SetupError(
    `${name}:${text.slice(0, odd).split('\n').length}: this is not UTF-8 text. Save the file as UTF-8.`,
  );
}

function offsetOf(document: Document, path: Path): number {
  let [node, offset]: [unknown, number] = [document.contents, 0];
  for (const step of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const named = pair?.key ?? node;
    if (!isNode(named)) break;
    offset = named.range?.[0] ?? offset;
  }
  return offset;
}

export function parseManifest(bytes: Buffer, name: string, env: NodeJS.ProcessEnv): Manifest {
  if (bytes.length > MAX_BYTES) throw new SetupError(`${name} is larger than ${MAX_BYTES} bytes.`);
  const text = decode(bytes, name).replace(VARIABLE, '\ue000$1$2\ue001');
  const lineCounter = new LineCounter();
  const document = parseDocument(text, {
    schema: 'failsafe',
    merge: true,
    stringKeys: true,
    prettyErrors: false,
    lineCounter,
  });
  const at = (offset: number, cause: string): string =>
    `${name}:${lineCounter.linePos(offset).line}: ${printable(cause)}`;
  const problems = [...document.errors, ...document.warnings].map(({ pos, code, message }) =>
    at(pos[0], code === 'MULTIPLE_DOCS' ? 'a second document begins here; put all into one' : message),
  );

  for (const [slip, cause] of problems.length > 0 ? SLIPS : [])
    if (slip.test(text)) throw new SetupError(at(text.search(slip), cause));
  if (!document.contents) throw new SetupError(`${name} is empty.`);
  visit(document, {
    Alias(_key, node) {
      if (!node.resolve(document))
        problems.push(at(node.range?.[0] ?? 0, `no anchor &${node.source} comes before this`));
    },
    Scalar(key, node) {
      if (typeof node.value !== 'string') return;
      const isNull = key !== 'key' && node.type === 'PLAIN' && /^(~|null|Null|NULL|)$/.test(node.value);
      node.value = isNull
        ? null
        : node.value.replace(MARKED, (_all, escaped: string, variable: string) => {
            if (escaped) return `\${${variable}}`;
            if (!env[variable])
              problems.push(at(node.range?.[0] ?? 0, `the variable ${variable} is not set`));
            return env[variable] ?? '';
          });
    },
  });
  if (problems.length > 0) throw new SetupError(problems.slice(0, 20).join('\n'));

  try {
    const content = JSON.parse(JSON.stringify(document.toJS({ maxAliasCount: MAX_ALIASES }) ?? null));
    return {
      content,
      problemAt: (path, cause) =>
        at(offsetOf(document, path), [path.join('.'), cause].filter(Boolean).join(': ')),
    };
  } catch (error) {
    throw new SetupError(`${name} cannot be read: ${describeError(error).split('\n')[0]}`);
  }
}
