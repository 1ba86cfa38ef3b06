// Which build of the kernels a new Node process gets, and that it keeps its own flags.
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';

const FLAG = 'experimental-wasm-relaxed-simd';
const isNode20 = process.versions.node.startsWith('20.');

/** The tag changes with every flag of V8. */
const SCRIPT = `
import { cachedDataVersionTag, setFlagsFromString } from 'node:v8';
import { approximate, box } from 'meshfree-gpu';
if (process.argv[1]) setFlagsFromString(process.argv[1].slice(1));
let bytes;
WebAssembly.Module = new Proxy(WebAssembly.Module, { construct: (Module, [given]) => new Module((bytes = given)) });
const tag = cachedDataVersionTag();
const field = await approximate((x, y) => Math.exp(x * y), box([0, 0], [1, 1]));
console.log(JSON.stringify({ value: field.at(1, 1), isValid: WebAssembly.validate(bytes), keepsFlags: tag === cachedDataVersionTag() }));`;

const outcome = (flags, ...args) =>
  JSON.parse(execFileSync(process.execPath, [...flags, '--input-type=module', '--eval', SCRIPT, ...args]));
const expected = (isValid) => ({ value: expect.closeTo(Math.E, 11), isValid, keepsFlags: true });

test('the fused build runs with no flag, even where the host still refuses it afterwards', () => {
  expect(outcome([])).toEqual(expected(!(isNode20 && process.arch === 'x64')));
});

test
  .runIf(isNode20)
  .each([`--${FLAG}`, `--no-${FLAG}`, `--no-${FLAG.replaceAll('-', '_')}`, '--freeze-flags-after-init'])(
  '%s on the command line is respected',
  (flag) => expect(outcome([flag])).toEqual(expected(true)),
);

test.runIf(isNode20)('a flag that the program has set stays set', () => {
  expect(outcome([], `=--${FLAG}`)).toEqual(expected(true));
});
