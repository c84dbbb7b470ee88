import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from '@jest/globals';
import { FilePathFilter, ImageFilter } from 'nestjs-filternaut/core';

describe('FilePathFilter', () => {
  const path = mkdtempSync(join(tmpdir(), 'filternaut-'));
  mkdirSync(join(path, 'inner'));
  for (const name of ['a.txt', 'b.png', 'inner/c.txt']) writeFileSync(join(path, name), '');
  afterAll(() => rmSync(path, { recursive: true }));

  test.each([
    [{}, ['a.txt', 'b.png']],
    [{ recursive: true, match: /\.txt$/ }, ['a.txt', 'inner/c.txt']],
    [{ allowFiles: false, allowFolders: true }, ['inner']],
  ])('with %p offers %j', (options, offered) => {
    const filter = new FilePathFilter('k', { path, relative: true, ...options });
    expect(
      ['a.txt', 'b.png', 'inner', 'inner/c.txt', 'inner/../a.txt', '..'].filter((k) => filter.parse({ k }).valid),
    ).toEqual(offered);
  });

  test('offers whole paths by default', () => {
    expect(new FilePathFilter('k', { path }).parse({ k: join(path, 'a.txt') }).valid).toBe(true);
  });

  test('names a folder that is missing', () => {
    expect(() => new FilePathFilter('k', { path: join(path, 'gone') })).toThrow('gone" cannot be read');
  });
});

describe('ImageFilter', () => {
  const gif = Buffer.from('GIF89a\x01\x00\x01\x00\x00\x00\x00;', 'latin1');
  const parse = (k) => new ImageFilter('k').parse({ k });

  test('filters by the name of an upload, without its folders', () => {
    expect(parse({ originalname: 'C:\\photos\\dot.gif', buffer: gif }).dict).toEqual({ k: 'dot.gif' });
  });

  test.each([
    [{ originalname: 'a.gif', buffer: Buffer.from('text') }, 'valid image'],
    [{ originalname: 'a.png', buffer: Buffer.from('\x89PNG\r\n', 'latin1') }, 'valid image'],
    [{ originalname: 'a.gif', buffer: Buffer.alloc(0) }, 'empty'],
    [{ originalname: 'a.gif', path: 'a.gif' }, 'No file'],
    ['a.gif', 'No file'],
  ])('refuses upload %#', (upload, cause) =>
    expect(parse(upload).errors).toEqual({ k: [expect.stringContaining(cause)] }),
  );
});
