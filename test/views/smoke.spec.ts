import { expect, test } from '@jest/globals';
import { ReadOnlyModelController, SearchBackend } from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Book, LIBRARY, seedLibrary } from '../support/library.js';
const db = useDatabase(LIBRARY, seedLibrary);
test('x', async () => {
  const app = await db.serve([
    ReadOnlyModelController.asView({
      path: 'books',
      entity: Book,
      backends: [SearchBackend],
      searchFields: [process.env.TEST_STACK ? 'title' : '$title'],
    }),
  ]);
  expect(await app.ids('/books?search=winter')).toEqual([1, 3]);
});
