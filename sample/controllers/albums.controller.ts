import { Controller, UseFilters } from '@nestjs/common';
import {
  FilterFields,
  FilterSetBackend,
  LimitOffsetPagination,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  OrderingFields,
  Parent,
  UsePagination,
  UseSerializer,
} from 'nestjs-filternaut';
import { Album } from '../entities/index.js';

@Controller('albums')
@UseFilters(FilterSetBackend, OrderingBackend)
@FilterFields('artist', 'tracks.genre.name', {
  title: ['exact', 'icontains'],
  'artist.name': ['istartswith'],
  'tracks.milliseconds': ['gt', 'lt'],
})
@OrderingFields('id', 'title', 'artist.name')
@UsePagination(new LimitOffsetPagination())
@UseSerializer(
  new ModelSerializer(Album, {
    fields: ['id', 'title', 'artist', 'tracks.id', 'tracks.name'],
    expandable: { artist: ['id', 'name'] },
    writable: ['title', 'artist'],
  }),
)
export class AlbumsController extends ModelController<Album> {}

@Controller('artists/:artistId/albums')
@Parent({ artistId: 'artist' })
@UseSerializer(
  new ModelSerializer(Album, { name: 'ArtistAlbum', fields: ['id', 'title', 'artist'], writable: ['title'] }),
)
export class ArtistAlbumsController extends AlbumsController {}
