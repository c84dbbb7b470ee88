import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { DB, LEGACY } from '../support/database.js';

// The child process needs no database and only the current stack, so one run of the suite is enough.
(DB === 'sqlite' && !LEGACY ? describe : describe.skip)('in a process with a 256 MB heap', () => {
  let folder: string;
  let messages: Record<string, string>;

  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), 'filternaut-heap-'));
    const node = (...args: string[]) => execFileSync(process.execPath, args, { encoding: 'utf8' });
    const flags = ['--noCheck', '--declaration', 'false', '--outDir', folder];
    node('node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', ...flags);
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction');
    copyFileSync('test/properties/small-heap.child.js', join(folder, 'child.js'));
    messages = JSON.parse(node('--max-old-space-size=256', join(folder, 'child.js')));
  }, 180_000);

  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  test.each([
    ['a list of numbers', 'items in this list: the limit is 1000'],
    ['a list of texts', 'items in this list: the limit is 1000'],
    ['a list with encoded commas', 'the limit is'],
    ['a repeated key', 'values in this request: the limit is 2000'],
    ['an array', 'the limit is'],
    ['a text', 'characters in this value: the limit is 2048'],
    ['a number', 'characters in this value: the limit is 2048'],
    ['spaces', 'characters in this value: the limit is 2048'],
    ['stray percent signs', 'characters in this value: the limit is 2048'],
    ['a search', 'characters in this value: the limit is 2048'],
    ['a where', 'characters in this value: the limit is 8192'],
    ['a cursor', 'characters in this value: the limit is 8192'],
  ])('ten million characters of %s are refused by name', (name, message) => {
    expect(messages[name]).toContain(message);
  });
});
