import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { asText, publicNames } from '../tools/publicApi.ts';

const names = publicNames();
const values = names.filter(({ isValue, entries }) => isValue && entries.length > 0);

test('the public declarations are those of api.txt', async () => {
  await expect(asText(names)).toMatchFileSnapshot('api.txt');
});

test('every function has a comment, and a line in docs/api.md', () => {
  const page = readFileSync('docs/api.md', 'utf8');
  expect(values.filter(({ isDocumented }) => !isDocumented).map(({ name }) => name)).toEqual([]);
  expect(values.filter(({ name }) => !page.includes(`\`${name}\``)).map(({ name }) => name)).toEqual([]);
});
