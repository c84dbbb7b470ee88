import { Controller, Get, VersioningType } from '@nestjs/common';
import { expect, test } from '@jest/globals';
import { useDatabase } from '../support/app.js';
import { Book, LIBRARY, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);

@Controller({ path: 'books', version: '2' })
class Books {
  @Get() list() {
    return db.dataSource.createQueryBuilder(Book, 'b');
  }
}

const proxied = { 'x-forwarded-host': 'shop.example:8443', 'x-forwarded-proto': 'https' };

test.each([
  ['ignore forwarded headers', {}, proxied, undefined],
  ['follow them where the app trusts its proxy', { trustProxy: true }, proxied, 'https://shop.example:8443'],
  ['are relative where the host is none', { trustProxy: true }, { 'x-forwarded-host': 'a"><b/' }, ''],
  ['may have a fixed base', { options: { links: 'https://api.example/edge/' } }, proxied, 'https://api.example/edge'],
  ['may be relative', { options: { links: 'relative' } }, proxied, ''],
])('links keep the prefix and the version, and %s', async (_, setup: any, headers, base) => {
  const configure = (app) => app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI });
  const app = await db.serve({ controllers: [Books], configure, ...setup });
  expect((await app.get('/api/v2/books?page_size=2', headers)).body.next).toBe(
    `${base ?? app.origin}/api/v2/books?page_size=2&page=2`,
  );
});
