import { Controller } from '@nestjs/common';
import { ModelSerializer, ReadOnlyModelController, UseSerializer } from 'nestjs-filternaut';
import { Genre } from '../entities/index.js';

@Controller('genres')
@UseSerializer(new ModelSerializer(Genre, { fields: ['id', 'name'] }))
export class GenresController extends ReadOnlyModelController<Genre> {}
