// nestjs-paginate with each saving that its README offers: `select`, `optimizedCount`, and plain LIMIT and OFFSET
// wherever no to-many join rules them out.
import { FilterOperator, Paginate, paginate, PaginationType } from 'nestjs-paginate';
import { Album, Artist, Track } from '../build/sample/entities/index.js';
import { controllerOf } from '../support/app.js';
import { ALBUM_WITH_TRACKS, ARTIST, TRACK, TRACK_WITH_RELATIONS } from './fields.js';

const COMMON = {
  sortableColumns: ['id'],
  defaultLimit: 20,
  optimizedCount: true,
  paginationType: PaginationType.LIMIT_AND_OFFSET,
};

const TRACKS = {
  select: TRACK,
  sortableColumns: ['id', 'name', 'milliseconds'],
  searchableColumns: ['name', 'composer'],
  filterableColumns: { milliseconds: [FilterOperator.BTW], 'genre.name': [FilterOperator.EQ] },
};

const ROUTES = {
  tracks: [Track, TRACKS],
  related: [
    Track,
    { ...TRACKS, select: TRACK_WITH_RELATIONS, relations: { album: { artist: true }, genre: true }, maxLimit: 1000 },
  ],
  artists: [Artist, { select: ARTIST, filterableColumns: { 'albums.tracks.milliseconds': [FilterOperator.GT] } }],
  albums: [
    Album,
    { select: ALBUM_WITH_TRACKS, relations: { tracks: true }, paginationType: PaginationType.TAKE_AND_SKIP },
  ],
};

export const peer = {
  name: 'peer',
  module: ({ dataSource }) => ({
    controllers: Object.entries(ROUTES).map(([path, [entity, own]]) => {
      const [repository, config] = [dataSource.getRepository(entity), { ...COMMON, ...own }];
      return controllerOf(path, Paginate(), (query) => paginate(query, repository, config));
    }),
  }),
  // It has no facets. Its cursor fails beside `select`, and on PostgreSQL overflows for an integer above 214,748.
  urls: {
    range: ({ shortest, longest }) =>
      `/tracks?filter.milliseconds=$btw:${shortest},${longest}&sortBy=milliseconds:ASC&sortBy=id:ASC`,
    related: ({ genre }) => `/related?filter.genre.name=$eq:${genre}`,
    through: ({ longerThan }) => `/artists?filter.albums.tracks.milliseconds=$gt:${longerThan}`,
    children: ({ page }) => `/albums?page=${page}`,
    search: ({ term }) => `/tracks?search=${term}`,
    deep: ({ page }) => `/related?page=${page}`,
    large: ({ page }) => `/related?page=${page}&limit=1000`,
  },
  read: ({ data, meta }) => ({ rows: data, count: meta.totalItems, facets: undefined }),
};
