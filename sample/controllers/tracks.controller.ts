import { Controller, UseFilters } from '@nestjs/common';
import {
  BooleanFilter,
  CharFilter,
  CsvRenderer,
  CursorPagination,
  DecimalFilter,
  FacetFields,
  FilternautBackend,
  FilternautFilters,
  IntegerFilter,
  ModelSerializer,
  NdjsonRenderer,
  not,
  OrderingBackend,
  OrderingFields,
  ReadOnlyModelController,
  SearchBackend,
  SearchFields,
  UsePagination,
  UseRenderers,
  UseSerializer,
  WhereBackend,
} from 'nestjs-filternaut';
import { Track } from '../entities/index.js';
import { COMPARE } from './compare.js';

@Controller('tracks')
@UseFilters(FilternautBackend, WhereBackend, SearchBackend, OrderingBackend)
@FilternautFilters([
  new CharFilter('name', {
    lookups: ['exact', 'iexact', 'contains', 'icontains', 'startswith', 'istartswith', 'endswith', 'iendswith', 'in'],
  }),
  new CharFilter('composer', { lookups: ['exact', 'icontains', 'in', 'isnull'] }),
  new IntegerFilter('milliseconds', { lookups: COMPARE }),
  new DecimalFilter('unitPrice', { lookups: COMPARE }),
  new IntegerFilter('genre', { lookups: ['exact', 'in'], description: 'The id of a genre.' }),
  new CharFilter('album.artist.name', { source: 'artist', lookups: ['iexact'] }),
  new CharFilter('playlists.name', { source: 'playlist', lookups: ['in'], description: 'On any of these playlists.' }),
  not(new CharFilter('composer', { source: 'notComposer', lookups: ['icontains'] })),
  not(new IntegerFilter('playlists.id', { source: 'notPlaylist' })),
  new BooleanFilter('invoiceLines', { source: 'unsold', lookups: ['isnull'] }),
])
@SearchFields('name', 'composer', '^album.title', '=genre.name')
@OrderingFields('id', 'name', 'composer', 'milliseconds', 'unitPrice', 'album.title')
@FacetFields('genre', 'unitPrice', 'playlist')
@UseRenderers(new CsvRenderer(), new NdjsonRenderer())
@UseSerializer(
  new ModelSerializer(Track, {
    fields: [
      'id',
      'name',
      'composer',
      'milliseconds',
      'unitPrice',
      'album.id',
      'album.title',
      'album.artist.id',
      'album.artist.name',
      'genre.id',
      'genre.name',
    ],
    choosable: true,
  }),
)
export class TracksController extends ReadOnlyModelController<Track> {}

@Controller('catalog')
@UsePagination(new CursorPagination())
export class CatalogController extends TracksController {}
