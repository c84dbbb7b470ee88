import assert from 'node:assert/strict';
import { test } from 'node:test';
import createClient from 'openapi-fetch';
import type { Album, AlbumInput, AlbumPage, AlbumPatch, ApiError, InputError, paths } from './store.js';

const store = createClient<paths>({ baseUrl: process.env.SAMPLE_URL });

test('reads a filtered page with its facets', async () => {
  const { data } = await store.GET('/tracks', {
    params: {
      query: {
        genre__in: [1, 2],
        milliseconds__gte: 1000,
        ordering: ['-milliseconds', 'name'],
        facets: ['genre'],
        page_size: 5,
      },
    },
  });
  assert.ok(data);
  const lengths: number[] = data.results.map((track) => track.milliseconds ?? 0);
  assert.equal(lengths.length, 5);
  assert.deepEqual(
    lengths,
    lengths.toSorted((a, b) => b - a),
  );
  assert.ok(data.results.every(({ genre }) => genre?.id === 1 || genre?.id === 2));
  assert.ok(data.count > 5 && data.next?.includes('page=2'));
  assert.ok(data.facets?.genre.every(({ count }) => count > 0));
});

test('creates, changes, expands and deletes a row', async () => {
  const input: AlbumInput = { title: 'Demo', artist: 1 };
  const { data: created } = await store.POST('/albums', { body: input });
  assert.ok(created);
  const path = { id: created.id };
  const patch: AlbumPatch = { title: 'Final' };
  const { data: changed } = await store.PATCH('/albums/{id}', { params: { path }, body: patch });
  assert.equal(changed?.title, 'Final');
  const { data: expanded } = await store.GET('/albums/{id}', { params: { path, query: { expand: ['artist'] } } });
  assert.equal(typeof expanded?.artist === 'object' && expanded.artist.id, 1);
  const { response } = await store.DELETE('/albums/{id}', { params: { path } });
  assert.equal(response.status, 204);
});

test('sends back a row as it was read, with its relation expanded', async () => {
  const query = { expand: ['artist' as const] };
  const page: AlbumPage | undefined = (await store.GET('/albums', { params: { query: { ...query, limit: 1 } } })).data;
  assert.ok(page);
  const album: Album = page.results[0];
  const { data } = await store.PUT('/albums/{id}', { params: { path: { id: album.id }, query }, body: album });
  assert.equal(typeof album.artist, 'object');
  assert.deepEqual(data, album);
});

test('filters by a decimal as a row shows it', async () => {
  const { data: track } = await store.GET('/tracks/{id}', { params: { path: { id: 1 } } });
  assert.ok(track?.unitPrice);
  const unitPrice: string = track.unitPrice;
  const { data } = await store.GET('/tracks', { params: { query: { unitPrice } } });
  assert.deepEqual(new Set(data?.results.map((other) => other.unitPrice)), new Set([unitPrice]));
});

test('reads the errors of a 400 and of a 401', async () => {
  const invalid: ApiError | InputError | undefined = (
    await store.GET('/customers', { params: { query: { firstName: 'Ana' } } })
  ).error;
  assert.ok(invalid?.errors?.lastName.length);
  const refused: ApiError | InputError | undefined = (await store.POST('/wishlists', { body: { name: 'Mine' } })).error;
  assert.equal(refused?.statusCode, 401);
});

test('refuses at compile time what the server refuses', async () => {
  const replies = await Promise.all([
    // @ts-expect-error A genre is a number.
    store.GET('/tracks', { params: { query: { genre: 'rock' } } }),
    // @ts-expect-error Tracks are not ordered by size.
    store.GET('/tracks', { params: { query: { ordering: ['bytes'] } } }),
    // @ts-expect-error An album needs an artist.
    store.POST('/albums', { body: { title: 'Demo' } }),
  ]);
  for (const { response } of replies) assert.equal(response.status, 400);
});
