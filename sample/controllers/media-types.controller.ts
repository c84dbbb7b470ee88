import { Controller } from '@nestjs/common';
import { ModelSerializer, ReadOnlyModelController, UseSerializer } from 'nestjs-filternaut';
import { MediaType } from '../entities/index.js';

@Controller('media-types')
@UseSerializer(new ModelSerializer(MediaType, { fields: ['id', 'name'] }))
export class MediaTypesController extends ReadOnlyModelController<MediaType> {}
