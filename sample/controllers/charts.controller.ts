import { Controller, UseFilters } from '@nestjs/common';
import { FilterFields, FilterSetBackend, ListController, ModelSerializer, UseSerializer } from 'nestjs-filternaut';
import { Album } from '../entities/index.js';

/** Each album with its three longest tracks. */
@Controller('charts/albums')
@UseFilters(FilterSetBackend)
@FilterFields('artist')
@UseSerializer(
  new ModelSerializer(Album, {
    name: 'AlbumChart',
    fields: ['id', 'title', 'tracks.id', 'tracks.name', 'tracks.milliseconds'],
    children: { tracks: { ordering: ['-milliseconds'], limit: 3 } },
  }),
)
export class AlbumChartController extends ListController<Album> {}
