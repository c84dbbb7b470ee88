import { describe, expect, it } from '@jest/globals';
import { ApiHideProperty, ApiProperty, ApiPropertyOptional, ApiSchema, PartialType } from '@nestjs/swagger';
import { IsInt, IsOptional, IsString } from 'class-validator';
import { ModelController, ModelSerializer } from 'nestjs-filternaut';
import { z } from 'zod';
import { useDatabase } from '../support/app.js';
import { Author, Book, LIBRARY } from '../support/library.js';
import { documentOf, INTEGER, listOf, oneOf, refTo, TEXT } from './document.js';

const database = useDatabase(LIBRARY);

async function bodiesOf(input, entity: any = Book) {
  const view = ModelController.asView({
    path: 'rows',
    serializer: new ModelSerializer(entity, { fields: ['id'], input }),
  });
  const { written, body, server } = await documentOf(database, 'before init', [view], ['Cover']);
  return { whole: body('POST /rows'), partial: body('PATCH /rows/{id}'), schemas: written.components.schemas, server };
}

describe('a DTO', () => {
  class Cover {
    @ApiProperty() colour: string;
  }

  @ApiSchema({ description: 'A book to lend.' })
  class BookDto {
    @ApiProperty({ description: 'On the spine.', example: 'Emma' }) @IsString() title: string;
    @ApiPropertyOptional({ minimum: 1 }) @IsOptional() @IsInt() pages?: number;
    @ApiPropertyOptional({ enum: ['open', 'closed'], default: 'open' }) @IsOptional() status?: string;
    @ApiPropertyOptional({ type: () => [Cover] }) @IsOptional() covers?: Cover[];
    @ApiPropertyOptional({ type: String, isArray: true, format: 'email', maxItems: 3 }) @IsOptional() notify?: string[];
  }

  it('adds its Swagger metadata to the columns', async () => {
    const { whole, partial, schemas } = await bodiesOf(BookDto);
    const properties = {
      title: { ...TEXT, maxLength: 60, description: 'On the spine.', example: 'Emma' },
      pages: expect.objectContaining({ ...INTEGER, minimum: 1, nullable: true }),
      status: expect.objectContaining({ ...oneOf('open', 'closed'), default: 'open' }),
      covers: listOf(refTo('Cover')),
      notify: { ...listOf({ ...TEXT, format: 'email' }), maxItems: 3 },
    };
    expect(whole).toEqual({ type: 'object', description: 'A book to lend.', required: ['title'], properties });
    expect(schemas.Cover.properties).toEqual({ colour: TEXT });
    expect(partial.required).toBeUndefined();
    expect(partial.properties.status).not.toHaveProperty('default');
    expect(partial.properties.title).toEqual(properties.title);
  });

  it('may be a mapped type', async () => {
    const { whole } = await bodiesOf(class extends PartialType(BookDto) {});
    expect(whole.required).toBeUndefined();
    expect(whole.properties.title.description).toBe('On the spine.');
  });

  it("may be described by Swagger's CLI plugin", async () => {
    class Compiled {
      @IsString() title: string;
      static _OPENAPI_METADATA_FACTORY() {
        return { title: { required: true, type: () => String, description: 'From a comment.' } };
      }
    }
    expect((await bodiesOf(Compiled)).whole.properties).toEqual({
      title: { ...TEXT, maxLength: 60, description: 'From a comment.' },
    });
  });

  it('requires what its validators require, and takes only the id of a relation that it checks', async () => {
    class AuthorDto {
      @IsString() name = 'Anonymous';
      @IsString() country: string;
      @IsOptional() @IsInt() mentor?: number;
    }
    const { whole, server } = await bodiesOf(AuthorDto, Author);
    expect(Object.keys((await server.post('/rows', {})).body.errors)).toEqual(['country']);
    expect(whole.required).toEqual(['country']);
    expect(whole.properties.country).not.toHaveProperty('nullable');
    expect(whole.properties.mentor).toEqual({ ...INTEGER, nullable: true });
  });

  // Before version 12, the decorator records nothing.
  (process.env.TEST_STACK === 'legacy' ? it.skip : it)('may hide a property', async () => {
    class Discreet {
      @IsString() title: string;
      @ApiHideProperty() @IsOptional() status?: string;
    }
    expect(Object.keys((await bodiesOf(Discreet)).whole.properties)).toEqual(['title']);
  });
});

it('a schema that refers to itself or to a named schema leaves no broken reference', async () => {
  const chapter = z.object({
    name: z.string().meta({ id: 'Name' }),
    get parts() {
      return z.array(chapter);
    },
  });
  const { whole } = await bodiesOf(z.object({ title: z.string(), chapter }));
  expect(whole.properties.chapter.properties).toMatchObject({ name: TEXT, parts: listOf({}) });
});
