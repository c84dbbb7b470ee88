// Generic controllers, through the public API alone.
import { DataSource } from 'typeorm';
import {
  and,
  CharFilter,
  CursorPagination,
  DecimalFilter,
  FilternautBackend,
  FilternautModule,
  IntegerFilter,
  ListController,
  ModelSerializer,
  OrderingBackend,
  PageNumberPagination,
  RankedSearchBackend,
  SearchBackend,
} from '../build/lib/index.js';
import { Album, Artist, Track } from '../build/sample/entities/index.js';
import { cursorUrl, STRIDE } from './cursor-url.js';
import { ALBUM_WITH_TRACKS, ARTIST, TRACK, TRACK_WITH_RELATIONS } from './fields.js';

export const TRACK_FILTERS = and(
  new IntegerFilter('milliseconds', { lookups: ['gte', 'lte'] }),
  new CharFilter('name', { lookups: ['icontains'] }),
  new DecimalFilter('unitPrice', { lookups: ['exact', 'lte'] }),
  new IntegerFilter('genre', { lookups: ['exact', 'in'] }),
  new CharFilter('genre.name', { source: 'genreName' }),
);

/** Every route has the backends of a typical list, whether or not its scenario uses them. */
const list = (path, entity, fields, options) =>
  ListController.asView({
    path,
    entity,
    backends: [FilternautBackend, SearchBackend, OrderingBackend],
    orderingFields: ['id'],
    serializer: new ModelSerializer(entity, { fields, choosable: true }),
    ...options,
  });

const tracks = (path, fields, options) =>
  list(path, Track, fields, {
    filters: TRACK_FILTERS,
    searchFields: ['name', 'composer'],
    orderingFields: ['id', 'name', 'milliseconds'],
    facetFields: ['genre', 'unitPrice'],
    ...options,
  });

const range = ({ shortest, longest }) =>
  `/tracks?milliseconds__gte=${shortest}&milliseconds__lte=${longest}&ordering=milliseconds`;

export const ours = {
  name: 'ours',
  module: ({ dataSource }) => ({
    imports: [FilternautModule.forRoot()],
    providers: [{ provide: DataSource, useValue: dataSource }],
    controllers: [
      tracks('tracks', TRACK),
      tracks('ranked', TRACK, { backends: [FilternautBackend, RankedSearchBackend, OrderingBackend] }),
      tracks('related', TRACK_WITH_RELATIONS, { pagination: new PageNumberPagination({ maxPageSize: 1000 }) }),
      tracks('cursor', TRACK, {
        pagination: new CursorPagination({ maxPageSize: STRIDE }),
        defaultOrdering: ['milliseconds'],
      }),
      list('artists', Artist, ARTIST, {
        filters: new IntegerFilter('albums.tracks.milliseconds', { source: 'longerThan', lookups: ['gt'] }),
      }),
      list('albums', Album, ALBUM_WITH_TRACKS, { filters: new IntegerFilter('artist') }),
    ],
  }),
  urls: {
    range,
    related: ({ genre }) => `/related?genreName=${genre}`,
    through: ({ longerThan }) => `/artists?longerThan=${longerThan}`,
    children: ({ page }) => `/albums?page=${page}`,
    search: ({ term }) => `/tracks?search=${term}`,
    deep: ({ page }) => `/related?page=${page}`,
    cursor: cursorUrl('page_size'),
    facets: (values) => `${range(values)}&facets=genre,unitPrice`,
    large: ({ page }) => `/related?page=${page}&page_size=1000`,
  },
  read: ({ results, count, facets, next }) => ({ rows: results, count, facets, next }),
};
