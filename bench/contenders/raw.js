// Hand-written SQL on the bare driver. It validates nothing, makes no page links, and counts beside the rows.
import { Query } from '@nestjs/common';
import { controllerOf } from '../support/app.js';
import { cursorUrl } from './cursor-url.js';
import { statements } from './raw-sql.js';

const nested = (row) => ({
  id: row.id,
  name: row.name,
  composer: row.composer,
  milliseconds: row.milliseconds,
  unitPrice: row.unitPrice,
  album: row.albumId && { id: row.albumId, title: row.title, artist: { id: row.artistId, name: row.artist } },
  genre: row.genreId && { id: row.genreId, name: row.genre },
});

const withRelations = (rows) => rows.map(nested);

function withTracks(rows) {
  const albums = [];
  for (const { id, title, trackId, name, milliseconds } of rows) {
    if (albums.at(-1)?.id !== id) albums.push({ id, title, tracks: [] });
    if (trackId !== null) albums.at(-1).tracks.push({ id: trackId, name, milliseconds });
  }
  return albums;
}

async function page(reading, counting, shape = (rows) => rows) {
  const [results, [{ count }]] = await Promise.all([reading.then(shape), counting]);
  return { count: Number(count), results };
}

function handlers(sql) {
  const range = (bounds) => page(sql.range(bounds), sql.rangeCount(bounds));
  const facet = (rows) => rows.map(({ value, count }) => ({ value, count: Number(count) }));
  return {
    range: ({ shortest, longest }) => range([+shortest, +longest]),
    related: ({ genre }) => page(sql.related([genre]), sql.relatedCount([genre]), withRelations),
    through: ({ longerThan }) => page(sql.through([+longerThan]), sql.throughCount([+longerThan])),
    children: (query) => page(sql.children([(query.page - 1) * 20]), sql.albumCount(), withTracks),
    search: ({ term }) => page(sql.search([`%${term}%`, `%${term}%`]), sql.searchCount([`%${term}%`, `%${term}%`])),
    page: ({ size = 20, ...query }) =>
      page(sql.page([+size, (query.page - 1) * size]), sql.trackCount(), withRelations),
    async cursor({ milliseconds, id, size = 20 }) {
      const results = await (id ? sql.after([+milliseconds, +milliseconds, +id, +size]) : sql.first([+size]));
      const last = results.at(-1);
      return { next: `http://localhost/cursor?milliseconds=${last.milliseconds}&id=${last.id}`, results };
    },
    async facets({ shortest, longest }) {
      const bounds = [+shortest, +longest];
      const [list, genres, prices] = await Promise.all([range(bounds), sql.genreFacet(bounds), sql.priceFacet(bounds)]);
      return { ...list, facets: { genre: facet(genres), unitPrice: facet(prices) } };
    },
  };
}

const at = (path, more) => (values) => `/${path}?${new URLSearchParams({ ...values, ...more })}`;

export const raw = {
  name: 'raw',
  module({ database, bare }) {
    const sql = Object.fromEntries(Object.entries(statements(database)).map(([name, text]) => [name, bare(text)]));
    return { controllers: Object.entries(handlers(sql)).map(([path, handle]) => controllerOf(path, Query(), handle)) };
  },
  urls: {
    range: at('range'),
    related: at('related'),
    through: at('through'),
    children: at('children'),
    search: at('search'),
    deep: at('page'),
    cursor: cursorUrl('size'),
    facets: at('facets'),
    large: at('page', { size: 1000 }),
  },
  read: ({ results, count, facets, next }) => ({ rows: results, count, facets, next }),
};
