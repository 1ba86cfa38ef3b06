// Runs the manual's examples against the built package. `expression; // value` asserts that value.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const CHECK = `
import assert from 'node:assert/strict';
function check(actual, expected) {
  if (Array.isArray(expected)) {
    assert.equal(actual.length, expected.length);
    expected.forEach((value, index) => check(actual[index], value));
  } else if (typeof expected === 'number' && !Number.isNaN(expected)) {
    assert.ok(Math.abs(actual - expected) < 1e-8, actual + ' is not ' + expected);
  } else {
    assert.equal(actual, expected);
  }
}`;

const examples = ['README.md', ...readdirSync('docs').map((name) => `docs/${name}`)].flatMap((page) =>
  Array.from(readFileSync(page, 'utf8').matchAll(/```js\n(.*?)```/gs), ([, code], index) => ({
    page,
    number: index + 1,
    code,
  })),
);

test.each(examples)('$page, example $number', ({ code }) => {
  const checked = code.replace(/^(.+); \/\/ (.+)$/gm, 'check($1, $2);');
  expect(checked).not.toBe(code);
  const { status, stderr } = spawnSync(
    process.execPath,
    ['--input-type=module', '--eval', `${CHECK}\n${checked}`],
    { encoding: 'utf8', timeout: 120_000 },
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});
